"""The vehicle and its energy use."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats
from ..support.errors import check_number

GRAVITY_M_S2 = 9.81
AIR_DENSITY_KG_M3 = 1.2


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A vehicle on a flat road at steady speed. The defaults are the paper's truck.

    `battery_j` is the usable window of the battery. In a scenario, a road is driven at no more
    than `max_speed_m_s`, and a station is rated at no more than `max_power_w`.

    >>> round(float(Vehicle().energy_j(length_m=1, speed_m_s=25)), 4)
    2960.1408
    """

    mass_kg: float = 13_700.0
    rolling_resistance: float = 0.0064
    drag_coefficient: float = 0.7
    frontal_area_m2: float = 8.0
    efficiency: float = 1.0
    battery_j: float = 2.5e8
    max_speed_m_s: float | None = None
    max_power_w: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, check_number(field.name, value))
        check_number("efficiency", self.efficiency, high=1)

    def energy_j(self, length_m: ArrayLike, speed_m_s: ArrayLike) -> Floats:
        """Return the energy spent against rolling resistance and air drag."""
        rolling_n = self.mass_kg * GRAVITY_M_S2 * self.rolling_resistance
        drag_area_m2 = self.drag_coefficient * self.frontal_area_m2
        drag_n = 0.5 * drag_area_m2 * AIR_DENSITY_KG_M3 * np.square(speed_m_s)
        return np.asarray((rolling_n + drag_n) * np.asarray(length_m) / self.efficiency)


VEHICLES = {
    "truck": Vehicle(),
    # Round figures for a mid-size car with 42 kWh between 10% and 80%; no particular model.
    "car": Vehicle(
        mass_kg=2000,
        rolling_resistance=0.01,
        drag_coefficient=0.28,
        frontal_area_m2=2.4,
        efficiency=0.85,
        battery_j=42 * 3.6e6,
        max_speed_m_s=130 / 3.6,
        max_power_w=150e3,
    ),
}
