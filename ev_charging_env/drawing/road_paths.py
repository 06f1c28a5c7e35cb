"""The roads that a leg follows."""

import functools
from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..network.graph import Graph
from ..network.scenario import Scenario
from ..support.arrays import Floats, Ints

_time_matrix = functools.lru_cache(maxsize=1)(Graph.time_matrix)


def road_paths(scenario: Scenario, tail: int, heads: Iterable[int]) -> list[list[int]]:
    """Return the road nodes along the legs from station `tail` to each of `heads`."""
    network = scenario.network
    nodes = scenario.station_nodes
    assert scenario.roads is not None and nodes is not None
    longest_s = network.time_s[network.first[tail] : network.first[tail + 1]].max()
    before: Ints
    _, before = dijkstra(  # type: ignore[call-overload]
        _time_matrix(scenario.roads),
        indices=int(nodes[tail]),
        limit=longest_s + 1,
        return_predecessors=True,
    )
    paths = []
    for head in heads:
        backwards = [int(nodes[head])]
        while before[backwards[-1]] >= 0:
            backwards.append(int(before[backwards[-1]]))
        paths.append(backwards[::-1])
    return paths


def leg_line(scenario: Scenario, tail: int, head: int) -> Floats:
    """Return the (lon, lat) along a leg: by the roads, if the scenario has them."""
    graph: Graph = scenario.network
    path = [tail, head]
    if scenario.roads:
        graph = scenario.roads
        (path,) = road_paths(scenario, tail, [head])
    return np.asarray(np.c_[graph.lon[path], graph.lat[path]])
