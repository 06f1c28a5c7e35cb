"""The agent that was trained over many worlds, and its training script."""

import json
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, drive, make

from ev_charging_agents import MetaPPO
from ev_charging_agents.learned import FOLDER, read_weights, write_weights
from ev_charging_agents.meta_ppo import N_FEATURES, N_SLOTS, scores
from ev_charging_env import InputError, compare, load_results


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")


def test_the_scoreboard_says_who_was_trained(tmp_path):
    compare("Toy", "index,meta-ppo", trips=2, worlds=1, jobs=1, out=tmp_path)
    assert "beforehand, which is not counted: meta-ppo." in str(load_results(tmp_path))


@pytest.mark.slow
def test_meta_ppo_beats_thompson():
    results = compare("Sweden1", "thompson,meta-ppo", trips=200, worlds=12, jobs=1)
    assert results.summary["ratio_high"][1] < 1


def test_meta_ppo_drives_as_it_does_in_training(tmp_path):
    from train_meta_ppo import N_HINTS, Lives

    lives, weights = Lives("EVCharging-Finland-v0", 1), read_weights("meta-ppo")
    observations, stations = lives.reset(seed=5)[0], []
    env = make("Finland", world_seed=lives.env.call("world_seed")[0])
    write_weights(tmp_path / "sharp.json", "meta-ppo", weights | {"sharpness": 1e9})
    log = drive(env, MetaPPO(env, weights=tmp_path / "sharp.json"), 40, seed=5)
    for _ in range(sum(map(len, log))):
        features = observations[:, :-N_HINTS].reshape(1, N_SLOTS, N_FEATURES)
        slots = scores(weights, features).argmax(axis=1)
        stations.append(lives.env.candidate_actions()[0, slots[0]])
        observations, _, over, _, _ = lives.step(slots)
        assert not over.any()  # The episode outlasts the trips.
    assert stations == [info["station"] for trip in log for info in trip]


@pytest.mark.slow
def test_the_training_of_meta_ppo_repeats_and_gives_a_file_that_drives(tmp_path):
    from train_meta_ppo import train

    first, second = (train("EVCharging-Toy-v0", updates=1, seed=3, envs=2) for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in first)
    assert first["last"].any()
    write_weights(tmp_path / "mine.json", "meta-ppo", first)
    env = make()
    assert len(drive(env, MetaPPO(env, weights=tmp_path / "mine.json"), 2)) == 2


@pytest.mark.slow
def test_meta_ppo_runs_without_torch():
    code = """
import sys, gymnasium, ev_charging_agents
ev_charging_agents.MetaPPO(gymnasium.make("EVCharging-Toy-v0")).drive(3)
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "version is 2"), ({"agent": "index"}, "agent is"), ({"weights": {}}, "lack")],
)
def test_bad_weights_are_named(change, message, tmp_path):
    content = json.loads((FOLDER / "meta-ppo.json").read_text()) | change
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        MetaPPO(make(), weights=tmp_path / "bad.json")
