"""The layers that all maps are drawn from."""

import functools
import json
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..atlas import files as atlas
from ..atlas.towns import world_towns
from ..network.builtin import BASEMAP_CREDITS, DATA, towns
from ..network.graph import Graph
from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..support.arrays import Bools, Floats
from . import labels
from .canvas import Axes, Figure, LineCollection, PolyCollection, withStroke
from .figures import shorten
from .palette import BORDER, FAINT, INK, LAND, POWER_BANDS, ROAD, SEA

HALO = [withStroke(linewidth=2.5, foreground="white")]
_EDGES_IN_A_PATH = 2000  # A few long paths draw much faster than many short ones.


@functools.cache
def _outlines() -> list[Floats]:
    countries = json.loads((DATA / "basemap" / "countries.geojson").read_bytes())["features"]
    rings = []
    for country in countries:
        polygons = country["geometry"]["coordinates"]
        if country["geometry"]["type"] == "Polygon":
            polygons = [polygons]
        rings += [np.array(polygon[0]) for polygon in polygons]
    return rings


def _on_basemap(lat: Floats, lon: Floats) -> bool:
    """The Nordic countries have finer outlines and more towns than the atlas."""
    return bool(lat.min() > 54 and lon.min() > 4 and lon.max() < 32)


def draw_credits(figure: Figure, scenario: Scenario) -> None:
    """Credit the scenario's data and the basemap's, at the foot of the figure."""
    credits = dict.fromkeys(credit.split(" (")[0] for credit in scenario.credits)
    own = " · ".join(
        credit for credit in credits if credit not in (*BASEMAP_CREDITS, *atlas.MAP_CREDITS)
    )
    parts = []
    if own:
        parts.append(textwrap.shorten(own, 160, placeholder=" …"))
    is_nordic = _on_basemap(scenario.network.lat, scenario.network.lon)
    parts += BASEMAP_CREDITS if is_nordic else atlas.MAP_CREDITS
    size = min(0.65 * figure.get_figwidth(), 6.5)
    bottom = 0.06 / figure.get_figheight()
    text = figure.text(0.02, bottom, " · ".join(parts), size=size, color=FAINT, parse_math=False)
    share_that_fits = 0.96 * figure.bbox.width / max(labels.extent(text).width, 1)
    text.set_fontsize(size * min(share_that_fits, 1))  # A credit is never cut.


def draw_land(axes: Axes, lat: Floats, lon: Floats, margin: float = 0.08) -> None:
    """Fill the axes with the land around these points, at true proportions."""
    middle_lat = (lat.max() + lat.min()) / 2
    middle_lon = (lon.max() + lon.min()) / 2
    squeeze = max(math.cos(math.radians(middle_lat)), 0.05)
    shape = axes.bbox.width / axes.bbox.height
    height = max(float(np.ptp(lat)), float(np.ptp(lon)) * squeeze / shape, 1e-3)
    half_lat = height * (0.5 + margin)
    half_lon = half_lat * shape / squeeze
    axes.set(xlim=(middle_lon - half_lon, middle_lon + half_lon), xticks=[])
    axes.set(ylim=(middle_lat - half_lat, middle_lat + half_lat), yticks=[])
    axes.set(facecolor=LAND, autoscale_on=False)
    axes.spines[:].set_color(BORDER)
    is_nordic = _on_basemap(lat, lon)
    if half_lat > (0.3 if is_nordic else 1):  # The outlines are too coarse for a city.
        axes.set_facecolor(SEA)
        rings = _outlines() if is_nordic else atlas.outlines()
        land = PolyCollection(rings, facecolors=LAND, edgecolors=BORDER, linewidths=0.5)
        axes.add_collection(land)


def draw_edges(axes: Axes, graph: Graph, edges: Bools | None = None, **style: Any) -> None:
    """Draw edges as straight lines, each pair of opposite ones once."""
    ends = np.sort(np.c_[graph.tail, graph.head], axis=1)
    if edges is not None:
        ends = ends[edges]
    n_nodes = graph.lat.size
    tail, head = np.divmod(np.unique(ends[:, 0].astype(np.int64) * n_nodes + ends[:, 1]), n_nodes)

    points = np.c_[graph.lon, graph.lat]
    gaps = np.full((tail.size, 2), np.nan)
    strokes = np.stack([points[tail], points[head], gaps], axis=1)
    starts = range(0, len(strokes), _EDGES_IN_A_PATH)
    paths = [strokes[start : start + _EDGES_IN_A_PATH].reshape(-1, 2) for start in starts]
    axes.add_collection(LineCollection(paths, **{"color": ROAD, "linewidth": 0.6, **style}))


def draw_stations(axes: Axes, scenario: Scenario, scale: float = 1.0) -> None:
    network = scenario.network
    bands = np.searchsorted([band.least_w for band in POWER_BANDS], network.power_w, "right") - 1
    for index, band in enumerate(POWER_BANDS):
        lon = network.lon[bands == index]
        lat = network.lat[bands == index]
        area = band.marker_area * scale
        axes.scatter(lon, lat, area, band.colour, label=band.label, linewidths=0, zorder=3)


class MapNames:
    """Writes names on a map, and knows where there is room for more."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._to_axes = axes.transData + axes.transAxes.inverted()
        self.taken: list[Floats] = []

    def place_of(self, lon: float, lat: float) -> Floats:
        """Return a point as shares of the map's width and height."""
        return np.asarray(self._to_axes.transform((lon, lat)))

    def has_room(self, lon: float, lat: float, room: tuple[float, float]) -> bool:
        place = self.place_of(lon, lat)
        return all(np.any(np.abs(place - other) > room) for other in self.taken)

    def write(self, name: str, lon: float, lat: float, must_show: bool, **style: Any) -> None:
        """Write a name. If another is in its way, it moves if it must show, and else gives way."""
        place = self.place_of(lon, lat)
        label = self._axes.annotate(
            name,
            (lon, lat),
            (0, 8),
            textcoords="offset points",
            ha="center",
            zorder=8,
            path_effects=HALO,
            parse_math=False,
            **style,
        )
        labels.keep_inside(label, self._axes)
        if must_show:
            labels.move_clear(label, list(self._axes.texts))
        elif labels.overprints(label, self._axes.texts):
            label.remove()
            return
        self.taken.append(place)


def draw_places(
    axes: Axes, scenario: Scenario, most_towns: int = 12, journeys: Sequence[Journey] = ()
) -> None:
    """Mark the ends of the journeys, or the scenario's. Name the largest towns that have room."""
    network = scenario.network
    names = MapNames(axes)
    journeys = journeys or [Journey(scenario.origin, scenario.destination)]
    markers = {journey.origin: "o" for journey in journeys}
    markers |= {journey.destination: "s" for journey in journeys}
    crowded = len(markers) > 2
    for station, marker in markers.items():
        lon, lat = network.lon[station], network.lat[station]
        axes.scatter(lon, lat, 55, INK, marker=marker, edgecolors="white", zorder=7)
        if not crowded or names.has_room(lon, lat, (0.2, 0.04)):
            name = shorten(network.label(station), 36)
            size = 8 if crowded else 10
            names.write(name, lon, lat, not crowded, color=INK, fontsize=size, fontweight="bold")

    name_towns(names, network, most_towns + 2)


def name_towns(names: MapNames, network: Graph, most_names: int) -> None:
    """Name the largest towns that have room, until the map has so many names."""
    known: Sequence[Any] = towns()[:250]
    if not _on_basemap(network.lat, network.lon):
        known = world_towns()[:5000]
    for town in known:
        if len(names.taken) >= most_names:
            break
        x, y = names.place_of(town.lon, town.lat)
        if 0.05 < x < 0.95 and 0.1 < y < 0.93 and names.has_room(town.lon, town.lat, (0.18, 0.07)):
            names.write(town.name, town.lon, town.lat, must_show=False, color=FAINT, fontsize=8)
