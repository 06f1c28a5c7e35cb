"""Directed graphs on the globe: the roads, and the network of stations and legs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..support.arrays import Bools, Floats, Ints, frozen, row_starts
from ..support.errors import InputError, as_floats, check_array, check_index, check_indices
from .vehicle import MILD_C, Vehicle

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array

MAX_PLUGS = 1000
_MOST_AMOUNT = 1e15  # of seconds, joules or watts. Sums of more would overflow an observation.
EDGE_ARRAYS = ("tail", "head", "time_s", "energy_j")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Graph:
    """Nodes with a position, and edges from `tail` to `head` with a time and an energy.

    The arrays are read-only. Edges are sorted by tail, then head. Loops are dropped, and of
    parallel edges only the fastest is kept.
    """

    lat: Floats
    lon: Floats
    tail: Ints
    head: Ints
    time_s: Floats
    energy_j: Floats

    def __post_init__(self) -> None:
        for name in ("lat", "lon", "time_s", "energy_j"):
            self._set(name, as_floats(name, getattr(self, name)), np.float64)
        n_nodes = self.lat.size
        n_edges = self.time_s.size
        check_array("lat", self.lat, n_nodes, -90, 90)
        check_array("lon", self.lon, n_nodes, -180, 180)
        check_array("time_s", self.time_s, n_edges, 0, _MOST_AMOUNT)
        check_array("energy_j", self.energy_j, n_edges, 0, _MOST_AMOUNT)
        for name in ("tail", "head"):
            ends = getattr(self, name)
            if not (isinstance(ends, np.ndarray) and ends.dtype.kind in "iu"):
                ends = as_floats(name, ends)
            check_indices(name, ends, n_edges, n_nodes)
            self._set(name, ends, np.int32)
        self._sort_edges()

    def _sort_edges(self) -> None:
        pair = self.tail.astype(np.int64) * self.lat.size + self.head
        is_loop = self.tail == self.head
        if np.all(np.diff(pair) > 0) and not is_loop.any():
            return
        order = np.lexsort((self.energy_j, self.time_s, pair))
        is_fastest = np.diff(pair[order], prepend=-1) > 0
        kept = order[is_fastest & ~is_loop[order]]
        for name in EDGE_ARRAYS:
            values = getattr(self, name)
            self._set(name, values[kept], values.dtype)

    def _set(self, name: str, values: Any, dtype: Any) -> None:
        object.__setattr__(self, name, frozen(values, dtype))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that the arrays are read-only again.
        given = {f.name: getattr(self, f.name) for f in fields(self) if f.init}
        state = {f.name: getattr(self, f.name) for f in fields(self) if not f.init}
        return partial(type(self), **given), (), state

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.lat.size:,} nodes, {self.tail.size:,} edges>"

    @cached_property
    def first(self) -> Ints:
        """The edges out of node `i` are those from `first[i]` up to `first[i + 1]`."""
        return frozen(row_starts(self.tail, self.lat.size), np.int64)

    def time_matrix(self, edges: Bools | slice = slice(None)) -> csr_array[np.float64]:
        """Return the times of the chosen edges for `scipy.sparse.csgraph`.

        Args:
            edges: Marks the edges to use. By default, all are.

        Returns:
            A sparse matrix by tail and head.
        """
        from scipy.sparse import csr_array

        entries = (self.time_s[edges], (self.tail[edges], self.head[edges]))
        return csr_array(entries, shape=(self.lat.size, self.lat.size))

    def reachable(self, start: int, edges: Bools | slice = slice(None)) -> Bools:
        """Mark the nodes that the chosen edges lead to from `start`.

        Args:
            start: The node's index.
            edges: Marks the edges to use. By default, all are.

        Returns:
            A boolean for each node.
        """
        from scipy.sparse.csgraph import breadth_first_order

        start = check_index("start", start, self.lat.size)
        found = np.zeros(self.lat.size, dtype=bool)
        found[breadth_first_order(self.time_matrix(edges), start, return_predecessors=False)] = True
        return found


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Network(Graph):
    """The feasibility graph: stations with a rated power, and the legs between them.

    Stations have `lat`, `lon`, `power_w`, `plugs` and `names`. Legs have `tail`, `head`, `time_s`
    and `energy_j`. All are read-only. `plugs` counts the vehicles that can charge at once; where it
    is 0 or not given, it is modelled from the rated power.

    >>> Network(lat=[59, 59.5], lon=[18, 18], power_w=[50e3, 150e3],
    ...         tail=[0], head=[1], time_s=[2400], energy_j=[1.6e8]).n_legs
    1

    Args:
        lat: By station, in degrees.
        lon: By station, in degrees.
        power_w: By station, the rated power.
        names: By station. They are optional.
        plugs: By station. They are optional.
        tail: By leg, the station that it starts at.
        head: By leg, the station that it ends at.
        time_s: By leg, the time of the drive.
        energy_j: By leg, the energy of the drive.

    Raises:
        InputError: The arrays differ in length, or hold impossible numbers.
    """

    power_w: Floats
    names: Sequence[str] = field(default=())
    plugs: Ints = field(default_factory=lambda: np.zeros(0, np.int32))
    #: The vehicle for which a scenario's roads gave these legs. Legs made by hand have none.
    made_for: Vehicle | None = field(default=None, init=False)
    made_at_c: float = field(default=MILD_C, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("power_w", as_floats("power_w", self.power_w), np.float64)
        check_array("power_w", self.power_w, self.n_stations, 1, _MOST_AMOUNT)
        names = tuple(map(str, self.names)) or ("",) * self.n_stations
        if len(names) != self.n_stations:
            raise InputError(f"There are {len(names)} names for {self.n_stations} stations.")
        object.__setattr__(self, "names", names)
        plugs = np.zeros(self.n_stations)
        if len(self.plugs):
            plugs = as_floats("plugs", self.plugs)
        check_array("plugs", plugs, self.n_stations, 0, MAX_PLUGS)
        self._set("plugs", np.where(plugs > 0, np.ceil(plugs), self.modelled_plugs), np.int32)

    @property
    def modelled_plugs(self) -> Ints:
        """The median site in Norway's list has 2 plugs at 50–99 kW, and 6 at 100–199 kW."""
        return np.where(self.power_w >= 100e3, 6, 2)

    @property
    def n_stations(self) -> int:
        return self.lat.size

    @property
    def n_legs(self) -> int:
        return self.tail.size

    def label(self, station: int) -> str:
        """Return a station's name, or its number if it has none.

        Args:
            station: The station's index.

        Returns:
            Text for people.
        """
        return self.names[station] or f"station {station}"

    def to_networkx(self) -> nx.DiGraph[int]:
        """Return a DiGraph on station indices.

        Nodes have `lat`, `lon` and `power_w`; edges have `time_s` and `energy_j`.
        """
        import networkx as nx

        graph: nx.DiGraph[int] = nx.DiGraph()
        stations = zip(self.lat.tolist(), self.lon.tolist(), self.power_w.tolist(), strict=True)
        for index, (lat, lon, power_w) in enumerate(stations):
            graph.add_node(index, lat=lat, lon=lon, power_w=power_w)
        columns = (self.tail, self.head, self.time_s, self.energy_j)
        for tail, head, time_s, energy_j in zip(*(c.tolist() for c in columns), strict=True):
            graph.add_edge(tail, head, time_s=time_s, energy_j=energy_j)
        return graph
