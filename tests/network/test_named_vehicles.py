"""The real vehicles, against measured figures, and in environments."""

import dataclasses

import numpy as np
import pytest
from helpers import cli, make, random_scenario

from ev_charging_env import InputError, Network, Scenario, load_scenario, load_vehicle


def wh_a_km(name, km_h, temperature_c=20):
    return float(load_vehicle(name).energy_j(1000, km_h / 3.6, temperature_c)) / 3600


# docs/scenarios.md names the sources, and lists the figures that the model misses.
@pytest.mark.parametrize(
    ("name", "km_h", "temperature_c", "measured"),
    [
        ("tesla-model-y", 90, 20, 142),
        ("tesla-model-y", 120, 20, 195),
        ("tesla-model-y", 90, 4, 155),
        ("tesla-model-y", 120, 4, 214),
        ("hyundai-kona", 90, 20, 133),
        ("hyundai-kona", 120, 20, 189),
        ("truck-40t", 80, 20, 1065),
        ("truck-40t", 80, -2, 1.25 * 1065),
    ],
)
def test_consumption_is_within_a_tenth_of_what_was_measured(name, km_h, temperature_c, measured):
    assert wh_a_km(name, km_h, temperature_c) == pytest.approx(measured, rel=0.1)


def test_a_road_load_is_the_epas():
    force_n = 110.5784 - 1.9937 * 30 + 0.5265 * 30**2
    assert load_vehicle("Hyundai Kona").energy_j(1, 30) == pytest.approx(force_n / 0.88 + 500 / 30)


@pytest.mark.parametrize(("name", "measured_h"), [("tesla-model-y", 9.75), ("hyundai-ioniq-5", 10)])
def test_a_thousand_kilometres_take_about_as_long_as_measured(name, measured_h):
    """From a full battery, where a car that never charges takes 9 hours."""
    vehicle = load_vehicle(name)
    tail, head = np.triu_indices(41, 1)
    length_m = 25e3 * (head - tail)
    energy_j = vehicle.energy_j(length_m, 1e6 / (9 * 3600), 17)
    fits = energy_j <= vehicle.battery_j
    network = Network(
        lat=np.linspace(50, 59, 41),
        lon=np.zeros(41),
        power_w=np.full(41, 250e3),
        tail=tail[fits],
        head=head[fits],
        time_s=length_m[fits] / 1e6 * 9 * 3600,
        energy_j=energy_j[fits],
    )
    scenario = Scenario(network=network, origin=0, destination=40, vehicle=vehicle)
    env = make("Custom", scenario=scenario, charge_levels=20, stop_overhead_s=300, reserve=0.05)
    graph = env.unwrapped.task.graphs.to(40)
    assert graph.lower_bound_s[19] / 3600 == pytest.approx(measured_h, rel=0.03)


def test_another_vehicle_in_the_cold_gets_the_legs_of_its_own_consumption(tmp_path):
    env = make(vehicle="vw-id4", temperature_c=-10).unwrapped
    network = env.network
    assert network.n_legs > load_scenario("Toy").network.n_legs
    expected_j = load_vehicle("vw-id4").energy_j(25 * network.time_s, 25, -10)
    np.testing.assert_allclose(network.energy_j, expected_j, rtol=1e-3)
    assert env.charging_curve[0] == (0, 125e3)

    env.scenario.save(tmp_path / "cold.npz")
    loaded = load_scenario(tmp_path / "cold.npz")
    assert (loaded.vehicle, loaded.temperature_c) == (load_vehicle("vw-id4"), -10)
    mild = loaded.changed(temperature_c=20).network
    np.testing.assert_allclose(mild.energy_j, make(vehicle="vw-id4").unwrapped.network.energy_j)
    smaller = make("Custom", scenario=loaded, battery_j=1e8).unwrapped.scenario
    assert smaller.temperature_c == -10
    assert smaller.vehicle == dataclasses.replace(loaded.vehicle, battery_j=1e8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"temperature_c": 0}, "no model of the cold"),
        ({"vehicle": "vw-id5"}, "vw-id4"),
        ({"vehicle": "vw-id4", "temperature_c": 99}, "temperature_c"),
        ({"vehicle": "vw-id4", "scenario": random_scenario(0)}, "made by hand"),
    ],
)
def test_what_cannot_take_effect_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        make(**options)


def test_the_list_shows_each_vehicle_with_its_source():
    shown = cli("list").stdout
    assert all(word in shown for word in ("truck-40t", "polestar-2", "EPA", "carculator"))
