"""What a plan is made from: the roads with the sites on them, and what the driver asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..atlas.towns import Located
from ..network.graph import Graph
from ..network.vehicle import Vehicle
from ..support.arrays import Floats, Ints
from ..trips.impossible import Shares

#: A plan charges to whole twentieths of the battery.
CHARGE_LEVELS = 20


class Driver(NamedTuple):
    vehicle: Vehicle
    temperature_c: float
    shares: Shares
    overhead_s: float
    departure_hour: float | None


class Sites(NamedTuple):
    """The stations that a trip may use. Each field is by station."""

    nodes: Ints
    names: Sequence[str]
    power_w: Floats
    plugs: Ints  # 0 if unknown


class FromAndTo(NamedTuple):
    """By road node: the least of some amount from the origin, and on to the destination."""

    before: Floats
    after: Floats


@dataclass(frozen=True)
class Problem:
    roads: Graph
    sites: Sites
    ends: Sequence[Located]
    end_nodes: Ints
    driver: Driver

    def matrix(self, by_edge: Floats) -> "csr_array[np.float64]":
        roads = self.roads
        return csr_array((by_edge, roads.head, roads.first), shape=(roads.lat.size,) * 2)

    def _least(self, by_edge: Floats) -> FromAndTo:
        matrix = self.matrix(by_edge)
        origin, destination = self.end_nodes.tolist()
        return FromAndTo(dijkstra(matrix, indices=origin), dijkstra(matrix.T, indices=destination))

    @cached_property
    def drive_s(self) -> FromAndTo:
        return self._least(self.roads.time_s)

    @cached_property
    def energy_j(self) -> FromAndTo:
        return self._least(self.roads.energy_j)
