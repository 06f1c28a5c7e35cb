"""Now and then, go by way of a random station."""

import math
from functools import cached_property

import numpy as np

from ev_charging_env.stations.draws import subkey, uniform
from ev_charging_env.support.arrays import Ints

from .greedy import Greedy


class EpsilonGreedy(Greedy):
    """On trip t, with chance 1/√t, drives greedily to a random station and greedily on from it."""

    @cached_property
    def _visitable(self) -> Ints:
        """The stations that a trip can stop at on its way."""
        scenario, network, stops = self._task.scenario, self._task.network, self._task.stops
        found = network.reachable(scenario.origin, network.tail != scenario.destination)
        found[[scenario.origin, scenario.destination]] = False
        return np.flatnonzero(found & (stops.lowest_level < stops.n_levels))

    def _route(self, stop: int, new_trip: bool, changed: Ints) -> list[int]:
        greedy = super()._route(stop, new_trip, changed)
        key, chance = uniform(subkey(self._key, self._plans, 0))
        if not new_trip or chance >= 1 / math.sqrt(self._trips + 1) or not self._visitable.size:
            return greedy
        station = int(self._visitable[int(uniform(key)[1] * self._visitable.size)])
        waypoint = self._task.stops.full_at(station)
        return self._planner.route(stop, waypoint) + self._planner.route(waypoint)
