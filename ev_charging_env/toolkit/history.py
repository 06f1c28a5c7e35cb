"""What an agent has seen at each station, with no model behind it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..stations.beliefs.tally import Tally
from ..support.arrays import Floats, Record, Records, as_columns, record_type
from ..support.compiled import inlined, kernel
from ..support.errors import InputError, check_array, check_index, from_columns

#: The running statistics of one quantity. `squares` sums the weighted squared deviations.
_RUNNING = record_type(weight=float, average=float, squares=float)
# A saved table has these columns for the queue, then for 1 / power. The format fixes their order.
_SAVED_COLUMNS = ("weight", "average", "squares")


@inlined
def _add(running: Record, value: float) -> None:
    """Take in one value, by Welford's method."""
    running.weight += 1
    deviation = value - running.average
    if running.weight == 1:
        running.average = value
    else:
        running.average += deviation / running.weight
    running.squares += deviation * (value - running.average)


@kernel
def _absorb(queue_s: Records, s_per_j: Records, rated_w: Floats, stops: Records) -> None:
    for index in range(len(stops)):
        stop = stops[index]
        _add(queue_s[stop.station], stop.queue_s)
        if stop.power_share > 0:
            _add(s_per_j[stop.station], 1 / (stop.power_share * rated_w[stop.station]))


@kernel
def _fade(queue_s: Records, s_per_j: Records, share: float) -> None:
    for station in range(len(queue_s)):
        for running in (queue_s[station], s_per_j[station]):
            running.weight *= 1 - share
            running.squares *= 1 - share


def _deviation(running: Records) -> Floats:
    return np.asarray(np.sqrt(running["squares"] / np.maximum(running["weight"], 1e-300)))


class History(Tally):
    """Running statistics of the stops at each station. Every attribute is an array by station.

    An unvisited station shows no queue and its rated power. Standard deviations are those of the
    stops seen, as `numpy.std` gives them. With forgetting, stops are weighted, and so is `visits`.

    >>> history = History([50e3, 150e3])
    >>> for queue_s in (60, 180):
    ...     history.observe(1, queue_s, power_share=0.8)
    >>> history.visits.tolist(), history.mean_queue_s.tolist(), history.std_queue_s.tolist()
    ([0.0, 2.0], [0.0, 120.0], [0.0, 60.0])

    Args:
        rated_w: Each station's rated power.
    """

    def __init__(self, rated_w: ArrayLike) -> None:
        super().__init__(rated_w)
        self._queue_s = np.zeros(self._n_stations, _RUNNING)
        self._s_per_j = np.zeros(self._n_stations, _RUNNING)
        self._s_per_j["average"] = 1 / self.rated_w
        self._failures = np.zeros(self._n_stations)
        self._complete = True

    def _absorb(self, stops: Records) -> None:
        _absorb(self._queue_s, self._s_per_j, self.rated_w, stops)

    def _fade(self, share: float) -> None:
        _fade(self._queue_s, self._s_per_j, share)
        self._failures *= 1 - share

    def observe_failure(self, station: int) -> None:
        """Count a stop that failed. It is no visit.

        Args:
            station: The station's index.

        Raises:
            InputError: There is no such station.
        """
        self._failures[check_index("station", station, self._n_stations)] += 1

    @property
    def failures(self) -> Floats:
        """The stops that found the station out of service."""
        return self._failures.copy()

    def _read(self, running: Records) -> Records:
        if not self._complete:
            raise InputError("This agent was saved by release 1.0, which kept only the posterior.")
        self._catch_up()
        return running

    @property
    def visits(self) -> Floats:
        return self._read(self._queue_s)["weight"].copy()

    @property
    def mean_queue_s(self) -> Floats:
        return self._read(self._queue_s)["average"].copy()

    @property
    def std_queue_s(self) -> Floats:
        return _deviation(self._read(self._queue_s))

    @property
    def mean_s_per_j(self) -> Floats:
        """The mean of 1 / power."""
        return self._read(self._s_per_j)["average"].copy()

    @property
    def std_s_per_j(self) -> Floats:
        return _deviation(self._read(self._s_per_j))

    def to_arrays(self) -> dict[str, Floats]:
        """Return all that it holds, as arrays by name."""
        if not self._complete:
            return {}
        self._catch_up()
        halves = [as_columns(running, _SAVED_COLUMNS) for running in (self._queue_s, self._s_per_j)]
        arrays = {"history": np.hstack(halves)}
        if self._failures.any():
            arrays["failures"] = self.failures
        return arrays

    def restore(self, arrays: Mapping[str, Floats]) -> None:
        """Take back what `to_arrays` returned. The oldest saved agents hold no history.

        Args:
            arrays: What `to_arrays` returned.

        Raises:
            InputError: The arrays are damaged.
        """
        self._catch_up()
        self._complete = "history" in arrays
        if not self._complete:
            return
        size = self._n_stations
        failures = np.array(arrays.get("failures", np.zeros(size)), float)
        check_array("its damaged failures", failures, size, 0)
        self._failures = failures
        halves = np.array_split(np.atleast_2d(arrays["history"]), 2, axis=1)
        for running, half in zip((self._queue_s, self._s_per_j), halves, strict=True):
            saved = from_columns("history", half, _SAVED_COLUMNS, _RUNNING, size)
            check_array("its damaged history's weight", saved["weight"], size, 0)
            running[:] = saved
