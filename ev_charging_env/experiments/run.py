"""One run: one agent in one world."""

from __future__ import annotations

import contextlib
import math
import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from ..results.records import FINAL_TRIPS, Failure, Run
from ..support.arrays import Records
from ..support.errors import InputError
from ..toolkit.agent import Agent
from .layering import with_recorder
from .recorder import OutOfTrips, Recorder
from .specs.agents import AgentSpec
from .specs.setting import Setting


class Job(NamedTuple):
    agent: int
    world: int
    limit_s: float = math.inf  # for each of the run's two agents; then it is cut short


@dataclass(frozen=True)
class Sweep:
    """All that a worker needs for any run of a comparison."""

    setting: Setting
    specs: list[AgentSpec]
    trips: int
    train_trips: int
    release: str = field(default_factory=lambda: version("ev-charging-env"))

    @contextlib.contextmanager
    def _fresh(self, job: Job, trips: int) -> Iterator[tuple[Agent, Recorder]]:
        with self.setting.maker.fresh(job.world) as made:
            scored, recorder = with_recorder(made)
            with recorder.watch.active():
                recorder.allow(trips)  # A wrapper may drive when it is seeded. That is undone.
                env = made.wrap(scored)
                recorder.restart()
                recorder.allow(trips, job.limit_s)
                with self.specs[job.agent].fresh(env, made.seeds.agent, trips) as agent:
                    try:
                        yield agent, recorder
                    except (Exception, SystemExit) as error:
                        raise _OnTripError(recorder.done + 1, traceback.format_exc()) from error

    def _score(self, job: Job) -> Run:
        with self._fresh(job, self.trips) as (agent, recorder):
            wall_time_s = drive_all(agent, recorder)
        trips = recorder.trips
        legs = np.array([(*ends, count) for ends, count in sorted(recorder.legs.items())], np.int64)
        stations = recorder.stations.rows()
        days = recorder.days()
        saw_world = _how_it_saw_the_world(agent, recorder)

        final_trips = trips[:0]
        train_wall_time_s = 0.0
        if self.train_trips:
            with self._fresh(job, self.train_trips) as (agent, recorder):
                train_wall_time_s = drive_all(agent, recorder)
                if recorder.done == self.train_trips:
                    final_trips = _score_final_policy(agent, recorder)
            saw_world = saw_world or _how_it_saw_the_world(agent, recorder)
        return Run(
            trips=trips,
            final_trips=final_trips,
            legs=legs,
            wall_time_s=wall_time_s,
            train_wall_time_s=train_wall_time_s,
            stations=stations,
            days=days,
            saw_world=saw_world,
            scenario_sha256=recorder.scenario_sha256,
        )

    def run(self, job: Job) -> Run | Failure:
        """Score an agent while it learns. With a training budget, score a second one after it."""
        label = self.specs[job.agent].label
        try:
            return self._score(job)
        except _OnTripError as error:
            return Failure(label, job.world, *error.args)
        except InputError as error:
            return Failure(label, job.world, None, str(error))
        except (Exception, SystemExit):
            return Failure(label, job.world, None, traceback.format_exc())


class _OnTripError(Exception):
    """The trip on which an agent failed, and the traceback."""


def _how_it_saw_the_world(agent: Agent, recorder: Recorder) -> str:
    if getattr(agent, "knows_world", False):
        return "is meant to"
    return recorder.watch.first_use


def drive_all(agent: Agent, recorder: Recorder) -> float:
    """Let an agent drive the trips that it is allowed. Return the wall time."""
    start_s = time.perf_counter()
    with contextlib.suppress(OutOfTrips):
        agent.drive(len(recorder.trips))
    recorder.abandon()
    if recorder.done < len(recorder.trips):
        raise InputError(f"drive() returned after {recorder.done} of {len(recorder.trips)} trips.")
    return time.perf_counter() - start_s


def _score_final_policy(agent: Agent, recorder: Recorder) -> Records:
    recorder.allow(FINAL_TRIPS)
    for _ in range(FINAL_TRIPS):
        observation, _ = agent.env.reset()
        ended = False
        while not ended:
            observation, _, terminated, truncated, _ = agent.env.step(agent.exploit(observation))
            ended = terminated or truncated
    recorder.abandon()
    return recorder.trips
