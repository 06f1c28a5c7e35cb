"""What all planning agents share: plan a route, then hand it out one stop at a time."""

from abc import abstractmethod
from typing import Any

import gymnasium as gym

from ev_charging_env import Agent
from ev_charging_env.envs.env import trip_env
from ev_charging_env.envs.task import HOUR_KEYS
from ev_charging_env.network.search import Planner


class RouteAgent(Agent):
    """Plans when a trip starts, and again if it finds itself off its route."""

    def __init__(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        super().__init__(env, seed)
        self._task = trip_env(env).task
        self._planner = Planner(self._task.stops)
        self._ahead: list[int] = []  # the rest of the route, its next stop last
        self._expected = -1

    @abstractmethod
    def _plan(self, stop: int, new_trip: bool) -> list[int]:
        """Return the stops after `stop`, up to the destination."""

    def act(self, observation: Any) -> int:
        stop = self._task.stop_of(observation)
        new_trip = stop == self._task.start and not any(
            observation[key].item() for key in HOUR_KEYS
        )
        if new_trip or stop != self._expected or not self._ahead:
            if stop == self._task.stops.goal:
                return stop
            self._ahead = self._plan(stop, new_trip)[::-1]
        self._expected = self._ahead.pop()
        return self._expected
