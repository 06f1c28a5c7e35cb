"""Drive the route that is best if every station is as good as it plausibly can be."""

from functools import cached_property
from statistics import NormalDist

import numpy as np

from ev_charging_env.stations.gamcon import MODE
from ev_charging_env.stations.posterior import GAMMA, QUEUE_RATE_S, QUEUE_SHAPE, XI
from ev_charging_env.stations.power import slowdown
from ev_charging_env.support.arrays import Floats, Ints
from ev_charging_env.support.compiled import kernel

from .bandit import Bandit
from .quantiles import gamma_quantile


@kernel
def _fill_optimistic(
    table: Floats,
    envelopes: Floats,
    rated_w: Floats,
    order: Ints,
    prior_shape: float,
    level: float,
    z: float,
    queue_s: Floats,
    s_per_j: Floats,
) -> None:
    twin = -1  # The last unvisited station; the next has its costs if it has its rated power.
    for station in order:
        if table[station, QUEUE_SHAPE] == prior_shape:
            if twin >= 0 and rated_w[twin] == rated_w[station]:
                queue_s[station], s_per_j[station] = queue_s[twin], s_per_j[twin]
                continue
            twin = station
        row, alpha = table[station], envelopes[station, MODE]
        beta = gamma_quantile(row[XI] * alpha, level, z) / row[GAMMA]
        queue_s[station] = row[QUEUE_RATE_S] / gamma_quantile(row[QUEUE_SHAPE], level, z)
        s_per_j[station] = slowdown(alpha, beta, rated_w[station]) / rated_w[station]


class BayesUCB(Bandit):
    """On trip t, costs each station at the 1 - 1/(t + 1) quantile of its two rates."""

    @cached_property
    def _by_rated_power(self) -> Ints:
        return np.argsort(self._posterior.rated_w, kind="stable")

    def _route(self, stop: int, new_trip: bool, changed: Ints) -> list[int]:
        posterior, planner = self._posterior, self._planner
        remembered: float = self._trips
        if self.forgetting:  # Optimism must stop growing where the evidence does.
            remembered = (1 - (1 - self.forgetting) ** self._trips) / self.forgetting
        level = 1 - 1 / (remembered + 2)
        _fill_optimistic(
            posterior.table,
            posterior.envelopes,
            posterior.rated_w,
            self._by_rated_power,
            self._task.prior.queue_shape,
            level,
            NormalDist().inv_cdf(level),
            planner.queue_s,
            planner.s_per_j,
        )
        return planner.route(stop)
