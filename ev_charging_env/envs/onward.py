"""The times to go that the full layout plans again and again, and so only where trips may lead."""

import numpy as np

from ..network.charging import NO_CLOCK, StationCosts
from ..support.arrays import Bools, Floats
from ..trips.task import Task
from .shortlist import only_driving

# A route may stop wherever that lengthens the drive by at most this share, and then this time.
_DETOUR_SHARE = 0.25
_DETOUR_S = 3600.0
_FAR_OFF_S = 4 * 3600.0


class Onward:
    """Plans toward one destination. On a continent, that is several times as fast as on all."""

    def __init__(self, task: Task, destination: int) -> None:
        self._task = task
        self._graph = task.graphs.to(destination)
        self._is_off_the_way = ~self._on_the_way()
        self._from_far_off_s = self._graph.time_to_go_s(task.graphs.least_costs)

    def _on_the_way(self) -> Bools:
        graph = self._graph
        n_stations = graph.network.n_stations
        costs = only_driving(graph.network)
        to_go_s = graph.time_to_go_s(costs)
        is_near = np.zeros(n_stations, bool)
        for journey in self._task.journeys:
            if journey.destination == graph.rules.destination:
                start = self._task.start_of(journey)
                through_s = graph.time_from_s(start, costs, NO_CLOCK) + to_go_s
                longest_s = (1 + _DETOUR_SHARE) * through_s[graph.goal] + _DETOUR_S
                is_near |= through_s.reshape(n_stations, -1).min(axis=1) <= longest_s
        return is_near

    def time_to_go_s(self, costs: StationCosts) -> Floats:
        """Return it by stop. From far off the way, it is only a guess, and a long one."""
        queue_s = np.where(self._is_off_the_way, np.inf, costs.queue_s)
        to_go_s = self._graph.time_to_go_s(StationCosts(queue_s, costs.s_per_j))
        is_known = np.isfinite(to_go_s)
        guess_s = to_go_s[is_known].max() + _FAR_OFF_S + self._from_far_off_s
        return np.where(is_known, to_go_s, guess_s)
