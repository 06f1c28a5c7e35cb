"""The charge at the start, on arrival and in reserve, and the overhead of a stop."""

import copy
import pickle
import re

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import best_time_s, drive, make, plain_stop_graph, random_scenario, totals
from hypothesis import assume, given
from hypothesis import strategies as st

from ev_charging_agents import Oracle, Random, Static, ThompsonSampling
from ev_charging_env import (
    Candidates,
    InputError,
    Network,
    Planner,
    Scenario,
    StationModel,
    VectorCandidates,
    Vehicle,
    World,
    compare,
    fleet_v0,
)

CAREFUL = {"start_charge": 0.83, "arrival_charge": 0.12, "reserve": 0.07, "stop_overhead_s": 300}
RULES = st.fixed_dictionaries(
    {
        "start_charge": st.sampled_from([1, 0.75, 0.6, 0.31]),
        "arrival_charge": st.sampled_from([0, 0.1, 0.25]),
        "reserve": st.sampled_from([0, 0.05, 0.25]),
        "stop_overhead_s": st.sampled_from([0, 400]),
        "charge_levels": st.sampled_from([None, 4]),
        "charging_curve": st.sampled_from([None, None, "typical"]),
        "charge_at_destination": st.booleans(),
    }
)


def roomy(seed):
    """A random scenario whose legs leave some charge to spare."""
    scenario = random_scenario(seed, size=6)
    network = scenario.network
    arrays = {name: getattr(network, name) for name in ("lat", "lon", "power_w", "tail", "head")}
    network = Network(**arrays, time_s=network.time_s, energy_j=0.8 * network.energy_j)
    return Scenario(network=network, origin=0, destination=5, vehicle=Vehicle())


def made_or_none(scenario, rules):
    try:
        return make("Custom", scenario=scenario, **rules)
    except InputError:
        return None


@given(st.integers(0, 999), RULES)
def test_masks_routes_and_regret_agree_with_networkx(seed, rules):
    env = made_or_none(roomy(seed), rules)
    assume(env)
    inner = env.unwrapped
    graph, node, goal = plain_stop_graph(env)
    to_go_s = nx.single_source_dijkstra_path_length(graph.reverse(), goal)
    k = len(inner.charge_levels)
    rng = np.random.RandomState(seed)
    observation, info = env.reset(seed=0)
    for _ in range(8):
        expected = {after for after in graph[node] if after in to_go_s}
        allowed = np.flatnonzero(info["action_mask"])
        assert {goal if stop // k == goal // k else stop for stop in allowed} == expected
        assert inner.best_action(observation)[1] == pytest.approx(to_go_s[node])
        route = Planner(env).route(inner.world.mean_queue_s, inner.world.mean_s_per_j, observation)
        assert nx.path_weight(graph, [node, *route], "weight") == pytest.approx(to_go_s[node])

        after = rng.choice(sorted(expected))
        observation, reward, arrived, _, info = env.step(after)
        loss_s = graph[node][after]["weight"] + to_go_s[after] - to_go_s[node]
        assert info["regret_s"] == pytest.approx(loss_s, abs=1e-3)
        times_s = [value for key, value in info.items() if key.endswith("_time_s")]
        assert -3600 * reward == pytest.approx(sum(times_s))
        node = after
        if arrived:
            break


@given(st.integers(0, 999), RULES)
def test_a_trip_is_refused_only_if_impossible_and_the_advice_does(seed, rules):
    scenario = roomy(seed)
    try:
        env = make("Custom", scenario=scenario, **rules)
    except InputError as error:
        advice = str(error).rpartition(". ")[2]
        for way in advice.split(" or "):
            changes = {name: float(share) for name, share in re.findall(r"(\w+)=([\d.]+)", way)}
            assert changes
            assert best_time_s(make("Custom", scenario=scenario, **rules | changes)) < np.inf
            if len(changes) == 1:  # It is the least change, to three places.
                ((name, share),) = changes.items()
                harder = share + (-0.001 if name == "start_charge" else 0.001)
                assert made_or_none(scenario, rules | {name: round(harder, 3)}) is None
    else:
        assert best_time_s(env) < np.inf


def test_a_leg_that_leaves_exactly_the_reserve_is_allowed():
    network = Network(
        lat=[59, 59.1, 59.2],
        lon=[18] * 3,
        power_w=[5e4] * 3,
        tail=[0, 1],
        head=[1, 2],
        time_s=[60, 60],
        energy_j=[0.2 * 2.5e8, 0.9 * 2.5e8],
    )
    scenario = Scenario(network=network, origin=0, destination=2)
    env = make("Custom", scenario=scenario, start_charge=0.3, reserve=0.1, arrival_charge=0.1)
    (trip,) = drive(env, Static(env), 1)
    assert trip[0]["charge_time_s"] * trip[0]["power_w"] == pytest.approx(0.9 * 2.5e8)


class Tides(World, StationModel):
    """Sure waits, which fall as the day goes on. So the least time can be found by brute force."""

    timed = True

    def draw_world(self, network, seed):
        self.mean_queue_s = np.outer(np.arange(network.n_stations) % 3, [1500, 1500, 300, 300.0])
        self.mean_s_per_j = 1 / network.power_w
        return self

    def stop_at(self, station, seed, hour):
        return self.mean_queue_s[station, int(hour // 6)], 1 / self.mean_s_per_j[station] - 1e-6


def least_time_s(env, legs_left):
    if not legs_left:
        return np.inf
    best_s = np.inf
    for action in np.flatnonzero(env.action_masks()):
        twin = copy.copy(env)
        _, reward, arrived, _, _ = twin.step(action)
        best_s = min(best_s, -3600 * reward + (0 if arrived else least_time_s(twin, legs_left - 1)))
    return best_s


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_with_a_clock_the_oracle_is_as_fast_as_brute_force(seed):
    options = CAREFUL | {"start_charge": 0.93, "station_model": Tides(), "departure_hour": 11}
    env = make("Custom", scenario=roomy(seed), **options)
    log = drive(env, Oracle(env), 1)
    env.reset()
    assert -3600 * totals(log, "reward")[0] == pytest.approx(least_time_s(env.unwrapped, 5))
    assert totals(log, "regret_s")[0] == 0


def test_in_a_busy_world_trips_take_as_long_as_the_tables_say():
    env = make(**CAREFUL, demand="holiday", departure_hour=12, charge_levels=3)
    env.reset(seed=0)
    _, expected_s = env.unwrapped.best_action()
    times_s = -3600 * totals(drive(env, Oracle(env), 3000), "reward")
    error_s = times_s.std() / np.sqrt(3000)
    assert error_s < 60  # So one forgotten overhead would show.
    assert times_s.mean() == pytest.approx(expected_s, abs=3 * error_s + 5)


@pytest.mark.parametrize("levels", [None, 4])
def test_the_vector_env_and_its_candidates_drive_like_single_ones(levels):
    options = CAREFUL | {"charge_levels": levels, "journeys": [(0, 5), (5, 0), (1, 5)]}
    envs = VectorCandidates(gym.make_vec("EVCharging-Toy-v0", 1, **options), size=4, shaping=True)
    env = Candidates(make(**options), size=4, shaping=True)
    np.testing.assert_array_equal(envs.reset(seed=3)[0][0], env.reset(seed=3)[0])
    for step in range(40):
        features, reward, arrived, _, info = env.step(step % 4)
        rows, rewards, _, _, infos = envs.step([step % 4])
        np.testing.assert_allclose(rows[0], features, rtol=1e-6)
        assert (rewards[0], infos["regret_s"][0]) == pytest.approx((reward, info["regret_s"]))
        if arrived:
            np.testing.assert_allclose(envs.step([0])[0][0], env.reset()[0], rtol=1e-6)


def test_a_lone_vehicle_of_a_fleet_has_the_best_time_of_networkx_as_its_bound():
    env = make("ToyFleet", vehicles=1, demand="none", charge_levels=3, **CAREFUL)
    log = drive(env, Random(env), 3)
    world = env.unwrapped.world
    graph = plain_stop_graph(env, np.zeros(env.unwrapped.network.n_stations), world.mean_s_per_j)
    bounds_s = -3600 * totals(log, "reward") - totals(log, "regret_s")
    assert bounds_s == pytest.approx(nx.dijkstra_path_length(*graph))


def test_each_vehicle_of_a_fleet_is_paid_its_overhead():
    class Counting(ThompsonSampling):
        hours = 0

        def update(self, observation, action, reward, *rest):
            self.hours -= reward
            super().update(observation, action, reward, *rest)

    env = make("ToyFleet", **CAREFUL)
    agent = Counting(env)
    assert -totals(drive(env, agent, 2), "reward").sum() == pytest.approx(agent.hours, rel=1e-6)

    zoo = fleet_v0.env("ToyFleet", **CAREFUL)
    zoo.reset(seed=0)
    paid_h = 0
    for _ in zoo.agent_iter():
        observation, reward, ended, _, _ = zoo.last()
        paid_h -= reward
        zoo.step(None if ended else int(observation["action_mask"].argmax()))
    legs, _ = zoo.dispatcher.unwrapped.fleet.log()
    times = ("drive_time_s", "queue_time_s", "charge_time_s")
    assert 3600 * paid_h == pytest.approx(
        sum(legs[t].sum() for t in times) + 300 * legs["stopped"].sum()
    )


@pytest.mark.parametrize("name", ["Toy", "ToyFleet"])
def test_compare_records_the_overhead_and_no_agent_is_redirected(name, tmp_path):
    agents = "thompson,epsilon-greedy,bayes-ucb,adaptive,booking,meta-ppo,gp-thompson,random"
    options = CAREFUL | {"on_masked": "raise"}
    results = compare(name, agents, trips=6, worlds=1, jobs=1, env_options=options, out=tmp_path)
    trips = results.trips
    assert not results.failures
    assert (trips["overhead_time_s"] == 300 * trips["stops"]).all()
    parts_s = trips.filter(regex="(drive|queue|charge|overhead)_time_s").sum(axis=1)
    np.testing.assert_allclose(trips["trip_time_s"], parts_s)
    assert "overhead_time_s" in (tmp_path / "trips.csv").read_text().splitlines()[0]


def test_the_charge_is_observed_only_where_it_can_be_less_than_full():
    assert "charge_share" not in make(reserve=0.1).observation_space.spaces
    env = pickle.loads(pickle.dumps(make(start_charge=0.65)))
    assert env.reset(seed=0)[0]["charge_share"] == pytest.approx(0.65)


@pytest.mark.parametrize("name", CAREFUL)
@pytest.mark.parametrize("value", [-0.1, np.nan, "half", np.inf])
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        make(**{name: value})
