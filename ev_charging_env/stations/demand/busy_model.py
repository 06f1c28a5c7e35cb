"""Stations whose queues come from their plugs and the traffic of the hour."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from ...network.graph import Network
from ...support.arrays import Bools, Floats, Ints
from ...support.compiled import kernel
from ..draws import gamma, root_key, subkey, uniform
from ..model import StationModel, World, check_stop
from .queues import DAY_S, SLOTS, STAGES, draw_wait_s, stage_chances
from .traffic import Demand

# Assumed. Logs show 0.36 to 0.59 of the rated power, but most of that loss is the cars' own.
LEAST_POWER_SHARE = 0.7


@kernel
def _draw_stations(key: int, load_shape: float, out: Floats) -> None:
    for station in range(out.shape[1]):
        rest, out[0, station] = uniform(subkey(key, station, 0))
        rest, out[1, station] = uniform(rest)
        out[2, station] = gamma(rest, load_shape)[1] / load_shape


@kernel
def _draw_stops(
    chances: Floats,
    stage_s: Floats,
    power_w: Floats,
    slots: Ints,
    visiting: Bools,
    stations: Ints,
    seeds: Ints,
    clocks_s: Floats,
    out: Floats,
) -> None:
    for env, station in enumerate(stations):
        if visiting[env]:
            slot = slots[env]
            out[0, env] = draw_wait_s(
                chances[slot, station], stage_s[slot, station], seeds[env], clocks_s[env]
            )
            out[1, env] = power_w[slot, station]


class BusyWorld(World):
    """Hidden, by station: `load`, `shift_h` (how late its day runs) and `power_share`.

    `hourly_queue_s` has the mean wait by station and hour of arrival, and `mean_queue_s` its mean.
    """

    def __init__(self, network: Network, demand: Demand, seed: int, n_slots: int = SLOTS) -> None:
        draws = np.empty((3, network.n_stations))
        _draw_stations(root_key("busy world", seed), 1 / max(demand.load_cv, 1e-9) ** 2, draws)
        self.power_share = LEAST_POWER_SHARE + (1 - LEAST_POWER_SHARE) * draws[0]
        deviations = np.array([NormalDist().inv_cdf(level) for level in draws[1].tolist()])
        self.shift_h = np.round(4 * demand.shift_std_h * deviations) / 4
        self.load = demand.mean_load * draws[2]

        profile = np.array(demand.hourly_profile) / np.mean(demand.hourly_profile)
        hours = (np.arange(n_slots) + 0.5) * 24 / n_slots - self.shift_h[:, None]
        offered = self.load[:, None] * profile[np.floor(hours).astype(int) % 24]
        self.chances = stage_chances(offered, network.plugs, 60 * demand.mean_charge_min)
        self.stage_s = 60 * demand.mean_charge_min / network.plugs
        self.power_w = self.power_share * network.power_w

        #: The mean wait at the start of each slot.
        self.slot_queue_s = self.chances @ np.arange(STAGES) * self.stage_s[:, None]
        within_s = (self.slot_queue_s + np.roll(self.slot_queue_s, -1, axis=1)) / 2
        self.hourly_queue_s = within_s.reshape(network.n_stations, 24, -1).mean(axis=2)
        self.mean_queue_s, self.mean_s_per_j = self.hourly_queue_s.mean(axis=1), 1 / self.power_w

    def stop(self, station: int, seed: int) -> tuple[float, float]:
        """Return a stop at a random time of day."""
        station, seed = check_stop(station, seed, len(self.load))
        key, share_of_day = uniform(seed)
        return self._stop_at(station, key, share_of_day * DAY_S)

    def _stop_at(self, station: int, seed: int, clock_s: float) -> tuple[float, float]:
        wait_s = draw_wait_s(self.chances[station], self.stage_s.item(station), seed, clock_s)
        return wait_s, self.power_w.item(station)

    def _compiled(self) -> tuple[Any, ...]:
        return _draw_stops, self.chances, self.stage_s, self.power_w


@dataclass(frozen=True)
class BusyModel(StationModel):
    demand: Demand

    def draw_world(self, network: Network, seed: int) -> BusyWorld:
        return BusyWorld(network, self.demand, seed)
