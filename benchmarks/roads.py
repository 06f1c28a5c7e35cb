"""The speed and memory of reading maps and finding legs: python benchmarks/roads.py [PART ...]"""

import itertools
import statistics
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import osmium
from common import RESULTS, in_new_process, main, seconds, table
from networks import TRUCK, country
from osmium.osm.mutable import Node, Way

from ev_charging_env.ingest.roads.reading import read_roads
from ev_charging_env.network.preprocess import build_network


def print_leg_figures(scale: int) -> None:
    roads, stations = country(scale)
    power_w = np.full(stations.size, 50e3)
    build_network(roads, stations[:2], power_w[:2], TRUCK.battery_j)
    print(roads.lat.size, roads.tail.size)
    print(seconds(lambda: build_network(roads, stations, power_w, TRUCK.battery_j)))


def _networkx_s() -> dict[str, float]:
    """Estimate networkx's time from a sample of sources."""
    roads, stations = country(1)
    network = build_network(roads, stations, np.full(stations.size, 50e3), TRUCK.battery_j)
    graph: nx.DiGraph[int] = nx.DiGraph()
    edges = zip(roads.tail.tolist(), roads.head.tolist(), roads.time_s.tolist(), strict=True)
    graph.add_weighted_edges_from(edges)

    def search_s(station: int, cutoff_s: float | None) -> float:
        source = int(stations[station])
        return seconds(lambda: nx.dijkstra_predecessor_and_distance(graph, source, cutoff_s))

    longest_s = [network.time_s[network.tail == station].max() for station in range(20)]
    plain_s = statistics.mean(search_s(station, None) for station in range(4))
    told_s = statistics.mean(search_s(station, longest_s[station]) for station in range(20))
    return {
        "networkx": plain_s * stations.size,
        "networkx, told each source's longest leg": told_s * stations.size,
    }


def legs() -> None:
    rows = []
    for scale in (1, 10):
        nodes, edges, time_s, mb = in_new_process(f"import roads; roads.print_leg_figures({scale})")
        sizes = f"{nodes:,.0f} nodes, {edges:,.0f} edges, {1700 * scale:,} stations"
        rows.append([sizes, f"{time_s:.1f}", f"{mb:,.0f}", ""])
        if scale == 1:
            for name, slow_s in _networkx_s().items():
                rows.append([name, f"{slow_s:,.0f}", "", f"{slow_s / time_s:,.0f} times ours"])
    table(["Finding legs", "s", "Peak MB", "Ratio"], rows)


def _write_map(path: Path, side: int) -> None:
    """Write a square of nodes. Every eighth row is roads, and every other row has buildings."""
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for number, (row, column) in enumerate(itertools.product(range(side), repeat=2), start=1):
            writer.add_node(Node(id=number, location=(10 + column * 1e-3, 55 + row * 5e-4)))
        ids = itertools.count(1)
        for row in range(0, side, 2):
            tags = {"building": "yes"}
            if row % 8 == 0:
                tags = {"highway": "tertiary", "maxspeed": "70"}
            for first in range(row * side + 1, (row + 1) * side - 12, 12):
                writer.add_way(Way(id=next(ids), nodes=range(first, first + 13), tags=tags))


def _bare_pass(path: Path) -> None:
    """Resolve the positions of the same ways, and keep nothing."""
    ways = osmium.FileProcessor(path).with_locations()
    for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
        for node in way.nodes:  # type: ignore[union-attr]
            node.location  # noqa: B018


def print_reading_s(path: str) -> None:
    print(seconds(lambda: read_roads(Path(path), TRUCK)))


def maps() -> None:
    RESULTS.mkdir(parents=True, exist_ok=True)
    rows = []
    for side in (1415, 4475):
        path = RESULTS / f"{side}.osm.pbf"
        if not path.exists():
            _write_map(RESULTS / "new.osm.pbf", side)
            (RESULTS / "new.osm.pbf").rename(path)
        time_s, mb = in_new_process(f"import roads; roads.print_reading_s({str(path)!r})")
        bare_s = seconds(partial(_bare_pass, path))
        rows.append([f"{side**2:,} nodes", f"{time_s:.1f}", f"{mb:,.0f}", f"{time_s / bare_s:.1f}"])
    table(["Reading a PBF", "s", "Peak MB", "Times a bare pyosmium pass"], rows)


if __name__ == "__main__":
    main(legs, maps)
