"""The wait and the power that a plan expects at each station."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ..network.graph import Network
from ..stations.demand.queues import PERIODS, STAGES, stage_chances
from ..stations.demand.traffic import Demand
from ..stations.measured import MeasuredStops
from ..support.arrays import Floats, Ints

PARTS_OF_A_DAY = 24 * 60
_LOADS = 32  # quantiles of a station's own load
#: What was expected before the log counts as so many stops, as the paper's prior on a queue does.
_PRIOR_STOPS = 1.0


class Expected(NamedTuple):
    queue_s: Floats  # by station, and with a time of departure by minute of the day too
    s_per_j: Floats


def _mean_waits_s(demand: Demand, plugs: int) -> Floats:
    """Return the wait by minute of the day, on average over the stations with so many plugs."""
    shape = 1 / max(demand.load_cv, 1e-3) ** 2
    factors = gammaincinv(shape, (np.arange(_LOADS) + 0.5) / _LOADS)
    profile = np.repeat(demand.hourly_profile, PERIODS // 24) / np.mean(demand.hourly_profile)
    offered = demand.mean_load * np.outer(factors / factors.mean(), profile)
    charge_s = 60 * demand.mean_charge_min
    chances = stage_chances(offered, np.full(_LOADS, plugs, np.int32), charge_s)
    waits_s = (chances @ np.arange(STAGES)).mean(axis=0) * charge_s / plugs

    # Each station's day runs early or late.
    hours = np.arange(PERIODS) * 24 / PERIODS
    apart_h = (np.subtract.outer(hours, hours) + 12) % 24 - 12
    weights = np.exp(-0.5 * (apart_h / max(demand.shift_std_h, 1e-3)) ** 2)
    waits_s = weights @ waits_s / weights.sum(axis=1)
    minutes = np.arange(PARTS_OF_A_DAY) * 24 / PARTS_OF_A_DAY
    return np.asarray(np.interp(minutes, hours, waits_s, period=24))


class Expectations:
    """`logged` holds the stops by station, among all the sites of a problem."""

    def __init__(self, demand: Demand | None, logged: MeasuredStops, has_clock: bool) -> None:
        self._demand = demand
        self._logged = logged
        self._has_clock = has_clock
        self._waits_s: dict[int, Floats] = {}  # by the number of plugs

    def _usual_waits_s(self, plugs: int) -> Floats:
        if self._demand is None:
            return np.zeros(1)
        if plugs not in self._waits_s:
            self._waits_s[plugs] = _mean_waits_s(self._demand, plugs)
        waits_s = self._waits_s[plugs]
        return waits_s if self._has_clock else waits_s.mean(keepdims=True)

    def at(self, network: Network, sites: Ints) -> Expected:
        """The network's stations are these sites, and then the two ends."""
        queue_s = np.array([self._usual_waits_s(plugs) for plugs in network.plugs.tolist()])
        s_per_j = 1 / network.power_w
        for station, site in enumerate(sites.tolist()):
            if site in self._logged:
                stops = self._logged[site]
                weight = _PRIOR_STOPS + len(stops)
                powers_w = np.minimum(stops["power_w"], network.power_w[station])
                queue_s[station] = (
                    _PRIOR_STOPS * queue_s[station] + stops["queue_s"].sum()
                ) / weight
                s_per_j[station] = (_PRIOR_STOPS * s_per_j[station] + np.sum(1 / powers_w)) / weight
        return Expected(queue_s if self._has_clock else queue_s[:, 0], s_per_j)
