"""Stations whose queues come from their plugs and the traffic of the hour."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ...network.graph import Network
from ...support.arrays import Floats, Records, record_type
from ...support.compiled import kernel
from ...support.errors import check_number
from ..day import DAY_S
from ..draws import gamma, root_key, subkey, uniform
from ..model import StationModel, World, check_stop
from .queues import PERIODS, STAGES, draw_wait_s, stage_chances
from .traffic import Demand

# Assumed. Logs show 0.36 to 0.59 of the rated power, but most of that loss is the cars' own.
LEAST_POWER_SHARE = 0.7
#: What is drawn for a station. The first two are uniform, and the last has a mean of 1.
_LOT = record_type(power_draw=float, shift_draw=float, load_factor=float)


@kernel
def _draw_lots(world_key: int, load_shape: float, lots: Records) -> None:
    for station in range(len(lots)):
        lot = lots[station]
        key, lot.power_draw = uniform(subkey(world_key, station, 0))
        key, lot.shift_draw = uniform(key)
        key, factor = gamma(key, load_shape)
        lot.load_factor = factor / load_shape


@dataclass(frozen=True, eq=False, repr=False)
class BusyWorld(World):
    """All arrays are by station."""

    load: Floats
    shift_h: Floats  # how late its day runs
    power_share: Floats
    power_w: Floats
    offered: Floats  # by period of the day, the load on each plug
    chances: Floats  # by period, of waiting for each number of stages
    stage_s: Floats
    period_queue_s: Floats  # the mean wait at the start of each period
    hourly_queue_s: Floats  # by hour of arrival
    mean_queue_s: Floats  # over the whole day
    mean_s_per_j: Floats

    def stop(self, station: int, seed: int) -> tuple[float, float]:
        """Return a stop at a random time of day."""
        station, seed = check_stop(station, seed, len(self.load))
        key, share_of_day = uniform(seed)
        return self._draw_stop(station, key, share_of_day * DAY_S)

    def stop_at(self, station: int, seed: int, hour: float) -> tuple[float, float]:
        station, seed = check_stop(station, seed, len(self.load))
        hour = check_number("hour", hour, 0, 24, closed=True)
        return self._draw_stop(station, seed, 3600 * hour)

    def _draw_stop(self, station: int, key: int, clock_s: float) -> tuple[float, float]:
        wait_s = draw_wait_s(self.chances[station], self.stage_s.item(station), key, clock_s)
        return wait_s, self.power_w.item(station)


@dataclass(frozen=True)
class BusyModel(StationModel):
    demand: Demand
    n_periods: int = PERIODS
    timed = True

    def draw_world(self, network: Network, seed: int) -> BusyWorld:
        demand = self.demand

        # What is hidden of each station.
        lots = np.empty(network.n_stations, _LOT)
        _draw_lots(root_key("busy world", seed), 1 / max(demand.load_cv, 1e-9) ** 2, lots)
        power_share = LEAST_POWER_SHARE + (1 - LEAST_POWER_SHARE) * lots["power_draw"]
        power_w = power_share * network.power_w
        deviations = np.array([NormalDist().inv_cdf(u) for u in lots["shift_draw"].tolist()])
        shift_h = np.round(4 * demand.shift_std_h * deviations) / 4
        load = demand.mean_load * lots["load_factor"]

        # Its queue through the day.
        profile = np.array(demand.hourly_profile) / np.mean(demand.hourly_profile)
        hours = (np.arange(self.n_periods) + 0.5) * 24 / self.n_periods - shift_h[:, None]
        offered = load[:, None] * profile[np.floor(hours).astype(int) % 24]
        chances = stage_chances(offered, network.plugs, 60 * demand.mean_charge_min)
        stage_s = 60 * demand.mean_charge_min / network.plugs

        # Its mean waits.
        period_queue_s = chances @ np.arange(STAGES) * stage_s[:, None]
        within_period_s = (period_queue_s + np.roll(period_queue_s, -1, axis=1)) / 2
        hourly_queue_s = within_period_s.reshape(network.n_stations, 24, -1).mean(axis=2)

        return BusyWorld(
            load=load,
            shift_h=shift_h,
            power_share=power_share,
            power_w=power_w,
            offered=offered,
            chances=chances,
            stage_s=stage_s,
            period_queue_s=period_queue_s,
            hourly_queue_s=hourly_queue_s,
            mean_queue_s=hourly_queue_s.mean(axis=1),
            mean_s_per_j=1 / power_w,
        )
