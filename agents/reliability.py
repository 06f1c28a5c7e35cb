"""How likely each station is to be out without a report of it, learned from reports and failures.

A station that is often reported down is taken to be often out unreported too. How much of all
downtime goes unreported, and how long an outage lasts, are learned from all stations together.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_SHAPE = 0.4  # of a station's own factor. It is small, as faults cluster in all machinery.
# Before any evidence, each guess counts as so many days or stops.
_GUESSED_RECOVERY = 0.3
_RECOVERY_WEIGHT = 5.0
_GUESSED_HIDDEN_SHARE = 0.03
_HIDDEN_WEIGHT = 30.0
_CLASS_WEIGHT = 3.0  # outages
_MOST_SHARE = 0.8
_SOON_DAYS = 3  # A station that fails again so soon has stayed out.
_MOST_PLUGS = 8  # Larger sites are one class.
_TOTALS = _DAYS_OUT, _RECOVERIES, _FOUND, _EXPECTED = range(4)


class Reliability:
    """Arrays are by station."""

    def __init__(self, plugs: NDArray[Any]) -> None:
        self._classes = np.minimum(plugs, _MOST_PLUGS)
        size = len(plugs)
        self._reported = np.zeros(size)  # 1 if the live status showed it on the last day
        self._reported_outages = np.zeros(size)
        self._found_outages = np.zeros(size)  # that were not reported
        self._looks = np.zeros(size)  # stops that could have found one
        self._last_state = np.zeros(size)  # 1 if it was last known to be out, unreported
        self._days_since = np.full(size, np.inf)  # that was known
        self._totals = np.zeros(len(_TOTALS))

    @property
    def _recovery(self) -> float:
        recoveries = self._totals[_RECOVERIES] + _GUESSED_RECOVERY * _RECOVERY_WEIGHT
        return float(recoveries / (self._totals[_DAYS_OUT] + _RECOVERY_WEIGHT))

    @property
    def _hidden_share(self) -> float:
        found = self._totals[_FOUND] + _GUESSED_HIDDEN_SHARE * _HIDDEN_WEIGHT
        return float(found / (self._totals[_EXPECTED] + _HIDDEN_WEIGHT))

    def _factors(self) -> Floats:
        """Return how many times as often as the mean each station is out."""
        usual = self._reported_outages.mean()
        seen = np.bincount(self._classes, self._reported_outages) + _CLASS_WEIGHT
        of_class = (seen / (np.bincount(self._classes) * usual + _CLASS_WEIGHT))[self._classes]
        outages = self._reported_outages + self._found_outages
        expected = of_class * (usual + self._hidden_share * self._looks)
        return np.asarray(of_class * (_SHAPE + outages) / (_SHAPE + expected))

    def begin_day(self, reported: NDArray[Any]) -> None:
        """Take in the live status, before anything has failed."""
        reported = (reported != 0).astype(float)
        self._totals[_DAYS_OUT] += self._reported.sum()
        self._totals[_RECOVERIES] += self._reported @ (1 - reported)
        self._reported_outages += reported * (1 - self._reported)
        self._days_since += 1
        is_known = (reported + self._reported) > 0  # It is shown, or has just been repaired.
        self._last_state[is_known] = 0
        self._days_since[is_known] = 0
        self._reported = reported

    def observe(self, station: int, failed: bool) -> None:
        if self._reported[station]:
            return
        if self._last_state[station] and 0 < self._days_since[station] <= _SOON_DAYS:
            self._totals[_DAYS_OUT] += self._days_since[station]
            self._totals[_RECOVERIES] += not failed

        # The part of its state that does not follow from the last look is new evidence.
        fresh = 1 - (1 - self._recovery) ** self._days_since[station]
        weight = fresh if self._last_state[station] else 1.0
        self._totals[_EXPECTED] += fresh * weight * self._factors()[station]
        self._totals[_FOUND] += failed * weight
        self._looks[station] += fresh * weight
        self._found_outages[station] += failed * weight
        self._last_state[station] = failed
        self._days_since[station] = 0

    def chances(self) -> Floats:
        shares = np.minimum(self._hidden_share * self._factors(), _MOST_SHARE)
        lasting = (1 - self._recovery) ** self._days_since
        # Routes may tie, and the last bits of these sums differ between processors.
        return np.asarray(shares + (self._last_state - shares) * lasting).round(6)

    def _arrays(self) -> dict[str, Floats]:
        return {
            "reported": self._reported,
            "reported_outages": self._reported_outages,
            "found_outages": self._found_outages,
            "looks": self._looks,
            "last_state": self._last_state,
            "days_since": self._days_since,
            "outage_totals": self._totals,
        }

    def get_state(self) -> dict[str, NDArray[Any]]:
        return {name: values.copy() for name, values in self._arrays().items()}

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        """An agent that was saved in a world without outages has learned nothing of them."""
        for name, values in self._arrays().items():
            values[:] = state.get(name, values)
