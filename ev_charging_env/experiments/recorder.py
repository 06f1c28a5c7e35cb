"""Scoring on the environment's side, the same for every kind of agent."""

from collections import Counter
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from ..results.records import TRIP
from ..support.errors import InputError


class OutOfTrips(BaseException):
    """Ends a training loop that drives on past its trips. No `except Exception` catches it."""


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Records each trip, and holds the run's seeds whatever seeds the agent resets with."""

    def __init__(self, env: gym.Env[Any, Any], seed: int) -> None:
        super().__init__(env)
        env.reset(seed=seed)
        self._station = -1
        self._start_trip()
        self.allow(0)

    def allow(self, trips: int) -> None:
        """Start a new record, of this many trips."""
        self.trips, self.done = np.zeros(trips, TRIP), 0
        self.legs: Counter[tuple[int, int]] = Counter()
        self._start_trip()

    def _start_trip(self) -> None:
        self._regret_s = self._drive_s = self._queue_s = self._charge_s = 0.0
        self._steps = self._redirected = 0

    def _end_trip(self, arrived: bool) -> None:
        spent_s = (self._drive_s, self._queue_s, self._charge_s)
        stops, counts = self._steps - arrived, (self._steps, self._redirected, not arrived)
        self.trips[self.done] = (self._regret_s, sum(spent_s), stops, *spent_s, *counts)
        self.done, self._station = self.done + 1, -1
        self._start_trip()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if options:
            raise InputError(f"A run stays in one world, but the agent reset with {options!r}.")
        if self._steps:
            self._end_trip(arrived=False)
        observation, info = self.env.reset()
        self._station = info["station"]
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        if self.done == len(self.trips):
            raise OutOfTrips
        if self._station < 0:
            raise gym.error.ResetNeeded("No trip is under way: call reset() before step().")
        outcome = _, _, terminated, truncated, info = self.env.step(action)
        self._regret_s += info["regret_s"]
        self._drive_s += info["drive_time_s"]
        self._queue_s += info["queue_time_s"]
        self._charge_s += info["charge_time_s"]
        self._redirected += info["redirected"]
        self._steps += 1
        self.legs[self._station, info["station"]] += 1
        self._station = info["station"]
        if terminated or truncated:
            self._end_trip(arrived=terminated)
        return outcome
