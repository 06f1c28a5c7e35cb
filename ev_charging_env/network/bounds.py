"""A tight lower bound on the time to go, from the exact one at earlier costs.

The least time is concave in the stations' costs. So if no cost has lost more than the share
1 - k of what it had above the least possible, the time to go is at least that at the least costs,
plus k times what the earlier one had above it. What single stations have lost beyond that share
is taken off as well.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.compiled import inlined, kernel
from .charging import StationCosts
from .stops import StopGraph

_KEPT_SHARES = np.array([1.0, 0.997, 0.99, 0.97, 0.9, 0.7])  # the values of k that are tried


class _Earlier(NamedTuple):
    costs: StationCosts
    to_go_s: Floats  # by stop, at those costs
    least_to_go_s: Floats  # by stop
    least_s_per_j: Floats  # by station
    most_work_j: Floats  # by station
    falls_s: Floats  # by kept share: room for what stations have lost beyond it


@inlined
def _sum_falls(earlier: _Earlier, now: StationCosts) -> None:
    # With charge levels, a best route may stop at a station once for each. It may also begin by
    # charging on with no wait, so a longer queue cannot make up for faster charging.
    then = earlier.costs
    most_visits = len(earlier.to_go_s) // len(now.queue_s)
    least_shorter_s = 0.0 if most_visits > 1 else -np.inf
    for index in range(len(_KEPT_SHARES)):
        earlier.falls_s[index] = 0.0
    for station in range(len(now.queue_s)):
        queue_s = now.queue_s[station]
        s_per_j = now.s_per_j[station]
        if queue_s < then.queue_s[station] or s_per_j < then.s_per_j[station]:
            least = earlier.least_s_per_j[station]
            for index in range(len(_KEPT_SHARES)):
                kept = _KEPT_SHARES[index]
                shorter_s = max(kept * then.queue_s[station] - queue_s, least_shorter_s)
                faster = max(least + kept * (then.s_per_j[station] - least) - s_per_j, 0.0)
                fall_s = shorter_s + faster * earlier.most_work_j[station]
                earlier.falls_s[index] += max(fall_s, 0.0)
    for index in range(len(_KEPT_SHARES)):
        earlier.falls_s[index] *= most_visits


@inlined
def _gain_s(earlier: _Earlier, index: int, stop: int) -> float:
    """Return how far one kept share lifts a stop's bound above its least time to go."""
    above_s = earlier.to_go_s[stop] - earlier.least_to_go_s[stop]
    return float(_KEPT_SHARES[index] * above_s - earlier.falls_s[index])


@kernel
def _fill_bound(earlier: _Earlier, now: StationCosts, start: int, bound_s: Floats) -> None:
    _sum_falls(earlier, now)
    best = 0
    for index in range(len(_KEPT_SHARES)):
        if _gain_s(earlier, index, start) > _gain_s(earlier, best, start):
            best = index
    for stop in range(len(bound_s)):
        gain_s = _gain_s(earlier, best, stop)
        if gain_s > 0:
            bound_s[stop] = earlier.least_to_go_s[stop] + gain_s
        else:
            bound_s[stop] = earlier.least_to_go_s[stop]


class EarlierTimes:
    """The exact time to go at some costs. A shut station counts as having no queue."""

    def __init__(self, graph: StopGraph, costs: StationCosts) -> None:
        queue_s = np.where(np.isinf(costs.queue_s), 0.0, costs.queue_s)
        costs = StationCosts(queue_s, costs.s_per_j.copy())
        self._earlier = _Earlier(
            costs=costs,
            to_go_s=graph.times_to_go(costs).charging_s,
            least_to_go_s=graph.lower_bound_s,
            least_s_per_j=graph.shared.least_costs.s_per_j,
            most_work_j=graph.shared.most_work_j,
            falls_s=np.empty(_KEPT_SHARES.size),
        )

    def fill_bound(self, costs: StationCosts, start: int, bound_s: Floats) -> None:
        """Fill in a bound for each stop at these costs, as tight as can be at `start`."""
        _fill_bound(self._earlier, costs, start, bound_s)
