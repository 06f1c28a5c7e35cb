"""From mapped ways to a road graph."""

from typing import NamedTuple

import numpy as np

from ...network.geo import distance_m
from ...network.graph import Graph
from ...network.vehicle import Vehicle
from ...support.arrays import Bools, Floats, Ints

#: Between junctions a node is kept about this often, for stations to snap to.
NODE_SPACING_M = 500


class Ways(NamedTuple):
    # For each point of each way, in order. A missing node has a NaN latitude.
    way_of: Ints
    node_ids: Ints
    lat: Floats
    lon: Floats
    # For each way.
    forward_m_s: Floats
    backward_m_s: Floats
    ferry: Bools
    duration_s: Floats  # of a ferry, or 0


def edge_costs(
    vehicle: Vehicle, length_m: Floats, speed_m_s: Floats, ferry: Bools
) -> dict[str, Floats]:
    """Return the time and energy of edges. A ferry takes time, but no energy."""
    speed_m_s = np.where(ferry, speed_m_s, np.minimum(speed_m_s, vehicle.max_speed_m_s or np.inf))
    energy_j = np.where(ferry, 0.0, vehicle.energy_j(length_m, speed_m_s))
    return {"time_s": length_m / speed_m_s, "energy_j": energy_j}


def road_graph(ways: Ways, vehicle: Vehicle) -> Graph:
    """Join the ways at shared nodes, cut them at missing ones, and merge short segments."""
    way_of, lat, lon = ways.way_of, ways.lat, ways.lon
    step_m = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
    joined = (way_of[:-1] == way_of[1:]) & np.isfinite(step_m)
    step_m[~joined] = 0
    along_m = np.r_[0, np.cumsum(step_m)][: len(way_of)]
    to_next, from_last = np.r_[joined, False][: len(way_of)], np.r_[False, joined][: len(way_of)]

    _, node_of, uses = np.unique(ways.node_ids, return_inverse=True, return_counts=True)
    way_start_m = along_m[np.searchsorted(way_of, way_of)]
    spaced = np.diff((along_m - way_start_m) // NODE_SPACING_M, prepend=0) > 0
    wanted = (to_next != from_last) | (uses[node_of] > 1) | (spaced & ~ways.ferry[way_of])
    kept = np.flatnonzero(wanted & (to_next | from_last))
    _, first_use, numbers = np.unique(node_of[kept], return_index=True, return_inverse=True)

    piece = np.flatnonzero(to_next[kept])  # from one kept point to the next
    way, length_m = way_of[kept[piece]], along_m[kept[piece + 1]] - along_m[kept[piece]]
    speeds = np.array([ways.forward_m_s[way], ways.backward_m_s[way]])
    timed = ways.duration_s[way] > 0
    crossing_m = np.bincount(way, length_m)[way[timed]] if way.size else length_m
    speeds[:, timed] = (speeds[:, timed] > 0) * crossing_m / ways.duration_s[way[timed]]

    is_open = speeds.ravel() > 0
    ends = np.array([numbers[piece], numbers[piece + 1]])
    length_m, ferry = np.tile(length_m, 2)[is_open], np.tile(ways.ferry[way], 2)[is_open]
    return Graph(
        lat=lat[kept[first_use]],
        lon=lon[kept[first_use]],
        tail=ends.ravel()[is_open],
        head=ends[::-1].ravel()[is_open],
        **edge_costs(vehicle, length_m, speeds.ravel()[is_open], ferry),
    )
