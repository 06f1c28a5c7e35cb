"""Roads from an osmnx or networkx graph, live or saved as GraphML."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from ...network.geo import distance_m
from ...network.graph import Graph
from ...network.vehicle import Vehicle
from ...support.arrays import Floats
from ...support.errors import InputError
from ...tabular.text import read_text
from ..records import OSM_CREDIT, Roads
from . import osm_tags
from .ways import NODE_SPACING_M, edge_costs

# A graph's maker has already chosen its roads, so minor ones are kept.
_CLASS_SPEEDS_KM_H = osm_tags.CLASS_SPEEDS_KM_H | {"service": 20, "road": 30}
_UNCLASSED = "unclassified"


def _values(value: Any) -> list[str]:
    """Return an attribute's values. osmnx gives merged edges a list, saved as its repr."""
    if isinstance(value, list | tuple | set):
        return sorted(map(str, value))
    if value is None or value != value:
        return []
    text = str(value).strip()
    return re.findall(r"[^\s\[\]',][^\[\]',]*", text) if text.startswith("[") else [text]


def _number(data: Mapping[str, Any], key: str, where: str) -> float | None:
    if not (values := _values(data.get(key))):
        return None
    try:
        number = sum(map(float, values)) / len(values)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{where} has {key}={data[key]!r}; it must be a number of at least 0.")
    return number


def _speed_m_s(data: Mapping[str, Any], length_m: float, where: str) -> float | None:
    """Return the speed that an edge states, if it does."""
    if (time_s := _number(data, "travel_time", where)) and length_m:
        return length_m / time_s
    mapped = osm_tags.speed_km_h(";".join(_values(data.get("maxspeed"))))
    km_h = _number(data, "speed_kph", where) or mapped
    return km_h / 3.6 if km_h else None


def _points_along(data: Mapping[str, Any], ends: Floats, pieces: int) -> Floats:
    """Return the (lat, lon) that cut an edge into equal pieces, along its geometry."""
    line = ends
    if numbers := re.findall(r"-?\d+\.?\d*(?:e-?\d+)?", str(data.get("geometry", ""))):
        line = np.array(numbers, float).reshape(-1, 2)[:, ::-1]
        if np.abs(line[0] - ends[0]).sum() > np.abs(line[-1] - ends[0]).sum():
            line = line[::-1]
    along = np.r_[0, np.cumsum(distance_m(*line[:-1].T, *line[1:].T))]
    cuts = along[-1] * np.arange(1, pieces) / pieces
    return np.stack([np.interp(cuts, along, axis) for axis in line.T], axis=1)


def _positions(graph: Any, source: str) -> list[tuple[float, float]]:
    points = []
    for node, data in graph.nodes(data=True):
        try:
            lat, lon = float(data.get("y", data.get("lat"))), float(data.get("x", data.get("lon")))
        except (TypeError, ValueError):
            raise InputError(f"{source}: node {node!r} needs x and y, or lat and lon.") from None
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError(
                f"{source}: node {node!r} is at ({lat:g}, {lon:g}), which looks projected. "
                "Convert it with osmnx.project_graph(graph, to_latlong=True)."
            )
        points.append((lat, lon))
    return points


def roads_from_graph(graph: Any, vehicle: Vehicle, source: str = "The road graph") -> Roads:
    points = _positions(graph, source)
    index: dict[Hashable, int] = {node: number for number, node in enumerate(graph)}
    from_osm = any("osmid" in data or "highway" in data for *_, data in graph.edges(data=True))
    counts: Counter[str] = Counter()
    edges: list[tuple[int, int, float, float, bool]] = []
    for u, v, data in graph.edges(data=True):
        where, tail, head = f"{source}: the edge from {u!r} to {v!r}", index[u], index[v]
        tags = {key: ";".join(_values(value)) for key, value in data.items() if key != "geometry"}
        classes = _values(data.get("highway")) if from_osm else [_UNCLASSED]
        defaults = [_CLASS_SPEEDS_KM_H[name] for name in classes if name in _CLASS_SPEEDS_KM_H]
        ferry = tags.get("route") == "ferry"
        # osmnx misses that a motorway is one-way unless it says otherwise.
        backwards = classes == ["motorway"] and tags.get("reversed") == "True"
        backwards &= tags.get("oneway") == "False" and graph.is_directed()
        if not (defaults or ferry) or osm_tags.barred(tags) or backwards:
            counts["edges closed to cars"] += 1
            continue
        length_m = _number(data, "length", where)
        if length_m is None:
            length_m = float(distance_m(*points[tail], *points[head]))
        if (speed_m_s := _speed_m_s(data, length_m, where)) is None:
            km_h = osm_tags.FERRY_SPEED_KM_H if ferry else sum(defaults) / len(defaults)
            speed_m_s = km_h / 3.6
            counts["at their class's default speed"] += 1
        counts["edges"] += 1

        pieces = 1 if ferry else min(max(int(length_m // NODE_SPACING_M), 1), 2000)
        chain = [tail]
        if pieces > 1:
            cuts = _points_along(data, np.array([points[tail], points[head]]), pieces)
            for cut, (lat, lon) in enumerate(cuts.tolist(), start=1):
                # Both directions of a road share their cuts.
                key = (Graph, round(length_m), *min((tail, head, cut), (head, tail, pieces - cut)))
                if index.setdefault(key, len(points)) == len(points):
                    points.append((lat, lon))
                chain.append(index[key])
        for ends in itertools.pairwise([*chain, head]):
            for a, b in (ends,) if graph.is_directed() else (ends, ends[::-1]):
                edges.append((a, b, length_m / pieces, speed_m_s, ferry))

    tails, heads, lengths_m, speeds_m_s, ferries = np.array(edges).reshape(-1, 5).T
    lats, lons = np.array(points).reshape(-1, 2).T
    costs = edge_costs(vehicle, lengths_m, speeds_m_s, ferries > 0)
    roads = Graph(lat=lats, lon=lons, tail=tails, head=heads, **costs)
    return Roads(roads, counts, [f"Roads: {OSM_CREDIT}"] if from_osm else [])


def read_graphml(path: Path, vehicle: Vehicle) -> Roads:
    text = read_text(path, notes=[]).strip()
    if "<!ENTITY" in text:
        raise InputError(f"{path} declares XML entities, which GraphML has no use for.")
    try:
        graph = nx.parse_graphml(text, force_multigraph=True)
    except (SyntaxError, ValueError, KeyError, RecursionError, nx.NetworkXError) as error:
        raise InputError(f"{path} is cut off, or is not valid GraphML: {error}") from error
    return roads_from_graph(graph, vehicle, str(path))
