"""One contract for every registered id, and the rules of a trip."""

import copy
import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import best_time_s, drive, make, plain_stop_graph, random_scenario, totals
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ev_charging_agents import Oracle, Random, Static
from ev_charging_env import InputError, load_scenario
from ev_charging_env.drawing.overview import overview_figure
from ev_charging_env.envs.registration import env_ids
from ev_charging_env.network.geo import distance_m


@pytest.fixture(params=env_ids())
def spec(request):
    return request.param, {"scenario": "Toy"} if "Custom" in request.param else {}


def test_gymnasiums_checker_passes_without_a_warning(spec):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(spec[0], **spec[1]).unwrapped)
    assert gym.spec(spec[0]).to_json()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_trip_carries_on_alike(spec, clone):
    env = gym.make(spec[0], **spec[1])
    env.reset(seed=1)
    env.step(0)
    twin = clone(env)
    for action in (3, 7):
        assert data_equivalence(env.step(action), twin.step(action), exact=True)
        assert data_equivalence(env.reset(), twin.reset(), exact=True)


def test_sync_and_async_vector_envs_agree(spec):
    outcomes = []
    for mode in ("sync", "async"):
        envs = gym.make_vec(spec[0], 2, vectorization_mode=mode, **spec[1])
        envs.reset(seed=0)
        outcomes.append([envs.step([step % 20, 19 - step % 20]) for step in range(30)])
        envs.close()
    assert data_equivalence(tuple(outcomes[0]), tuple(outcomes[1]), exact=True)


def test_every_info_has_the_same_keys_and_types(spec):
    env = gym.make(spec[0], **spec[1])
    first = env.reset(seed=0)[1]
    assert set(first) == {
        *("station", "drive_time_s", "queue_time_s", "charge_time_s", "energy_j", "power_w"),
        *("redirected", "action_mask", "regret_s"),
        *(("hour", "arrival_hour") if "Busy" in spec[0] else ()),
    }
    for info in drive(env, Static(env), 1)[0]:
        assert all(type(info[key]) is type(value) for key, value in first.items())
        assert info["action_mask"].dtype == np.int8
        assert info["action_mask"].any()
    assert env.unwrapped.action_masks().dtype == bool


@given(st.integers(0, 10**6), st.sampled_from([None, 4, [0.3, 0.9]]), st.booleans())
def test_masks_and_regret_follow_the_plain_graph_and_no_energy_appears(seed, levels, last_charge):
    env = make(
        "Custom",
        scenario=random_scenario(seed),
        world_seed=seed,
        charge_levels=levels,
        charge_at_destination=last_charge,
    )
    graph, start, goal = plain_stop_graph(env)
    alive, k = nx.ancestors(graph, goal) | {goal}, len(env.unwrapped.charge_levels)
    rng, info = np.random.RandomState(seed), env.reset(seed=0)[1]
    path, regret_s, held_j = [start], 0, 2.5e8
    while path[-1] != goal:
        allowed = set(graph[path[-1]]) & alive
        allowed |= set(range(goal + 1 - k, goal)) if goal in allowed else set()
        assert set(np.flatnonzero(info["action_mask"])) == allowed
        action = rng.randint(env.action_space.n)
        observation, _, terminated, _, info = env.unwrapped.step(action)
        assert observation in env.observation_space
        assert info["redirected"] == (action not in allowed)
        assert info["regret_s"] >= 0
        assert held_j - info["energy_j"] >= -1e-3
        held_j += info["charge_time_s"] * info["power_w"] - info["energy_j"]
        if levels:
            assert observation["charge_share"][0] == pytest.approx(held_j / 2.5e8, abs=1e-6)
        level = np.abs(np.array(env.unwrapped.charge_levels) - held_j / 2.5e8).argmin()
        path.append(goal if terminated else info["station"] * k + level)
        regret_s += info["regret_s"]
    expected_s = nx.path_weight(graph, path, "weight") - best_time_s(env)
    assert regret_s == pytest.approx(expected_s, abs=1e-3)


def test_a_masked_action_goes_to_the_nearest_allowed_station():
    env = make("Sweden1")
    network, allowed = env.unwrapped.network, np.flatnonzero(env.reset(seed=0)[1]["action_mask"])
    for asked in range(0, 1700, 37):
        env.reset()
        away_m = distance_m(network.lat[asked], network.lon[asked], network.lat, network.lon)
        assert away_m[env.step(asked)[4]["station"]] == pytest.approx(away_m[allowed].min())


@pytest.mark.parametrize("options", [{}, {"charge_at_destination": True}, {"charge_levels": 4}])
def test_the_mean_trip_takes_the_expected_time(options):
    env = make(world_seed=2, **options)
    times_s = -3600 * totals(drive(env, Oracle(env), 8000), "reward")
    assert times_s.mean() == pytest.approx(best_time_s(env), abs=3.5 * stats.sem(times_s))
    assert stats.sem(times_s) < 0.002 * times_s.mean()


def test_the_kth_visit_to_a_station_is_the_same_for_every_agent():
    def visits(agent_class, seed):
        env, seen = make(), {}
        for trip in drive(env, agent_class(env), 30, seed):
            for info in trip[:-1]:
                seen.setdefault(info["station"], []).append((info["queue_time_s"], info["power_w"]))
        return seen

    wandering, direct, reseeded = visits(Random, 0), visits(Oracle, 0), visits(Oracle, 1)
    for station, stops in direct.items():
        assert len(set(stops)) == 30
        assert stops[:10] == wandering[station][:10] != reseeded[station][:10]


def test_the_world_outlives_reset_until_another_is_asked_for():
    env, other = make(world_seed=4), make(world_seed=5)
    queues_s = env.unwrapped.world.mean_queue_s.copy()
    env.reset(seed=9)
    assert np.array_equal(env.unwrapped.world.mean_queue_s, queues_s)
    env.reset(options={"world_seed": 5})
    other.reset(seed=9)
    assert not np.array_equal(env.unwrapped.world.mean_queue_s, queues_s)
    assert data_equivalence(env.step(0), other.step(0), exact=True)


def test_the_ends_may_be_coordinates():
    env = make("Sweden1", origin=(55.6, 13.0), destination=load_scenario("Sweden1").origin)
    assert env.unwrapped.scenario.title == "Malmö to Gothenburg"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origin": 3, "destination": 3}, "same station"),
        ({"origin": 20}, "from 0 to 19, not 20"),
        ({"origin": (18.07, 59.33)}, "swapped"),
        ({"destination": (float("nan"), 1)}, "latitude of the destination"),
        ({"battery_j": -1}, "battery_j"),
        ({"world_seed": -1}, "world_seed"),
        ({"charge_levels": 0}, "charge_levels"),
        ({"charge_levels": [0.5, 1.5]}, "at most 1"),
        ({"drift": 2}, "drift"),
        ({"on_masked": "ignore"}, "redirect, raise"),
        ({"batery_j": 1}, "Did you mean 'battery_j'"),
        ({"scenario": None}, "needs scenario="),
        ({"scenario": "missing.npz"}, "no scenario file at missing.npz"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        make(**options)


def test_the_probes_of_torchrl_and_minari_get_the_answers_that_they_expect():
    with pytest.raises(TypeError, match="unexpected keyword argument 'from_pixels'"):
        make(from_pixels=False)
    assert data_equivalence(make().reset(options={"minari_autoseed": False}), make().reset())


def test_bad_steps_are_refused_and_change_nothing():
    env = make(on_masked="raise")
    drive(env, Oracle(env), 1)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    mask = env.reset()[1]["action_mask"]
    for action in (-1, 20, 1.0, None, "1"):
        with pytest.raises(InputError, match="outside the space"):
            env.step(action)
    with pytest.raises(InputError, match="masked at station"):
        env.step(mask.argmin())
    assert np.array_equal(env.unwrapped.action_masks(), mask)


def test_the_picture_and_the_itinerary_show_the_trip():
    env = make(render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    drive(env, Oracle(env), 1)
    after = pickle.loads(pickle.dumps(env)).render()
    assert after.shape == (800, 800, 3)
    red = [np.all(frame == (0xD1, 0x35, 0x2B), axis=2).sum() for frame in (before, after)]
    assert red[1] > red[0] + 1000
    env = make(render_mode="ansi")
    drive(env, Oracle(env), 1)
    assert env.render().splitlines()[-2].startswith("Stockholm")


def test_a_map_credits_the_basemap_that_it_draws_under_a_users_data():
    figure = overview_figure(replace(load_scenario("Toy"), credits=["Chargers: mine (CC0)"]))
    assert figure.texts[-1].get_text().startswith("Chargers: mine · Towns: GeoNames, CC BY")


def test_making_an_env_imports_no_plotting_and_needs_no_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    code = f"""
import os, sys, tempfile
os.environ["EV_CHARGING_CACHE"] = {str(tmp_path / "file" / "cache")!r}
def refuse(*args, **kwargs):
    raise PermissionError  # How Numba finds that a folder is read-only.
tempfile.TemporaryFile = refuse
import gymnasium as gym
env = gym.make("ev_charging_env:EVCharging-Toy-v0")
env.reset()
assert env.step(0)[1] < 0
assert not {{"matplotlib", "pandas", "torch", "ev_charging_agents"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
