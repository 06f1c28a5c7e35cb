"""Scoring on the environment's side, the same for every kind of agent."""

import math
import time
from collections import Counter
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from ..envs.env import Info, trip_env
from ..results.records import TRIP
from ..stations.beliefs.posterior import Posterior
from ..support.errors import InputError
from ..toolkit.planner import Planner


class OutOfTrips(BaseException):
    """Ends a training loop that drives on past its trips. No `except Exception` catches it."""


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Records each trip, and holds the run's world and seeds whatever the agent resets with.

    `static` finishes a trip that the agent abandons or that is truncated. It does so in a copy of
    the environment, so the agent goes on to meet the same noise as in a plain loop.
    """

    def __init__(self, env: gym.Env[Any, Any], seed: int) -> None:
        super().__init__(env)
        env.reset(seed=seed)
        self._inner, self._station = trip_env(env), -1
        self._world_seed = self._inner.world_seed
        self.allow(0)

    def allow(self, trips: int, limit_s: float = math.inf) -> None:
        """Start a new record, of this many trips, or of those that end within `limit_s`."""
        self.trips, self.done = np.zeros(trips, TRIP), 0
        self.legs: Counter[tuple[int, int]] = Counter()
        self._deadline_s = time.monotonic() + limit_s
        self._start_trip()

    def _start_trip(self) -> None:
        self._regret_s = self._drive_s = self._queue_s = self._charge_s = 0.0
        self._steps = self._redirected = 0

    def _count(self, info: Info) -> None:
        self._regret_s += info["regret_s"]
        self._drive_s += info["drive_time_s"]
        self._queue_s += info["queue_time_s"]
        self._charge_s += info["charge_time_s"]

    @cached_property
    def _static(self) -> Callable[[], list[int]]:
        costs = Posterior(self._inner.prior, self._inner.network.power_w).mean()
        return partial(Planner(self._inner).route, *costs)

    def _end_trip(self, arrived: bool) -> None:
        if self._inner.world_seed != self._world_seed:
            raise InputError("A run stays in one world, but the agent moved env.unwrapped.")
        rest = [] if arrived else self._inner._rehearse(self._static())
        for info in rest:
            self._count(info)
        spent_s = (self._drive_s, self._queue_s, self._charge_s)
        stops, counts = self._steps + len(rest) - 1, (self._steps, self._redirected, not arrived)
        self.trips[self.done] = (self._regret_s, sum(spent_s), stops, *spent_s, *counts)
        self.done, self._station = self.done + 1, -1
        self._start_trip()
        if time.monotonic() > self._deadline_s:
            self.trips = self.trips[: self.done]

    def abandon(self) -> None:
        """Score the trip that is under way, if there is one."""
        if self._steps:
            self._end_trip(arrived=False)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        if refused := set(options or ()) - {"world_seed", "minari_autoseed"}:
            raise InputError(f"An agent that is being scored cannot reset with {min(refused)!r}.")
        self.abandon()
        observation, info = self.env.reset()
        self._station = info["station"]
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        if self.done == len(self.trips):
            raise OutOfTrips
        if self._station < 0:
            raise gym.error.ResetNeeded("No trip is under way: call reset() before step().")
        outcome = _, _, terminated, truncated, info = self.env.step(action)
        self._count(info)
        self._redirected += info["redirected"]
        self._steps += 1
        self.legs[self._station, info["station"]] += 1
        self._station = info["station"]
        if terminated or truncated:
            self._end_trip(arrived=terminated)
        return outcome
