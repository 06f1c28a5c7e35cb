"""The costs that an agent gives its stations, made fit for the route search."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..network.charging import StationCosts
from ..network.graph import Network
from ..network.risk import NO_RISK, WAY_OUT, neighbours_in
from ..network.stops import StopGraph
from ..support.arrays import Bools, Floats, Records
from ..support.compiled import kernel
from ..support.errors import InputError
from ..support.recent import Recent

_MOST_DESTINATIONS = 32


@kernel
def _raise_to_possible(queue_s: Floats, s_per_j: Floats, rated_s_per_j: Floats) -> bool:
    """Raise costs to no queue and the rated power. Say whether any is NaN."""
    has_nan = False
    for station in range(len(queue_s)):
        has_nan |= math.isnan(queue_s[station]) | math.isnan(s_per_j[station])
        if s_per_j[station] == np.inf:  # Shut it by its queue alone, since 0 J times inf is NaN.
            queue_s[station] = np.inf
            s_per_j[station] = rated_s_per_j[station]
        else:
            queue_s[station] = max(queue_s[station], 0.0)
            s_per_j[station] = max(s_per_j[station], rated_s_per_j[station])
    return has_nan


@kernel
def _split_off_least(hourly_s: Floats, least_s: Floats) -> None:
    """Leave in each station's row what it has above its least wait. A NaN moves to the least."""
    for station in range(len(least_s)):
        least = np.inf
        has_nan = False
        for hour in range(hourly_s.shape[1]):
            least = min(least, max(hourly_s[station, hour], 0.0))
            has_nan |= math.isnan(hourly_s[station, hour])
        for hour in range(hourly_s.shape[1]):
            wait_s = hourly_s[station, hour]
            hourly_s[station, hour] = wait_s - least if wait_s > least else 0.0
        least_s[station] = np.nan if has_nan else least


class PlanningCosts:
    """`owner` is who gets the blame for bad costs."""

    def __init__(self, network: Network, timed: bool, owner: str) -> None:
        size = network.n_stations
        self._network = network
        self._owner = owner
        self._rated_s_per_j = 1 / network.power_w
        self._shapes: dict[str, list[tuple[int, ...]]] = {
            "queue_s": [(size,), ()],
            "s_per_j": [(size,), ()],
            "the chance of failing": [(size,), ()],
        }
        if timed:
            self._shapes["queue_s"] += [(size, 24 * parts) for parts in range(1, 61)]
        #: By station, with the least wait of any hour. `set` writes into these same arrays.
        self.least = StationCosts(np.zeros(size), np.zeros(size))
        #: By station and hour, the wait above the least. None if it is the same at all hours.
        self.later_s: Floats | None = None
        #: From `risk`, if the agent gave chances of failing.
        self.ways_out: Records = NO_RISK
        self._rows = Recent[StopGraph, Records](_MOST_DESTINATIONS)

    @property
    def n_shut(self) -> int:
        return int(np.isinf(self.least.queue_s).sum())

    def _as_array(self, name: str, values: ArrayLike) -> Floats:
        try:
            array = np.asarray(values)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "fiu":
            found = repr(values)[:60]
        elif array.shape not in self._shapes[name]:
            found = f"the shape {array.shape}"
        else:
            return array
        wanted = f"It must be a number, or one for each of the {self._network.n_stations} stations."
        if name == "queue_s":
            wanted += " With a clock it may have a column for each of 24 hours, or parts."
        raise InputError(f"{self._owner} gave {name} {found}. {wanted}")

    def _refuse_nan(self, name: str, values: Floats) -> None:
        stations = np.argwhere(np.isnan(np.atleast_1d(values)))[:, 0]
        if stations.size:
            station = int(stations[0])
            raise InputError(
                f"{self._owner} gave {name} NaN at station {station} "
                f"({self._network.label(station)}). Use inf to shut a station out."
            )

    def set(self, queue_s: ArrayLike, s_per_j: ArrayLike) -> None:
        queue_s = self._as_array("queue_s", queue_s)
        s_per_j = self._as_array("s_per_j", s_per_j)
        self.ways_out = NO_RISK
        least = self.least
        least.s_per_j[:] = s_per_j
        if queue_s.ndim == 2:
            self.later_s = np.array(queue_s, float, order="C")
            _split_off_least(self.later_s, least.queue_s)
        else:
            self.later_s = None
            least.queue_s[:] = queue_s
        if _raise_to_possible(least.queue_s, least.s_per_j, self._rated_s_per_j):
            self._refuse_nan("queue_s", queue_s)
            self._refuse_nan("s_per_j", s_per_j)

    def _rows_toward(self, graph: StopGraph) -> Records:
        """Return the ways out, without their chances. Detours are those with no queues."""
        neighbours = neighbours_in(self._network)
        to_go_s = graph.lower_bound_s[graph.n_levels - 1 :: graph.n_levels]
        to_go_s = np.where(np.isfinite(to_go_s), to_go_s, 0.0)
        rows = np.zeros(neighbours.stations.shape, WAY_OUT)
        rows["energy_j"] = neighbours.energy_j
        detours_s = neighbours.time_s + to_go_s[neighbours.stations] - to_go_s[:, None]
        rows["detour_s"] = detours_s.clip(min=0)
        return rows

    def set_chances(self, chances: ArrayLike, graph: StopGraph, reported: Bools | None) -> None:
        """Add each station's chance of failing. A dead end is no way out, nor what is reported."""
        name = "the chance of failing"
        chances = self._as_array(name, chances)
        if not np.all((chances >= 0) & (chances <= 1)):
            raise InputError(f"{self._owner} gave {name} outside 0 to 1, or as NaN.")
        is_useless = graph.lowest_level == graph.n_levels
        if reported is not None:
            is_useless |= reported
        chances = np.where(is_useless, 1.0, chances)
        chances[graph.rules.destination] = 0.0
        self.ways_out = self._rows.get(graph, self._rows_toward)
        self.ways_out["chance"] = chances[neighbours_in(self._network).stations]
