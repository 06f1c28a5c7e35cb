"""Now and then, go by way of a random station."""

import math
from functools import cached_property
from typing import Any

from ev_charging_env import Draws

from .greedy import Greedy


class EpsilonGreedy(Greedy):
    """On trip t, with chance 1/√t, drives greedily to a random station and greedily on from it."""

    @cached_property
    def _draws(self) -> Draws:
        return Draws(self.seed)

    def route(self, observation: Any) -> list[int]:
        greedy = super().route(observation)
        draws = self._draws.stream(self.plans)
        explores = draws.uniform() < 1 / math.sqrt(self.trip)
        if not explores or not self.starts_trip(observation):
            return greedy
        stations = self.planner.on_the_way(observation)
        if len(stations) == 0:
            return greedy
        queue_s, s_per_j = self.costs()
        via = stations[int(draws.uniform() * len(stations))]
        return self.planner.route(queue_s, s_per_j, observation, via=via)
