"""Putting the recorder beneath all of a user's wrappers, where it sees every leg."""

from typing import Any, SupportsFloat

import gymnasium as gym

from ..envs.reports import Info
from ..toolkit.moving import ADDED_BY_MAKE, Env, layers
from .recorder import Recorder, recorder_for
from .specs.making import Made


class ScoredEnv(gym.Wrapper[Any, Any, Any, Any]):
    """Drives through a recorder. The record holds regret, so it is no attribute of any wrapper."""

    def __init__(self, recorder: Recorder) -> None:
        super().__init__(recorder.env)
        self._recorder = recorder

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        return self._recorder.reset(options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        return self._recorder.step(action)


class _PartOfTheId(gym.Wrapper[Any, Any, Any, Any]):
    """An id's own wrappers belong to the environment, so what they read, no agent has read."""

    def __init__(self, env: Env, recorder: Recorder) -> None:
        super().__init__(env)
        self._recorder = recorder

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        recorder = self._recorder
        observation, info = recorder.unwatched(lambda: self.env.reset(seed=seed, options=options))
        return observation, recorder.for_the_agent(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        recorder = self._recorder
        observation, reward, terminated, truncated, info = recorder.unwatched(self.env.step, action)
        return observation, reward, terminated, truncated, recorder.for_the_agent(info)


def _lowest_users_wrapper(env: Env) -> gym.Wrapper[Any, Any, Any, Any] | None:
    *wrappers, _ = layers(env)
    users = [wrapper for wrapper in wrappers if type(wrapper) not in ADDED_BY_MAKE]
    return users[-1] if users else None


def with_recorder(made: Made) -> tuple[Env, Recorder]:
    """Return the id's environment, with a recorder beneath any wrappers that a user gave it."""
    lowest = _lowest_users_wrapper(made.env)
    if lowest is None:
        recorder = recorder_for(made.env, made.seeds.noise, made.is_sealed)
        return ScoredEnv(recorder), recorder
    recorder = recorder_for(lowest.env, made.seeds.noise, made.is_sealed)
    lowest.env = ScoredEnv(recorder)
    return _PartOfTheId(made.env, recorder), recorder
