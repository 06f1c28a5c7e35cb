"""The rules of a leg, against plain graphs."""

import networkx as nx
import numpy as np
import pytest
from helpers import best_time_s, drive, make, plain_stop_graph, random_scenario, totals
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ev_charging_agents import Oracle, Random
from ev_charging_env.network.geo import distance_m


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


@pytest.mark.slow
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
