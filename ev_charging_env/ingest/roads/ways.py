"""From mapped ways to a road graph, the same for a file and for a graph of the same map."""

from array import array
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...network.geo import distance_m
from ...network.graph import Graph
from ...network.vehicle import Vehicle
from ...support.arrays import Bools
from .osm_tags import Passage, UnknownZones

#: Between junctions a node is kept about this often, for stations to snap to.
NODE_SPACING_M = 500
_LONG_STEP_M, _MOST_PIECES = 1500, 2000


class _Points(NamedTuple):
    """Each point of each way, in order. `step_m` leads to the next; it is NaN at a cut or end."""

    way: NDArray[Any]
    node: NDArray[Any]
    lat: NDArray[Any]
    lon: NDArray[Any]
    step_m: NDArray[Any]


class Ways:
    """Ways as they are read. Extend `ids`, `lats` and `lons`, and then call `end_way`.

    A missing node has a NaN latitude. `steps_m` holds any lengths that are not those of the
    straight line to the next point, and `barriers` the nodes that cannot be passed.
    """

    def __init__(self) -> None:
        self.ids, self.lats, self.lons = array("q"), array("d"), array("d")
        self.steps_m: dict[int, float] = {}
        self.barriers: set[int] = set()
        self.unknown_zones = UnknownZones()
        self._ends, self._passages = array("q"), array("d")

    def __len__(self) -> int:
        return len(self._ends)

    def end_way(self, passage: Passage) -> None:
        self._ends.append(len(self.ids))
        self._passages.extend(passage)

    def _points(self) -> _Points:
        lat, lon = np.array(self.lats), np.array(self.lons)
        way = np.repeat(np.arange(len(self)), np.diff(self._ends, prepend=0))
        step_m = np.full(way.size, np.nan)
        step_m[:-1] = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
        step_m[list(self.steps_m)] = list(self.steps_m.values())
        step_m[np.diff(way, append=-1) != 0] = np.nan
        return _Points(way, np.array(self.ids), lat, lon, step_m)

    def road_graph(self, vehicle: Vehicle) -> tuple[Graph, Counter[str]]:
        """Return the graph, and counts for the report."""
        passages = Passage(*np.array(self._passages).reshape(-1, len(Passage._fields)).T)
        ferry, minor = np.asarray(passages.ferry) > 0, np.asarray(passages.minor) > 0
        points, counts = self._points(), Counter[str]()
        counts["ways"], counts["ferries"] = int((~minor).sum()), int(ferry.sum())
        counts["one-way"] = int(
            np.sum((passages.forward_m_s * passages.backward_m_s == 0) & ~minor)
        )
        counts["at their class's default speed"] = int(np.sum(passages.default_speed * ~minor))
        counts["with missing nodes"] = int(
            np.sum(~minor[np.unique(points.way[np.isnan(points.lat)])])
        )

        blocked = np.isin(points.node, list(self.barriers))
        counts["barriers"] = np.unique(points.node[blocked & ~minor[points.way]]).size
        points.step_m[blocked | np.roll(blocked, -1)] = np.nan
        kept = ~minor | _leads_to_a_ferry(points, ferry, minor)
        counts["service roads to ferries"] = int(np.sum(kept & minor))
        points = _with_long_steps_cut(_Points(*(c[kept[points.way]] for c in points)), ferry)
        return _joined(points, passages, vehicle), +counts


def _leads_to_a_ferry(points: _Points, ferry: Bools, minor: Bools) -> Bools:
    """Mark the minor ways that hang together with a ferry, other than by way of a main road."""
    if not (ferry.any() and minor.any()):
        return np.zeros_like(minor)
    main_nodes = points.node[~(ferry | minor)[points.way]]
    joins = (ferry | minor)[points.way] & ~np.isin(points.node, main_nodes)
    nodes = np.unique(points.node[joins], return_inverse=True)[1] + ferry.size
    size = int(nodes.max(initial=ferry.size)) + 1
    links = coo_array((np.ones(nodes.size), (points.way[joins], nodes)), shape=(size, size))
    part = connected_components(links, directed=False)[1][: ferry.size]
    return np.isin(part, part[ferry])


def _with_long_steps_cut(points: _Points, ferry: Bools) -> _Points:
    is_long = (points.step_m >= _LONG_STEP_M) & ~ferry[points.way]
    if not is_long.any():
        return points
    pieces = np.where(is_long, np.minimum(points.step_m // NODE_SPACING_M, _MOST_PIECES), 1).astype(
        int
    )
    source = np.repeat(np.arange(pieces.size), pieces)
    share = (np.arange(source.size) - np.repeat(pieces.cumsum() - pieces, pieces)) / pieces[source]
    way, node, lat, lon, step_m = (column[source] for column in points)
    added = np.flatnonzero(share)
    node[added] = points.node.max() + 1 + np.arange(added.size)
    for ours, theirs in ((lat, points.lat), (lon, points.lon)):
        ours[added] += share[added] * (theirs[source[added] + 1] - ours[added])
    return _Points(way, node, lat, lon, step_m / pieces[source])


def _joined(points: _Points, passages: Passage, vehicle: Vehicle) -> Graph:
    """Join the ways at shared nodes, and merge their short steps."""
    way_of, is_ferry = points.way, np.asarray(passages.ferry) > 0
    to_next = np.isfinite(points.step_m)
    from_last, step_m = np.roll(to_next, 1), np.where(to_next, points.step_m, 0)
    along_m = step_m.cumsum() - step_m

    _, node_of, uses = np.unique(points.node, return_inverse=True, return_counts=True)
    way_start_m = along_m[np.searchsorted(way_of, way_of)]
    spaced = np.diff((along_m - way_start_m + 1e-3) // NODE_SPACING_M, prepend=0) > 0
    wanted = (to_next != from_last) | (uses[node_of] > 1) | (spaced & ~is_ferry[way_of])
    kept = np.flatnonzero(wanted & (to_next | from_last))
    _, first_use, numbers = np.unique(node_of[kept], return_index=True, return_inverse=True)

    piece = np.flatnonzero(to_next[kept])  # from one kept point to the next
    way, length_m = (
        way_of[kept[piece]],
        np.maximum(along_m[kept[piece + 1]] - along_m[kept[piece]], 0),
    )
    speeds = np.array([passages.forward_m_s, passages.backward_m_s])[:, way]
    duration_s = np.asarray(passages.duration_s)[way]
    timed = duration_s > 0
    crossing_m = np.bincount(way, length_m)[way[timed]] if way.size else length_m
    speeds[:, timed] = (speeds[:, timed] > 0) * crossing_m / duration_s[timed]

    is_open = speeds.ravel() > 0
    ends = np.array([numbers[piece], numbers[piece + 1]])
    length_m, ferry = np.tile(length_m, 2)[is_open], np.tile(is_ferry[way], 2)[is_open]
    # A ferry takes time, but no energy.
    speed_m_s = np.minimum(
        speeds.ravel()[is_open], np.where(ferry, np.inf, vehicle.max_speed_m_s or np.inf)
    )
    return Graph(
        lat=points.lat[kept[first_use]],
        lon=points.lon[kept[first_use]],
        tail=ends.ravel()[is_open],
        head=ends[::-1].ravel()[is_open],
        time_s=length_m / speed_m_s,
        energy_j=np.where(ferry, 0.0, vehicle.energy_j(length_m, speed_m_s)),
    )
