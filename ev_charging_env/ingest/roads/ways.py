"""From mapped ways to a road graph, the same for a file and for a graph of the same map."""

from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...network.geo import distance_m
from ...network.graph import Graph
from ...network.vehicle import Vehicle
from ...support.arrays import Bools, Floats, Ints
from .osm_tags import Passage, UnknownZones

#: Between junctions a node is kept about this often, for stations to snap to.
NODE_SPACING_M = 500
_LONG_STEP_M = 1500
_MOST_PIECES = 2000


class _Points(NamedTuple):
    """Each point of each way, in order. `step_m` leads to the next; it is NaN at a cut or end."""

    way: Ints
    node: Ints
    lat: Floats
    lon: Floats
    step_m: Floats

    def take(self, rows: Ints | Bools) -> "_Points":
        return _Points(
            self.way[rows], self.node[rows], self.lat[rows], self.lon[rows], self.step_m[rows]
        )


class _Passages(NamedTuple):
    """The fields of `Passage`, by way."""

    forward_m_s: Floats
    backward_m_s: Floats
    ferry: Bools
    duration_s: Floats
    minor: Bools
    default_speed: Bools


class Ways:
    """Ways as they are read: call `add_point` for each point of a way, and then `end_way`.

    `barriers` holds the nodes that cannot be passed.
    """

    def __init__(self) -> None:
        self.barriers: set[int] = set()
        self.unknown_zones = UnknownZones()
        # A country has millions of points, so they are kept in flat arrays.
        self._nodes = array("q")
        self._lats = array("d")
        self._lons = array("d")
        self._steps_m: dict[int, float] = {}
        self._ends = array("q")
        self._passages = array("d")

    def __len__(self) -> int:
        return len(self._ends)

    def add_point(self, node: int, lat: float, lon: float, step_m: float | None = None) -> None:
        """A missing node is at NaN. `step_m` replaces the straight line to the next point."""
        if step_m is not None:
            self._steps_m[len(self._nodes)] = step_m
        self._nodes.append(node)
        self._lats.append(lat)
        self._lons.append(lon)

    def end_way(self, passage: Passage) -> None:
        self._ends.append(len(self._nodes))
        self._passages.extend(passage)

    def _points(self) -> _Points:
        lat = np.array(self._lats)
        lon = np.array(self._lons)
        way = np.repeat(np.arange(len(self)), np.diff(self._ends, prepend=0))
        step_m = np.full(way.size, np.nan)
        step_m[:-1] = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
        step_m[list(self._steps_m)] = list(self._steps_m.values())
        step_m[np.diff(way, append=-1) != 0] = np.nan
        return _Points(way, np.array(self._nodes), lat, lon, step_m)

    def _by_way(self) -> _Passages:
        table = np.array(self._passages).reshape(-1, len(Passage._fields))
        column = dict(zip(Passage._fields, table.T, strict=True))
        return _Passages(
            forward_m_s=column["forward_m_s"],
            backward_m_s=column["backward_m_s"],
            ferry=column["ferry"] > 0,
            duration_s=column["duration_s"],
            minor=column["minor"] > 0,
            default_speed=column["default_speed"] > 0,
        )

    def road_graph(self, vehicle: Vehicle) -> tuple[Graph, Counter[str]]:
        """Return the graph, and counts for the report."""
        passages = self._by_way()
        points = self._points()
        main = ~passages.minor

        blocked = np.isin(points.node, list(self.barriers))
        points.step_m[blocked | np.roll(blocked, -1)] = np.nan
        kept = main | _leads_to_a_ferry(points, passages.ferry, passages.minor)

        one_way = (passages.forward_m_s == 0) | (passages.backward_m_s == 0)
        incomplete = np.unique(points.way[np.isnan(points.lat)])
        counts = {
            "ways": np.sum(main),
            "ferries": np.sum(passages.ferry),
            "one-way": np.sum(one_way & main),
            "at their class's default speed": np.sum(passages.default_speed & main),
            "with missing nodes": np.sum(main[incomplete]),
            "barriers": np.unique(points.node[blocked & main[points.way]]).size,
            "service roads to ferries": np.sum(kept & passages.minor),
        }
        points = _with_long_steps_cut(points.take(kept[points.way]), passages.ferry)
        graph = _graph(_pieces(points, passages.ferry), passages, vehicle)
        return graph, Counter({what: int(count) for what, count in counts.items() if count})


def _leads_to_a_ferry(points: _Points, ferry: Bools, minor: Bools) -> Bools:
    """Mark the minor ways that hang together with a ferry, other than by way of a main road."""
    if not (ferry.any() and minor.any()):
        return np.zeros_like(minor)
    n_ways = ferry.size
    off_main_roads = (ferry | minor)[points.way]
    joins = off_main_roads & ~np.isin(points.node, points.node[~off_main_roads])

    # In this graph the ways come first and the nodes after them. Each way is linked to its nodes.
    nodes = n_ways + np.unique(points.node[joins], return_inverse=True)[1]
    size = int(nodes.max(initial=n_ways)) + 1
    links = coo_array((np.ones(nodes.size), (points.way[joins], nodes)), shape=(size, size))
    part = connected_components(links, directed=False)[1][:n_ways]
    return np.isin(part, part[ferry])


def _with_long_steps_cut(points: _Points, ferry: Bools) -> _Points:
    is_long = (points.step_m >= _LONG_STEP_M) & ~ferry[points.way]
    if not is_long.any():
        return points
    n_pieces = np.ones(is_long.size, int)
    n_pieces[is_long] = np.minimum(points.step_m[is_long] // NODE_SPACING_M, _MOST_PIECES)

    # Each point is repeated for each piece of its step, and the copies are moved along it.
    original = np.repeat(np.arange(n_pieces.size), n_pieces)
    first_copy = n_pieces.cumsum() - n_pieces
    share = (np.arange(original.size) - first_copy[original]) / n_pieces[original]
    cut = points.take(original)
    added = np.flatnonzero(share)
    following = original[added] + 1
    cut.node[added] = points.node.max() + 1 + np.arange(added.size)
    cut.lat[added] += share[added] * (points.lat[following] - cut.lat[added])
    cut.lon[added] += share[added] * (points.lon[following] - cut.lon[added])
    return cut._replace(step_m=cut.step_m / n_pieces[original])


class _Pieces(NamedTuple):
    """The graph's nodes, and the pieces of ways between them."""

    lat: Floats
    lon: Floats
    way: Ints
    tail: Ints
    head: Ints
    length_m: Floats


def _pieces(points: _Points, ferry: Bools) -> _Pieces:
    """Join the ways at shared nodes, and merge their short steps."""
    leads_on = np.isfinite(points.step_m)
    is_reached = np.roll(leads_on, 1)
    step_m = np.where(leads_on, points.step_m, 0)
    along_m = step_m.cumsum() - step_m

    # Keep the ends, the junctions, and a point every so often.
    _, node, uses = np.unique(points.node, return_inverse=True, return_counts=True)
    way_start_m = along_m[np.searchsorted(points.way, points.way)]
    stretch = (along_m - way_start_m + 1e-3) // NODE_SPACING_M
    is_spacer = (np.diff(stretch, prepend=0) > 0) & ~ferry[points.way]
    is_wanted = (leads_on != is_reached) | (uses[node] > 1) | is_spacer
    kept = np.flatnonzero(is_wanted & (leads_on | is_reached))
    _, first_use, number = np.unique(node[kept], return_index=True, return_inverse=True)

    starts = np.flatnonzero(leads_on[kept])
    return _Pieces(
        lat=points.lat[kept[first_use]],
        lon=points.lon[kept[first_use]],
        way=points.way[kept[starts]],
        tail=number[starts],
        head=number[starts + 1],
        length_m=np.maximum(along_m[kept[starts + 1]] - along_m[kept[starts]], 0),
    )


def _graph(pieces: _Pieces, passages: _Passages, vehicle: Vehicle) -> Graph:
    """Make an edge of each piece in each direction that is open."""
    speed_m_s = np.r_[passages.forward_m_s[pieces.way], passages.backward_m_s[pieces.way]]
    is_open = speed_m_s > 0
    speed_m_s = speed_m_s[is_open]
    way = np.tile(pieces.way, 2)[is_open]
    length_m = np.tile(pieces.length_m, 2)[is_open]

    # A ferry keeps its mapped duration, whatever the vehicle's top speed, and takes no energy.
    ferry = passages.ferry[way]
    timed = passages.duration_s[way] > 0
    crossing_m = np.bincount(pieces.way, pieces.length_m, minlength=passages.ferry.size)
    speed_m_s[timed] = crossing_m[way[timed]] / passages.duration_s[way[timed]]
    speed_m_s[~ferry] = np.minimum(speed_m_s[~ferry], vehicle.max_speed_m_s or np.inf)
    return Graph(
        lat=pieces.lat,
        lon=pieces.lon,
        tail=np.r_[pieces.tail, pieces.head][is_open],
        head=np.r_[pieces.head, pieces.tail][is_open],
        time_s=length_m / speed_m_s,
        energy_j=np.where(ferry, 0.0, vehicle.energy_j(length_m, speed_m_s)),
    )
