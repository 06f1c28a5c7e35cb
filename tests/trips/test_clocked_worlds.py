"""A user's world with a clock."""

import copy
import functools
import itertools
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from helpers import (
    JOURNEYS,
    assert_same,
    drive,
    make,
    random_scenario,
    regret_in_a_plain_loop,
    regrets_in_compare,
    totals,
)

from ev_charging_agents import Contextual, Oracle, Random, Static
from ev_charging_env import InputError, Network, PaperModel, Scenario, StationModel, World


class Tides(World):
    """Each wait is exactly its mean."""

    def __init__(self, network, waits_s):
        self.mean_queue_s = waits_s
        self.mean_s_per_j = 1 / network.power_w
        self.power_w = network.power_w

    def stop_at(self, station, seed, hour):
        waits_s = self.mean_queue_s[station]
        return waits_s[int(hour / 24 * len(waits_s))], self.power_w[station]


class TideModel(StationModel):
    timed = True

    def __init__(self, parts=3):
        self.parts = parts

    def draw_world(self, network, seed):
        rng = np.random.default_rng(seed)
        return Tides(network, rng.exponential(2000, (network.n_stations, self.parts)))


class Given(StationModel):
    def __init__(self, world, timed=True):
        self.world = world
        self.timed = timed

    def draw_world(self, network, seed):
        return self.world


FORK = Network(
    lat=[59, 59.1, 59.2, 59.3],
    lon=[15] * 4,
    power_w=[1e5] * 4,
    tail=[0, 0, 1, 2],
    head=[1, 2, 3, 3],
    time_s=[3600, 4200, 1000, 1000],
    energy_j=[1e7] * 4,
)


def fork(world, **options):
    scenario = Scenario(network=FORK, origin=0, destination=3)
    model = Given(world, options.pop("timed", True))
    return make("Custom", scenario=scenario, station_model=model, **options)


def busy_mornings():
    return Tides(FORK, np.array([[0, 0], [5000, 0], [0, 0], [0, 0]]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hour", "best", "regrets_s"),
    [(8, 2, [4400, 0]), (10.99, 2, [4400, 0]), (11.01, 1, [0, 600]), (23.5, 2, [4400, 0])],
)
def test_regret_goes_by_the_hour_of_arrival(hour, best, regrets_s):
    env = fork(busy_mornings(), departure_hour=hour)
    for station, regret_s in zip((1, 2), regrets_s, strict=True):
        observation, _ = env.reset(seed=0)
        assert observation["hour"] == pytest.approx(hour)
        assert env.unwrapped.best_action()[0] == best
        assert env.step(station)[4]["regret_s"] == pytest.approx(regret_s)


def trip_s(env, graph, route, departure_s):
    clock_s = departure_s
    for tail, head in itertools.pairwise(route):
        clock_s += graph[tail][head]["time_s"]
        if head != env.destination:
            queue_s, power_w = env.world.stop_at(head, 0, clock_s / 3600 % 24)
            clock_s += queue_s + graph[tail][head]["energy_j"] / power_w
    return clock_s - departure_s


@pytest.mark.parametrize("seed", range(4))
def test_the_oracle_is_as_fast_as_the_best_of_all_routes(seed):
    scenario = random_scenario(seed)
    env = make("Custom", scenario=scenario, station_model=TideModel(), world_seed=seed).unwrapped
    graph = scenario.network.to_networkx()
    routes = list(nx.all_simple_paths(graph, env.origin, env.destination))
    excess_s = []
    for trip in drive(env, Oracle(env), 60):
        departure_s = 3600 * (trip[0]["arrival_hour"] + 24) - trip[0]["drive_time_s"]
        best_s = min(trip_s(env, graph, route, departure_s) for route in routes)
        excess_s.append(-3600 * sum(info["reward"] for info in trip) - best_s)
        assert sum(info["regret_s"] for info in trip) < 0.1
    # It may beat them by a loop that lets a queue pass, and lose where the grid blurs an edge.
    assert np.mean(np.array(excess_s) < 0.1) >= 0.95


def test_a_trips_regret_is_its_time_less_the_best():
    env = make(station_model=TideModel(), charge_levels=2).unwrapped
    agent = Random(env)
    errors_s = []
    for trip in range(200):
        observation, _ = env.reset(seed=None if trip else 0)
        error_s = env.best_action()[1]
        arrived = False
        while not arrived:
            observation, reward, arrived, _, info = env.step(agent.act(observation))
            error_s += info["regret_s"] + 3600 * reward
        errors_s.append(error_s)
    assert np.median(np.abs(errors_s)) < 0.1
    assert abs(np.mean(errors_s)) < 30


@pytest.mark.slow
def test_waits_that_never_change_give_the_regret_of_a_world_with_no_clock():
    class Clocked(PaperModel):
        timed = True

    options = {"charge_levels": 3, "charging_curve": "typical", "charge_at_destination": True}
    logs = []
    for model in (Clocked(), None):
        env = make(station_model=model, **options)
        logs.append(drive(env, Random(env), 5))
    assert "hour" in logs[0][0][0]
    assert totals(logs[0], "reward") == pytest.approx(totals(logs[1], "reward"))
    assert totals(logs[0], "regret_s") == pytest.approx(totals(logs[1], "regret_s"), abs=1)


@pytest.mark.parametrize("options", [{}, {"journeys": JOURNEYS, "charge_levels": 2}])
def test_the_vector_env_equals_single_ones(options):
    options = options | {"station_model": TideModel(24)}
    native = gym.make_vec("EVCharging-Toy-v0", 3, world_seed=[0, 1, 0], masks=True, **options)
    singles = [functools.partial(make, world_seed=seed, **options) for seed in (0, 1, 0)]
    plain = gym.vector.SyncVectorEnv(singles)
    assert_same(native.reset(seed=4), plain.reset(seed=4))
    rng = np.random.RandomState(0)
    for step in range(60):
        assert native.call("best_action") == plain.call("best_action")
        assert native.call("hour") == plain.call("hour")
        actions = [rng.choice([best, rng.randint(20)]) for best, _ in plain.call("best_action")]
        assert_same(native.step(actions), plain.step(actions))
        if step == 30:
            native = pickle.loads(pickle.dumps(native))


def test_compare_scores_it_as_a_plain_loop_does():
    options = {"station_model": TideModel(), "departure_hour": 7}
    agents = [Oracle, Static, Contextual]
    untold = {"horizon": None}
    found = regrets_in_compare(agents, worlds=5, env_options=options, agent_options=untold)
    expected = [regret_in_a_plain_loop(kind, w, **options) for kind in agents for w in range(5)]
    assert found == pytest.approx(expected)
    assert sum(found[:5]) < 0.1
    assert sum(found[5:10]) > 1000


def test_a_world_need_write_only_one_kind_of_stop():
    world = busy_mornings()
    waits_s = [world.stop(1, seed)[0] for seed in range(2000)]
    assert np.mean(waits_s) == pytest.approx(2500, rel=0.07)
    paper = PaperModel().draw_world(FORK, seed=0)
    assert paper.stop_at(1, 5, hour=3) == paper.stop(1, 5)


def changed(**attributes):
    world = busy_mornings()
    vars(world).update(attributes)
    return world


class Neither(World):
    pass


class OnlyStopReplaced(Tides):
    def stop(self, station, seed):
        return 0, 1


@pytest.mark.parametrize(
    ("world", "timed", "message"),
    [
        (busy_mornings(), False, "set timed = True"),
        (busy_mornings(), "yes", "timed must be True or False"),
        (changed(mean_queue_s=np.zeros(4)), True, r"the shape \(4, k\)"),
        (changed(mean_queue_s=np.zeros((24, 4))), True, r"the shape \(4, k\)"),
        (changed(mean_queue_s=np.full((4, 2), np.nan)), True, "finite"),
        (changed(mean_queue_s=-np.eye(4)), True, "at least 0"),
        (Neither(), True, "must define stop"),
        (OnlyStopReplaced(FORK, np.zeros((4, 1))), True, "Replace stop_at too"),
        (None, True, "must return a World"),
    ],
)
def test_a_world_that_breaks_the_contract_is_refused(world, timed, message):
    with pytest.raises(InputError, match=message):
        fork(world, timed=timed)


def test_worlds_that_divide_the_day_differently_are_refused_and_no_trip_starts():
    class Uneven(TideModel):
        def draw_world(self, network, seed):
            return TideModel(parts=seed + 1).draw_world(network, seed)

    env = make(station_model=Uneven())
    before = copy.deepcopy(env.reset(seed=0))
    with pytest.raises(InputError, match="divide the day alike"):
        env.reset(options={"world_seed": 1})
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    assert_same(env.reset(options={"world_seed": 0}), before)
