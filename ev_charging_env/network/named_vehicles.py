"""The vehicles that have names: the paper's truck, a generic car, and real ones from a table."""

import functools
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import InputError, unknown
from .vehicle import AIR_DENSITY_KG_M3, GRAVITY_M_S2, Vehicle

_J_A_KWH = 3.6e6
_CAR_AREA_M2 = 2.5  # Only its product with the drag coefficient matters, and that is measured.
_GENERIC_CAR = Vehicle(
    mass_kg=2000,
    rolling_resistance=0.01,
    drag_coefficient=0.28,
    frontal_area_m2=2.4,
    efficiency=0.85,
    battery_j=42 * _J_A_KWH,
    max_speed_m_s=130 / 3.6,
    max_power_w=150e3,
)


class NamedVehicle(NamedTuple):
    vehicle: Vehicle
    source: str


def _battery(entry: dict[str, Any]) -> dict[str, Any]:
    watts = 1e3 * np.array(entry["curve_kw"])
    shares = np.arange(len(watts)) / (len(watts) - 1)
    return {"battery_j": entry["battery_kwh"] * _J_A_KWH, "charging_curve": np.c_[shares, watts]}


def _car(entry: dict[str, Any], shared: dict[str, Any]) -> NamedVehicle:
    constant_n, by_speed, by_square = entry["road_load"]
    vehicle = Vehicle(
        mass_kg=entry["mass_kg"],
        rolling_resistance=constant_n / (entry["mass_kg"] * GRAVITY_M_S2),
        speed_resistance_n_s_m=by_speed,
        drag_coefficient=by_square / (0.5 * AIR_DENSITY_KG_M3 * _CAR_AREA_M2),
        frontal_area_m2=_CAR_AREA_M2,
        efficiency=shared["efficiency"],
        own_power_w=shared["own_power_w"],
        feels_temperature=True,
        **_battery(entry),
    )
    return NamedVehicle(vehicle, shared["source"].format(**entry))


def _truck(entry: dict[str, Any]) -> NamedVehicle:
    vehicle = Vehicle(
        mass_kg=entry["mass_kg"],
        rolling_resistance=entry["rolling_resistance"],
        drag_coefficient=entry["drag_coefficient"],
        frontal_area_m2=entry["frontal_area_m2"],
        efficiency=entry["efficiency"],
        own_power_w=entry["own_power_w"],
        max_speed_m_s=entry["max_speed_kmh"] / 3.6,
        feels_temperature=True,
        **_battery(entry),
    )
    return NamedVehicle(vehicle, entry["source"])


@functools.cache
def named_vehicles() -> dict[str, NamedVehicle]:
    with (Path(__file__).parent / "data" / "vehicles.toml").open("rb") as file:
        table = tomllib.load(file)
    return {
        "truck": NamedVehicle(Vehicle(), "The paper's."),
        "car": NamedVehicle(_GENERIC_CAR, "Round figures, for 10 to 80% of a mid-size battery."),
        **{name: _car(entry, table["cars"]) for name, entry in table["cars"]["models"].items()},
        **{name: _truck(entry) for name, entry in table["trucks"].items()},
    }


def load_vehicle(name: str | Vehicle) -> Vehicle:
    """Return a vehicle by its name. `ev-charging list` shows them all, with their sources.

    >>> load_vehicle("vw-id4").battery_j / 3.6e6
    77.0

    Args:
        name: Such as `"tesla-model-y"`, in any letter case. A `Vehicle` is handed back.

    Returns:
        The vehicle. A real one has its whole usable battery, and its own charging curve.

    Raises:
        InputError: No vehicle has that name.
    """
    if isinstance(name, Vehicle):
        return name
    if not isinstance(name, str):
        raise InputError(f"vehicle must be a name or a Vehicle, not {name!r}.")
    key = "-".join(name.lower().split())
    if key not in named_vehicles():
        raise unknown("vehicle", name, named_vehicles())
    return named_vehicles()[key].vehicle
