"""Closing the breaks in the atlas's roads with straight links, which are made up.

A link starts at a dead end, and is added only where the way round is far longer or does not exist.
The shortest are tried first. Ties are broken by a seeded shuffle.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from matplotlib.path import Path
from scipy.spatial import KDTree

from ev_charging_env.network.geo import EARTH_RADIUS_M, unit_vectors
from ev_charging_env.support.arrays import Floats, Ints

SEED = 0
TO_ANY_NODE_M = 3_000
TO_A_DEAD_END_M = 8_000
#: A longer gap is closed only between dead ends that point at each other, or between parts.
LONGEST_M = 30_000
MOST_WATER_M = 3_000
LEAST_FACING = math.cos(math.radians(60))
#: Real bridges and tunnels with more water than that, each with a point at both ends.
FIXED_LINKS = {
    "Øresund": ((55.630, 12.660), (55.565, 12.910)),
    "Great Belt": ((55.300, 10.830), (55.350, 11.130)),
}


class Link(NamedTuple):
    length_m: float
    one: int
    other: int


class RoadMap:
    def __init__(self, latlon: Floats, edges: Ints, length_m: Floats, land: list[Floats]) -> None:
        self.latlon = latlon
        self.points = EARTH_RADIUS_M * unit_vectors(*latlon.T)
        self._places = self.points.tolist()
        self._land = [(Path(ring), ring.min(axis=0), ring.max(axis=0)) for ring in land]
        self.neighbours: list[dict[int, float]] = [{} for _ in latlon]
        for (one, other), metres in zip(edges.tolist(), length_m.tolist(), strict=True):
            self.join(Link(metres, one, other))

    def join(self, link: Link) -> None:
        self.neighbours[link.one][link.other] = link.length_m
        self.neighbours[link.other][link.one] = link.length_m

    def link(self, one: int, other: int) -> Link:
        return Link(math.dist(self._places[one], self._places[other]), one, other)

    def way_round_m(self, link: Link, limit_m: float) -> float:
        """Search by A*. Return infinity if there is no way within the limit."""
        goal = self._places[link.other]
        best_m = {link.one: 0.0}
        open_nodes = [(link.length_m, 0.0, link.one)]
        while open_nodes:
            _, so_far_m, node = heapq.heappop(open_nodes)
            if node == link.other:
                return so_far_m
            for after, metres in self.neighbours[node].items():
                total_m = so_far_m + metres
                least_m = total_m + math.dist(self._places[after], goal)
                if total_m < best_m.get(after, math.inf) and least_m <= limit_m:
                    best_m[after] = total_m
                    heapq.heappush(open_nodes, (least_m, total_m, after))
        return math.inf

    def water_m(self, link: Link) -> float:
        lonlat = np.linspace(self.latlon[link.one], self.latlon[link.other], 21)[:, ::-1]
        on_land = np.zeros(len(lonlat), bool)
        for path, low, high in self._land:
            if np.all(low <= lonlat.max(axis=0)) and np.all(high >= lonlat.min(axis=0)):
                on_land |= path.contains_points(lonlat)
        return float(link.length_m * np.mean(~on_land))

    def points_along(self, dead_end: int, toward: int) -> bool:
        before = next(iter(self.neighbours[dead_end]))
        heading = self.points[dead_end] - self.points[before]
        gap = self.points[toward] - self.points[dead_end]
        return bool(heading @ gap >= LEAST_FACING * np.linalg.norm(heading) * np.linalg.norm(gap))


def _candidates(roads: RoadMap, dead_ends: Ints) -> list[Link]:
    pairs = dead_ends[KDTree(roads.points[dead_ends]).query_pairs(LONGEST_M, output_type="ndarray")]
    found = {(one, other) for one, other in pairs.tolist()}
    tree = KDTree(roads.points)
    _, nearest = tree.query(roads.points[dead_ends], 12, distance_upper_bound=TO_ANY_NODE_M)
    for dead_end, nodes in zip(dead_ends.tolist(), nearest.tolist(), strict=True):
        found |= {(dead_end, node) for node in nodes if node not in (dead_end, len(roads.points))}
    links = [roads.link(*pair) for pair in sorted(found)]
    shuffled = np.random.RandomState(SEED).permutation(len(links))
    return sorted((links[index] for index in shuffled), key=lambda link: link.length_m)


def closing_links(roads: RoadMap, parts: Ints) -> list[Link]:
    """Add links to the roads, and return them. `parts` numbers each node's connected part."""
    dead_ends = np.flatnonzero([len(each) == 1 for each in roads.neighbours])
    merged_into = list(range(parts.max() + 1))

    def part_of(node: int) -> int:
        part = int(parts[node])
        while merged_into[part] != part:
            part = merged_into[part]
        return part

    added = []

    def add(link: Link) -> None:
        roads.join(link)
        merged_into[part_of(link.one)] = part_of(link.other)
        added.append(link)

    for link in _candidates(roads, dead_ends):
        if part_of(link.one) == part_of(link.other):
            if link.length_m > TO_A_DEAD_END_M:
                ends = (link.one, link.other), (link.other, link.one)
                are_open = all(len(roads.neighbours[end]) == 1 for end, _ in ends)
                if not (are_open and all(roads.points_along(*pair) for pair in ends)):
                    continue
            if roads.way_round_m(link, limit_m=5 * link.length_m + 5000) < math.inf:
                continue
        if link.length_m <= MOST_WATER_M or roads.water_m(link) <= MOST_WATER_M:
            add(link)

    tree = KDTree(roads.points)
    for ends in FIXED_LINKS.values():
        one, other = tree.query(EARTH_RADIUS_M * unit_vectors(*np.transpose(ends)))[1].tolist()
        link = roads.link(one, other)
        if roads.way_round_m(link, limit_m=2 * link.length_m) == math.inf:
            add(link)
    return added
