"""Busy stations: the queues, the clock, and regret against the best policy with a clock."""

import functools
import itertools
import math

import ciw
import networkx as nx
import numpy as np
import pytest
from helpers import cli, drive, make, plain_stop_graph, random_scenario, totals
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ev_charging_agents import Oracle, Random, Static
from ev_charging_env import Candidates, InputError, Network, Planner, Scenario, compare
from ev_charging_env.ingest.logs.demand_file import read_demand
from ev_charging_env.stations.demand.busy_model import BusyModel
from ev_charging_env.stations.demand.traffic import Demand
from ev_charging_env.trips.departures import best_departures
from ev_charging_env.trips.timed_solver import table_of_queues
from ev_charging_env.trips.timed_values import best_action

DAY_S = 86_400


def one_station(plugs, **demand):
    legs = {"tail": [0], "head": [1], "time_s": [1], "energy_j": [1]}
    network = Network(lat=[59, 60], lon=[15, 15], power_w=[5e4] * 2, plugs=[plugs] * 2, **legs)
    return BusyModel(Demand(load_cv=0, shift_std_h=0, **demand)).draw_world(network, seed=0)


@pytest.mark.parametrize(("plugs", "room"), [(1, 2), (2, 2), (4, 4), (12, 6)])
@pytest.mark.parametrize("load", [0.15, 0.6, 1.3])
def test_waits_at_constant_load_follow_erlangs_formulas(plugs, room, load):
    world, traffic = one_station(plugs, mean_load=load, hourly_profile=[1] * 24), load * plugs
    odds = [traffic**n / math.factorial(n) for n in range(plugs + 1)]
    odds += [odds[-1] * load**queueing for queueing in range(1, room + 1)]
    queued = np.array(odds[plugs:]) / sum(odds)
    stages = np.arange(1, room + 2)
    np.testing.assert_allclose(world.hourly_queue_s, queued @ stages * 1800 / plugs, rtol=1e-3)
    waits_s = np.array([world.stop(0, seed)[0] for seed in range(20_000)])
    assert stats.binomtest(np.count_nonzero(waits_s), 20_000, queued.sum()).pvalue > 1e-3
    if np.count_nonzero(waits_s) > 50:

        def below(wait_s):
            return stats.gamma.cdf(wait_s[:, None] * plugs / 1800, stages) @ queued / queued.sum()

        assert stats.kstest(waits_s[waits_s > 0], below).pvalue > 1e-3


@pytest.mark.slow
def test_the_daily_cycle_agrees_with_a_discrete_event_simulation():
    """Probe Ciw's run for when a plug would come free for one more vehicle."""
    world, days, profile = one_station(2, mean_load=0.45), 1200, np.array(Demand().hourly_profile)
    ciw.seed(0)
    rates = (0.45 * 2 / 0.5 * profile / profile.mean()).tolist()  # an hour
    arrivals = ciw.dists.PoissonIntervals(rates, list(range(1, 25)), 24 * days)
    simulation = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[arrivals],
            service_distributions=[ciw.dists.Exponential(2)],
            number_of_servers=[2],
            queue_capacities=[2],
        )
    )
    simulation.simulate_until_max_time(24 * days)
    served = [r for r in simulation.get_all_records() if r.record_type == "service"]
    came, left = np.array(sorted((r.arrival_date, r.exit_date) for r in served)).T
    probes = np.arange(24, 24 * (days - 1), 0.25) + 0.125
    ahead = np.searchsorted(came, probes)[:, None] - 1 - np.arange(40)
    free_at = np.sort(left[np.maximum(ahead, 0)] * (ahead >= 0))[:, -2]
    waits_s = 3600 * np.maximum(free_at - probes, 0).reshape(-1, 24, 4).mean(axis=2)
    error_s = np.abs(waits_s.mean(axis=0) - world.hourly_queue_s[0])
    assert np.all(error_s < 3.5 * stats.sem(waits_s) + 2)
    assert stats.sem(waits_s).max() < 0.04 * world.hourly_queue_s.max()


@pytest.mark.parametrize("hour", [6.0, 14.4, 23.5])
def test_the_dynamic_programme_agrees_with_brute_force(hour):
    """Try every next stop after every wait, by quadrature, with no grid for the time to go."""
    legs = [(0, 1, 3000), (0, 2, 3300), (1, 3, 9000), (1, 4, 9200), (2, 3, 8800), (2, 4, 8700)]
    tail, head, time_s = np.array([*legs, (3, 5, 2000), (4, 5, 2100)]).T
    places = {"lat": 59 + np.arange(6) / 9, "lon": [15] * 6, "plugs": [1, 1, 2, 1, 2, 1]}
    network = Network(
        power_w=[1.5e5] * 6, tail=tail, head=head, time_s=time_s, energy_j=[1.5e8] * 8, **places
    )
    scenario, demand = (
        Scenario(network=network, origin=0, destination=5),
        Demand(mean_load=0.5, shift_std_h=4),
    )
    env = make("Custom", scenario=scenario, demand=demand, departure_hour=hour).unwrapped
    world, graph, levels = env.world, network.to_networkx(), (np.arange(100) + 0.5) / 100

    def to_go_s(here, clock_s):
        return np.min(
            [through_s(there, clock_s, leg) for there, leg in graph[here].items()], axis=0
        )

    def through_s(there, clock_s, leg):
        if there == 5:
            return np.full(np.shape(clock_s), leg["time_s"])
        total_s, arrival_s = leg["time_s"] + 1.5e8 / world.power_w[there], clock_s + leg["time_s"]
        spent_s = total_s
        for stages, by_slot in enumerate(world.chances[there].T):
            chance = np.interp(arrival_s, np.arange(96) * 900, by_slot, period=DAY_S)
            waits_s = stats.gamma.ppf(levels, stages) * world.stage_s[there] if stages else [0]
            onward_s = to_go_s(there, np.add.outer(clock_s + spent_s, waits_s)).mean(axis=-1)
            total_s = total_s + chance * (stages * world.stage_s[there] + onward_s)
        return total_s

    expected_s = {there: through_s(there, hour * 3600, leg) for there, leg in graph[0].items()}
    for there, time_s in expected_s.items():
        env.reset(seed=0)
        assert env.best_action()[1] == pytest.approx(min(expected_s.values()), abs=3)
        assert env.step(there)[4]["regret_s"] == pytest.approx(
            time_s - min(expected_s.values()), abs=3
        )


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"charge_levels": 3, "charging_curve": "typical"}])
def test_mean_time_less_mean_regret_is_the_same_on_any_route(options):
    env = make(demand="holiday", departure_hour=11, world_seed=3, **options)
    best_s, regrets_s = env.unwrapped.best_action()[1], []
    for agent in (Oracle(env), Static(env), Detour(env, via=4), Detour(env, via=11)):
        log = drive(env, agent, 3000)
        regret_s = totals(log, "regret_s")
        rest_s = -3600 * totals(log, "reward") - regret_s
        assert rest_s.mean() == pytest.approx(best_s, abs=3.5 * stats.sem(rest_s))
        assert stats.sem(rest_s) < 60
        regrets_s.append(regret_s.mean())
    assert regrets_s[0] < 0.1 < 600 < max(regrets_s)


class Detour(Static):
    def __init__(self, env, via):
        super().__init__(env)
        self.route = functools.partial(self.planner.route, 0, 0, via=via)


def test_the_oracle_loses_nothing_on_sweden_and_a_finer_grid_changes_little():
    env = make("Sweden1Busy")
    assert totals(drive(env, Oracle(env), 200), "regret_s").mean() < 0.1
    inner = env.unwrapped
    world = BusyModel(read_demand("holiday"), n_periods=384).draw_world(inner.network, seed=0)
    graph = inner.task.graphs.to(inner.destination)
    moves = inner.task.moves(graph)
    finer = table_of_queues(graph, moves, world)
    full_j = inner.scenario.vehicle.battery_j
    for clock_s in np.arange(0, DAY_S, 3777.0):
        _, coarse_s = inner.best_action({"station": inner.origin, "hour": clock_s / 3600})
        _, fine_s = best_action(moves, finer, inner.origin, full_j, clock_s, np.inf)
        assert coarse_s == pytest.approx(fine_s, abs=30)


def test_the_clock_moves_with_the_trip_and_all_agents_share_departures_and_noise():
    def departures(agent_class):
        env = make(demand="holiday")
        log = drive(env, agent_class(env), 40)
        for trip in log:
            spent_h = -np.array([info["reward"] for info in trip])
            gaps_h = np.diff([info["hour"] for info in trip]) - spent_h[1:]
            np.testing.assert_allclose(np.cos(gaps_h * np.pi / 12), 1)
        return np.array([(t[0]["arrival_hour"] - t[0]["drive_time_s"] / 3600) % 24 for t in log])

    np.testing.assert_allclose(hours := departures(Oracle), departures(Random))
    assert stats.kstest(hours / 24, "uniform").pvalue > 0.01
    first, second = (make(demand="holiday", departure_hour=12) for _ in range(2))
    assert second.reset(seed=0)[0]["hour"] == 12
    waits_s = [totals(drive(e, Static(e), 50), "queue_time_s") for e in (first, second)]
    assert np.array_equal(*waits_s) and waits_s[0].any()


@given(st.integers(0, 10**6), st.floats(0, 6))
def test_the_planner_finds_the_earliest_arrival_with_waits_by_the_hour(seed, hour):
    env = make("Custom", scenario=random_scenario(seed, 7), demand="weekday", departure_hour=hour)
    size, rng = env.unwrapped.network.n_stations, np.random.RandomState(seed)
    # Waits grow through the day, so that arriving later never means leaving sooner.
    queue_s, s_per_j = np.sort(rng.uniform(0, 9000, (size, 24))), 1 / env.unwrapped.network.power_w
    graph, start, goal = plain_stop_graph(env, np.zeros(size), s_per_j)
    legs = env.unwrapped.network.to_networkx()

    def time_s(path):
        clock_s = hour * 3600
        for tail, head in itertools.pairwise(path):
            arrival_h = (clock_s + legs[tail][head]["time_s"]) / 3600
            wait_s = queue_s[head, min(int(arrival_h), 23)]
            clock_s += graph[tail][head]["weight"] + wait_s * (head != goal)
        return clock_s - hour * 3600

    planner, best_s = Planner(env), min(map(time_s, nx.all_simple_paths(graph, start, goal)))
    assert time_s([start, *planner.route(queue_s, s_per_j)]) == pytest.approx(best_s)
    assert planner.time_to_go(queue_s, s_per_j)[start] == pytest.approx(best_s)


def test_candidates_show_the_hour_and_the_plugs_only_with_a_clock():
    env = Candidates(make(demand="weekday", departure_hour=23))
    assert env.features == (*Candidates(make()).features, "hour", "plugs")
    *_, hour, plugs = env.reset(seed=0)[0].reshape(env.size, -1)[0]
    info = env.step(0)[4]
    assert 6 * hour == pytest.approx(info["arrival_hour"], rel=1e-6)
    assert 4 * plugs == env.unwrapped.network.plugs[info["station"]]


@pytest.mark.slow
def test_contextual_beats_the_bandits_that_ignore_the_clock():
    agents = "contextual,static,thompson,index"
    summary = compare("Sweden1Busy", agents, trips=400, worlds=5, jobs=1).summary
    assert summary["regret_mean_s"][0] < 0.7 * summary["regret_mean_s"][1:].min()


@pytest.mark.slow
def test_the_itinerary_the_map_and_the_figure_of_departures_show_the_clock(tmp_path):
    env = make(demand="holiday", departure_hour=7.5, render_mode="ansi")
    drive(env, Oracle(env), 1)
    assert "07:30" in env.render()
    frames = []
    for hour in (2, 3):
        env = make(demand="weekday", departure_hour=hour, render_mode="rgb_array")
        drive(env, Static(env), 1)
        frames.append(env.render()[80:700])
    assert not np.array_equal(*frames)
    env = make(demand="holiday").unwrapped
    found = best_departures(env.task, env.trip_batch, 24)
    assert found[13].expected_s == pytest.approx(
        make(demand="holiday", departure_hour=13).unwrapped.best_action()[1]
    )
    assert found[13].expected_s > found[0].expected_s
    assert "Best: leave at" in cli("departures", "--env", "Toy", cwd=tmp_path).stdout
    assert (tmp_path / "departures.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"demand": "holliday"}, "Did you mean 'holiday'"),
        ({"demand": 3}, "'weekday', 'holiday' or a path"),
        ({"departure_hour": 8}, "needs a clock"),
        ({"demand": "weekday", "departure_hour": 25}, "departure_hour"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        make(**options)
