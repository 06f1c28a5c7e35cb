"""Learning how much other drivers use the stations, from the waits that our fleet did not cause."""

import bisect
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from .bookings import LOADS, Floats, spare_chances

# A load is the hour's times the station's own factor. Both are places on the grid of loads.
_PLACES = np.arange(len(LOADS))
_HOURLY_PRIOR = -0.5 * (np.log(LOADS / 0.15) / 1.2) ** 2
_OWN = np.arange(-4, 5)
_OWN_PRIOR = -0.5 * (_OWN * np.log(LOADS[1] / LOADS[0]) / 0.45) ** 2
_APART_H = np.abs((np.subtract.outer(np.arange(24), np.arange(24)) + 12) % 24 - 12)
_NEARBY_HOURS = np.exp(-0.5 * _APART_H**2)
_SAME_MOMENT_S = 0.5  # An observation's hour is rounded.


def _mean_place(log_weights: Floats, places: NDArray[np.int64]) -> NDArray[np.int64]:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(np.rint(weights @ places / weights.sum(axis=1)), np.int64)


class _Stays:
    """When each of our vehicles last came to one station, and when it left."""

    def __init__(self) -> None:
        self.by_vehicle: dict[int, tuple[float, float]] = {}
        # The same times in order, so that counting takes no longer as the fleet grows.
        self._came_s: list[float] = []
        self._gone_s: list[float] = []

    def note(self, vehicle: int, came_s: float, gone_s: float) -> None:
        if vehicle in self.by_vehicle:
            old_came_s, old_gone_s = self.by_vehicle[vehicle]
            del self._came_s[bisect.bisect_left(self._came_s, old_came_s)]
            del self._gone_s[bisect.bisect_left(self._gone_s, max(old_gone_s, old_came_s))]
        self.by_vehicle[vehicle] = (came_s, gone_s)
        bisect.insort(self._came_s, came_s)
        bisect.insort(self._gone_s, max(gone_s, came_s))

    def count_at(self, moment_s: float) -> int:
        n_came = bisect.bisect_left(self._came_s, moment_s)
        return n_came - bisect.bisect_right(self._gone_s, moment_s)


class Day:
    """The loads that were fitted for one day, as places on their grids, and our stays so far."""

    def __init__(self, hourly: NDArray[np.int64], own: NDArray[np.int64]) -> None:
        self.hourly = hourly
        self.own = own
        self.stays: defaultdict[int, _Stays] = defaultdict(_Stays)  # by station

    @property
    def loads(self) -> NDArray[np.int64]:
        """Places in `LOADS`, by station and hour."""
        return np.asarray(np.clip(self.own[:, None] + self.hourly, 0, _PLACES[-1]))

    def expect(self, vehicle: int, station: int, arrival_s: float) -> None:
        self.stays[station].note(vehicle, arrival_s, np.inf)


class OtherDrivers:
    """`by_hour` and `by_station` are log likelihoods, each given the other's last fit."""

    def __init__(self, plugs: NDArray[np.int64]) -> None:
        self._plugs = plugs
        self.by_hour = np.zeros((24, len(LOADS)))
        self.by_station = np.zeros((len(plugs), len(_OWN)))

    def begin_day(self) -> Day:
        """Fit the loads anew."""
        return Day(
            hourly=_mean_place(_HOURLY_PRIOR + _NEARBY_HOURS @ self.by_hour, _PLACES),
            own=_mean_place(_OWN_PRIOR + self.by_station, _OWN),
        )

    def observe(self, day: Day, vehicle: int, station: int, left_s: float, waited: bool) -> None:
        """Learn from a stay that has ended. By now we know which of ours were there before it."""
        stays = day.stays[station]
        if vehicle not in stays.by_vehicle:
            return  # It was redirected.
        arrival_s, _ = stays.by_vehicle[vehicle]
        stays.note(vehicle, arrival_s, left_s)
        n_ours = stays.count_at(arrival_s + _SAME_MOMENT_S) - 1
        plugs = int(self._plugs[station])
        if not 0 <= n_ours < plugs:
            return  # Our own vehicles filled it, whatever the others did.

        self.add_arrival(day, station, int(arrival_s // 3600) % 24, waited, n_ours)

    def add_arrival(
        self, day: Day, station: int, hour: int | None, waited: bool, n_ours: int = 0
    ) -> None:
        """Learn from an arrival that found so many of ours there. Its hour may be unknown."""
        plugs = int(self._plugs[station])
        free = np.clip(spare_chances(plugs)[:, plugs - n_ours], 0.002, 0.998)
        log_likelihoods = np.log(1 - free if waited else free)
        usual = int(np.median(day.hourly))
        if hour is not None:
            usual = day.hourly[hour]
            self.by_hour[hour] += log_likelihoods.take(_PLACES + day.own[station], mode="clip")
        self.by_station[station] += log_likelihoods.take(usual + _OWN, mode="clip")
