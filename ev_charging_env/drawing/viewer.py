"""The picture of a trip."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..network.scenario import Scenario
from ..support.arrays import Floats
from . import labels, maps, palette, road_paths
from .canvas import Figure, FigureCanvasAgg, plain_style
from .itinerary import Legs, clock, time_of_day, time_spent_s
from .window import Frame

_GAP_PX = 12
_CLOCK_STYLE: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "size": 8,
    "weight": "bold",
    "color": palette.ROUTE,
    "path_effects": maps.HALO,
}


class Viewer:
    """Draws the map once for each journey, and each frame's route and times on top of it."""

    def __init__(self) -> None:
        self._lines: dict[tuple[int, int], Floats] = {}
        self._ends: tuple[int, int] | None = None

    def _begin(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._ends = (scenario.origin, scenario.destination)
        figure = Figure(figsize=(8, 8), dpi=100, facecolor="white")
        self._figure = figure
        self._canvas: Any = FigureCanvasAgg(figure)
        maps.draw_credits(figure, scenario)
        self._map = figure.add_axes((0.02, 0.115, 0.96, 0.815))
        self._bar = figure.add_axes((0.02, 0.07, 0.96, 0.03), xlim=(0, 1), ylim=(0, 1))
        self._bar.set(xticks=[], yticks=[], facecolor="#eef1f3", autoscale_on=False)
        self._bar.spines[:].set_visible(False)
        self._framed: list[int] = []
        self._frame([scenario.origin, scenario.destination])

    def _frame(self, stations: list[int]) -> None:
        """Draw all that stays put, around these stations."""
        scenario = self._scenario
        network = scenario.network
        axes = self._map
        self._framed = stations
        axes.clear()
        maps.draw_land(axes, network.lat[stations], network.lon[stations], margin=0.16)
        maps.draw_edges(axes, scenario.roads or network)
        maps.draw_stations(axes, scenario, scale=1 if network.n_stations > 100 else 4)
        maps.draw_places(axes, scenario)
        axes.legend(loc="lower center", ncols=4, fontsize=8, framealpha=0.9, edgecolor="none")
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(self._figure.bbox)

    def _line(self, tail: int, head: int) -> Floats:
        if (tail, head) not in self._lines:
            self._lines[tail, head] = road_paths.leg_line(self._scenario, tail, head)
        return self._lines[tail, head]

    @plain_style()
    def draw(self, scenario: Scenario, legs: Legs, departure_s: float | None) -> Frame:
        if (scenario.origin, scenario.destination) != self._ends:
            self._begin(scenario)
        network = self._scenario.network
        axes = self._map
        stations = [self._scenario.origin, *(leg.station for leg in legs)]
        points = np.c_[network.lon[stations], network.lat[stations]]
        if not all(axes.viewLim.contains(*point) for point in points):
            self._frame([*self._framed, *stations])

        artists = self._draw_route(legs, stations, points) + self._draw_failures(legs)
        artists += self._draw_times(legs, departure_s)
        if departure_s is not None:
            artists += self._draw_clocks(points, [departure_s, *(leg.arrival_s for leg in legs)])

        self._canvas.restore_region(self._background)
        for artist in (*artists, *axes.texts):  # Names go over the route.
            self._figure.draw_artist(artist)
        for artist in artists:
            artist.remove()
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()

    def _draw_failures(self, legs: Legs) -> list[Any]:
        """A cross marks a stop that failed, and a dotted line the tow from it."""
        network = self._scenario.network
        artists = []
        for leg in legs:
            if leg.failed:
                ends = [leg.failed_station, leg.station]
                lon, lat = network.lon[ends], network.lat[ends]
                artists += self._map.plot(lon, lat, ":", color=palette.INK, linewidth=2.5)
                artists += self._map.plot(lon[0], lat[0], "X", mfc=palette.INK, mec="white", ms=12)
        return artists

    def _draw_route(self, legs: Legs, stations: list[int], points: Floats) -> list[Any]:
        plot = self._map.plot
        pieces = []
        for tail, leg in zip(stations, legs, strict=False):
            pieces.append(self._line(tail, leg.failed_station if leg.failed else leg.station))
            if leg.stranded:
                pieces.append(np.full((1, 2), np.nan))
        line = np.concatenate([points[:1], *pieces]).T
        origin = points[:1].T
        stops = points[1:].T
        vehicle = points[-1:].T
        return [
            *plot(*line, color="white", linewidth=5),
            *plot(*line, color=palette.ROUTE, linewidth=2.5),
            *plot(*origin, "o", mfc=palette.INK, mec="white", ms=8),
            *plot(*stops, "o", mfc="white", mec=palette.ROUTE, mew=2, ms=7),
            *plot(*vehicle, "o", mfc=palette.ROUTE, mec=palette.ROUTE, mew=2, ms=9),
        ]

    def _draw_clocks(self, points: Floats, clocks_s: Sequence[float]) -> list[Any]:
        """Write each time under its stop, and lower where another is in the way."""
        clocks = []
        for point, clock_s in zip(points, clocks_s, strict=True):
            label = self._map.annotate(time_of_day(clock_s), point, (0, -15), **_CLOCK_STYLE)
            labels.move_clear(label, list(self._map.texts))
            clocks.append(label)
        return clocks

    def _draw_times(self, legs: Legs, departure_s: float | None) -> list[Any]:
        text = self._figure.text
        spent_s = time_spent_s(legs)
        total_s = sum(leg.time_s for leg in legs)
        status = "1 leg" if len(legs) == 1 else f"{len(legs)} legs"
        n_failed = sum(leg.failed for leg in legs)
        if n_failed:
            status += f", {n_failed} failed (×)"
        if any(leg.stranded for leg in legs):
            status += ", towed (···)"
        status += f" · {clock(total_s)} h"
        if departure_s is not None:
            status += f" · {time_of_day(departure_s)} to {time_of_day(departure_s + total_s)}"
        summary = text(0.98, 0.965, status, size=12, ha="right", va="center")
        title = text(0.02, 0.965, self._scenario.title, parse_math=False)
        title.set(size=15, weight="bold", color=palette.INK, va="center")
        labels.fit(title, labels.extent(summary).x0 - labels.extent(title).x0 - _GAP_PX)
        artists: list[Any] = [title, summary]

        left = 0.0
        parts_s = spent_s._asdict()
        if total_s > sum(spent_s) + 1e-3:
            parts_s["overhead"] = total_s - sum(spent_s)
        for index, (name, seconds) in enumerate(parts_s.items()):
            colour = palette.TIME_COLOURS.get(name, palette.OVERHEAD)
            share = seconds / max(total_s, 1)
            artists.append(self._bar.axvspan(left, left + share, color=colour, linewidth=0))
            label = f"■ {name} {clock(seconds)}"
            artists.append(text(0.02 + 0.2 * index, 0.04, label, color=colour, weight="bold"))
            left += share
        return artists
