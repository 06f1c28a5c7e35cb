"""Learn the day's shape from all stations together, and each one's load; plan with the clock."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .index import Index

Floats = NDArray[np.float64]
# A load is a station's own factor times the hour's. Both lie on a grid of logarithms, so that
# their places on it add up.
_STEP, _OWN, _HOURLY = 0.125, np.arange(-12, 13), np.arange(-40, 9)
_LOG_LOADS = _STEP * np.arange(_OWN[0] + _HOURLY[0], _OWN[-1] + _HOURLY[-1] + 1)
_PLACES = np.add.outer(np.arange(_HOURLY.size), np.arange(_OWN.size))  # by hourly and own factor
_OWN_PRIOR = -0.5 * (_STEP * _OWN / 0.45) ** 2
_HOURLY_PRIOR = -0.5 * (_STEP * _HOURLY - math.log(0.25)) ** 2
_APART_H = np.abs((np.subtract.outer(np.arange(24), np.arange(24)) + 12) % 24 - 12)
_CHARGE_S = 1800.0  # what it assumes of other drivers


@functools.cache
def _queue(plugs: int) -> tuple[Floats, Floats]:
    """By load on an M/M/c/K queue: the mean wait, and the log likelihood's weights for the
    number of stops with no wait, the number with one, and the sum of the waits."""
    vehicles = np.arange(1, plugs + min(max(plugs, 2), 6) + 1)
    log_odds = np.cumsum(_LOG_LOADS[:, None] + np.log(plugs / np.minimum(vehicles, plugs)), axis=1)
    log_chances = log_odds - np.logaddexp(0, np.logaddexp.reduce(log_odds, axis=1, keepdims=True))
    queued = np.exp(log_chances[:, plugs - 1 :]) + 1e-300
    mean_s = queued @ np.arange(1, queued.shape[1] + 1) * _CHARGE_S / plugs
    scale_s = mean_s / queued.sum(axis=1)
    waits = np.clip(queued.sum(axis=1), 1e-3, 0.99)  # No single stop rules a load out.
    return mean_s, np.array([np.log1p(-waits), np.log(waits / scale_s), -1 / scale_s])


def _weights(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


class Contextual(Index):
    """Fits a queue to each station from its plugs, and chooses each stop by the time of day.

    It is optimistic about loads and unseen powers, less so as the trips run out. Where there is no
    clock, it is `Index`.
    """

    # Standard deviations of a load, and shares of the rated power.
    _load_optimism = 1.0
    _usual_power_share, _hoped_power_share = 0.85, 0.97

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
        network = env.get_wrapper_attr("network")
        self._plugs, self._rated_w = network.plugs, network.power_w
        self._stops = np.zeros((network.n_stations * self._timed, 24, 3))  # as `_queue` weighs them
        self._day = np.full(24, _HOURLY_PRIOR.argmax())  # each hour's place on the grid
        self._hope, self._next_fit = 1.0, 1
        self._queue_s: Floats | None = None

    def _log_likelihoods(self, station: int) -> Floats:
        """By hour and place on the grid."""
        return np.asarray(self._stops[station] @ _queue(int(self._plugs[station]))[1])

    def _own_weights(self, station: int) -> Floats:
        by_hour = self._log_likelihoods(station)[np.arange(24)[:, None], _PLACES[self._day]]
        return _weights(_OWN_PRIOR + by_hour.sum(axis=0))

    def _waits_s(self, station: int, hope: float) -> Floats:
        weights, mean_s = self._own_weights(station), _queue(int(self._plugs[station]))[0]
        deviation = math.sqrt(weights @ (_OWN - weights @ _OWN) ** 2)
        weights = _weights(
            np.log(weights + 1e-300) - hope * self._load_optimism * _OWN / (deviation + 0.1)
        )
        return np.asarray(mean_s[_PLACES[self._day]] @ weights)

    def _all_waits_s(self, hope: float) -> Floats:
        visited, queue_s = self._stops.any(axis=(1, 2)), np.empty((len(self._stops), 24))
        for plugs in np.unique(self._plugs[~visited]):
            alike = np.flatnonzero(~visited & (self._plugs == plugs))
            queue_s[alike] = self._waits_s(alike[0], hope)
        for station in np.flatnonzero(visited).tolist():
            queue_s[station] = self._waits_s(station, hope)
        return queue_s

    def _fit_day(self) -> None:
        """Take a step of expectation maximisation. Neighbouring hours share their evidence."""
        evidence, stations = (
            np.zeros((24, _HOURLY.size)),
            np.flatnonzero(self._stops.any(axis=(1, 2))),
        )
        for station in stations.tolist():
            evidence += self._log_likelihoods(station)[:, _PLACES] @ self._own_weights(station)
        width_h = 0.4 + 2 / (1 + self._stops[..., :2].sum() / 50) ** 0.5
        pooled = np.exp(-0.5 * (_APART_H / width_h) ** 2) @ evidence + _HOURLY_PRIOR
        self._day = np.rint(_weights(pooled) @ np.arange(_HOURLY.size)).astype(int)

    def _s_per_j(self, hope: float) -> Floats:
        share = self._usual_power_share + hope * (self._hoped_power_share - self._usual_power_share)
        seen = self.history.mean_s_per_j
        return np.where(self.history.visits > 0, seen, seen / share)

    def costs(self) -> Sequence[ArrayLike]:
        if not self._timed:
            return super().costs()
        if self.trip >= self._next_fit:
            self._fit_day()
            self._hope = min(math.log1p(self.trips_left() / 10) / math.log(100), 1.0)
            self._next_fit, self._queue_s = self.trip + 1 + min(self.trip // 10, 50), None
        if self._queue_s is None:
            self._queue_s = self._all_waits_s(self._hope)
        return self._queue_s, self._s_per_j(self._hope)

    def exploit_costs(self) -> Sequence[ArrayLike]:
        return (self._all_waits_s(0), self._s_per_j(0)) if self._timed else super().exploit_costs()

    def route(self, observation: Any) -> list[int]:
        route = super().route(observation)
        return route[:1] if self._timed else route  # A wait moves every later arrival.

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
            station, wait_s = (
                int(next_observation["station"]),
                3600 * next_observation["queue_hours"].item(),
            )
            hour = int(observation["hour"].item() + next_observation["drive_hours"].item()) % 24
            self._stops[station, hour] += (wait_s == 0, wait_s > 0, wait_s)
            if self._queue_s is not None:
                self._queue_s[station] = self._waits_s(station, self._hope)
        if self.forgetting and (terminated or truncated):
            self._stops *= 1 - self.forgetting
            self._queue_s = None

    def get_state(self) -> dict[str, NDArray[Any]]:
        return {
            "stops": self._stops,
            "day": self._day,
            "fit": np.array([self._hope, self._next_fit]),
        }

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        if state["stops"].shape == self._stops.shape:
            self._stops, self._day, (self._hope, self._next_fit) = (
                state["stops"],
                state["day"],
                state["fit"],
            )
