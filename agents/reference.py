"""Agents that do not learn, to measure the others by."""

import copy
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ev_charging_env import Agent, Bandit, Draws, Planner


class _Unlearning(Bandit):
    def __init__(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        super().__init__(env, seed)

    update = Agent.update
    exploit = Agent.exploit


class Oracle(_Unlearning):
    """Reads the hidden world and drives its best route, with no regret.

    It knows today's outages too. Its regret is then the part that no one can avoid, unless a tow
    is cheaper than the way round: it never plans on one.

    Args:
        env: The environment.
        seed: It changes nothing, as the oracle draws nothing.
    """

    knows_world = True
    drives_fleets = False  # No one knows a fleet's best day.

    def costs(self) -> Sequence[ArrayLike]:
        world = self.env.get_wrapper_attr("world")
        return world.mean_queue_s, world.mean_s_per_j

    def _route_around_outages(self, observation: Any) -> list[int]:
        """With a clock, it plans on the mean wait of each time of day, and again after each leg."""
        down = self.env.get_wrapper_attr("down")
        if not down.any():
            return []
        world = self.env.get_wrapper_attr("world")
        queue_s = np.asarray(getattr(world, "period_queue_s", world.mean_queue_s))
        if queue_s.ndim == 2 and queue_s.shape[1] % 24:
            queue_s = queue_s[:, np.arange(1440) * queue_s.shape[1] // 1440]
        knowing = {**observation, "reported_down": down}
        route = self.planner.route(queue_s, world.mean_s_per_j, knowing)
        return route[:1] if "hour" in observation else route

    def route(self, observation: Any) -> list[int]:
        if "reported_down" in observation:
            route = self._route_around_outages(observation)
            if route:
                return route
        if "hour" in observation:  # The best next stop depends on how long this one took.
            return [self.env.get_wrapper_attr("best_action")(observation)[0]]
        return super().route(observation)


class Selfish(Oracle):
    """Knows the world, and gives each vehicle the route that would be best without the others."""

    drives_fleets = True


class Static(_Unlearning):
    """Drives the route with the least expected time under the prior, and never learns."""

    def costs(self) -> Sequence[ArrayLike]:
        return self.posterior.mean()


class Random(Agent):
    """Picks each stop uniformly from the allowed ones.

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        seed: The seed of its own random draws.
    """

    def __init__(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        super().__init__(env, seed)
        self._draws = Draws(self.seed)
        self._predicting_draws: Draws | None = None
        self._planner = Planner(env)
        self._planned_env = env

    def act(self, observation: Any) -> int:
        if self.env is not self._planned_env:
            self._planner = Planner(self.env)
            self._planned_env = self.env
        allowed = np.flatnonzero(self._planner.allowed(observation))
        return int(allowed[int(self._draws.uniform() * allowed.size)])

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """Like `Agent.predict`. It has draws of its own, and leaves those of `act` as they are."""
        own_draws = self._draws
        if self._predicting_draws is None:
            self._predicting_draws = copy.copy(own_draws)
        self._draws = self._predicting_draws
        try:
            return super().predict(observation, state, episode_start, deterministic, action_masks)
        finally:
            self._draws = own_draws
