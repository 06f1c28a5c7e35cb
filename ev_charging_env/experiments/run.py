"""One run: one agent in one world."""

from __future__ import annotations

import contextlib
import random
import threading
import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

from ..results.records import FINAL_TRIPS, Failure, Run
from ..support.errors import InputError
from ..toolkit.agent import Agent
from .entrants import Entrant, Factory, build_agent
from .recorder import OutOfTrips, Recorder

# Agents may use the global random generators, so a process does one run at a time.
_ONE_AT_A_TIME = threading.Lock()


@contextlib.contextmanager
def _global_seeds(seed: int) -> Iterator[None]:
    with _ONE_AT_A_TIME:
        python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002


@dataclass(frozen=True)
class Sweep:
    """All that a worker needs for any run of a comparison."""

    spec: EnvSpec
    env_options: dict[str, Any]
    entrants: list[Entrant]
    trips: int
    train_trips: int
    release: str = field(default_factory=lambda: version("ev-charging-env"))
    _factories: dict[int, Factory] = field(default_factory=dict)

    def make_env(self, world: int) -> Recorder:
        env = gym.make(self.spec, disable_env_checker=True, world_seed=world, **self.env_options)
        return Recorder(env, seed=world)

    def _build(self, index: int, env: Recorder, world: int, trips: int) -> Agent:
        if index not in self._factories:
            self._factories[index] = self.entrants[index].load()
        env.allow(trips)
        return build_agent(self._factories[index], self.entrants[index].options, env, world, trips)

    def run(self, index: int, world: int) -> Run | Failure:
        """Score an agent while it learns. With a training budget, score a second one after it."""
        env, agent = self.make_env(world), None
        try:
            with _global_seeds(world):
                agent = self._build(index, env, world, self.trips)
                wall_time_s, train_wall_time_s = _drive(agent, env), 0.0
                trips, final_trips = env.trips, env.trips[:0]
                legs = np.array([(*ends, count) for ends, count in sorted(env.legs.items())])
                if self.train_trips:
                    env, agent = self.make_env(world), None
                    agent = self._build(index, env, world, self.train_trips)
                    if _learns(agent):
                        train_wall_time_s = _drive(agent, env)
                    final_trips = _score_final_policy(agent, env)
        except (Exception, SystemExit) as error:
            trip = None if agent is None else env.done + 1
            bad_option = agent is None and isinstance(error, InputError)
            reason = str(error) if bad_option else traceback.format_exc()
            return Failure(self.entrants[index].label, world, trip, reason)
        return Run(trips, final_trips, legs, wall_time_s, train_wall_time_s)


def _learns(agent: Agent) -> bool:
    return type(agent).update is not Agent.update or type(agent).drive is not Agent.drive


def _drive(agent: Agent, env: Recorder) -> float:
    start_s = time.perf_counter()
    with contextlib.suppress(OutOfTrips):
        agent.drive(len(env.trips))
    if env.done < len(env.trips):
        raise InputError(f"drive() returned after {env.done} of {len(env.trips)} trips.")
    return time.perf_counter() - start_s


def _score_final_policy(agent: Agent, env: Recorder) -> NDArray[Any]:
    env.allow(FINAL_TRIPS)
    for _ in range(FINAL_TRIPS):
        observation, ended = agent.env.reset()[0], False
        while not ended:
            observation, _, terminated, truncated, _ = agent.env.step(agent.exploit(observation))
            ended = terminated or truncated
    return env.trips
