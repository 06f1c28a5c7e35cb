"""Putting stations on the roads."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...network.geo import distance_m, nearest
from ...network.subgraph import subgraph
from ...support.arrays import Ints
from ...support.errors import InputError
from ..records import Roads
from .cleaning import Sieve, positions, strongest_first

MAX_SNAP_M = 2000.0


def main_network(roads: Roads) -> Roads:
    """Keep the largest part of the roads in which every node can be reached from every other."""
    graph = roads.graph
    part = connected_components(graph.time_matrix(), connection="strong")[1]
    inside = part == np.bincount(part).argmax()
    main, number = subgraph(graph, inside)
    index = {key: int(number[node]) for key, node in roads.node_index.items() if inside[node]}
    return Roads(main, node_index=index)


def snap(sieve: Sieve, roads: Roads, max_snap_m: float) -> Ints:
    """Return the road node of each station that stays: near a road, and the strongest there."""
    graph = roads.graph
    lat, lon = positions(sieve.kept)
    nodes, away_m = nearest(lat, lon, graph.lat, graph.lon)
    near = away_m <= max_snap_m
    if 2 * near.sum() < near.size:
        near_if_swapped = nearest(lon, lat, graph.lat, graph.lon)[1] <= max_snap_m
        if near_if_swapped.sum() > 2 * near.sum():
            raise InputError(
                f"{sieve.found.source}: latitude and longitude look swapped. {near.sum():,} of "
                f"{near.size:,} stations lie by the roads, and {near_if_swapped.sum():,} would the "
                "other way round. Swap the headings, or use --lat-column and --lon-column; for "
                "positions in one cell, --position-order."
            )
    for index, station in enumerate(sieve.kept):
        # Nodes may share a position, so an id settles it; but it may be another map's id.
        node = roads.node_index.get(station.node)
        if node is None:
            continue
        if distance_m(station.lat, station.lon, graph.lat[node], graph.lon[node]) <= max_snap_m:
            nodes[index] = node

    too_far = f"over {max_snap_m:,g} m from the main road network (see --max-snap)"
    sieve.drop(["" if fits else too_far for fits in near])
    nodes = nodes[near]
    first_at: dict[int, int] = {}
    for index in strongest_first(sieve.kept):
        first_at.setdefault(nodes[index], index)
    sieve.merge(
        [first_at[node] for node in nodes], "one at least as strong is at the same road node"
    )
    return nodes[sorted(first_at.values())]
