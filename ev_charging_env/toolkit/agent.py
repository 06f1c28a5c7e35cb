"""The base class of all agents."""

from __future__ import annotations

import importlib.util
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np

from ..support.arrays import Ints
from ..support.errors import MissingExtraError, check_count


class Agent(ABC):
    """Subclass this, write `act`, and write `update` if the agent learns.

    An agent may read `network`, `origin`, `destination` and `prior` on `env.unwrapped`, and call
    its `action_masks()`. It must not read `world` or `info["regret_s"]`. If its constructor has a
    `horizon` argument, `compare` passes the number of trips there.

    A learner with a training loop of its own overrides `drive`. It is scored by the environment
    that it is given, whatever it wraps around it.
    """

    #: Optional modules that the agent needs, and the extra of this package that installs each.
    requires: ClassVar[dict[str, str]] = {}
    #: Whether it brings what it learned in other worlds. The scoreboard says so.
    trained_beforehand: ClassVar[bool] = False
    _observation: Any = None  # where `learn` left off

    def __init__(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        self._check_requirements()
        self.env = env
        self.seed = check_count("seed", seed)

    @classmethod
    def _check_requirements(cls) -> None:
        for module, extra in cls.requires.items():
            if importlib.util.find_spec(module) is None:  # Importing torch would cost seconds.
                raise MissingExtraError(module, extra)

    @abstractmethod
    def act(self, observation: Any) -> int:
        """Return the next action."""

    def update(  # noqa: B027
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        """Learn from one leg."""

    def exploit(self, observation: Any) -> int:
        """Return the final policy's action: the best one known, with no exploration."""
        return self.act(observation)

    def _leg(self, observation: Any) -> Any:
        """Drive one leg and learn from it. Return the next observation, or None at the end."""
        action = self.act(observation)
        following, reward, terminated, truncated, _ = self.env.step(action)
        self.update(observation, action, float(reward), following, terminated, truncated)
        return None if terminated or truncated else following

    def drive(self, trips: int) -> None:
        """Drive this many whole trips, learning on the way."""
        self._observation = None
        for _ in range(trips):
            observation = self.env.reset()[0]
            while observation is not None:
                observation = self._leg(observation)

    def learn(self, total_timesteps: int) -> Self:
        """Drive this many legs, like a stable-baselines3 model. A later call carries on."""
        for _ in range(check_count("total_timesteps", total_timesteps)):
            if self._observation is None:
                self._observation = self.env.reset()[0]
            self._observation = self._leg(self._observation)
        return self

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,  # The maskable helpers pass these; agents know their own.
    ) -> tuple[Ints, Any]:
        """Act on one observation or a batch, without learning, like a stable-baselines3 model."""
        self._observation = None  # The caller is driving, perhaps in the same environment.
        choose = self.exploit if deterministic else self.act
        if isinstance(observation, dict):
            if np.ndim(observation["station"]) == 0:
                return np.array(choose(observation)), state
            rows = zip(*observation.values(), strict=True)
            observation = [dict(zip(observation, row, strict=True)) for row in rows]
        elif np.shape(observation) == self.env.observation_space.shape:
            return np.array(choose(observation)), state
        return np.array([choose(single) for single in observation]), state
