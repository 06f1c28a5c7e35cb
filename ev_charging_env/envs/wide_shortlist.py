"""The next stops that would be good in some plausible world, for the full layout.

Which level to charge to depends on where the next charge will be, and the prior cannot tell that.
So this plans in many made-up worlds, and offers the stations and levels that come up most.
"""

import functools

import numpy as np

from ..network.charging import StationCosts
from ..network.graph import Network
from ..network.position import BETWEEN_LEVELS, Position
from ..stations.prior import Prior
from ..support.arrays import Bools, Floats, Ints
from ..trips.task import Task
from .shortlist import Reach, Shortlist, only_driving, prior_costs

# Each made-up world has a usual wait, as a share of the prior's. Its stations differ from that by
# one of the factors, and give one of the shares of their rated power.
_USUAL_WAITS = np.tile([0.02, 0.1, 0.3, 0.6, 1.0, 3.0], 4)
_WAIT_FACTORS = (0.15, 0.3, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0)
_POWER_SHARES = (0.6, 0.7, 0.8, 0.9, 1.0)


@functools.lru_cache(maxsize=4)
def _made_up_worlds(prior: Prior, network: Network) -> StationCosts:
    """Return their costs, by world and station. They follow from public knowledge alone."""
    rng = np.random.RandomState(0)
    shape = _USUAL_WAITS.size, network.n_stations
    usual_s = prior.mean_queue_s * _USUAL_WAITS[:, None]
    queue_s = usual_s * rng.choice(_WAIT_FACTORS, shape)
    return StationCosts(queue_s, 1 / (network.power_w * rng.choice(_POWER_SHARES, shape)))


class WideShortlist(Shortlist):
    """Its offers are still in the prior's order, and always hold the prior's best stop."""

    def __init__(self, task: Task, size: int, destination: int) -> None:
        super().__init__(task, size, destination)
        worlds = _made_up_worlds(task.prior, task.network)
        self._worlds_to_go_s = np.array(
            [self._graph.time_to_go_s(StationCosts(*costs)) for costs in zip(*worlds, strict=True)]
        )
        self._measures_to_go_s = np.array(
            [
                self._graph.time_to_go_s(costs)
                for costs in (only_driving(task.network), task.graphs.least_costs)
            ]
        )

        # Any station may be the good one, so the next stop itself is taken to be.
        hoped_s = task.prior.mean_queue_s * _USUAL_WAITS[:, None] * _WAIT_FACTORS[0]
        usual_s_per_j = prior_costs(task.prior, task.network).s_per_j
        hoped_s_per_j = (usual_s_per_j + task.graphs.least_costs.s_per_j) / 2
        self._hoped = StationCosts(
            np.broadcast_to(hoped_s, worlds.queue_s.shape),
            np.broadcast_to(hoped_s_per_j, worlds.queue_s.shape),
        )

    def _is_nearer(self, place: Position, stops: Ints) -> Bools:
        """A stop is nearer by the drive alone, or with charging at the rated powers.

        Either measure alone hides the best route of some worlds. With both, a trip may loop.
        Between levels, a trip has just begun or a stop has failed, so the way may lead back.
        """
        if place.stop == BETWEEN_LEVELS:
            return np.ones(stops.size, bool)
        to_go_s = self._measures_to_go_s
        return np.asarray((to_go_s[:, stops] < to_go_s[:, [place.stop]]).any(axis=0))

    def _votes(self, reach: Reach) -> Floats:
        """Each world votes for each station's best level, and the more, the better the station."""
        through_s = self._through_s(reach, self._hoped, self._worlds_to_go_s).round(3)
        begins_station = np.diff(reach.heads, prepend=-1) != 0
        starts = np.flatnonzero(begins_station)
        station = np.cumsum(begins_station) - 1
        best_s = np.minimum.reduceat(through_s, starts, axis=1)
        rank = best_s.argsort(axis=1, kind="stable").argsort(axis=1, kind="stable")
        is_best_level = through_s == best_s[:, station]
        return np.asarray(np.sum(is_best_level / (2.0 + rank[:, station]) ** 2, axis=0))

    def _choose(self, reach: Reach, total_s: Floats) -> Ints:
        by_prior = np.argsort(total_s, kind="stable")
        if by_prior.size <= self._size:
            return by_prior
        votes = self._votes(reach).round(9)[by_prior]
        votes[0] = np.inf
        return by_prior[np.sort(np.argsort(-votes, kind="stable")[: self._size])]
