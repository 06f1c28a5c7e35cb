"""One run: one agent in one world."""

from __future__ import annotations

import contextlib
import math
import threading
import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..results.records import FINAL_TRIPS, Failure, Run
from ..support.errors import InputError
from ..toolkit.agent import Agent
from .entrants import Entrant, build_agent
from .recorder import OutOfTrips, Recorder
from .seeding import global_seeds
from .setting import Setting

# Agents may use global generators and variables, so a process does one run at a time.
_ONE_AT_A_TIME = threading.Lock()


class Job(NamedTuple):
    entrant: int
    world: int
    limit_s: float = math.inf  # for each of the run's two agents; then it is cut short


@dataclass(frozen=True)
class Sweep:
    """All that a worker needs for any run of a comparison."""

    setting: Setting
    entrants: list[Entrant]
    trips: int
    train_trips: int
    release: str = field(default_factory=lambda: version("ev-charging-env"))

    @contextlib.contextmanager
    def _fresh(self, job: Job, trips: int) -> Iterator[tuple[Agent, Recorder]]:
        with (
            self.setting.fresh(job.world) as plain,
            self.entrants[job.entrant].snapshot.fresh() as (factory, options),
            global_seeds(job.world),
        ):
            env = Recorder(plain, seed=job.world)
            env.allow(trips, job.limit_s)
            agent = build_agent(factory, options, env, job.world, trips)
            try:
                yield agent, env
            except (Exception, SystemExit) as error:
                raise _OnTripError(env.done + 1, traceback.format_exc()) from error

    def run(self, job: Job) -> Run | Failure:
        """Score an agent while it learns. With a training budget, score a second one after it."""
        label = self.entrants[job.entrant].label
        try:
            with _ONE_AT_A_TIME:
                with self._fresh(job, self.trips) as (agent, env):
                    wall_time_s, train_wall_time_s = _drive(agent, env), 0.0
                trips, final_trips = env.trips, env.trips[:0]
                legs = np.array([(*ends, count) for ends, count in sorted(env.legs.items())])
                if self.train_trips:
                    with self._fresh(job, self.train_trips) as (agent, env):
                        train_wall_time_s = _drive(agent, env)
                        if env.done == self.train_trips:
                            final_trips = _score_final_policy(agent, env)
        except _OnTripError as error:
            return Failure(label, job.world, *error.args)
        except (Exception, SystemExit) as error:
            reason = str(error) if isinstance(error, InputError) else traceback.format_exc()
            return Failure(label, job.world, None, reason)
        return Run(trips, final_trips, legs, wall_time_s, train_wall_time_s)


class _OnTripError(Exception):
    """The trip on which an agent failed, and the traceback."""


def _drive(agent: Agent, env: Recorder) -> float:
    start_s = time.perf_counter()
    with contextlib.suppress(OutOfTrips):
        agent.drive(len(env.trips))
    env.abandon()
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
    env.abandon()
    return env.trips
