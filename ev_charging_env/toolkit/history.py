"""What an agent has seen at each station, with no model behind it."""

import numpy as np

from ..stations.beliefs.tally import FORGET, Tally
from ..support.arrays import Floats
from ..support.compiled import kernel
from ..support.errors import InputError

# Two runs of three columns: a weight, a mean, and the weighted squared deviations from it.
_QUEUE, _POWER = 0, 3


@kernel
def _add(row: Floats, first: int, value: float) -> None:
    row[first] += 1
    deviation = value - row[first + 1]
    row[first + 1] = value if row[first] == 1 else row[first + 1] + deviation / row[first]
    row[first + 2] += deviation * (value - row[first + 1])


@kernel
def _absorb(table: Floats, rated_w: Floats, rows: Floats) -> None:
    for row in rows:
        station = int(row[0])
        if station == FORGET:
            for other in range(len(table)):
                for column in (_QUEUE, _QUEUE + 2, _POWER, _POWER + 2):
                    table[other, column] *= 1 - row[1]
        else:
            _add(table[station], _QUEUE, row[1])
            if row[2] > 0:
                _add(table[station], _POWER, 1 / (row[2] * rated_w[station]))


class History(Tally):
    """Running statistics of the stops at each station. Every attribute is an array by station.

    An unvisited station shows no queue and its rated power. Standard deviations are those of the
    stops seen, as `numpy.std` gives them. With forgetting, stops are weighted, and so is `visits`.

    >>> history = History([50e3, 150e3])
    >>> for queue_s in (60, 180):
    ...     history.observe(1, queue_s, power_share=0.8)
    >>> history.visits.tolist(), history.mean_queue_s.tolist(), history.std_queue_s.tolist()
    ([0.0, 2.0], [0.0, 120.0], [0.0, 60.0])
    """

    def __init__(self, rated_w: Floats) -> None:
        self._rated_w, self._complete = np.array(rated_w, float), True
        super().__init__(np.zeros((len(rated_w), 6)))
        self._table[:, _POWER + 1] = 1 / self._rated_w

    def _absorb(self, rows: Floats) -> None:
        _absorb(self._table, self._rated_w, rows)

    def _column(self, index: int) -> Floats:
        if not self._complete:
            raise InputError("This agent was saved by release 1.0, which kept only the posterior.")
        return super()._column(index)

    def _deviation(self, first: int) -> Floats:
        return np.sqrt(self._column(first + 2) / np.maximum(self._column(first), 1e-300))

    @property
    def visits(self) -> Floats:
        return self._column(_QUEUE)

    @property
    def mean_queue_s(self) -> Floats:
        return self._column(_QUEUE + 1)

    @property
    def std_queue_s(self) -> Floats:
        return self._deviation(_QUEUE)

    @property
    def mean_s_per_j(self) -> Floats:
        """The mean of 1 / power."""
        return self._column(_POWER + 1)

    @property
    def std_s_per_j(self) -> Floats:
        return self._deviation(_POWER)
