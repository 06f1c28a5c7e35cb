"""The vehicle and its energy use."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats
from ..support.errors import InputError, check_number
from .curve_points import checked_curve

GRAVITY_M_S2 = 9.81
AIR_DENSITY_KG_M3 = 1.2
MILD_C = 20.0
_ZERO_C_IN_K = 273.15
# Assumed for every vehicle: its own needs grow by this share for each degree under `MILD_C`.
_HEATING_A_DEGREE = 0.2
_ABOVE_ZERO = ("mass_kg", "rolling_resistance", "drag_coefficient", "frontal_area_m2", "battery_j")
_LATER_FIELDS = ("speed_resistance_n_s_m", "own_power_w", "feels_temperature", "charging_curve")


def check_temperature(temperature_c: object) -> float:
    return check_number("temperature_c", temperature_c, -50, 50, closed=True)


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A vehicle on a flat road at steady speed. The defaults are the paper's truck.

    `load_vehicle` returns real ones.

    >>> round(float(Vehicle().energy_j(length_m=1, speed_m_s=25)), 4)
    2960.1408

    Args:
        mass_kg: With its load.
        rolling_resistance: The rolling force, over the weight.
        drag_coefficient: Of the air.
        frontal_area_m2: That the drag acts on.
        efficiency: From the battery to the wheels.
        battery_j: The usable energy of the battery.
        max_speed_m_s: In a scenario, no road is driven faster.
        max_power_w: In a scenario, no station is rated higher.
        speed_resistance_n_s_m: A force that grows in step with the speed, as road tests find.
        own_power_w: What it needs beside driving, on a mild day.
        feels_temperature: Whether cold air is denser for it, and makes it heat.
        charging_curve: `[[share, watts], …]`: the most that its battery takes.

    Raises:
        InputError: A number is out of range.
    """

    mass_kg: float = 13_700.0
    rolling_resistance: float = 0.0064
    drag_coefficient: float = 0.7
    frontal_area_m2: float = 8.0
    efficiency: float = 1.0
    battery_j: float = 2.5e8
    max_speed_m_s: float | None = None
    max_power_w: float | None = None
    speed_resistance_n_s_m: float = 0.0
    own_power_w: float = 0.0
    feels_temperature: bool = False
    charging_curve: Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {n: check_number(n, getattr(self, n)) for n in _ABOVE_ZERO}
        checked["efficiency"] = check_number("efficiency", self.efficiency, high=1)
        checked["own_power_w"] = check_number("own_power_w", self.own_power_w, closed=True)
        for name in ("max_speed_m_s", "max_power_w"):
            if getattr(self, name) is not None:
                checked[name] = check_number(name, getattr(self, name))
        if self.charging_curve is not None:
            checked["charging_curve"] = checked_curve(self.charging_curve)
        if self.feels_temperature not in (True, False):
            raise InputError(f"feels_temperature must be a bool, not {self.feels_temperature!r}.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

        # It may be negative, but never so far that going faster would take less power.
        drag = 0.5 * self.drag_coefficient * self.frontal_area_m2 * AIR_DENSITY_KG_M3
        least = -((self.mass_kg * GRAVITY_M_S2 * self.rolling_resistance * drag) ** 0.5)
        resistance = check_number("speed_resistance_n_s_m", self.speed_resistance_n_s_m, least)
        object.__setattr__(self, "speed_resistance_n_s_m", resistance)

    def energy_j(
        self, length_m: ArrayLike, speed_m_s: ArrayLike, temperature_c: float = MILD_C
    ) -> Floats:
        """Return the energy that a drive takes from the battery.

        Args:
            length_m: One length, or many.
            speed_m_s: One speed, or one for each length.
            temperature_c: Of the air. It matters only if the vehicle `feels_temperature`.

        Returns:
            Joules, for each length.

        Raises:
            InputError: The temperature is not from -50 to 50.
        """
        temperature_c = check_temperature(temperature_c)
        density = AIR_DENSITY_KG_M3
        own_power_w = self.own_power_w
        if self.feels_temperature:
            density *= (_ZERO_C_IN_K + MILD_C) / (_ZERO_C_IN_K + temperature_c)
            own_power_w *= 1 + _HEATING_A_DEGREE * max(MILD_C - temperature_c, 0)

        rolling_n = self.mass_kg * GRAVITY_M_S2 * self.rolling_resistance
        drag_area_m2 = self.drag_coefficient * self.frontal_area_m2
        drag_n = 0.5 * drag_area_m2 * density * np.square(speed_m_s)
        force_n = rolling_n + drag_n + self.speed_resistance_n_s_m * np.asarray(speed_m_s)
        energy_j = force_n * np.asarray(length_m) / self.efficiency
        if own_power_w:
            energy_j = energy_j + own_power_w * np.divide(length_m, speed_m_s)
        return np.asarray(energy_j)


def checked_temperature_for(vehicle: Vehicle, temperature_c: object) -> float:
    """Refuse a temperature that would change nothing."""
    checked_c = check_temperature(temperature_c)
    if checked_c != MILD_C and not vehicle.feels_temperature:
        raise InputError(
            f"temperature_c={checked_c:g} cannot take effect, as this vehicle has no model of the "
            "cold. Name a real one, such as vehicle='vw-id4'."
        )
    return checked_c


def stored_fields(vehicle: Vehicle) -> dict[str, Any]:
    """Return what a file holds of a vehicle. Optional fields are there only if they are used."""
    stored = {field.name: getattr(vehicle, field.name) for field in fields(vehicle)}
    return {name: value for name, value in stored.items() if value or name not in _LATER_FIELDS}
