"""Wrappers that make the problem easier to learn, or turn it into a meta-learning one."""

from __future__ import annotations

import operator
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from numpy.typing import NDArray

from ..stations.draws import root_key
from ..support.arrays import Bools, Ints
from ..support.errors import InputError, check_count
from .env import Info, trip_env
from .shortlist import Shortlist

Features = NDArray[np.float32]
PUBLIC_FEATURES = (
    "drive",
    "energy",
    "rated_power",
    "time_to_go",
    "prior_loss",
    "arrives",
    "charge_share",
)
_HISTORY = ("visits", "mean_queue", "mean_power_share")
_MOST = 4.0


class Candidates(gym.Wrapper[Features, Any, Any, Any], RecordConstructorArgs):
    """Offer `size` next stops, each described by scaled features.

    They are the stops with the least expected time to the destination under the prior, the best
    first. The action is a slot. Spare slots repeat the candidates and are masked, so a learner
    that ignores masks is never redirected.

    The observation is a flat `Box`: for each slot, the values named in `features`, from 0 to 4.

    - `drive`, and `prior_loss` against the first slot: hours
    - `energy` of the leg, and `charge_share` after it: shares of the battery
    - `rated_power`: units of 150 kW
    - `time_to_go` from there under the prior: a share of that from the origin, `trip_hours`
    - `arrives`: 1 at the destination
    - with `history`: `visits` as ln(1 + n)/4, `mean_queue` in hours (the prior's, if unvisited)
      and `mean_power_share`. They last across trips, until a seeded reset or another world.

    With `shaping`, the reward gains the hours by which the prior's time to go has fallen. That is
    potential-based for a discount of 1, and changes neither the best policy nor `info`.

    >>> env = Candidates(gym.make("EVCharging-Sweden1-v0"), size=8)
    >>> env.reset(seed=0)[0].reshape(8, len(env.features)).shape
    (8, 10)
    """

    #: On the class, those that every slot starts with.
    features: tuple[str, ...] = PUBLIC_FEATURES

    def __init__(
        self, env: gym.Env[Any, Any], size: int = 16, *, history: bool = True, shaping: bool = False
    ) -> None:
        RecordConstructorArgs.__init__(self, size=size, history=history, shaping=shaping)
        gym.Wrapper.__init__(self, env)
        self._inner = trip_env(env)
        self._task = task = self._inner.task
        self.size = check_count("size", size, 1, 4096)
        self.features = PUBLIC_FEATURES + _HISTORY * bool(history)
        self.action_space = gym.spaces.Discrete(self.size)
        self.observation_space = gym.spaces.Box(0, _MOST, (size * len(self.features),), np.float32)
        self._history, self._shaping = history, shaping
        self._shortlist = Shortlist(task, self.size)
        self._to_go_h = self._shortlist.time_to_go_s / 3600
        self.trip_hours = float(self._to_go_h[task.start])
        self._offers: dict[int, tuple[Ints, Ints, Features, Bools]] = {}
        self._stop = task.start
        self._forget()

    def _forget(self) -> None:
        self._world_seed, n_stations = self._inner.world_seed, self._task.network.n_stations
        self._totals = np.zeros((n_stations, 3))
        unvisited = (0, min(self._task.prior.mean_queue_s / 3600, _MOST), 0.75)
        self._seen = np.tile(np.array(unvisited, np.float32), (n_stations, 1))

    def _offer(self) -> tuple[Ints, Ints, Features, Bools]:
        """Return each slot's stop, station, public features and mask."""
        if self._stop not in self._offers:
            task, offer = self._task, self._shortlist.offer(self._stop)
            stations, levels = np.divmod(offer.stops, task.stops.n_levels)
            columns = [
                offer.time_s / 3600,
                offer.energy_j / task.scenario.vehicle.battery_j,
                task.network.power_w[stations] / 150e3,
                self._to_go_h[offer.stops] / self.trip_hours,
                offer.loss_s / 3600,
                offer.stops == task.stops.goal,
                np.take(task.charge_shares, levels),
            ]
            slots = np.arange(self.size) % offer.stops.size
            features = np.clip(np.stack(columns, axis=1), 0, _MOST).astype(np.float32)[slots]
            mask = np.arange(self.size) < offer.stops.size
            self._offers[self._stop] = offer.stops[slots], stations[slots], features, mask
        return self._offers[self._stop]

    def _report(self, info: Info) -> tuple[Features, Info]:
        _, stations, features, mask = self._offer()
        parts = (features, self._seen[stations]) if self._history else (features,)
        return np.concatenate(parts, axis=1).ravel(), info | {"action_mask": mask.astype(np.int8)}

    def action_masks(self) -> Bools:
        """Mark the slots that hold distinct candidates."""
        return self._offer()[3].copy()

    def masks_of(self, observation: Features) -> Bools:
        """Return the masks that go with an observation, wherever the trip is now."""
        slots = observation.reshape(self.size, -1)
        period = next(n for n in range(1, self.size + 1) if np.array_equal(slots[n:], slots[:-n]))
        return np.arange(self.size) < period

    def candidate_actions(self) -> Ints:
        """Return the wrapped environment's action for each slot."""
        return self._offer()[0].copy()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, Info]:
        info = self.env.reset(seed=seed, options=options)[1]
        if seed is not None or self._world_seed != self._inner.world_seed:
            self._forget()
        self._stop = self._task.start
        return self._report(info)

    def step(self, action: Any) -> tuple[Features, SupportsFloat, bool, bool, Info]:
        if not self.action_space.contains(action):
            raise InputError(f"Action {action!r} is outside the space {self.action_space}.")
        before, after = self._stop, int(self._offer()[0][operator.index(action)])
        observation, reward, terminated, truncated, info = self.env.step(after)
        self._stop, station = after, info["station"]
        if self._history and (not terminated or self._inner.charge_at_destination):
            share = info["power_w"] / self._task.network.power_w[station]
            self._totals[station] += (1, info["queue_time_s"] / 3600, share)
            visits, queue_h, shares = self._totals[station]
            seen = np.log1p(visits) / 4, queue_h / visits, shares / visits
            self._seen[station] = np.minimum(seen, _MOST)
        if self._shaping:
            reward = float(reward) + float(self._to_go_h[before] - self._to_go_h[after])
        observation, info = self._report(info)
        return observation, reward, terminated, truncated, info


class NewWorldEvery(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Move to a new world after every `trips` trips, for meta-RL.

    The worlds follow from the seed of `reset`, so parallel environments meet different ones. Their
    seeds are at least 2**32, clear of those used for tuning and scoring.
    """

    def __init__(self, env: gym.Env[Any, Any], trips: int) -> None:
        RecordConstructorArgs.__init__(self, trips=trips)
        gym.Wrapper.__init__(self, env)
        self.trips = check_count("trips", trips, 1)
        self._seed: int | None = None
        self._driven, self._under_way = 0, False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        if seed is not None or self._seed is None:
            self._seed = int(self.np_random.integers(2**63)) if seed is None else seed
            self._driven, self._under_way = 0, False
        self._driven, self._under_way = self._driven + self._under_way, False
        if self._driven % self.trips == 0:
            world_seed = root_key("worlds", self._seed, self._driven) | 2**32
            options = {"world_seed": world_seed, **(options or {})}
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        self._under_way = True
        return self.env.step(action)
