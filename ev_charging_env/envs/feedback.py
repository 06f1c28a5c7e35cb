"""What `Candidates` is told by the env beneath it, which may be under a user's wrappers."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..support.arrays import Floats, Ints
from ..support.errors import InputError, as_scalar, check_index
from .candidate_features import NO_CLOCK_S
from .env import EVChargingEnv
from .fleet_env import FleetEnv
from .reports import Info

_FLOAT32_ROUNDING = 2e-7


class SeenStop(NamedTuple):
    station: int
    queue_s: float
    power_share: float


class Feedback:
    """Reads one step's observation and info.

    A value that a wrapper has changed in the observation is taken from there. Any other is taken
    from the info, which has more digits.
    """

    def __init__(self, inner: EVChargingEnv | FleetEnv, observation: Any, info: Info) -> None:
        self._inner = inner
        self._observation = observation
        self._info = info
        self._leg = inner.last_leg()

    def _part(self, key: str) -> Any:
        try:
            if not isinstance(self._observation, Mapping):
                space = self._inner.observation_space
                if self._observation.shape != (gym.spaces.flatdim(space),):
                    raise KeyError(key)
                self._observation = gym.spaces.unflatten(space, self._observation)
            return self._observation[key]
        except (AttributeError, KeyError, ValueError) as error:
            raise InputError(
                f"Candidates needs the observation's {key!r}, but a wrapper under it hides that. "
                "Let that wrapper change only the values, or put it outside Candidates."
            ) from error

    def _changed(self, key: str, true_value: float) -> float | None:
        shown = float(as_scalar(self._part(key)))
        if not math.isfinite(shown):
            raise InputError(f"A wrapper under Candidates gave a {key} of {shown}.")
        if math.isclose(shown, true_value, rel_tol=_FLOAT32_ROUNDING):
            return None
        return shown

    def stop(self) -> SeenStop | None:
        """Return the stop that the step shows, if there was one."""
        leg = self._leg
        network = self._inner.network
        station = check_index(
            "The observation's station", self._part("station"), network.n_stations
        )
        queue_h = self._changed("queue_hours", leg.queue_time_s / 3600)
        queue_s = self._info.get("queue_time_s", leg.queue_time_s)
        if queue_h is not None:
            queue_s = 3600 * queue_h
        power_share = self._changed("power_share", leg.power_share)
        if power_share is None:
            power_share = self._info.get("power_w", leg.power_w) / network.power_w[leg.station]

        stopped = leg.stopped
        if station != leg.station:  # It is an earlier stop, which a wrapper has held back.
            stopped = queue_s > 0 or power_share > 0
        if not stopped:
            return None
        return SeenStop(station, float(queue_s), float(power_share))

    def starts_trip(self) -> bool:
        return not self._leg.driven

    def arrival_s(self) -> float:
        """Return when the vehicle reached the step's stop, by its trip's clock."""
        return float(self._leg.arrival_s) if self._inner.task.timed else NO_CLOCK_S

    def clock_s(self, true_clock_s: float) -> float:
        hour = self._changed("hour", self._leg.hour)
        if hour is None:
            return true_clock_s
        return 3600 * hour

    def failed_station(self) -> int | None:
        """Return where the step's stop failed, if it did and no wrapper hides that."""
        if self._leg.failed and as_scalar(self._part("failed")):
            return int(self._leg.failed_station)
        return None

    def reported_down(self) -> Ints:
        return np.asarray(self._part("reported_down") != 0, np.int8)

    def heading(self) -> Floats:
        heading: Floats = self._part("heading").astype(float).clip(min=0)
        return heading
