"""Whether a trip is possible at all, and if not, which gap stops it. No leg is needed for that.

Each road belongs to its nearest station. Two stations are neighbours if their roads touch, and the
way with the shortest longest gap leads from neighbour to neighbour.
"""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra, minimum_spanning_tree

from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from ..trips.impossible import EASIEST, Shares, advice
from .problem import Problem


def _neighbours(problem: Problem) -> tuple[Ints, Ints, Floats]:
    """Return the pairs of neighbouring stations, and the energy between each."""
    roads = problem.roads
    nodes = problem.sites.nodes
    if not nodes.size:
        return nodes, nodes, np.zeros(0)
    energy_j, _, owners = dijkstra(
        problem.matrix(roads.energy_j), indices=nodes, min_only=True, return_predecessors=True
    )
    station_at = np.zeros(roads.lat.size, np.int64)
    station_at[nodes] = np.arange(nodes.size)
    borders = np.flatnonzero(owners[roads.tail] != owners[roads.head])
    tail = roads.tail[borders]
    head = roads.head[borders]
    between_j = energy_j[tail] + roads.energy_j[borders] + energy_j[head]
    one = station_at[owners[tail]]
    other = station_at[owners[head]]

    order = np.lexsort((between_j, other, one))
    is_least = np.diff(one[order] * nodes.size + other[order], prepend=-1) != 0
    return one[order[is_least]], other[order[is_least]], between_j[order[is_least]]


class Gaps:
    """The links between the stations, from the origin, and to the destination."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        nodes = problem.sites.nodes
        stations = np.arange(nodes.size)
        self._origin = nodes.size
        self._destination = nodes.size + 1
        one, other, between_j = _neighbours(problem)
        first_j, last_j = problem.energy_j
        origins = np.full(nodes.size, self._origin)
        self._tail = np.r_[one, origins, stations, self._origin]
        self._head = np.r_[other, stations, origins + 1, self._destination]
        self._energy_j = np.r_[
            between_j, first_j[nodes], last_j[nodes], last_j[problem.end_nodes[0]]
        ]

    def _spare(self, shares: Shares) -> Floats:
        """Return the share of the battery that each link may use."""
        held = np.where(self._tail == self._origin, shares.start_charge, 1.0)
        kept = np.where(self._head == self._destination, shares.arrival_charge, shares.reserve)
        return np.asarray(held - kept)

    def works(self, shares: Shares) -> bool:
        spare_j = self._spare(shares) * self._problem.driver.vehicle.battery_j
        fits = self._energy_j <= spare_j + 1e-3
        size = self._destination + 1
        links = coo_array((np.ones(fits.sum()), (self._tail[fits], self._head[fits])), (size, size))
        reached = breadth_first_order(links.tocsr(), self._origin, return_predecessors=False)
        return self._destination in reached

    def _worst_link(self, batteries_j: Floats) -> int:
        """Return the link that needs the largest battery, on the way that needs the least."""
        size = self._destination + 1
        by_need = np.argsort(batteries_j, kind="stable")
        ranks = np.argsort(by_need) + 1.0
        tree = minimum_spanning_tree(coo_array((ranks, (self._tail, self._head)), (size, size)))
        both_ways = (tree + tree.T).tocsr()
        _, before = breadth_first_order(both_ways, self._origin)
        worst = 0
        node = self._destination
        while node != self._origin:
            worst = max(worst, int(both_ways[node, before[node]]))
            node = before[node]
        return int(by_need[worst - 1])

    def _name(self, place: int) -> str:
        if place >= self._origin:
            return self._problem.ends[place - self._origin].label
        return self._problem.sites.names[place]

    def error(self, j_a_m: float) -> InputError:
        """Name the gap, and what would do. `j_a_m` is the vehicle's usual consumption."""
        shares = self._problem.driver.shares
        battery_j = self._problem.driver.vehicle.battery_j
        spare = self._spare(shares)
        link = self._worst_link(self._energy_j / np.maximum(spare, 1e-9))
        ends = self._tail[link], self._head[link]
        if ends[1] < self._origin and ends[0] < self._origin:  # Name the nearer one first.
            from_origin_j = self._problem.energy_j.before[self._problem.sites.nodes]
            ends = min(ends, key=from_origin_j.item), max(ends, key=from_origin_j.item)
        gap_j = self._energy_j[link]
        lines = [
            f"The trip is impossible: its longest gap between chargers is "
            f"{gap_j / j_a_m / 1e3:,.0f} km, from {self._name(ends[0])} to {self._name(ends[1])}. "
            f"That takes {gap_j / battery_j:.0%} of the battery, "
            f"and {max(spare[link], 0):.0%} can be spent."
        ]
        if self.works(EASIEST):
            lines.append(advice(self.works, shares))
        if spare[link] > 0:
            needed_j = gap_j / spare[link]
            lines.append(
                f"A range of {math.ceil(needed_j / j_a_m / 1e3):,} km "
                f"({math.ceil(needed_j / 3.6e5) / 10:g} kWh) would do; the vehicle has "
                f"{battery_j / j_a_m / 1e3:,.0f} km."
            )
        return InputError(" ".join(lines))
