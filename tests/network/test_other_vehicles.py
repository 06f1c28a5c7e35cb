"""A scenario's vehicle takes effect, or is refused."""

import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from helpers import make, random_scenario

from ev_charging_env import InputError, Scenario, Vehicle, build_scenario, load_scenario


@pytest.fixture
def build(tmp_path):
    """Eight towns in a row, on winding roads of several speeds."""
    roads = nx.MultiDiGraph(crs="epsg:4326")
    for node in range(8):
        roads.add_node(node, x=15.0, y=59 + 0.1 * node)
    for node in range(7):
        for ends in ((node, node + 1), (node + 1, node)):
            roads.add_edge(
                *ends, length=12_000.0 + 500 * node, speed_kph=50 + 10 * node, highway="trunk"
            )
    rows = "".join(f"{59 + 0.1 * node},15,{(50, 150)[node % 2]}\n" for node in range(8))
    (tmp_path / "stations.csv").write_text("lat,lon,power_kw\n" + rows)
    ends = {"origin": (59, 15), "destination": (59.7, 15)}
    return lambda vehicle: build_scenario(
        roads, tmp_path / "stations.csv", vehicle=vehicle, quiet=True, **ends
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"battery_j": 4e8},
        {"battery_j": 1e8},
        {"mass_kg": 30_000},
        {"drag_coefficient": 0.3, "efficiency": 0.8},
        {"max_speed_m_s": 20},
        {"max_power_w": 9e4},
    ],
    ids=str,
)
@pytest.mark.parametrize("route", ["as it is", "saved", "pickled"])
def test_another_vehicle_gets_the_scenario_that_a_build_gives_it(build, changes, route, tmp_path):
    scenario = build(Vehicle())
    if route == "saved":
        scenario.save(tmp_path / "saved.npz")
        scenario = load_scenario(tmp_path / "saved.npz")
    elif route == "pickled":
        scenario = pickle.loads(pickle.dumps(scenario))
    found = replace(scenario, vehicle=Vehicle(**changes)).network
    expected = build(Vehicle(**changes)).network
    for name in ("tail", "head", "time_s", "energy_j", "power_w", "plugs"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9)
    assert found.plugs.tolist() == [2, 6] * 4


def test_a_built_in_scenario_with_a_large_battery_needs_no_stop():
    scenario = replace(load_scenario("Toy"), vehicle=Vehicle(battery_j=2e9))
    env = make("Custom", scenario=scenario).unwrapped
    assert env.action_masks()[env.destination]
    assert load_scenario("Toy").network.made_for == Vehicle()


@pytest.mark.parametrize("cap", [{"max_speed_m_s": 20}, {"max_power_w": 9e4}])
def test_what_a_cap_has_hidden_is_refused(build, cap):
    with pytest.raises(InputError, match="were capped"):
        replace(build(Vehicle(**cap)), vehicle=Vehicle())


def test_a_cap_that_hid_nothing_can_be_lifted(build):
    scenario = build(Vehicle(max_speed_m_s=60, max_power_w=4e5))
    assert replace(scenario, vehicle=Vehicle()).network.n_legs == scenario.network.n_legs


def test_legs_without_their_roads_are_refused_for_a_larger_battery(build):
    scenario = build("car")
    parts = {"network": scenario.network, "origin": 0, "destination": 7}
    assert Scenario(**parts).vehicle == scenario.vehicle
    with pytest.raises(InputError, match="no roads"):
        Scenario(**parts, vehicle=replace(scenario.vehicle, battery_j=1e9))


def test_legs_made_by_hand_are_kept_and_only_their_power_is_capped():
    scenario = random_scenario(0)
    other = replace(scenario, vehicle=Vehicle(battery_j=1e9, mass_kg=1, max_power_w=3e4)).network
    assert other.energy_j.tolist() == scenario.network.energy_j.tolist()
    assert other.power_w.max() == 3e4
    assert other.plugs.tolist() == scenario.network.plugs.tolist()
