"""Who drives in a fleet, when and where: its settings, and each day's draw."""

from dataclasses import dataclass

import numpy as np

from ..stations.draws import subkey, uniform
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.errors import check_count, check_number

MAX_VEHICLES = 100_000


@kernel
def _draw_uniforms(day_key: int, departures: Floats, journeys: Floats) -> None:
    for vehicle in range(len(departures)):
        key, departures[vehicle] = uniform(subkey(day_key, -1, vehicle))
        key, journeys[vehicle] = uniform(key)


@dataclass(frozen=True)
class FleetSettings:
    vehicles: int
    departure_hour: float
    window_h: float

    def draw_day(self, day_key: int, n_journeys: int) -> tuple[Floats, Ints]:
        """Return each vehicle's time of departure, the earliest first, and its journey."""
        departures = np.empty(self.vehicles)
        journeys = np.empty(self.vehicles)
        _draw_uniforms(day_key, departures, journeys)
        departures_s = 3600 * (self.departure_hour + self.window_h * np.sort(departures))
        return departures_s, (journeys * n_journeys).astype(np.int64)


def checked_settings(vehicles: object, departure_hour: object, window_h: object) -> FleetSettings:
    return FleetSettings(
        vehicles=check_count("vehicles", vehicles, 1, MAX_VEHICLES),
        departure_hour=check_number("departure_hour", departure_hour, 0, 24, closed=True),
        window_h=check_number("window_h", window_h, 0, 24, closed=True),
    )
