"""The layers that all maps are drawn from."""

import functools
import io
import json
import math
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..network.builtin import BASEMAP_CREDITS, DATA, towns
from ..network.graph import Graph
from ..network.scenario import Scenario
from ..support.arrays import Bools, Floats, Ints
from ..support.interrupts import interrupts_held
from .canvas import Axes, Figure, LineCollection, PolyCollection, plain_style, withStroke

INK, SEA, LAND, BORDER, ROAD = "#22303c", "#d9e8f2", "#f8f6f0", "#aab4ba", "#cfc8b8"
ROUTE = "#d1352b"
# Label, least power in watts, colour, marker area.
POWER_BANDS = (
    ("under 50 kW", 0, "#a3b1bc", 7),
    ("50–99 kW", 50e3, "#55b0a0", 11),
    ("100–199 kW", 100e3, "#2b78b8", 16),
    ("200 kW and up", 200e3, "#5b2f93", 24),
)
# Okabe and Ito's colours, less the second orange. Colour-blind readers can tell them apart.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#56b4e9", "#8c8c8c")
TIME_COLOURS = {"driving": "#4878a8", "queueing": "#e8a13a", "charging": "#4f9d69"}
HALO = [withStroke(linewidth=2.5, foreground="white")]


@functools.cache
def _outlines() -> list[Floats]:
    countries = json.loads((DATA / "basemap" / "countries.geojson").read_bytes())["features"]
    rings = []
    for shape in (country["geometry"] for country in countries):
        polygons = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
        rings += [np.array(polygon[0]) for polygon in polygons]
    return rings


def _on_basemap(lat: Floats, lon: Floats) -> bool:
    """The outlines and towns cover the Nordic countries."""
    return bool(lat.min() > 54 and lon.min() > 4 and lon.max() < 32)


def draw_credits(figure: Figure, scenario: Scenario) -> None:
    """Credit the scenario's data and the basemap's, at the foot of the figure."""
    credits = dict.fromkeys(credit.split(" (")[0] for credit in scenario.credits)
    own = " · ".join(credit for credit in credits if credit not in BASEMAP_CREDITS)
    parts = [textwrap.shorten(own, 120, placeholder=" …")] if own else []
    if _on_basemap(scenario.network.lat, scenario.network.lon):
        parts += BASEMAP_CREDITS
    size = min(0.65 * figure.get_figwidth(), 6.5)
    bottom = 0.06 / figure.get_figheight()
    figure.text(0.02, bottom, " · ".join(parts), size=size, color="#66727c", parse_math=False)


def shorten(name: str, most: int = 40) -> str:
    line = " ".join(name.split())
    return line if len(line) <= most else line[: most - 1] + "…"


def tidy(axes: Axes, grid: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis=grid, color="#e6e9ec")
    axes.set_axisbelow(True)


@plain_style()
def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(), interrupts_held():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # A name may be in any script.
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def draw_land(axes: Axes, lat: Floats, lon: Floats, margin: float = 0.08) -> None:
    """Fill the axes with the land around these points, at true proportions."""
    middle_lat, middle_lon = (lat.max() + lat.min()) / 2, (lon.max() + lon.min()) / 2
    squeeze = max(math.cos(math.radians(middle_lat)), 0.05)
    shape = axes.bbox.width / axes.bbox.height
    half = max(float(np.ptp(lat)), float(np.ptp(lon)) * squeeze / shape, 1e-3) * (0.5 + margin)
    half_lon = half * shape / squeeze
    axes.set(xlim=(middle_lon - half_lon, middle_lon + half_lon), xticks=[], yticks=[])
    axes.set(ylim=(middle_lat - half, middle_lat + half), facecolor=LAND, autoscale_on=False)
    axes.spines[:].set_color(BORDER)
    if half > 0.3 and _on_basemap(lat, lon):  # The outlines are too coarse for a city.
        axes.set_facecolor(SEA)
        axes.add_collection(
            PolyCollection(_outlines(), facecolors=LAND, edgecolors=BORDER, linewidths=0.5)
        )


def draw_edges(axes: Axes, graph: Graph, edges: Bools | None = None, **style: Any) -> None:
    """Draw edges as straight lines, each pair of opposite ones once."""
    ends = np.sort(np.c_[graph.tail, graph.head][slice(None) if edges is None else edges], axis=1)
    pairs = np.unique(ends[:, 0].astype(np.int64) * graph.lat.size + ends[:, 1])
    tail, head = np.divmod(pairs, graph.lat.size)
    gap = np.full(tail.size, np.nan)
    x, y = (np.c_[along[tail], along[head], gap].ravel() for along in (graph.lon, graph.lat))
    chunk = 3 * 2000  # A few long paths draw much faster than many short ones.
    lines = [np.c_[x[i : i + chunk], y[i : i + chunk]] for i in range(0, x.size, chunk)]
    axes.add_collection(LineCollection(lines, **{"color": ROAD, "linewidth": 0.6, **style}))


def draw_stations(axes: Axes, scenario: Scenario, scale: float = 1.0) -> None:
    network = scenario.network
    band = np.searchsorted([least_w for _, least_w, _, _ in POWER_BANDS], network.power_w, "right")
    for number, (label, _, colour, area) in enumerate(POWER_BANDS, start=1):
        lon, lat = network.lon[band == number], network.lat[band == number]
        axes.scatter(lon, lat, area * scale, colour, label=label, linewidths=0, zorder=3)


def draw_places(
    axes: Axes, scenario: Scenario, most_towns: int = 12, journeys: Sequence[tuple[int, int]] = ()
) -> None:
    """Mark the ends of the journeys or of the scenario's trip, and name the largest towns that have
    room.
    """
    network, taken = scenario.network, []
    to_axes = axes.transData + axes.transAxes.inverted()

    def label(name: str, lon: float, lat: float, **style: Any) -> None:
        x, y = to_axes.transform((lon, lat))
        taken.append((x, y))
        align = "left" if x < 0.12 else "right" if x > 0.88 else "center"
        axes.annotate(name, (lon, lat), (0, 8), textcoords="offset points", ha=align, zorder=8,
                      path_effects=HALO, parse_math=False, **style)  # fmt: skip

    ends = journeys or [(scenario.origin, scenario.destination)]
    markers = {origin: "o" for origin, _ in ends} | {destination: "s" for _, destination in ends}
    for station, marker in markers.items():
        lon, lat = network.lon[station], network.lat[station]
        axes.scatter(lon, lat, 55, INK, marker=marker, edgecolors="white", zorder=7)
        x, y = to_axes.transform((lon, lat))
        if len(markers) > 2 and any(abs(x - a) < 0.2 and abs(y - b) < 0.04 for a, b in taken):
            continue
        label(
            textwrap.shorten(network.label(station), 36, placeholder="…"),
            lon,
            lat,
            color=INK,
            fontsize=10 if len(markers) == 2 else 8,
            fontweight="bold",
        )
    for town in towns()[:250]:
        x, y = to_axes.transform((town.lon, town.lat))
        has_room = all(abs(x - a) > 0.18 or abs(y - b) > 0.07 for a, b in taken)
        if has_room and 0.05 < x < 0.95 and 0.1 < y < 0.93 and len(taken) < most_towns + 2:
            label(town.name, town.lon, town.lat, color="#66727c", fontsize=8)


def road_paths(scenario: Scenario, tail: int, heads: Iterable[int]) -> list[Sequence[int]]:
    """Return the road nodes along the legs from station `tail` to each of `heads`."""
    network, nodes = scenario.network, scenario.station_nodes
    assert scenario.roads is not None and nodes is not None
    longest_s = network.time_s[network.first[tail] : network.first[tail + 1]].max()
    before: Ints = dijkstra(  # type: ignore[call-overload]
        _time_matrix(scenario.roads),
        indices=int(nodes[tail]),
        limit=longest_s + 1,
        return_predecessors=True,
    )[1]
    paths: list[Sequence[int]] = []
    for head in heads:
        path = [int(nodes[head])]
        while before[path[-1]] >= 0:
            path.append(int(before[path[-1]]))
        paths.append(path[::-1])
    return paths


def leg_line(scenario: Scenario, tail: int, head: int) -> Floats:
    """Return the (lon, lat) along a leg."""
    graph = scenario.roads or scenario.network
    path = list(road_paths(scenario, tail, [head])[0]) if scenario.roads else [tail, head]
    return np.asarray(np.c_[graph.lon[path], graph.lat[path]])


_time_matrix = functools.lru_cache(maxsize=1)(Graph.time_matrix)
