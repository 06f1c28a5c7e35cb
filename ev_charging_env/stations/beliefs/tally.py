"""Statistics of stations that are brought up to date only when they are read."""

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Records, record_type
from ...support.errors import (
    InputError,
    as_floats,
    as_scalar,
    check_array,
    check_index,
    check_number,
)

STOP = record_type(station=np.int64, queue_s=float, power_share=float)
# Beyond these limits, sums of squares would overflow. No observation gets near them.
MOST_QUEUE_S = 1e50
LEAST_POWER_SHARE = 1e-50
MOST_POWER_W = 1e15
_MOST_PENDING = 4096


def _checked_power_share(power_share: object) -> float:
    name = "power_share, the delivered over the rated power,"
    rounded_one = 1 + 1e-6
    share = check_number(name, as_scalar(power_share), 0, rounded_one, closed=True)
    if 0 < share < LEAST_POWER_SHARE:
        raise InputError(f"{name} must be 0 or at least {LEAST_POWER_SHARE:g}, not {share!r}.")
    return min(share, 1.0)


class Tally:  # Not an ABC, as `isinstance` is slow for those, and a bandit asks it at every leg.
    """Something known of each station. Stops wait in a list until it is needed."""

    def __init__(self, rated_w: ArrayLike) -> None:
        powers_w = as_floats("rated_w", rated_w)
        check_array("rated_w", powers_w, max(powers_w.size, 1), 1, MOST_POWER_W)
        self.rated_w = powers_w
        self._n_stations = powers_w.size
        self._pending: list[tuple[int, float, float]] = []

    def _absorb(self, stops: Records) -> None:
        """Add these stops to what is known."""
        raise NotImplementedError

    def _fade(self, share: float) -> None:
        """Take this share off the weight of what is known."""
        raise NotImplementedError

    def observe(self, station: int, queue_s: float, power_share: float) -> None:
        """Add a stop. A `power_share` of 0 means that nothing was charged.

        Args:
            station: The station's index.
            queue_s: The wait.
            power_share: The delivered power over the rated power.

        Raises:
            InputError: A number is out of range.
        """
        # Plain numbers in range, which are nearly all, skip the slower checks.
        if type(station) is not int or not 0 <= station < self._n_stations:
            station = check_index("station", station, self._n_stations)
        if type(queue_s) is not float or not 0 <= queue_s <= MOST_QUEUE_S:
            queue_s = check_number("queue_s", as_scalar(queue_s), 0, MOST_QUEUE_S, closed=True)
        if type(power_share) is not float or not LEAST_POWER_SHARE <= power_share <= 1:
            power_share = _checked_power_share(power_share)
        self._pending.append((station, queue_s, power_share))
        if len(self._pending) > _MOST_PENDING:
            self._catch_up()

    def forget(self, share: float) -> None:
        """Take this share off the weight of every stop so far.

        Args:
            share: From 0 to 1.

        Raises:
            InputError: The share is out of range.
        """
        share = check_number("The share to forget", share, 0, 1, closed=True)
        self._catch_up()
        self._fade(share)

    def _catch_up(self) -> None:
        if self._pending:
            self._absorb(np.array(self._pending, STOP))
            self._pending.clear()
