"""Agents that do not learn, to measure the others by."""

from typing import Any

import gymnasium as gym
import numpy as np

from ev_charging_env import Agent
from ev_charging_env.envs.env import trip_env
from ev_charging_env.stations.censored import prior_costs
from ev_charging_env.stations.draws import root_key, uniform

from .routing import RouteAgent


class Oracle(RouteAgent):
    """Reads the hidden world and drives its best route, with no regret."""

    def _plan(self, stop: int, new_trip: bool) -> list[int]:
        world = trip_env(self.env).world
        self._planner.queue_s[:], self._planner.s_per_j[:] = world.mean_queue_s, world.mean_s_per_j
        return self._planner.route(stop)


class Static(RouteAgent):
    """Drives the route with the least expected time under the prior, and never learns."""

    def __init__(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        super().__init__(env, seed)
        costs = prior_costs(self._task.prior, self._task.network.power_w)
        self._planner.queue_s[:], self._planner.s_per_j[:] = costs

    def _plan(self, stop: int, new_trip: bool) -> list[int]:
        return self._planner.route(stop)


class Random(Agent):
    """Picks each stop uniformly from the allowed ones."""

    def __init__(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        super().__init__(env, seed)
        self._task = trip_env(env).task
        self._key = root_key("agent", self.seed)

    def act(self, observation: Any) -> int:
        allowed = np.flatnonzero(self._task.mask_at(self._task.stop_of(observation)))
        self._key, u = uniform(self._key)
        return int(allowed[int(u * allowed.size)])
