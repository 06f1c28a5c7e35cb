"""Explore a station only as far as the trips that are left can repay."""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from ev_charging_env.network.search import Planner
from ev_charging_env.stations.censored import slowdown_moments
from ev_charging_env.stations.posterior import QUEUE_RATE_S, QUEUE_SHAPE, Posterior
from ev_charging_env.support.arrays import Floats, Ints
from ev_charging_env.support.compiled import kernel
from ev_charging_env.support.errors import check_count

from .bandit import Bandit
from .gittins import index_share, index_table

_LEAST_GUESSED_TRIPS = 300


@kernel
def _fill_indices(
    table: Floats,
    slowdowns: Floats,
    rated_w: Floats,
    indices: Floats,
    prior_shape: float,
    log2_horizon: float,
    power_optimism: float,
    queue_s: Floats,
    s_per_j: Floats,
) -> None:
    unvisited = index_share(indices, prior_shape, 0.0, log2_horizon)
    for station in range(len(rated_w)):
        shape, share = table[station, QUEUE_SHAPE], unvisited
        if shape > prior_shape:
            share = index_share(indices, prior_shape, shape - prior_shape, log2_horizon)
        queue_s[station] = share * table[station, QUEUE_RATE_S] / (shape - 1)
        # Power gets as many standard deviations of optimism as the queue's index amounts to.
        deviations = -power_optimism * math.log(share) * math.sqrt(shape)
        slowdown = slowdowns[0, station] - deviations * slowdowns[1, station]
        s_per_j[station] = max(slowdown, 1.0) / rated_w[station]


class Index(Bandit):
    """Costs each station by its Gittins index for the trips left, and reads the floor as a bound.

    `horizon` is the number of trips in the run. Without it, or past it, the agent expects as many
    trips again as it has driven, and at least 300.
    """

    _censored = True
    # Tuned on worlds from seed 1000 up. A Gittins index assumes that a good station serves every
    # later trip, but only some lie on the best route; so the horizon is cut to a share.
    _horizon_share = 0.2
    _power_optimism = 0.7

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        horizon: int | None = None,
        forgetting: float = 0.0,
    ) -> None:
        super().__init__(env, seed, forgetting=forgetting)
        self.horizon = None if horizon is None else check_count("horizon", horizon, 1)
        self._slowdowns = np.empty((2, self._task.network.n_stations))
        self._indices = index_table(self._task.prior.queue_shape)

    def _trips_left(self) -> float:
        left: float = (self.horizon or 0) - self._trips
        if left <= 0:
            left = max(self._trips, _LEAST_GUESSED_TRIPS)
        return min(left, 1 / self.forgetting) if self.forgetting else left

    def _route(self, stop: int, new_trip: bool, changed: Ints) -> list[int]:
        posterior, planner = self._posterior, self._planner
        self._slowdowns[:, changed] = slowdown_moments(posterior, changed)
        _fill_indices(
            posterior.table,
            self._slowdowns,
            posterior.rated_w,
            self._indices,
            self._task.prior.queue_shape,
            math.log2(1 + self._horizon_share * (self._trips_left() - 1)),
            self._power_optimism,
            planner.queue_s,
            planner.s_per_j,
        )
        return planner.route(stop)

    def _estimate(self, posterior: Posterior, stations: Ints, planner: Planner) -> None:
        super()._estimate(posterior, stations, planner)
        slowdown = np.maximum(slowdown_moments(posterior, stations)[0], 1)
        planner.s_per_j[stations] = slowdown / posterior.rated_w[stations]

    def _options(self) -> dict[str, Any]:
        return super()._options() | {"horizon": self.horizon}
