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
from helpers import BANDITS, EVERYTHING, drive, make, routes, totals

import ev_charging_agents
import ev_charging_env
from ev_charging_env import compare, load_results
from ev_charging_env.envs.registration import env_ids
from ev_charging_env.experiments.specs.naming import registered_agents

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


def golden_of(release):
    return json.loads((RELEASED / f"golden-{release}.json").read_text())


@pytest.fixture(scope="module")
def golden():
    first = json.loads((RELEASED / "golden.json").read_text())
    for release in ("1.1", "1.2", "1.3"):
        later = golden_of(release)
        first["rollouts"] |= later["rollouts"]
        for package, names in later["names"].items():
            first["names"][package] += names
    return first


@pytest.mark.parametrize("env_id", env_ids())
def test_an_id_keeps_its_data_and_its_rollouts(env_id, golden):
    found, expected = rollout(env_id), golden["rollouts"][env_id]
    assert found == expected | {"numbers": pytest.approx(expected["numbers"], rel=1e-9)}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*BANDITS, "static", "random"])
def test_an_agent_keeps_its_behaviour(name, golden):
    assert regret_s(name) == pytest.approx(golden["regret_s"][name], rel=1e-9)


@pytest.mark.slow
def test_whole_runs_with_charge_levels_keep_their_scores():
    """Only a long run on a large graph brings in the search's tighter bound."""
    expected = {
        "greedy": 648262.3934993509,
        "bayes-ucb": 841736.7199702052,
        "index": 221085.8024992998,
    }
    summary = compare("Sweden1Partial", list(expected), worlds=1, jobs=1).summary
    assert summary["regret_mean_s"].tolist() == pytest.approx(list(expected.values()), rel=1e-9)


@pytest.mark.parametrize("name", ["Norway", "Sweden1Busy"])
def test_the_agents_of_release_1_1_keep_their_scores(name):
    expected = golden_of("1.1")["regret_s"][name]
    summary = compare(name, list(expected), trips=60, worlds=[2], jobs=1).summary
    assert summary["regret_mean_s"].tolist() == pytest.approx(list(expected.values()), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "trips"), [("Sweden1Regional", 60), ("Sweden1Fleet", 1)])
def test_the_agents_of_release_1_2_keep_their_scores(name, trips):
    expected = golden_of("1.2")["regret_s"][name]
    summary = compare(name, list(expected), trips=trips, worlds=[0], jobs=1).summary
    assert summary["regret_mean_s"].tolist() == pytest.approx(list(expected.values()), rel=1e-9)


@pytest.mark.slow
def test_agents_keep_their_scores_with_outages():
    expected = golden_of("1.3")["regret_s"]["Sweden1Outages"]
    summary = compare("Sweden1Outages", list(expected), trips=60, worlds=[2], jobs=1).summary
    assert summary["regret_mean_s"].tolist() == pytest.approx(list(expected.values()), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "env"), [("Adaptive", "Toy"), ("GPThompson", "Toy"), ("Booking", "ToyFleet")]
)
def test_a_bandit_saved_by_release_1_2_carries_on_as_it_did_there(name, env):
    expected = golden_of("1.2")["saved"][name]
    agent = getattr(ev_charging_agents, name).load(RELEASED / f"agent-1.2-{name}.npz", make(env))
    assert totals(drive(agent.env, agent, 10), "reward").sum() == pytest.approx(expected, rel=1e-9)


def test_a_fleets_folder_of_release_1_2_opens():
    expected = golden_of("1.2")["stored_worst_tenth_s"]
    results = load_results(RELEASED / "results-1.2-fleet")
    assert results.summary["worst_tenth_s"].tolist() == pytest.approx(expected)
    assert results.stations["regret_s"].sum() == pytest.approx(results.runs["regret_s"].sum())


def test_generated_maps_keep_their_data():
    for arguments, digest in golden_of("1.3")["generated"].items():
        seed, stations, vehicle = arguments.split()
        found = ev_charging_env.generate_scenario(
            int(seed), stations=int(stations), vehicle=vehicle
        )
        assert found.digest == digest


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
    loads = make("Norway", demand=RELEASED / "demand-1.json").unwrapped.world.load
    assert (loads.mean(), loads.std()) == pytest.approx((0.2, 0.06), rel=0.1)


@pytest.mark.parametrize("name", ["Greedy", "EpsilonGreedy", "BayesUCB", "Index"])
def test_a_bandit_saved_by_release_1_carries_on_as_it_did_there(name):
    expected = json.loads((RELEASED / "golden-agents.json").read_text())["saved"][name]
    agent = getattr(ev_charging_agents, name).load(RELEASED / f"agent-1-{name}.npz", make())
    assert totals(drive(agent.env, agent, 40), "reward").sum() == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Sweden1", "Sweden1Partial", "Sweden1Drift"])
def test_agents_keep_their_scores(name):
    expected = json.loads((RELEASED / "golden-agents.json").read_text())["regret_s"][name]
    options = {"agent_options": {"forgetting": 0.01}} if "Drift" in name else {}
    summary = compare(name, list(expected), trips=100, worlds=[2], jobs=1, **options).summary
    assert summary["regret_mean_s"].tolist() == pytest.approx(list(expected.values()), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["results-1", "results-1-mixed", "results-1-model"])
def test_a_result_folder_of_release_1_takes_more_worlds(name, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(RELEASED)
    import mine

    agents, settings = {
        "results-1": (["thompson", "static"], {"trips": 5}),
        "results-1-mixed": (
            ["thompson", "index", "random", mine.Second],
            {"trips": 8, "train_trips": 8, "env_options": {"max_episode_steps": 12}},
        ),
        "results-1-model": (
            ["greedy"],
            {"trips": 8, "env_options": {"station_model": mine.SteadyModel()}},
        ),
    }[name]
    out = shutil.copytree(RELEASED / name, tmp_path / name)
    before = {file: file.read_bytes() for file in out.glob("runs/*")}
    assert ("random has runs with unfinished" in str(load_results(out))) == ("mixed" in name)
    extended = compare("Toy", agents, worlds=3, jobs=1, out=out, **settings)
    assert extended.summary.equals(compare("Toy", agents, worlds=3, jobs=1, **settings).summary)
    # Only `random`, with its unfinished trips, and the untrained `Second` are run again.
    assert sum(file.read_bytes() != old for file, old in before.items()) == 4 * ("mixed" in name)
    assert len(list(out.glob("runs/*"))) == 3 * len(agents)


@pytest.fixture(scope="module")
def files_of_1_1():
    return json.loads((RELEASED / "golden-files-1.1.json").read_text())


@pytest.mark.parametrize("name", ["ThompsonSampling", "Index", "Contextual", "MetaPPO"])
def test_a_bandit_saved_by_release_1_1_carries_on_as_it_did_there(name, files_of_1_1):
    kind = getattr(ev_charging_agents, name)
    agent = kind.load(RELEASED / f"agent-1.1-{name}.npz", make(**EVERYTHING))
    found = totals(drive(agent.env, agent, 40), "reward").sum()
    assert found == pytest.approx(files_of_1_1["saved"][name], rel=1e-9)


def test_a_scenario_and_weights_of_release_1_1_still_open(files_of_1_1):
    scenario = ev_charging_env.load_scenario(RELEASED / "scenario-1.1.npz")
    assert scenario.digest == files_of_1_1["scenario_digest"]
    agent = ev_charging_agents.MetaPPO(make(), weights=RELEASED / "weights-1.json")
    found = totals(drive(agent.env, agent, 40), "reward").sum()
    assert found == pytest.approx(files_of_1_1["weights"], rel=1e-9)


@pytest.mark.slow
def test_a_result_folder_of_release_1_1_opens_and_gives_the_same_file(
    files_of_1_1, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(RELEASED)
    import mine

    out = shutil.copytree(RELEASED / "results-1.1", tmp_path / "out")
    stored_s = load_results(out).summary["regret_mean_s"].tolist()
    assert stored_s == pytest.approx(files_of_1_1["stored_regret_s"])
    settings = {"trips": 8, "train_trips": 8, "worlds": 2, "env_options": EVERYTHING}
    compare("Toy", ["thompson", "contextual", mine.Second], jobs=1, out=out, **settings)
    assert (out / "trips.csv").read_text() == (RELEASED / "results-1.1/trips.csv").read_text()
