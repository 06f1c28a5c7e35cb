"""A planned trip: its stops, as a table and as text."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..drawing.itinerary import clock, time_of_day
from ..drawing.road_paths import road_paths
from ..network import refit
from ..network.graph import Graph
from ..network.scenario import Scenario
from ..support.console import for_console, printable
from . import exports
from .route import Route

if TYPE_CHECKING:
    from ..drawing.canvas import Figure

STOP_COLUMNS = [
    *("name", "lat", "lon", "distance_m"),
    *("drive_time_s", "queue_time_s", "charge_time_s", "arrival_share", "departure_share"),
]
_WIDEST_NAME = 40


def _fitted(name: str, width: int) -> str:
    return name.ljust(width) if len(name) <= width else f"{name[: width - 1]}…"


def _length_m(scenario: Scenario, path: list[int]) -> float:
    """Roads hold no lengths, but those follow from their times and energies."""
    roads = scenario.roads
    assert roads is not None and scenario.temperature_c is not None
    edges = [
        roads.first[tail] + roads.head[roads.first[tail] : roads.first[tail + 1]].searchsorted(head)
        for tail, head in itertools.pairwise(path)
    ]
    chain = Graph(
        lat=roads.lat[path],
        lon=roads.lon[path],
        tail=np.arange(len(edges)),
        head=np.arange(len(edges)) + 1,
        time_s=roads.time_s[edges],
        energy_j=roads.energy_j[edges],
    )
    return float(refit.speeds_m_s(chain, scenario.vehicle, scenario.temperature_c) @ chain.time_s)


class TripPlan(Route):
    """What `plan_trip` returns. Printing it shows the stops, and what was assumed.

    Attributes:
        stops: A DataFrame with a row for each charge: `name`, `lat`, `lon`, `distance_m` and
            `drive_time_s` of the leg to it, `queue_time_s`, `charge_time_s`, and the battery's
            `arrival_share` and `departure_share`.
        time_s: The whole trip, with each stop's overhead.
        distance_m: The whole trip.
        arrival_share: The share of the battery at the destination.
        scenario: The two ends, and the stations that could have lain on a better route.
        assumptions: Lines that say what was assumed.
        warnings: Lines that say what may be wrong.
        station_report: How the list of stations was read.
    """

    def __init__(
        self,
        scenario: Scenario,
        legs: Sequence[Any],
        start_share: float,
        departure_hour: float | None,
    ) -> None:
        network = scenario.network
        roads = scenario.roads
        assert roads is not None
        stations = [scenario.origin, *(leg.station for leg in legs)]
        paths = [
            road_paths(scenario, tail, [head])[0] for tail, head in itertools.pairwise(stations)
        ]
        self.scenario = scenario
        self.legs = list(legs)
        self.lines = [np.c_[roads.lon[path], roads.lat[path]] for path in paths]
        self.lengths_m = [_length_m(scenario, path) for path in paths]
        self.start_share = start_share
        self.time_s = float(sum(leg.time_s for leg in legs))
        self.distance_m = sum(self.lengths_m)
        self.arrival_share = float(legs[-1].arrival_j / scenario.vehicle.battery_j)
        rows = [
            {
                "name": network.names[leg.station],
                "lat": network.lat[leg.station],
                "lon": network.lon[leg.station],
                "distance_m": length_m,
                "drive_time_s": leg.drive_time_s,
                "queue_time_s": leg.queue_time_s,
                "charge_time_s": leg.charge_time_s,
                "arrival_share": leg.arrival_j / scenario.vehicle.battery_j,
                "departure_share": leg.charge_share,
            }
            for leg, length_m in zip(legs[:-1], self.lengths_m, strict=False)
        ]
        self.stops = pd.DataFrame(rows, columns=STOP_COLUMNS)
        self.assumptions: list[str] = []
        self.warnings: list[str] = []
        self.station_report = ""
        self._departure_hour = departure_hour

    def plot(self) -> "Figure":
        """Return a matplotlib figure: a map that names the stops, and the charge along the way."""
        from .picture import plan_figure

        return plan_figure(self)

    def to_geojson(self) -> dict[str, Any]:
        """Return a GeoJSON FeatureCollection of the route as a line, and its stops as points."""
        return exports.as_geojson(self)

    def to_gpx(self) -> str:
        """Return GPX 1.1: a waypoint for each stop, and the route as a track."""
        return exports.as_gpx(self)

    def _rows(self) -> list[list[str]]:
        network = self.scenario.network
        battery_j = self.scenario.vehicle.battery_j
        rows = [["", "km", "drive", "arrive", "leave", "kW", "wait", "charge", "at"]]
        start_s = 3600 * (self._departure_hour or 0)
        start = [network.names[self.scenario.origin], "", "", "", f"{self.start_share:.0%}"]
        rows.append([*start, "", "", "", time_of_day(start_s)])
        for leg, length_m in zip(self.legs, self.lengths_m, strict=True):
            row = [network.names[leg.station], f"{length_m / 1e3:,.0f}", clock(leg.drive_time_s)]
            row.append(f"{leg.arrival_j / battery_j:.0%}")
            if leg.stopped:
                row += [f"{leg.charge_share:.0%}", f"{network.power_w[leg.station] / 1e3:.0f}"]
                row += [clock(leg.queue_time_s), clock(leg.charge_time_s)]
            rows.append([*row, *[""] * (8 - len(row)), time_of_day(leg.arrival_s)])
        return [row[:-1] for row in rows] if self._departure_hour is None else rows

    def __repr__(self) -> str:
        rows = self._rows()
        width = min(max(len(row[0]) for row in rows), _WIDEST_NAME)
        table = [
            (_fitted(name, width) + "".join(f"{cell:>8}" for cell in cells)).rstrip()
            for name, *cells in rows
        ]
        lines = [self.headline, "", *table, "", "Assumed:"]
        lines += [f"- {line}" for line in self.assumptions]
        lines += [f"Warning: {line}" for line in self.warnings]
        return for_console(printable("\n".join(lines)))
