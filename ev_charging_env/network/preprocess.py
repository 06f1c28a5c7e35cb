"""From a road graph and stations to the feasibility graph."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..support.arrays import Floats, Ints, row_starts
from ..support.compiled import kernel
from ..support.errors import InputError
from ..support.progress import progress_bar
from .graph import Graph, Network
from .heap import Heap, clear, new_heap, pop, push

MAX_LEGS = 100_000_000
_EDGE = np.dtype([("time_s", "f8"), ("energy_j", "f8"), ("head", "i8")])
_TIME, _ENERGY = 0, 1


@kernel
def _legs_from(
    source: int,
    battery_j: float,
    first: Ints,
    edges: np.ndarray,
    station_at: Ints,
    labels: Floats,
    touched: Ints,
    heap: Heap,
    found: Floats,
) -> int:
    """Write (station, time, energy) of each leg from `source` to `found`. Return their number.

    Labels over budget stay in the search. Dropping them would admit slower, thriftier paths.
    """
    labels[source, _TIME] = labels[source, _ENERGY] = 0.0
    touched[0] = source
    size = push(heap, 0, source, 0.0)
    n_touched, n_found, open_within_budget = 1, 0, 1
    while open_within_budget:
        node, size = pop(heap, size)
        time_s, energy_j = labels[node, _TIME], labels[node, _ENERGY]
        if energy_j <= battery_j:
            open_within_budget -= 1
            if station_at[node] >= 0 and node != source:
                found[n_found, 0] = station_at[node]
                found[n_found, 1], found[n_found, 2] = time_s, energy_j
                n_found += 1
        for index in range(first[node], first[node + 1]):
            edge = edges[index]
            head = edge["head"]
            new_s, old_s = time_s + edge["time_s"], labels[head, _TIME]
            if new_s > old_s:
                continue
            new_j, old_j = energy_j + edge["energy_j"], labels[head, _ENERGY]
            if old_s == np.inf:
                touched[n_touched] = head
                n_touched += 1
            elif new_s == old_s and (new_j >= old_j or heap.slots[head] < 0):
                continue
            elif old_j <= battery_j:
                open_within_budget -= 1
            open_within_budget += new_j <= battery_j
            labels[head, _TIME], labels[head, _ENERGY] = new_s, new_j
            size = push(heap, size, head, new_s)
    clear(heap, size)
    for index in range(n_touched):
        labels[touched[index], _TIME] = np.inf
    return n_found


def _local_ranks(roads: Graph) -> Ints:
    """Number the nodes tile by tile, so that a search stays within the processor's cache."""
    order = np.lexsort((roads.lon, np.floor(roads.lat * 20)))
    return np.argsort(order)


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

    n_nodes, n_stations = roads.lat.size, len(station_nodes)
    rank = _local_ranks(roads)
    order = np.argsort(rank[roads.tail], kind="stable")
    first = row_starts(rank[roads.tail], n_nodes)
    edges = np.empty(order.size, _EDGE)
    edges["time_s"], edges["energy_j"] = roads.time_s[order], roads.energy_j[order]
    edges["head"] = rank[roads.head[order]]
    sources = rank[station_nodes]
    station_at = np.full(n_nodes, -1, np.int32)
    station_at[sources] = np.arange(n_stations)
    local = threading.local()

    def search(source: int) -> Floats:
        if not hasattr(local, "space"):
            labels, touched = np.full((n_nodes, 2), np.inf), np.empty(n_nodes, np.int32)
            local.space = (labels, touched, new_heap(n_nodes), np.empty((n_stations, 3)))
        count = _legs_from(source, float(battery_j), first, edges, station_at, *local.space)
        found: Floats = local.space[-1][:count]
        return found[np.argsort(found[:, 0])]

    rows, n_legs = [], 0
    pool = ThreadPoolExecutor(cpu_count())
    try:
        with progress_bar("Finding legs", n_stations, progress) as advance:
            for row in pool.map(search, sources.tolist()):
                rows.append(row)
                advance(1)
                if (n_legs := n_legs + len(row)) > MAX_LEGS:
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
        head=legs[:, 0].astype(np.int32),
        time_s=legs[:, 1],
        energy_j=legs[:, 2],
    )
