"""A fleet's day against a plain replay, queueing theory and the busy world."""

import copy
import heapq
import math
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import JOURNEYS, make, random_scenario
from hypothesis import given
from hypothesis import strategies as st

from ev_charging_env import InputError, Network, Scenario, Vehicle
from ev_charging_env.fleet.plugs import new_plugs, play_others, take_plug
from ev_charging_env.stations.demand.traffic import Demand


def a_day(env, choose, seed=None):
    """Return each step's observation before it, its reward and its info."""
    observation, info = env.reset(seed=seed)
    steps = []
    ended = False
    while not ended:
        following, reward, ended, truncated, info = env.step(choose(observation, info))
        assert not truncated
        assert info["action_mask"].any()
        steps.append((observation, reward, info))
        observation = following
    return steps


def at_random(seed):
    rng = np.random.RandomState(seed)
    return lambda _, info: rng.choice(np.flatnonzero(info["action_mask"]))


fleets = st.fixed_dictionaries(
    {
        "scenario": st.integers(0, 30).map(random_scenario),
        "vehicles": st.integers(1, 12),
        "window_h": st.sampled_from([0, 0.2, 24]),
        "departure_hour": st.sampled_from([0, 23.9]),
        "demand": st.sampled_from(["none", "holiday"]),
        "charge_levels": st.sampled_from([None, 3]),
        "world_seed": st.integers(0, 3),
    }
)


@pytest.mark.slow
@given(fleets, st.integers(0, 9))
def test_a_day_keeps_its_books(options, seed):
    env = make("ToyFleet", **options).unwrapped
    steps = a_day(env, at_random(seed), seed)
    legs, entries = env.fleet.log()

    # Rewards add up to the vehicles' time, and all of them arrive.
    arrivals_s = legs["arrival_s"][legs["arrived"]]
    assert sorted(entries["vehicle"][legs["arrived"]]) == list(range(options["vehicles"]))
    spent_s = arrivals_s.sum() - env.fleet.states["departure_s"].sum()
    assert -3600 * sum(reward for _, reward, _ in steps) == pytest.approx(spent_s)
    assert min(info["regret_s"] for *_, info in steps) >= 0
    assert sum(info["regret_s"] for *_, info in steps) == pytest.approx(legs["regret_s"].sum())

    # No battery runs out.
    battery_j = env.scenario.vehicle.battery_j
    for (observation, _, _), leg in zip(steps, legs, strict=True):
        share = observation["charge_share"].item() if options["charge_levels"] else 1
        assert leg["energy_j"] <= share * battery_j * (1 + 1e-6)

    # No plug serves two, and `heading` counts the others.
    for station, stops in env.stops().groupby("station"):
        for start_s in stops["start_s"]:
            at_once = np.sum((stops["start_s"] <= start_s) & (start_s < stops["end_s"]))
            assert at_once <= env.network.plugs[station]
    for number, (observation, _, _) in enumerate(steps):
        now_s = entries["departed_s"][number]
        heads, ends_s = legs["station"][:number], entries["end_s"][:number]
        surely = np.bincount(heads[ends_s > now_s], minlength=10)
        at_most = np.bincount(heads[ends_s >= now_s], minlength=10)
        assert np.all((surely <= observation["heading"]) & (observation["heading"] <= at_most))


@pytest.mark.parametrize("window_h", [0, 1])
def test_the_waits_are_those_of_a_plain_replay(window_h):
    env = make(
        "ToyFleet", vehicles=40, window_h=window_h, demand="none", journeys=JOURNEYS
    ).unwrapped
    a_day(env, at_random(0), seed=0)
    stops = env.stops()
    assert list(stops) == ["vehicle", "station", "arrival_s", "start_s", "end_s"]
    assert (stops["start_s"] > stops["arrival_s"]).sum() > 100
    free_s = {station: [0.0] * plugs for station, plugs in enumerate(env.network.plugs)}
    for stop in stops.itertuples():
        assert stop.start_s == max(stop.arrival_s, heapq.heappop(free_s[stop.station]))
        heapq.heappush(free_s[stop.station], stop.end_s)


def test_a_days_regret_is_its_time_less_networkxs_bound():
    env = make("ToyFleet", demand="holiday", world_seed=2).unwrapped
    steps = a_day(env, at_random(1), seed=0)

    def leg_s(tail, head, leg):
        return leg["time_s"] + (head != env.destination) * leg["energy_j"] / env.world.power_w[head]

    best_s = nx.shortest_path_length(env.network.to_networkx(), env.origin, env.destination, leg_s)
    spent_s = -3600 * sum(reward for _, reward, _ in steps)
    assert sum(info["regret_s"] for *_, info in steps) == pytest.approx(spent_s - 6 * best_s)


def one_station(plugs):
    network = Network(
        lat=np.array([59, 59.1, 59.2]),
        lon=np.full(3, 15.0),
        power_w=np.full(3, 150e3),
        plugs=np.full(3, plugs),
        tail=np.array([0, 1]),
        head=np.array([1, 2]),
        time_s=np.full(2, 600.0),
        energy_j=np.full(2, 2e8),
    )
    return Scenario(network=network, origin=0, destination=2, vehicle=Vehicle())


@pytest.mark.parametrize("plugs", [1, 3])
def test_other_drivers_wait_and_turn_away_as_erlang_says(plugs):
    demand = Demand(mean_load=0.9, hourly_profile=[1] * 24, load_cv=0)
    env = make("ToyFleet", scenario=one_station(plugs), demand=demand).unwrapped
    station = new_plugs(env.world, env.network.plugs, 1800.0)
    days = 5000
    play_others(station, 1, 7, 86_400.0 * days)

    room = max(plugs, 2)
    odds = np.cumprod([1, *(0.9 * plugs / min(n, plugs) for n in range(1, plugs + room + 1))])
    chances = odds / odds.sum()
    queueing = chances @ np.maximum(np.arange(odds.size) - plugs, 0)
    found = station.stations[1]
    n_arrivals = found["n_served"] + found["others_turned_away"]
    assert n_arrivals == pytest.approx(0.9 * plugs * 48 * days, rel=0.01)
    assert found["others_turned_away"] / n_arrivals == pytest.approx(chances[-1], rel=0.03)
    assert found["others_wait_s"] / (86_400 * days) == pytest.approx(queueing, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("hour", [0.1, 9, 17.5])
def test_one_vehicle_meets_the_busy_worlds_mean_wait(hour):
    options = {"vehicles": 1, "window_h": 0, "departure_hour": hour, "demand": "holiday"}
    env = make("ToyFleet", scenario=one_station(2), **options).unwrapped
    env.reset(seed=0)
    waits_s = []
    for _ in range(4000):
        env.reset()
        waits_s.append(env.step(1)[-1]["queue_time_s"])
    by_slot_s = env.world.period_queue_s[1]
    expected_s = np.interp(hour + 1 / 6, np.arange(96) / 4, by_slot_s)
    assert np.mean(waits_s) == pytest.approx(
        expected_s, abs=3 * np.std(waits_s) / math.sqrt(4000) + 1
    )


def test_our_vehicles_change_no_other_drivers_arrival():
    env = make("ToyFleet", scenario=one_station(1), demand="holiday").unwrapped
    with_us, alone = (new_plugs(env.world, env.network.plugs, 1800.0) for _ in range(2))
    play_others(with_us, 1, 5, 40_000.0)
    take_plug(with_us, 1, 40_000.0, 20_000.0)
    for plugs in (with_us, alone):
        play_others(plugs, 1, 5, 90_000.0)
    assert with_us.stations[1]["next_arrival_s"] == alone.stations[1]["next_arrival_s"]
    assert with_us.stations[1]["others_turned_away"] > alone.stations[1]["others_turned_away"]


def test_the_others_lose_only_what_the_fleet_causes():
    losses = {}
    for demand in ("none", "holiday"):
        env = make("ToyFleet", vehicles=30, demand=demand).unwrapped
        env.reset(seed=0)
        assert env.others_loss() == (0, 0)
        a_day(env, at_random(0))
        losses[demand] = env.others_loss()
        assert env.others_loss() == losses[demand]
    assert losses["none"] == (0, 0)
    assert losses["holiday"].turned_away > 0


def test_a_day_depends_on_the_seeds_and_its_number_alone():
    second_days = []
    for first_seed in (1, 2):
        env = make("ToyFleet", demand="holiday").unwrapped
        a_day(env, at_random(first_seed), seed=5)
        second_days.append(a_day(env, at_random(3)))
    assert data_equivalence(*second_days, exact=True)
    assert not data_equivalence(second_days[0], a_day(env, at_random(3)))


def test_a_vehicle_that_circles_is_led_to_its_destination():
    env = make("ToyFleet", vehicles=2).unwrapped
    steps = a_day(env, lambda *_: env.origin, seed=0)
    assert 400 < len(steps) < 420
    assert steps[-2][-1]["action_mask"].sum() == 1


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_halfway_goes_on_alike(clone):
    env = make("ToyFleet", vehicles=20, demand="holiday").unwrapped
    env.reset(seed=0)
    for step in range(50):
        env.step(step % 19)
    twins = [clone(env), copy.copy(env)]
    ended = False
    actions = np.random.RandomState(0)
    while not ended:
        action = actions.randint(20)
        outcome = env.step(action)
        assert all(data_equivalence(twin.step(action), outcome, exact=True) for twin in twins)
        ended = outcome[2]
    assert all(twin.stops().equals(env.stops()) for twin in twins)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_the_stops_so_far_tell_nothing_of_the_future():
    env = make("ToyFleet", vehicles=20).unwrapped
    env.reset(seed=0)
    for _ in range(30):
        observation, *_ = env.step(env.best_action()[0])
    assert len(env.stops()) == 11
    assert env.stops()["end_s"].max() / 3600 == pytest.approx(observation["hour"].item())


@pytest.mark.parametrize(
    "options",
    [
        {"vehicles": 0},
        {"vehicles": 10**9},
        {"vehicles": 2.5},
        {"window_h": -1},
        {"departure_hour": math.nan},
        {"drift": 0.1},
        {"world_prior": {}},
        {"stop_log": "stops.csv"},
        {"correlation_km": 50},
        {"charge_at_destination": True},
        {"station_model": object()},
    ],
    ids=lambda options: next(iter(options)),
)
def test_what_a_fleet_cannot_honour_is_refused_by_name(options):
    with pytest.raises(InputError, match=next(iter(options))):
        make("ToyFleet", **options)


def test_a_masked_action_is_redirected_or_refused():
    env = make("ToyFleet")
    env.reset(seed=0)
    assert env.step(19)[-1]["redirected"]
    strict = make("ToyFleet", on_masked="raise")
    strict.reset(seed=0)
    for action, message in ((19, "masked"), (20, "outside"), (-1, "outside"), (1.0, "outside")):
        with pytest.raises(InputError, match=message):
            strict.step(action)
