"""The speed and memory of reading and preprocessing maps: python benchmarks/ingest.py"""

import itertools
import json
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import osmium
from common import RESULTS, in_new_process, seconds, table

from ev_charging_env import Vehicle
from ev_charging_env.ingest.chargers.cleaning import clean
from ev_charging_env.ingest.chargers.fields import ListOptions
from ev_charging_env.ingest.chargers.reading import read_stations
from ev_charging_env.ingest.roads.reading import read_roads
from ev_charging_env.network.graph import Graph
from ev_charging_env.network.preprocess import build_network
from ev_charging_env.support.arrays import Ints

SPACING_M = 812  # 680,000 nodes then cover Sweden's 450,000 km².
TRUCK = Vehicle()


def country(scale: int) -> tuple[Graph, Ints]:
    """Return roads with a hierarchy of speeds, and stations: Sweden's numbers times `scale`."""
    rng = np.random.default_rng(0)
    columns, rows = round(460 * scale**0.5), round(1478 * scale**0.5)
    node = np.arange(rows * columns).reshape(rows, columns)
    row, column = np.divmod(node.ravel(), columns)
    tail = np.r_[node[:, :-1].ravel(), node[:-1].ravel()]
    head = np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    line = np.r_[row[node[:, :-1].ravel()], column[node[:-1].ravel()]]
    km_h = np.select([line % 64 == 0, line % 16 == 0, line % 4 == 0], [110, 80, 60], 40)
    kept = (km_h > 40) | (rng.random(tail.size) < 0.4)
    tail, head, speed_m_s = tail[kept], head[kept], km_h[kept] / 3.6
    length_m = SPACING_M * rng.uniform(1, 1.3, tail.size)
    name = rng.permutation(node.size)  # A map's nodes come in no useful order.
    at = np.argsort(name)
    roads = Graph(
        lat=30 + row[at] * SPACING_M / 111e3,
        lon=column[at] * SPACING_M / 80e3,
        tail=name[np.r_[tail, head]],
        head=name[np.r_[head, tail]],
        time_s=np.tile(length_m / speed_m_s, 2),
        energy_j=np.tile(TRUCK.energy_j(length_m, speed_m_s), 2),
    )
    return roads, rng.choice(name[(row % 4 == 0) | (column % 4 == 0)], 1700 * scale, replace=False)


def preprocess(scale: int) -> None:
    roads, stations = country(scale)
    power_w = np.full(stations.size, 50e3)
    build_network(roads, stations[:2], power_w[:2], TRUCK.battery_j)
    print(roads.lat.size, roads.tail.size)
    print(seconds(lambda: build_network(roads, stations, power_w, TRUCK.battery_j)))


def networkx_s() -> tuple[float, float]:
    """Estimate networkx from a sample of sources: plainly, and if told how far to search."""
    roads, stations = country(1)
    network = build_network(roads, stations, np.full(stations.size, 50e3), TRUCK.battery_j)
    graph: nx.DiGraph[int] = nx.DiGraph()
    edges = zip(roads.tail.tolist(), roads.head.tolist(), roads.time_s.tolist(), strict=True)
    graph.add_weighted_edges_from(edges)

    def search_s(station: int, told: bool) -> float:
        cutoff = network.time_s[network.tail == station].max() if told else None
        source = int(stations[station])
        return seconds(lambda: nx.dijkstra_predecessor_and_distance(graph, source, cutoff))

    plain_s = statistics.mean(search_s(station, False) for station in range(4))
    told_s = statistics.mean(search_s(station, True) for station in range(20))
    return plain_s * stations.size, told_s * stations.size


def write_map(path: Path, side: int) -> None:
    """Write a square of nodes. Every eighth row is roads, and every other row has buildings."""
    from osmium.osm.mutable import Node, Way

    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for number, (row, column) in enumerate(itertools.product(range(side), repeat=2), start=1):
            writer.add_node(Node(id=number, location=(10 + column * 1e-3, 55 + row * 5e-4)))
        ids = itertools.count(1)
        for row in range(0, side, 2):
            road = row % 8 == 0
            tags = {"highway": "tertiary", "maxspeed": "70"} if road else {"building": "yes"}
            for first in range(row * side + 1, (row + 1) * side - 12, 12):
                writer.add_way(Way(id=next(ids), nodes=range(first, first + 13), tags=tags))


def bare_pass(path: Path) -> None:
    """Resolve the positions of the same ways, and keep nothing."""
    ways = osmium.FileProcessor(path).with_locations()
    for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
        for node in way.nodes:  # type: ignore[union-attr]
            node.location  # noqa: B018


def read(path: str) -> None:
    print(seconds(lambda: read_roads(Path(path), TRUCK)))


def preprocessing_rows() -> Iterator[list[str]]:
    for scale in (1, 10):
        nodes, edges, time_s, mb = in_new_process(f"import ingest; ingest.preprocess({scale})")
        sizes = f"{nodes:,.0f} nodes, {edges:,.0f} edges, {1700 * scale:,} stations"
        yield [sizes, f"{time_s:.1f}", f"{mb:,.0f}", ""]
        if scale == 1:
            names = ("networkx", "networkx, told each source's longest leg")
            for name, slow_s in zip(names, networkx_s(), strict=True):
                yield [name, f"{slow_s:,.0f}", "", f"{slow_s / time_s:,.0f} times ours"]


def reading_rows() -> Iterator[list[str]]:
    RESULTS.mkdir(parents=True, exist_ok=True)
    for side in (1415, 4475):
        if not (path := RESULTS / f"{side}.osm.pbf").exists():
            write_map(RESULTS / "new.osm.pbf", side)
            (RESULTS / "new.osm.pbf").rename(path)
        time_s, mb = in_new_process(f"import ingest; ingest.read({str(path)!r})")
        bare_s = seconds(partial(bare_pass, path))
        yield [f"{side**2:,} nodes", f"{time_s:.1f}", f"{mb:,.0f}", f"{time_s / bare_s:.1f}"]


def list_rows(folder: Path) -> Iterator[list[str]]:
    """Read and clean made-up lists: a table, and OCPI's nested JSON."""
    for kind, count in itertools.product(("csv", "json"), (100_000, 1_000_000)):
        rng, path = np.random.default_rng(0), folder / f"list.{kind}"
        with path.open("w") as file:
            file.write('{"data": [' if kind == "json" else "name,lat,lon,power_kw,plugs,status\n")
            for number, (lat, lon) in enumerate(
                rng.uniform((40, 0), (65, 30), (count, 2)).round(6).tolist()
            ):
                kw, plugs = (22, 50, 150)[number % 3], 1 + number % 2
                plug = {"standard": "IEC_62196_T2_COMBO", "max_electric_power": kw * 1000}
                evses = [
                    {"uid": f"{number}-{k}", "status": "AVAILABLE", "connectors": [plug]}
                    for k in range(plugs)
                ]
                site = {
                    "name": f"Site {number}",
                    "coordinates": {"latitude": lat, "longitude": lon},
                    "evses": evses,
                }
                row = f"Site {number},{lat},{lon},{kw},{plugs},Open\n"
                file.write("," * bool(number) + json.dumps(site) if kind == "json" else row)
            file.write("]}" * (kind == "json"))
        time_s, mb = in_new_process(f"import ingest; ingest.read_list({str(path)!r})")
        yield [
            f"{count:,} sites, {kind}, {path.stat().st_size / 1e6:.0f} MB",
            f"{time_s:.0f} s",
            f"{mb:.0f} MB",
        ]


def read_list(path: str) -> None:
    print(seconds(lambda: clean(read_stations(Path(path), ListOptions()))))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table(["Reading a station list", "Time", "Peak memory"], list_rows(Path(scratch)))
    table(["Preprocessing", "s", "Peak MB", "Ratio"], preprocessing_rows())
    table(["Reading a PBF", "s", "Peak MB", "Times a bare pyosmium pass"], reading_rows())
