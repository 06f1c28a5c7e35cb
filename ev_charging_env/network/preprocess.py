"""From a road graph and stations to the feasibility graph."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Records, record_type, row_starts
from ..support.compiled import kernel
from ..support.errors import InputError
from ..support.progress import progress_bar
from .graph import Graph, Network
from .heap import Heap, clear, new_heap, pop, push

MAX_LEGS = 100_000_000
#: A road to a node, or a leg to a station.
_EDGE = record_type(time_s=float, energy_j=float, head=np.int64)
#: The fastest path so far to a node.
_LABEL = record_type(time_s=float, energy_j=float)


class _Roads(NamedTuple):
    first: Ints  # The edges out of node `i` are `first[i]:first[i + 1]`.
    edges: Records
    station_at: Ints  # by node; -1 for none


class _Workspace(NamedTuple):
    labels: Records  # by node
    touched: Ints  # the nodes whose labels must be cleared
    heap: Heap
    legs: Records


@kernel
def _find_legs(roads: _Roads, space: _Workspace, source: int, battery_j: float) -> int:
    """Write the legs from the node `source` to the workspace. Return their number.

    Labels over budget stay in the search. Dropping them would admit slower, thriftier paths.
    """
    space.labels[source].time_s = 0.0
    space.labels[source].energy_j = 0.0
    space.touched[0] = source
    size = push(space.heap, 0, source, 0.0)
    n_touched = 1
    n_legs = 0
    open_within_budget = 1
    while open_within_budget:
        node, size = pop(space.heap, size)
        time_s = space.labels[node].time_s
        energy_j = space.labels[node].energy_j
        if energy_j <= battery_j:
            open_within_budget -= 1
            if roads.station_at[node] >= 0 and node != source:
                leg = space.legs[n_legs]
                leg.head = roads.station_at[node]
                leg.time_s = time_s
                leg.energy_j = energy_j
                n_legs += 1

        for index in range(roads.first[node], roads.first[node + 1]):
            edge = roads.edges[index]
            label = space.labels[edge.head]
            new_s = time_s + edge.time_s
            if new_s > label.time_s:
                continue
            new_j = energy_j + edge.energy_j
            if label.time_s == np.inf:
                space.touched[n_touched] = edge.head
                n_touched += 1
            elif new_s == label.time_s and (
                new_j >= label.energy_j or space.heap.places[edge.head] < 0
            ):
                continue  # Of two equally fast paths to an open node, the thriftier wins.
            elif label.energy_j <= battery_j:
                open_within_budget -= 1
            if new_j <= battery_j:
                open_within_budget += 1
            label.time_s = new_s
            label.energy_j = new_j
            size = push(space.heap, size, edge.head, new_s)

    clear(space.heap, size)
    for index in range(n_touched):
        space.labels[space.touched[index]].time_s = np.inf
    return n_legs


class _LegFinder:
    """Searches from one station after another, in any number of threads."""

    def __init__(self, roads: Graph, station_nodes: Ints, battery_j: float) -> None:
        # Number the nodes tile by tile, so that a search stays within the processor's cache.
        number = np.argsort(np.lexsort((roads.lon, np.floor(roads.lat * 20))))
        order = np.argsort(number[roads.tail], kind="stable")
        edges = np.empty(order.size, _EDGE)
        edges["time_s"] = roads.time_s[order]
        edges["energy_j"] = roads.energy_j[order]
        edges["head"] = number[roads.head[order]]

        self._sources = number[station_nodes]
        station_at = np.full(number.size, -1, np.int32)
        station_at[self._sources] = np.arange(len(station_nodes))
        self._roads = _Roads(row_starts(number[roads.tail], number.size), edges, station_at)
        self._battery_j = float(battery_j)
        self._thread = threading.local()

    def _new_workspace(self) -> _Workspace:
        n_nodes = len(self._roads.station_at)
        labels = np.zeros(n_nodes, _LABEL)
        labels["time_s"] = np.inf
        return _Workspace(
            labels=labels,
            touched=np.empty(n_nodes, np.int32),
            heap=new_heap(n_nodes),
            legs=np.empty(len(self._sources), _EDGE),
        )

    def legs_from(self, station: int) -> Records:
        if not hasattr(self._thread, "space"):
            self._thread.space = self._new_workspace()
        space: _Workspace = self._thread.space
        count = _find_legs(self._roads, space, self._sources.item(station), self._battery_j)
        legs = space.legs[:count]
        return legs.take(np.argsort(legs["head"]))


def build_network(
    roads: Graph,
    station_nodes: Ints,
    power_w: Floats,
    battery_j: float,
    *,
    names: Sequence[str] = (),
    progress: bool = False,
) -> Network:
    """Join stations by their fastest road path, wherever its energy fits the battery."""
    from loky import cpu_count

    n_stations = len(station_nodes)
    finder = _LegFinder(roads, station_nodes, battery_j)
    rows = []
    n_legs = 0
    pool = ThreadPoolExecutor(cpu_count())
    try:
        with progress_bar("Finding legs", n_stations, progress) as advance:
            for row in pool.map(finder.legs_from, range(n_stations)):
                rows.append(row)
                advance(1)
                n_legs += len(row)
                if n_legs > MAX_LEGS:
                    raise InputError(
                        f"The network has more than the limit of {MAX_LEGS:,} legs. "
                        "Raise the least station power, or use a smaller region or battery."
                    )
    finally:
        pool.shutdown(cancel_futures=True)
    legs = np.concatenate(rows)
    return Network(
        lat=roads.lat[station_nodes],
        lon=roads.lon[station_nodes],
        power_w=power_w,
        names=names,
        tail=np.repeat(np.arange(n_stations), [len(row) for row in rows]),
        head=legs["head"].astype(np.int32),
        time_s=legs["time_s"],
        energy_j=legs["energy_j"],
    )
