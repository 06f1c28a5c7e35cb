"""The agents that were trained over many worlds, and their training scripts."""

import json
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, drive, make, three_ways, totals

from ev_charging_agents import Index, MetaPPO, Scout
from ev_charging_agents.learned import FOLDER, read_weights, write_weights
from ev_charging_agents.meta_ppo import N_FEATURES, N_SLOTS, scores
from ev_charging_agents.scout import optimistic_costs
from ev_charging_env import InputError, compare, load_results


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")


def test_the_scoreboard_says_who_was_trained(tmp_path):
    compare("Toy", "index,scout,meta-ppo", trips=2, worlds=1, jobs=1, out=tmp_path)
    assert "beforehand, which is not counted: scout, meta-ppo." in str(load_results(tmp_path))


def test_scout_comes_back_after_freak_queues_that_put_index_off_for_good():
    def comes_back(agent_class, freak_s):
        agent = agent_class(three_ways([900, 3000, 60]), horizon=3000)
        for _ in range(2):
            agent.posterior.observe(3, freak_s, 1.0)
        for _ in range(10):
            agent.drive(200)
            if agent.history.visits[3] > 20:
                return True
        return False

    freaks_s = range(200, 3000, 200)
    first = next(freak_s for freak_s in freaks_s if not comes_back(Index, freak_s))
    assert comes_back(Scout, first)


def test_scouts_optimism_about_an_idle_station_has_no_bound():
    weights, idle = read_weights("scout")["weights"], np.geomspace(1, 1e100, 50)
    queues = optimistic_costs(weights, 4, 3.0, 1e-5, 1e-6, 2.0, 0.5, idle, 1000)[0]
    assert np.all(np.diff(queues) < 0)
    assert queues[-1] < 0.5 * queues[0]


def test_scouts_training_runs_are_the_agents_and_its_weights_beat_their_start():
    from scout_runs import regrets_s

    def real_s(world):
        env = make("Finland", world_seed=world)
        return totals(drive(env, Scout(env, horizon=100), 100, world), "regret_s").sum()

    weights = read_weights("scout")["weights"]
    quick_s = [regrets_s(weights, "Finland", world, 100)[0] for world in range(12)]
    assert np.isclose(quick_s, [*map(real_s, range(12))], atol=1).mean() > 0.7
    both = np.array([weights, 0 * weights])
    learned_s, start_s = sum(regrets_s(both, "Sweden1", world, 1000) for world in range(60))
    assert learned_s < 0.9 * start_s


def test_meta_ppo_beats_thompson():
    assert (
        compare("Sweden1", "thompson,meta-ppo", trips=200, worlds=12, jobs=1).summary["ratio_high"][
            1
        ]
        < 1
    )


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


def test_the_training_of_meta_ppo_repeats_and_gives_a_file_that_drives(tmp_path):
    from train_meta_ppo import train

    first, second = (train("EVCharging-Toy-v0", updates=1, seed=3, envs=2) for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in first)
    assert first["last"].any()
    write_weights(tmp_path / "mine.json", "meta-ppo", first)
    env = make()
    assert len(drive(env, MetaPPO(env, weights=tmp_path / "mine.json"), 2)) == 2


def test_meta_ppo_runs_without_torch():
    code = """
import sys, gymnasium, ev_charging_agents
ev_charging_agents.MetaPPO(gymnasium.make("EVCharging-Toy-v0")).drive(3)
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "version is 2"), ({"agent": "scout"}, "agent is"), ({"weights": {}}, "lack")],
)
def test_bad_weights_are_named(change, message, tmp_path):
    content = json.loads((FOLDER / "meta-ppo.json").read_text()) | change
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        MetaPPO(make(), weights=tmp_path / "bad.json")
