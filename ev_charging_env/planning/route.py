"""What the pictures and the files of a plan are made from."""

from typing import Any

import pandas as pd

from ..drawing.itinerary import clock
from ..network.scenario import Scenario
from ..support.arrays import Floats


class Route:
    scenario: Scenario
    legs: list[Any]  # of `Leg`
    lines: list[Floats]  # by leg, its (lon, lat) along the roads
    lengths_m: list[float]  # by leg
    stops: pd.DataFrame
    start_share: float
    arrival_share: float
    time_s: float
    distance_m: float

    @property
    def headline(self) -> str:
        """The ends, the distance, the time and the number of stops, in one line."""
        stops = "1 stop" if len(self.stops) == 1 else f"{len(self.stops)} stops"
        totals = f"{self.distance_m / 1e3:,.0f} km in {clock(self.time_s)} h"
        return f"{self.scenario.title}: {totals}, with {stops}"
