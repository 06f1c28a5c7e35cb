"""Learning how much other drivers use the stations, from the waits that our fleet did not cause."""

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


class OtherDrivers:
    """`by_hour` and `by_station` are log likelihoods, each given the other's last fit."""

    def __init__(self, plugs: NDArray[np.int64]) -> None:
        self._plugs = plugs
        self.by_hour = np.zeros((24, len(LOADS)))
        self.by_station = np.zeros((len(plugs), len(_OWN)))
        self.begin_day()

    def begin_day(self) -> NDArray[np.int64]:
        """Fit the loads anew. Return them as places in `LOADS`, by station and hour."""
        self._hourly = _mean_place(_HOURLY_PRIOR + _NEARBY_HOURS @ self.by_hour, _PLACES)
        self._own = _mean_place(_OWN_PRIOR + self.by_station, _OWN)
        # By station and vehicle, when each of ours came, and when it left.
        self._stays: defaultdict[int, dict[int, list[float]]] = defaultdict(dict)
        return np.asarray(np.clip(self._own[:, None] + self._hourly, 0, _PLACES[-1]))

    def expect(self, vehicle: int, station: int, arrival_s: float) -> None:
        self._stays[station][vehicle] = [arrival_s, np.inf]

    def observe(self, vehicle: int, station: int, left_s: float, waited: bool) -> None:
        """Learn from a stay that has ended. By now we know which of ours were there before it."""
        stays = self._stays[station]
        if vehicle not in stays:
            return  # It was redirected.
        arrival_s, _ = stays[vehicle]
        stays[vehicle] = [arrival_s, left_s]
        moment_s = arrival_s + _SAME_MOMENT_S
        n_ours = sum(came_s < moment_s < gone_s for came_s, gone_s in stays.values()) - 1
        plugs = int(self._plugs[station])
        if not 0 <= n_ours < plugs:
            return  # Our own vehicles filled it, whatever the others did.

        free = np.clip(spare_chances(plugs)[:, plugs - n_ours], 0.002, 0.998)
        log_likelihoods = np.log(1 - free if waited else free)
        hour = int(arrival_s // 3600) % 24
        self.by_hour[hour] += log_likelihoods.take(_PLACES + self._own[station], mode="clip")
        self.by_station[station] += log_likelihoods.take(self._hourly[hour] + _OWN, mode="clip")
