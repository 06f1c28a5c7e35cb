"""Statistics of stations that are brought up to date only when they are read."""

from abc import ABC, abstractmethod

import numpy as np

from ...support.arrays import Floats

#: In place of a station, marks a row whose second value is the share of weight to forget.
FORGET = -1
_MOST_PENDING = 4096


class Tally(ABC):
    """A table with a row for each station. Stops wait in a list until the table is needed."""

    def __init__(self, table: Floats) -> None:
        self._table = table
        self._pending: list[tuple[int, float, float]] = []

    @abstractmethod
    def _absorb(self, rows: Floats) -> None:
        """Add rows of a station, a queue time and a power share to `_table`."""

    def observe(self, station: int, queue_s: float, power_share: float) -> None:
        """Add a stop. A `power_share` of 0 means that nothing was charged."""
        self._pending.append((station, queue_s, power_share))
        if len(self._pending) > _MOST_PENDING:
            self._current()

    def forget(self, share: float) -> None:
        """Take this share off the weight of every stop so far."""
        self.observe(FORGET, share, 0.0)

    def _current(self) -> Floats:
        if self._pending:
            self._absorb(np.array(self._pending, float))
            self._pending.clear()
        return self._table

    def _column(self, index: int) -> Floats:
        return self._current()[:, index].copy()
