"""Roads and stations that were prepared for one vehicle, as they are for another."""

import dataclasses

import numpy as np

from ..support.arrays import Floats
from ..support.errors import InputError
from .geo import distance_m
from .graph import Graph
from .vehicle import Vehicle

_ADVICE = "Build the scenario for this vehicle, with build_scenario(vehicle=...)."
_ROUNDING = 1e-9
# Lengths in a file may be rounded, or measured on another model of the globe.
_LEAST_SHARE_OF_STRAIGHT = 0.97
_ROUNDING_M = 2.0


def drives_alike(one: Vehicle, other: Vehicle) -> bool:
    """Say whether two vehicles take the same time and energy on every road."""
    of_the_battery = ("battery_j", "max_power_w", "charging_curve")
    return dataclasses.replace(one, **{n: getattr(other, n) for n in of_the_battery}) == other


def speeds_m_s(roads: Graph, vehicle: Vehicle, temperature_c: float) -> Floats:
    """Return the speed at which a vehicle spends each road's energy in its time, by bisection."""
    power_w = np.divide(
        roads.energy_j, roads.time_s, out=np.zeros(roads.time_s.size), where=roads.time_s > 0
    )
    slow = np.zeros(power_w.size)
    fast = np.full(power_w.size, 256.0)
    for _ in range(56):
        speed = (slow + fast) / 2
        is_too_fast = vehicle.energy_j(speed, speed, temperature_c) > power_w
        fast = np.where(is_too_fast, speed, fast)
        slow = np.where(is_too_fast, slow, speed)
    return fast


def roads_for(
    vehicle: Vehicle, temperature_c: float, roads: Graph, made_for: Vehicle, made_at_c: float
) -> Graph:
    """Return the roads with this vehicle's times and energies.

    They hold no lengths, but those follow from the times and energies of the vehicle `made_for`.
    """
    speed_m_s = speeds_m_s(roads, made_for, made_at_c)
    length_m = speed_m_s * roads.time_s
    tail, head = roads.tail, roads.head
    straight_m = distance_m(roads.lat[tail], roads.lon[tail], roads.lat[head], roads.lon[head])
    if np.any(length_m + _ROUNDING_M < _LEAST_SHARE_OF_STRAIGHT * straight_m):
        raise own_costs_error()

    old_cap = made_for.max_speed_m_s or np.inf
    new_cap = vehicle.max_speed_m_s or np.inf
    if new_cap > old_cap and np.any(speed_m_s > old_cap * (1 - _ROUNDING)):
        raise InputError(
            f"This scenario's roads were capped at {3.6 * old_cap:g} km/h, so it cannot tell how "
            f"fast another vehicle may drive. {_ADVICE}"
        )
    speed_m_s = np.minimum(speed_m_s, new_cap)
    return dataclasses.replace(
        roads,
        time_s=length_m / speed_m_s,
        energy_j=vehicle.energy_j(length_m, speed_m_s, temperature_c),
    )


def in_exact_steps(roads: Graph) -> Graph:
    """Whole joules and 1/64 s add up without rounding, so ties are the same on every machine."""
    return dataclasses.replace(
        roads, time_s=np.round(roads.time_s * 64) / 64, energy_j=np.round(roads.energy_j)
    )


def own_costs_error() -> InputError:
    return InputError(
        "This scenario's roads hold only their own times and energies, so another body, speed or "
        "temperature cannot take effect. "
        "Change only battery_j and max_power_w, or build it from a map."
    )


def check_powers_are_known(vehicle: Vehicle, power_w: Floats, made_for: Vehicle) -> None:
    old_cap_w = made_for.max_power_w or np.inf
    if (vehicle.max_power_w or np.inf) > old_cap_w and np.any(power_w >= old_cap_w):
        raise InputError(
            f"This scenario's stations were capped at {old_cap_w / 1e3:g} kW, so it cannot tell "
            f"what they would give another vehicle. {_ADVICE}"
        )
