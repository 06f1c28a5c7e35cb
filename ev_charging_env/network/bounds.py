"""A tight lower bound on the time to go, from the exact one at earlier costs.

The least time is concave in the stations' costs. So if no cost has lost more than the share
1 - k of what it had above its floor, the time to go is at least the floor's plus k times what the
earlier one had above that. What single stations have lost beyond it is taken off as well.
"""

import numpy as np

from ..support.arrays import Floats
from ..support.compiled import kernel
from .stops import StopGraph

_KEPT_SHARES = np.array([1.0, 0.997, 0.99, 0.97, 0.9, 0.7])


@kernel
def _fill_bound(
    then: Floats,
    now: Floats,
    floor_s_per_j: Floats,
    most_j: Floats,
    to_go_s: Floats,
    floor_s: Floats,
    start: int,
    falls_s: Floats,
    out: Floats,
) -> None:
    # With charge levels, a best route may stop at a station once for each. It may also begin by
    # charging on with no wait, so a longer queue cannot make up for faster charging.
    visits = len(out) // len(floor_s_per_j)
    least_shorter_s = 0.0 if visits > 1 else -np.inf
    falls_s[:] = 0.0
    for station in range(len(floor_s_per_j)):
        queue_s, s_per_j, least = now[0, station], now[1, station], floor_s_per_j[station]
        if queue_s < then[0, station] or s_per_j < then[1, station]:
            for index, kept in enumerate(_KEPT_SHARES):
                shorter_s = max(kept * then[0, station] - queue_s, least_shorter_s)
                faster = least + kept * (then[1, station] - least) - s_per_j
                falls_s[index] += max(shorter_s + max(faster, 0.0) * most_j[station], 0.0)
    best, above_s = 0, to_go_s[start] - floor_s[start]
    for index, kept in enumerate(_KEPT_SHARES):
        falls_s[index] *= visits
        if kept * above_s - falls_s[index] > _KEPT_SHARES[best] * above_s - falls_s[best]:
            best = index
    for stop in range(len(out)):
        gain_s = _KEPT_SHARES[best] * (to_go_s[stop] - floor_s[stop]) - falls_s[best]
        out[stop] = floor_s[stop] + gain_s if gain_s > 0 else floor_s[stop]


class EarlierTimes:
    """The exact time to go at some costs. A shut station counts as having no queue."""

    def __init__(self, graph: StopGraph, costs: Floats) -> None:
        self._graph, self._costs = graph, np.where(np.isinf(costs), 0.0, costs)
        self._to_go_s = graph.times_to_go(self._costs[0], self._costs[1])[1]

    def fill_bound(self, costs: Floats, start: int, out: Floats) -> None:
        graph, falls_s = self._graph, np.empty(_KEPT_SHARES.size)
        floors = graph.shared.rated_s_per_j, graph.shared.most_j
        _fill_bound(
            self._costs, costs, *floors, self._to_go_s, graph.lower_bound_s, start, falls_s, out
        )
