"""Scenarios that are drawn from a seed."""

import dataclasses
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ev_charging_env import InputError, Planner, Scenario, Vehicle, generate_scenario
from ev_charging_env.atlas.files import world_roads
from ev_charging_env.atlas.towns import world_towns
from ev_charging_env.network.geo import distance_m, nearest


def assert_is_a_trip_with_choices(scenario, stations):
    network = scenario.network
    assert network.n_stations == stations
    legs = nx.DiGraph(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    ends = scenario.origin, scenario.destination
    assert nx.shortest_path_length(legs, *ends) >= 3  # so two charges or more
    dominators = nx.immediate_dominators(legs, scenario.origin)
    assert dominators[scenario.destination] == scenario.origin


@settings(max_examples=25)
@given(
    seed=st.integers(0, 2**70),
    stations=st.integers(30, 90),
    vehicle=st.sampled_from(["truck", "truck", "nissan-leaf", "truck-40t", "vw-id4"]),
)
def test_it_has_the_stations_asked_for_and_none_that_all_routes_use(seed, stations, vehicle):
    scenario = generate_scenario(seed, stations=stations, vehicle=vehicle)
    assert_is_a_trip_with_choices(scenario, stations)


def test_the_default_size_runs_and_differs_with_the_seed():
    scenarios = [generate_scenario(seed) for seed in range(6)]
    assert_is_a_trip_with_choices(scenarios[0], 400)
    assert len({scenario.title for scenario in scenarios}) == 6
    assert len({scenario.name for scenario in scenarios}) > 3  # countries
    env = gym.make("EVCharging-Custom-v0", scenario=scenarios[0])
    assert Planner(env).route(600, 0)[-1] == scenarios[0].destination


def test_the_ends_are_real_towns_and_the_roads_are_the_atlass():
    scenario = generate_scenario(1)
    network = scenario.network
    for end in (scenario.origin, scenario.destination):
        towns = [town for town in world_towns() if town.name == network.names[end]]
        away_m = [distance_m(t.lat, t.lon, network.lat[end], network.lon[end]) for t in towns]
        assert min(away_m) < 5001
    atlas = world_roads()
    junctions = slice(-2 * network.n_stations)  # The others lead to stations.
    roads = scenario.roads
    _, away_m = nearest(roads.lat[junctions], roads.lon[junctions], atlas.lat, atlas.lon)
    assert away_m.max() < 1
    assert any("modelled" in credit for credit in scenario.credits)


def test_it_survives_saving_pickling_and_another_vehicle(tmp_path):
    scenario = generate_scenario(2, stations=60, vehicle="nissan-leaf")
    scenario.save(tmp_path / "map.npz")
    assert Scenario.load(tmp_path / "map.npz").digest == scenario.digest
    assert pickle.loads(pickle.dumps(scenario)).digest == scenario.digest
    cold = scenario.changed(temperature_c=-10)
    assert cold.network.n_legs < scenario.network.n_legs


def test_the_fewest_stations_that_a_short_range_allows():
    short = dataclasses.replace(Vehicle(), battery_j=1.1e8)
    with pytest.raises(InputError, match=r"needs at least (\d+) stations") as refusal:
        generate_scenario(0, stations=30, vehicle=short)
    least = int(str(refusal.value).split("least ")[1].split()[0])
    assert_is_a_trip_with_choices(generate_scenario(0, stations=least, vehicle=short), least)


@pytest.mark.parametrize(
    ("seed", "options", "message"),
    [
        (-1, {}, "seed"),
        (0.5, {}, "seed"),
        (0, {"stations": 29}, "stations"),
        (0, {"stations": 10**9}, "stations"),
        (0, {"vehicle": "trukc"}, "truck"),
        (0, {"vehicle": Vehicle(battery_j=1e6)}, "goes 0 km"),
    ],
)
def test_a_mistake_is_refused(seed, options, message):
    with pytest.raises(InputError, match=message):
        generate_scenario(seed, **options)


def test_a_numpy_seed_is_the_same_seed():
    assert (
        generate_scenario(np.int64(3), stations=40).digest
        == generate_scenario(3, stations=40).digest
    )
