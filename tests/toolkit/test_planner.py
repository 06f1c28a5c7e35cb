"""The planner, against networkx."""

import networkx as nx
import numpy as np
import pytest
from helpers import make, plain_stop_graph, random_scenario
from hypothesis import given
from hypothesis import strategies as st

from ev_charging_env import InputError, Planner
from ev_charging_env.network import router
from ev_charging_env.network.bounds import EarlierTimes
from ev_charging_env.network.charging import StationCosts

LEVELS = st.sampled_from([None, 2, 4, [0.3, 0.35, 0.9]])


@given(st.integers(0, 10**6), LEVELS, st.booleans())
def test_the_planner_equals_networkx(seed, levels, last_charge):
    options = {"charge_levels": levels, "charge_at_destination": last_charge}
    env = make("Custom", scenario=random_scenario(seed), **options)
    planner, rng, k = Planner(env), np.random.RandomState(seed), len(env.unwrapped.charge_levels)
    rated = 1 / env.unwrapped.network.power_w
    for _ in range(3):
        given = rng.normal(600, 600, 10), rng.choice([0.5, 1, 1.3, 2], 10) * rated
        given[seed % 2][shut := rng.randint(1, 8)] = np.inf
        costs = np.maximum(given[0], 0), np.maximum(given[1], rated)
        graph, start, goal = plain_stop_graph(env, *np.where(np.isinf(costs), 0, costs))
        graph.remove_edges_from([(a, b) for a, b in graph.edges if b // k == shut])
        to_go = nx.shortest_path_length(graph, target=goal, weight="weight")
        expected = [to_go.get(station * k + k - 1, np.inf) for station in range(10)]
        assert planner.time_to_go(*given) == pytest.approx(expected)
        if start not in to_go:
            with pytest.raises(InputError, match="no route from station 0"):
                planner.route(*given)
            continue
        so_far = nx.single_source_dijkstra_path_length(graph, start)
        through = [so_far.get(stop, np.inf) + to_go.get(stop, np.inf) for stop in range(10 * k)]
        slack_s = np.reshape(through, (10, k)).min(axis=1) - to_go[start]
        assert planner.slack_s(*given) == pytest.approx(slack_s, abs=1e-5)
        for station in [0, *np.flatnonzero(np.isfinite(expected)), 0]:
            path = [station * k + k - 1, *planner.route(*given, start=station)]
            assert nx.path_weight(graph, path, "weight") == pytest.approx(expected[station])
            if station not in (0, 8) and path[0] in so_far:
                detour = [start, *planner.route(*given, via=station)]
                assert nx.path_weight(graph, detour, "weight") == pytest.approx(through[path[0]])


@pytest.mark.slow
@given(st.integers(0, 10**6), LEVELS)
def test_a_bound_from_earlier_costs_keeps_the_search_exact(seed, levels):
    env = make("Custom", scenario=random_scenario(seed, size=25), charge_levels=levels)
    planner, rng = Planner(env), np.random.RandomState(seed)
    queue_s, slowdown = rng.exponential(3000, 26), rng.uniform(1, 2, 26)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(router, "_LARGE_NETWORK", 0)
        for _ in range(12):
            queue_s *= rng.choice([1, 0.99]) * np.where(rng.rand(26) < 0.1, 2 * rng.rand(26), 1)
            slowdown = np.where(rng.rand(26) < 0.1, rng.uniform(1, 2, 26), slowdown)
            costs = queue_s, slowdown / env.unwrapped.network.power_w
            graph, start, goal = plain_stop_graph(env, *costs)
            time_s = nx.path_weight(graph, [start, *planner.route(*costs)], "weight")
            assert time_s == pytest.approx(nx.dijkstra_path_length(graph, start, goal))


@given(st.integers(0, 10**6), LEVELS, st.sampled_from([None, "typical"]), st.booleans())
def test_a_bound_from_earlier_costs_never_passes_the_time_to_go(seed, levels, curve, last_charge):
    options = {"charge_levels": levels, "charge_at_destination": last_charge}
    env = make("Custom", scenario=random_scenario(seed), charging_curve=curve, **options)
    graph = env.unwrapped.task.graphs.to(env.unwrapped.destination)
    rng = np.random.RandomState(seed)
    rated_w = graph.network.power_w
    then = np.array([rng.exponential(3000, 10), rng.uniform(1, 2, 10) / rated_w])
    earlier, bound_s = EarlierTimes(graph, StationCosts(*then)), np.empty(graph.n_stops)
    for station in range(10):  # Each cost of one station may rise or fall.
        now = then.copy()
        now[:, station] = rng.exponential(6000), rng.uniform(1, 2) / rated_w[station]
        earlier.fill_bound(StationCosts(*now), graph.n_levels - 1, bound_s)
        assert np.all(bound_s <= graph.times_to_go(StationCosts(*now)).charging_s + 1e-6)


def test_the_planner_starts_where_the_vehicle_is():
    env = make(charge_levels=4, on_masked="raise")
    env.reset(seed=0)
    whole = (planner := Planner(env)).route(900, 0)
    observation = env.step(whole[0])[0]
    for start in (None, observation, observation["station"]):
        assert planner.route(900, 0, start) == whole[1:]
