"""The base class of all agents."""

from __future__ import annotations

import importlib.util
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import gymnasium as gym
import numpy as np

from ..envs.fleet_env import FleetEnv
from ..support.arrays import Ints
from ..support.errors import InputError, MissingExtraError, check_count
from .definitions import note_definition
from .seeds import library_seed


class _Pause(NamedTuple):
    """Where `learn` left off in mid-trip."""

    observation: Any
    env: gym.Env[Any, Any]
    n_calls: int | None  # of the env's `reset` and `step`


def _n_calls(env: gym.Env[Any, Any]) -> int | None:
    return getattr(env.unwrapped, "n_calls", None)


def check_requirements(kind: type[Agent]) -> None:
    for module, extra in kind.requires.items():
        if importlib.util.find_spec(module) is None:  # Importing torch would cost seconds.
            raise MissingExtraError(module, extra)


def check_drives_fleets(name: str, kind: Any) -> None:
    if not getattr(kind, "drives_fleets", True):
        raise InputError(f"{name} cannot drive a fleet. Any Bandit can, and selfish and booking.")


class Agent(ABC):
    """Subclass this, write `act`, and write `update` if the agent learns.

    An agent may read `network`, `origin`, `destination` and `prior` on `env.unwrapped`, and call
    its `action_masks()`. It must not read `world` or `info["regret_s"]`. If its constructor has a
    `horizon` argument, `compare` passes the number of trips there.

    A learner with a training loop of its own overrides `drive`. It is scored by the environment
    that it is given, whatever it wraps around it.

    Args:
        env: The environment that it drives in.
        seed: The seed of its own random draws.

    Raises:
        InputError: The seed is no whole number, or the agent cannot drive this fleet.
        MissingExtraError: A module in `requires` is not installed.
    """

    #: Optional modules that the agent needs, and the extra of this package that installs each.
    requires: ClassVar[dict[str, str]] = {}
    #: Whether it brings what it learned in other worlds. The scoreboard says so.
    trained_beforehand: ClassVar[bool] = False
    #: Whether it is meant to read the hidden world. Its runs are then marked, and get no rank.
    knows_world: bool = False
    #: Whether it can be a fleet's dispatcher. If not, a fleet refuses it by name.
    drives_fleets: ClassVar[bool] = True
    _pause: _Pause | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        note_definition(cls)

    def __init__(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        check_requirements(type(self))
        if isinstance(getattr(env, "unwrapped", None), FleetEnv):
            check_drives_fleets(type(self).__name__, type(self))
        self.env = env
        self.seed = check_count("seed", seed)
        #: Give this to NumPy or torch, but never to `draw_world`: it may be the world's own seed.
        self.library_seed = library_seed(env, self.seed)

    @abstractmethod
    def act(self, observation: Any) -> int:
        """Return the next action.

        Args:
            observation: An observation of the environment.

        Returns:
            An action of `env.action_space`.
        """

    def update(  # noqa: B027
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        """Learn from one leg.

        Args:
            observation: The observation that was acted on.
            action: The action that was taken.
            reward: Minus the leg's hours.
            next_observation: The observation at the end of the leg.
            terminated: Whether the vehicle arrived.
            truncated: Whether the trip was cut off at the step limit.
        """

    def exploit(self, observation: Any) -> int:
        """Return the final policy's action: the best one known, with no exploration.

        Args:
            observation: An observation of the environment.

        Returns:
            An action of `env.action_space`.
        """
        return self.act(observation)

    def _leg(self, observation: Any) -> Any:
        """Drive one leg and learn from it. Return the next observation, or None at the end."""
        action = self.act(observation)
        following, reward, terminated, truncated, _ = self.env.step(action)
        self.update(observation, action, float(reward), following, terminated, truncated)
        if terminated or truncated:
            return None
        return following

    def drive(self, trips: int) -> None:
        """Drive this many whole trips, learning on the way.

        Args:
            trips: The number of trips, or for a fleet, of days.

        Raises:
            InputError: `trips` is no whole number.
        """
        for _ in range(check_count("trips", trips)):
            observation, _ = self.env.reset()
            while observation is not None:
                observation = self._leg(observation)

    def learn(self, total_timesteps: int) -> Self:
        """Drive this many legs, like a stable-baselines3 model.

        A later call carries on with the same trip, unless the env has been used in between.

        Args:
            total_timesteps: The number of legs.

        Returns:
            The agent itself.
        """
        total_timesteps = check_count("total_timesteps", total_timesteps)
        pause = self._pause
        observation = None
        if pause and pause.env is self.env and pause.n_calls == _n_calls(self.env):
            observation = pause.observation
        for _ in range(total_timesteps):
            if observation is None:
                observation, _ = self.env.reset()
            observation = self._leg(observation)
        self._pause = _Pause(observation, self.env, _n_calls(self.env))
        return self

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,  # The maskable helpers pass these; agents know their own.
    ) -> tuple[Ints, Any]:
        """Act on one observation or a batch, without learning, like a stable-baselines3 model.

        Args:
            observation: One observation, or a batch of them.
            state: It is handed back as it is.
            episode_start: Not used: an observation shows whether a trip starts.
            deterministic: Act as `exploit` does.
            action_masks: Not used: an agent knows the masks itself.

        Returns:
            The action or the actions, and `state`.
        """
        batch = split_batch(observation, self.env.observation_space)
        if batch is None:
            return np.array(self._predict_one(observation, 0, deterministic)), state
        actions = [
            self._predict_one(single, row, deterministic) for row, single in enumerate(batch)
        ]
        return np.array(actions), state

    def _predict_one(self, observation: Any, env_index: int, deterministic: bool) -> int:
        if deterministic:
            return self.exploit(observation)
        return self.act(observation)


def split_batch(observation: Any, space: gym.Space[Any]) -> list[Any] | None:
    """Return the single observations in a batch, or None if this is a single one."""
    if not isinstance(observation, Mapping):
        return None if np.shape(observation) == space.shape else list(observation)
    if np.ndim(observation["station"]) == 0:
        return None
    rows = zip(*observation.values(), strict=True)
    return [dict(zip(observation, row, strict=True)) for row in rows]
