"""Learn the day's shape from all stations together, and each one's load; plan with the clock."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .index import Index

Floats = NDArray[np.float64]
# A load is a station's own factor times the hour's. Both lie on a grid of logarithms, so that
# their places on it add up.
_STEP = 0.125
_OWN = np.arange(-12, 13)
_HOURLY = np.arange(-40, 9)
_LOG_LOADS = _STEP * np.arange(_OWN[0] + _HOURLY[0], _OWN[-1] + _HOURLY[-1] + 1)
_PLACES = np.add.outer(np.arange(_HOURLY.size), np.arange(_OWN.size))  # by hourly and own factor
_OWN_PRIOR = -0.5 * (_STEP * _OWN / 0.45) ** 2
_HOURLY_PRIOR = -0.5 * (_STEP * _HOURLY - math.log(0.25)) ** 2
_HOURS = np.arange(24)
_APART_H = np.abs((np.subtract.outer(_HOURS, _HOURS) + 12) % 24 - 12)
_NEARBY_HOURS = np.exp(-0.5 * (_APART_H / 2) ** 2)
_FREAK_DEVIATIONS = 6.0  # By chance, a mean wait is never so far above the longest of the model.
_CHARGE_S = 1800.0  # what it assumes of other drivers
# What is counted at each station and hour. Saved agents hold the counts in this order.
_COUNTS = _FREE_STOPS, _QUEUED_STOPS, _WAITED_S = range(3)


class _Queue(NamedTuple):
    """An M/M/c/K queue, by load."""

    mean_wait_s: Floats
    log_likelihoods: Floats  # a row for each of the counts, of which it is the weight


@functools.cache
def _queue(plugs: int) -> _Queue:
    room = min(max(plugs, 2), 6)
    vehicles = np.arange(1, plugs + room + 1)
    log_odds = np.cumsum(_LOG_LOADS[:, None] + np.log(plugs / np.minimum(vehicles, plugs)), axis=1)
    log_chances = log_odds - np.logaddexp(0, np.logaddexp.reduce(log_odds, axis=1, keepdims=True))
    queued = np.exp(log_chances[:, plugs - 1 :]) + 1e-300
    mean_wait_s = queued @ np.arange(1, queued.shape[1] + 1) * _CHARGE_S / plugs

    # A wait, if there is one, is taken as exponential.
    scale_s = mean_wait_s / queued.sum(axis=1)
    wait_chance = np.clip(queued.sum(axis=1), 1e-3, 0.99)  # No single stop rules a load out.
    log_likelihoods = np.empty((len(_COUNTS), _LOG_LOADS.size))
    log_likelihoods[_FREE_STOPS] = np.log1p(-wait_chance)
    log_likelihoods[_QUEUED_STOPS] = np.log(wait_chance / scale_s)
    log_likelihoods[_WAITED_S] = -1 / scale_s
    return _Queue(mean_wait_s, log_likelihoods)


def _weights(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


class Contextual(Index):
    """Fits a queue to each station from its plugs, and chooses each stop by the time of day.

    It is optimistic about loads and unseen powers, less so as the trips run out. Where there is no
    clock, it is `Index`.

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        seed: The seed of its own random draws.
        horizon: The number of trips in the run, if that is known.
        forgetting: The share of weight that every earlier stop loses with each trip.
    """

    _load_optimism = 1.0  # in standard deviations
    _usual_power_share = 0.85
    _hoped_power_share = 0.97

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        horizon: int | None = None,
        forgetting: float = 0.0,
    ) -> None:
        super().__init__(env, seed, horizon=horizon, forgetting=forgetting)
        self._timed = env.get_wrapper_attr("hour") is not None
        self._causes_queues = env.has_wrapper_attr("vehicles")  # They say nothing of a station.
        self._plugs = env.get_wrapper_attr("network").plugs
        n_stations = len(self._plugs) if self._timed else 0
        self._counts = np.zeros((n_stations, 24, len(_COUNTS)))
        self._day = np.full(24, _HOURLY_PRIOR.argmax())  # each hour's place on the grid
        self._hope = 1.0  # from 1 down to 0
        self._next_fit = 1  # a trip
        self._queue_s_by_hope: dict[float, Floats] = {}  # by station and hour

    def _log_likelihoods(self, station: int) -> Floats:
        """By hour and place on the grid."""
        queue = _queue(int(self._plugs[station]))
        return np.asarray(self._counts[station] @ queue.log_likelihoods)

    def _own_weights(self, station: int) -> Floats:
        """Return the posterior of a station's own factor."""
        by_hour = self._log_likelihoods(station)[_HOURS[:, None], _PLACES[self._day]]
        return _weights(_OWN_PRIOR + by_hour.sum(axis=0))

    def _waits_s(self, station: int, hope: float) -> Floats:
        """Return a station's mean wait by hour, under a posterior that hope tilts to low loads."""
        weights = self._own_weights(station)
        deviation = math.sqrt(weights @ (_OWN - weights @ _OWN) ** 2)
        tilt = hope * self._load_optimism * _OWN / (deviation + 0.1)
        tilted = _weights(np.log(weights + 1e-300) - tilt)
        mean_wait_s = _queue(int(self._plugs[station])).mean_wait_s
        waits_s = mean_wait_s[_PLACES[self._day]] @ tilted
        if not self._causes_queues:
            waits_s = np.maximum(waits_s, self._beyond_the_model_s(station, mean_wait_s.max()))
        return np.asarray(waits_s)

    def _beyond_the_model_s(self, station: int, longest_s: float) -> Floats:
        """Return the waits seen at the hours where no load could explain them, and else 0."""
        counts = self._counts[station]
        if counts[:, _WAITED_S].sum() < _FREAK_DEVIATIONS * longest_s:
            return np.zeros(24)
        nearby = _NEARBY_HOURS @ counts
        n_stops = np.maximum(nearby[:, _FREE_STOPS] + nearby[:, _QUEUED_STOPS], 1)
        seen_s = nearby[:, _WAITED_S] / n_stops
        return np.where(seen_s > longest_s * (1 + _FREAK_DEVIATIONS / np.sqrt(n_stops)), seen_s, 0)

    def _queue_s(self, hope: float) -> Floats:
        if hope not in self._queue_s_by_hope:
            visited = self._counts.any(axis=(1, 2))
            queue_s = np.empty((len(self._counts), 24))
            for plugs in np.unique(self._plugs[~visited]):
                alike = np.flatnonzero(~visited & (self._plugs == plugs))
                queue_s[alike] = self._waits_s(alike[0], hope)
            for station in np.flatnonzero(visited).tolist():
                queue_s[station] = self._waits_s(station, hope)
            self._queue_s_by_hope[hope] = queue_s
        return self._queue_s_by_hope[hope]

    def _s_per_j(self, hope: float) -> Floats:
        share = self._usual_power_share + hope * (self._hoped_power_share - self._usual_power_share)
        seen = self.history.mean_s_per_j
        return np.where(self.history.visits > 0, seen, seen / share)

    def _fit_day(self) -> None:
        """Take a step of expectation maximisation. Neighbouring hours share their evidence."""
        evidence = np.zeros((24, _HOURLY.size))
        for station in np.flatnonzero(self._counts.any(axis=(1, 2))).tolist():
            evidence += self._log_likelihoods(station)[:, _PLACES] @ self._own_weights(station)
        n_stops = self._counts[..., [_FREE_STOPS, _QUEUED_STOPS]].sum()
        width_h = 0.4 + 2 / (1 + n_stops / 50) ** 0.5
        pooled = np.exp(-0.5 * (_APART_H / width_h) ** 2) @ evidence + _HOURLY_PRIOR
        self._day = np.rint(_weights(pooled) @ np.arange(_HOURLY.size)).astype(int)
        self._queue_s_by_hope.clear()

    def costs(self) -> Sequence[ArrayLike]:
        if not self._timed:
            return super().costs()
        if self.trip >= self._next_fit:
            self._fit_day()
            self._hope = min(math.log1p(self.trips_left() / 10) / math.log(100), 1.0)
            self._next_fit = self.trip + 1 + min(self.trip // 10, 50)
        return self._queue_s(self._hope), self._s_per_j(self._hope)

    def exploit_costs(self) -> Sequence[ArrayLike]:
        if not self._timed:
            return super().exploit_costs()
        return self._queue_s(hope=0), self._s_per_j(hope=0)

    def route(self, observation: Any) -> list[int]:
        route = super().route(observation)
        if self._timed:
            return route[:1]  # A wait moves every later arrival, so plan again after it.
        return route

    def _count_stop(self, station: int, hour: int | None, wait_s: float) -> None:
        """A stop at an unknown hour counts a little at each."""
        counts = self._counts[station] if hour is None else self._counts[station, hour : hour + 1]
        counts[:, _QUEUED_STOPS if wait_s else _FREE_STOPS] += 1 / len(counts)
        counts[:, _WAITED_S] += wait_s / len(counts)
        for hope, queue_s in self._queue_s_by_hope.items():
            queue_s[station] = self._waits_s(station, hope)

    def observe(
        self, station: int, queue_s: float, power_w: float, hour: float | None = None
    ) -> None:
        super().observe(station, queue_s, power_w, hour)
        if self._timed:
            self._count_stop(int(station), None if hour is None else int(hour) % 24, queue_s)
            self._next_fit = self.trip

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        super().update(observation, action, reward, next_observation, terminated, truncated)
        if self._timed and next_observation["power_share"].item():
            arrival_hour = observation["hour"].item() + next_observation["drive_hours"].item()
            wait_s = 3600 * next_observation["queue_hours"].item()
            self._count_stop(int(next_observation["station"]), int(arrival_hour) % 24, wait_s)
        if self.forgetting and (terminated or truncated):
            self._counts *= 1 - self.forgetting
            self._queue_s_by_hope.clear()

    def get_state(self) -> dict[str, NDArray[Any]]:
        fit = np.array([self._hope, self._next_fit])
        return {"stops": self._counts, "day": self._day, "fit": fit}

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        if state["stops"].shape != self._counts.shape:
            return  # One of the two envs has no clock, so no stop has an hour to count in.
        self._counts = state["stops"]
        self._day = state["day"]
        self._hope, self._next_fit = state["fit"].tolist()
        self._queue_s_by_hope.clear()
