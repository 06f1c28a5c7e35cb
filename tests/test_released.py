"""What has been released stays as it is: names, seeded rollouts and stored files.

Never edit a value in `released/`. A change to a rollout needs a new `-v1` id, and a change to a
file format needs a new version beside a reader for the old one.
"""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from helpers import BANDITS, drive, make, routes, totals

import ev_charging_agents
import ev_charging_env
from ev_charging_env.envs.registration import env_ids
from ev_charging_env.experiments.entrants import registered_agents

RELEASED = Path(__file__).parent / "released"


def rollout(env_id):
    """Drive by a fixed rule that mixes allowed and masked actions."""
    scenario = {"scenario": RELEASED / "scenario-1.npz"} if "Custom" in env_id else {}
    env, numbers = gym.make(env_id, world_seed=7, **scenario), []
    for trip in range(25):
        info, sums = env.reset(seed=None if trip else 11)[1], np.zeros(4)
        for step in range(4):
            allowed = np.flatnonzero(info["action_mask"])
            turn = 31 * trip + step
            action = allowed[turn % allowed.size] if step else turn % env.action_space.n
            _, reward, terminated, _, info = env.step(action)
            sums += info["station"], reward, info["power_w"], info["regret_s"]
            if terminated:
                break
        numbers += sums.tolist() if trip % 6 == 0 else []
    limit = env.spec.max_episode_steps
    return {"digest": env.unwrapped.scenario.digest, "limit": limit, "numbers": numbers}


def regret_s(name):
    env = make("Norway", world_seed=7)
    return totals(drive(env, registered_agents()[name].load()(env, seed=3), 60), "regret_s").sum()


@pytest.fixture(scope="module")
def golden():
    return json.loads((RELEASED / "golden.json").read_text())


@pytest.mark.parametrize("env_id", env_ids())
def test_an_id_keeps_its_data_and_its_rollouts(env_id, golden):
    found, expected = rollout(env_id), golden["rollouts"][env_id]
    assert found == expected | {"numbers": pytest.approx(expected["numbers"], rel=1e-9)}


@pytest.mark.parametrize("name", [*BANDITS, "static", "random"])
def test_an_agent_keeps_its_behaviour(name, golden):
    assert regret_s(name) == pytest.approx(golden["regret_s"][name], rel=1e-9)


def test_no_public_name_is_lost(golden):
    for package in (ev_charging_env, ev_charging_agents):
        assert set(golden["names"][package.__name__]) <= set(package.__all__)
        assert all(getattr(package, name) for name in package.__all__)
    assert set(golden["rollouts"]) <= set(env_ids())


def test_stored_files_of_version_1_still_open(golden, tmp_path):
    agent = ev_charging_agents.ThompsonSampling.load(RELEASED / "agent-1.npz", env := make())
    assert routes(drive(env, agent, 5)) == golden["saved_agent_routes"]
    results = ev_charging_env.load_results(shutil.copytree(RELEASED / "results-1", tmp_path / "r"))
    assert results.summary["regret_mean_s"].tolist() == pytest.approx(golden["stored_regret_s"])
    assert len(results.trips) == 20
