"""Stations that are out: the process, failed stops, tows, and the agents that meet them."""

import copy
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import drive, make, plain_stop_graph, random_scenario, totals
from hypothesis import given
from hypothesis import strategies as st

from ev_charging_agents import Adaptive, Oracle, Random, Static, ThompsonSampling
from ev_charging_env import (
    Bandit,
    Candidates,
    InputError,
    Network,
    Scenario,
    VectorCandidates,
    compare,
    load_scenario,
)
from ev_charging_env.stations.outages import OutageDays, Outages

BAD = {"down_share": 0.4}
HIDDEN = {"down_share": 0, "reported": 0}


def days_of(settings, n_days=1500, plugs=2):
    none = np.zeros(0, int)
    network = Network(
        lat=np.zeros(3000),
        lon=np.zeros(3000),
        power_w=np.full(3000, 5e4),
        plugs=np.full(3000, plugs),
        tail=none,
        head=none,
        time_s=[],
        energy_j=[],
    )
    days = OutageDays(settings, network, [7])
    down, live = [], []
    for day in range(n_days):
        days.turn_to(np.ones(1, bool), np.array([day]))
        down.append(days.arrays.down[0] != 0)
        live.append(days.arrays.live[0] != 0)
    return np.array(down), np.array(live)


def test_the_share_the_length_and_the_spread_are_as_set():
    down, live = days_of(Outages())
    assert down.mean() == pytest.approx(0.05, rel=0.1)
    assert down[0].mean() == pytest.approx(0.05, rel=0.25)
    assert 1 - down[1:][down[:-1]].mean() == pytest.approx(0.16, rel=0.03)
    assert live[down].mean() == pytest.approx(0.6, rel=0.03) and not live[~down].any()
    lasting = down[1:] & down[:-1]
    assert np.array_equal(live[1:][lasting], live[:-1][lasting])
    downtime = np.sort(down.sum(axis=0))
    assert downtime[-300:].sum() / downtime.sum() == pytest.approx(0.64, abs=0.05)
    assert days_of(Outages(), 200, plugs=8)[0].mean() == pytest.approx(0.0125, rel=0.2)
    assert days_of(Outages(down_share=0.6, recovery=1), 200)[0].mean() == pytest.approx(
        0.6, rel=0.05
    )


def has_way(env, down, station, charge_j):
    battery_j = env.scenario.vehicle.battery_j
    graph = nx.DiGraph()
    graph.add_nodes_from(["here", env.destination])
    for tail, head, leg in env.network.to_networkx().edges(data=True):
        if head == env.destination or not down[head]:
            if tail == station and leg["energy_j"] <= charge_j:
                graph.add_edge("here", head)
            if leg["energy_j"] <= battery_j:
                graph.add_edge(tail, head)
    return station == env.destination or nx.has_path(graph, "here", env.destination)


@given(
    st.integers(0, 999),
    st.sampled_from([None, 3]),
    st.sampled_from([0, 7200]),
    st.sampled_from([0, 200]),
)
def test_failures_tows_and_regret_agree_with_networkx(seed, levels, tow_s, overhead_s):
    options = {"charge_levels": levels, "stop_overhead_s": overhead_s, "world_seed": seed}
    env = make("Custom", scenario=random_scenario(seed), outages=BAD | {"tow_s": tow_s}, **options)
    inner = env.unwrapped
    world = inner.world
    bound_s = nx.dijkstra_path_length(*plain_stop_graph(env))
    roads = inner.network.to_networkx()
    rng = np.random.RandomState(seed)
    for trip in range(4):
        observation, info = env.reset(seed=None if trip else 0)
        down = inner.down
        charge_j = battery_j = 2.5e8
        expected_s = regret_s = 0
        arrived = False
        while not arrived:
            station = observation["station"]
            action = rng.choice(np.flatnonzero(info["action_mask"]))
            asked, level = divmod(action, levels or 1)
            observation, _, arrived, _, info = env.step(action)
            charge_j -= info["energy_j"]
            assert charge_j >= 0 and not info["redirected"]
            assert info["failed"] == (down[asked] and asked != inner.destination)
            assert info["stranded"] == (
                info["failed"] and not has_way(inner, down, asked, charge_j)
            )
            assert observation["reported_down"][asked] or not info["failed"]
            drive_s = roads[station][asked]["time_s"]
            if info["stranded"]:
                away_s = nx.single_source_dijkstra_path_length(roads, asked, weight="time_s")
                fit = [
                    s
                    for s in away_s
                    if s == inner.destination
                    or (not down[s] and has_way(inner, down, s, battery_j))
                ]
                assert away_s[info["station"]] == min(away_s[s] for s in fit)
                drive_s += tow_s + away_s[info["station"]]
                level = -1
            assert info["drive_time_s"] == pytest.approx(drive_s)
            expected_s += drive_s + info["overhead_time_s"]
            if not arrived and (info["stranded"] or not info["failed"]):
                needed_j = inner.charge_levels[level] * battery_j - charge_j
                charge_j += needed_j
                expected_s += world.mean_queue_s[info["station"]]
                expected_s += needed_j * world.mean_s_per_j[info["station"]]
            else:
                assert info["queue_time_s"] == info["charge_time_s"] == 0
            assert observation["charge_share"] == pytest.approx(charge_j / battery_j, abs=1e-6)
            assert info["regret_s"] >= 0
            regret_s += info["regret_s"]
        assert regret_s == pytest.approx(expected_s - bound_s, abs=1e-3)


def test_with_a_clock_regret_is_the_time_lost_on_average():
    options = {"demand": "weekday", "departure_hour": 9, "stop_overhead_s": 200}
    env = make(outages=BAD | {"recovery": 1}, **options)
    env.reset(seed=0)
    _, bound_s = env.unwrapped.best_action()
    log = drive(env, Static(env), 1500)
    assert totals(log, "stranded").sum() > 50
    rest_s = -3600 * totals(log, "reward") - totals(log, "regret_s")
    assert rest_s.mean() == pytest.approx(bound_s, abs=4 * rest_s.std() / np.sqrt(1500) + 10)


def test_closing_a_station_moves_nothing_else():
    plain, open_, closed = make(), make(outages=BAD), make(outages=BAD | {"down": [4]})
    for trip in range(30):
        infos = [env.reset(seed=None if trip else 1)[1] for env in (plain, open_, closed)]
        expected = open_.unwrapped.down
        expected[4] = True
        assert np.array_equal(closed.unwrapped.down, expected)
        action = np.flatnonzero(infos[0]["action_mask"])[0]
        waits = [env.step(action)[-1] for env in (plain, open_, closed)]
        assert waits[1]["queue_time_s"] == waits[2]["queue_time_s"] or action == 4
    calm = make(outages={"down_share": 0})
    assert np.array_equal(
        *(totals(drive(e, ThompsonSampling(e), 20), "regret_s") for e in (plain, calm))
    )


def test_outages_follow_from_the_world_and_the_trips_number():
    def downs(env, seed, **options):
        env.reset(seed=seed, options=options)
        found = []
        for _ in range(10):
            found.append(env.unwrapped.down)
            env.step(seed)
            env = pickle.loads(pickle.dumps(env))
            env.reset()
        return np.array(found)

    env = make(outages=BAD, world_seed=3)
    first = downs(env, 0)
    assert np.array_equal(first, downs(env, 5))
    assert np.array_equal(first, downs(make(outages=BAD), 2, world_seed=3))
    assert not np.array_equal(first, downs(env, 0, world_seed=4))


@pytest.mark.parametrize("options", [{}, {"demand": "holiday", "charge_levels": 3}])
def test_the_vector_env_and_its_candidates_fail_like_single_ones(options):
    options = options | {"outages": BAD, "world_seed": 1}
    envs = VectorCandidates(gym.make_vec("EVCharging-Toy-v0", 2, **options), size=4, shaping=True)
    env = Candidates(make(**options), size=4, shaping=True)
    envs.reset(seed=3)
    env.reset(seed=4)
    n_failed = 0
    for step in range(150):
        features, reward, arrived, cut_off, info = env.step(step % 4)
        rows, rewards, _, _, infos = envs.step([0, step % 4])
        np.testing.assert_allclose(rows[1], features, rtol=1e-6)
        assert (rewards[1], infos["failed"][1]) == pytest.approx((reward, info["failed"]))
        n_failed += info["failed"]
        if arrived or cut_off:
            np.testing.assert_allclose(envs.step([0, 0])[0][1], env.reset()[0], rtol=1e-6)
    assert n_failed > 5


@pytest.mark.parametrize("name", ["Toy", "ToyFleet"])
def test_a_bandit_counts_its_failures_and_learns_no_queue_from_them(name, tmp_path):
    env = make(name, outages=HIDDEN | {"down": [2, 3, 6, 16, 9, 11]}, world_seed=1)
    agent = ThompsonSampling(env)
    legs = []
    for trip in range(25):
        observation, _ = env.reset(seed=None if trip else 0)
        ended = False
        while not ended:
            action = agent.act(observation)
            following, reward, ended, _, _ = env.step(action)
            agent.update(observation, action, reward, following, ended, False)
            legs += [done.leg for done in env.unwrapped.completed_legs()]
            observation = following
    assert any(leg.stranded for leg in legs)
    failed = [leg.failed_station for leg in legs if leg.failed]
    assert agent.history.failures.tolist() == np.bincount(failed, minlength=20).tolist()
    stopped = [leg.station for leg in legs if leg.stopped]
    assert agent.history.visits.tolist() == np.bincount(stopped, minlength=20).tolist()
    agent.save(tmp_path / "agent")
    assert np.array_equal(
        ThompsonSampling.load(tmp_path / "agent", env).history.failures, agent.history.failures
    )


@pytest.mark.parametrize("name", ["Toy", "ToyFleet"])
def test_every_bandit_avoids_what_is_reported(name):
    env = make(name)
    station = Static(env).act(env.reset(seed=0)[0])
    agents = "static,greedy,epsilon-greedy,thompson,bayes-ucb,index,contextual,gp-thompson,adaptive"
    options = {"outages": {"down_share": 0, "reported": 1, "down": [station]}, "on_masked": "raise"}
    results = compare(
        name, agents + ",booking,selfish", trips=8, worlds=1, jobs=1, env_options=options
    )
    assert not results.failures
    assert results.trips["failed_stops"].sum() == 0
    assert "Strandings in 1,000 trips" in results.to_markdown()


def test_a_fleets_regret_is_its_time_less_its_bound_and_its_day_ends():
    env = make("ToyFleet", outages=BAD, stop_overhead_s=100, demand="none", world_seed=2)
    log = drive(env, Random(env), 5)
    assert totals(log, "stranded").sum()
    world = env.unwrapped.world
    graph = plain_stop_graph(env, np.zeros(20), world.mean_s_per_j)
    bounds_s = -3600 * totals(log, "reward") - totals(log, "regret_s")
    assert bounds_s == pytest.approx(6 * nx.dijkstra_path_length(*graph))


def fork():
    """The stop at 1 saves a minute, but only that at 2 leaves the charge to reach 3."""
    legs = [(0, 1, 900, 0.9), (0, 2, 960, 0.6), (2, 3, 60, 0.1), (1, 3, 60, 0.2)]
    legs += [(1, 4, 900, 0.6), (2, 4, 900 + 1500, 0.6), (3, 4, 2500, 0.6)]
    tail, head, time_s, share = zip(*legs, strict=True)
    network = Network(
        lat=59 + np.arange(5) / 10,
        lon=np.full(5, 15),
        power_w=np.full(5, 5e4),
        tail=tail,
        head=head,
        time_s=time_s,
        energy_j=2.5e8 * np.array(share),
    )
    return Scenario(network=network, origin=0, destination=4)


@pytest.mark.parametrize(("chance", "station"), [(0, 1), (0.001, 1), (0.3, 2)])
def test_a_third_array_buys_a_way_out_where_that_pays(chance, station):
    class Careful(Bandit):
        def costs(self):
            return 0, 0, chance

    env = make("Custom", scenario=fork(), outages=HIDDEN)
    assert Careful(env).act(env.reset(seed=0)[0]) == station


def test_adaptive_remembers_a_failure_and_carries_that_through_a_file(tmp_path):
    env = make(world_seed=1)
    station = Static(env).act(env.reset(seed=0)[0])
    env = make(outages=HIDDEN | {"down": [station]}, world_seed=1)
    agent = Adaptive(env)
    assert 1 <= totals(drive(env, agent, 40), "failed").sum() < 15
    assert totals(drive(env, Static(env), 40), "failed").sum() == 40
    agent.save(tmp_path / "agent")
    loaded = Adaptive.load(tmp_path / "agent", copy.deepcopy(env))
    assert np.array_equal(loaded.reliability.chances(), agent.reliability.chances())


def test_the_oracle_never_fails_where_working_stations_lead_on():
    env = make("Sweden1", outages="typical")
    assert totals(drive(env, Oracle(env), 30), "failed").sum() == 0
    assert (
        compare("Toy", "oracle", trips=2, worlds=1, jobs=1, env_options={"outages": BAD})
        .runs["saw_world"]
        .all()
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"outages": "typical", "reserve": 0.1}, "reserve"),
        ({"outages": "typical", "charge_at_destination": True}, "charge_at_destination"),
        ({"outages": "often"}, "typical"),
        ({"outages": {"share": 0.1}}, "down_share"),
        ({"outages": {"recovery": 2}}, "recovery"),
        ({"outages": {"down": [load_scenario("Toy").network.n_stations]}}, "down"),
    ],
)
def test_bad_settings_are_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        make(**options)
