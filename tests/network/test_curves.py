"""Charging curves."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from helpers import drive, make, plain_stop_graph, plain_work_j, random_scenario
from hypothesis import given, settings
from hypothesis import strategies as st

from ev_charging_agents import Oracle, Random
from ev_charging_env import InputError, Planner, Vehicle, load_scenario


def random_curve(seed):
    rng = np.random.RandomState(seed)
    shares = [0, *np.sort(rng.rand(seed % 4)), 1]
    return [[share, rng.choice([50e3, rng.uniform(5e3, 300e3)])] for share in shares]


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([None, 3]), st.booleans())
def test_charging_time_equals_quadrature_and_regret_the_plain_graphs(seed, levels, last_charge):
    options = {"charge_levels": levels, "charge_at_destination": last_charge, "world_seed": seed}
    env = make(
        "Custom", scenario=random_scenario(seed, 6), charging_curve=random_curve(seed), **options
    )
    inner, (graph, start, goal) = env.unwrapped, plain_stop_graph(env)
    best_s, k = nx.dijkstra_path_length(graph, start, goal), len(inner.charge_levels)
    route = Planner(env).route(inner.world.mean_queue_s, inner.world.mean_s_per_j)
    assert nx.path_weight(graph, [start, *route], "weight") == pytest.approx(best_s, rel=1e-7)
    for trip in drive(env, Random(env, seed), 3):
        path = [start, *(info["action"] for info in trip[:-1]), goal]
        for before, after, info in zip(path, path[1:], trip, strict=False):
            held_j, target_j = (2.5e8 * inner.charge_levels[stop % k] for stop in (before, after))
            work_j = plain_work_j(inner, after // k, held_j - info["energy_j"], target_j)
            charges = after != goal or last_charge
            assert info["charge_time_s"] * info["power_w"] == pytest.approx(
                work_j * charges, abs=20
            )
        expected_s = nx.path_weight(graph, path, "weight") - best_s
        assert sum(info["regret_s"] for info in trip) == pytest.approx(expected_s, abs=0.02)


def test_a_curve_above_every_rating_changes_nothing():
    plain, flat = (make(charge_levels=4, charging_curve=c) for c in (None, [[0, 1e6], [1, 1e6]]))
    first, second = (
        [i["reward"] for t in drive(e, Random(e), 5) for i in t] for e in (plain, flat)
    )
    assert first == pytest.approx(second)


def test_the_typical_curve_peaks_at_the_vehicles_power_and_lowers_the_best_levels():
    curve = make(charging_curve="typical").unwrapped.charging_curve
    assert (curve[0], curve[4], curve[-1]) == ((0, 150e3), (4 / 7, 120e3), (1, 73.5e3))
    scenario = replace(load_scenario("Toy"), vehicle=Vehicle(max_power_w=1e5))
    assert make(scenario=scenario, charging_curve="typical").unwrapped.charging_curve[0] == (0, 1e5)

    def mean_level(name):
        envs = [make(name, world_seed=seed) for seed in range(8)]
        return np.mean([i["action"] % 8 for e in envs for i in drive(e, Oracle(e), 1)[0][:-1]])

    assert mean_level("Sweden1Curve") < mean_level("Sweden1Partial")


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ([[0, 1e5], [0.8, 9e4], [0.5, 8e4], [1, 5e4]], "sorted"),
        ([[0.1, 1e5], [0.8, 5e4]], "from 0 to 1"),
        ([[0, 1e5], [100, 5e4]], "from 0 to 1"),
        ([[0, 1e5], [1, 0]], "above zero"),
        ([[0, 150], [1, 50]], "kilowatts"),
        ([[0, 1e5], [1, float("nan")]], "pairs of numbers"),
        ([1e5, 5e4], "pairs of numbers"),
        ("typicl", "typical"),
    ],
)
def test_a_bad_curve_is_named(curve, message):
    with pytest.raises(InputError, match=message):
        make(charging_curve=curve)
