"""The candidates at each stop of each journey, as the features that a learner sees."""

import math
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ..network.journeys import Journey
from ..stations.demand.queues import DAY_S
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from ..support.errors import check_count
from ..support.recent import Recent
from .shortlist import Shortlist
from .task import Task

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
HISTORY_FEATURES = ("visits", "mean_queue", "mean_power_share")
CLOCK_FEATURES = ("hour", "plugs")
MOST = 4.0
_N_PUBLIC = len(PUBLIC_FEATURES)


class Slots(NamedTuple):
    stops: Ints
    stations: Ints
    drive_s: Floats
    features: Features  # the public ones
    mask: Bools
    to_go_h: float  # from the stop itself, under the prior


@kernel
def note_stop(totals: Floats, seen: Features, station: int, queue_s: float, share: float) -> None:
    """Add a stop to a station's totals, and bring the features of its history up to date."""
    totals[station, 0] += 1
    totals[station, 1] += queue_s / 3600
    totals[station, 2] += share
    visits = totals[station, 0]
    seen[station, 0] = min(math.log1p(visits) / 4, MOST)
    seen[station, 1] = min(totals[station, 1] / visits, MOST)
    seen[station, 2] = totals[station, 2] / visits


@kernel
def describe(
    stations: Ints,
    drive_s: Floats,
    public: Features,
    seen: Features,
    plugs: Features,
    clock_s: float,
    out: Features,
) -> None:
    """Fill in a row for each slot. Without a history or a clock, `seen` or `plugs` is empty."""
    for slot in range(len(stations)):
        for column in range(_N_PUBLIC):
            out[slot, column] = public[slot, column]
        if len(seen):
            for column in range(3):
                out[slot, _N_PUBLIC + column] = seen[stations[slot], column]
        if len(plugs):
            out[slot, -2] = (clock_s + drive_s[slot]) % DAY_S * (MOST / DAY_S)
            out[slot, -1] = plugs[stations[slot]]


class Offers:
    def __init__(self, task: Task, size: int, history: bool) -> None:
        self._task, self.size = task, check_count("size", size, 1, 4096)
        self.history = bool(history)
        self.names = PUBLIC_FEATURES + HISTORY_FEATURES * self.history + CLOCK_FEATURES * task.timed
        self.shape = self.size, len(self.names)
        self.space = gym.spaces.Box(0, MOST, (math.prod(self.shape),), np.float32)
        unvisited = np.array((0, min(task.prior.mean_queue_s / 3600, MOST), 0.75), np.float32)
        self.unseen = np.tile(unvisited, (task.network.n_stations * self.history, 1))
        self.plugs = np.minimum(task.network.plugs / 4 if task.timed else [], MOST).astype("f4")
        self.most_held = 400_000 // self.size
        self._shortlists = Recent[int, Shortlist](2_000_000 // task.n_stops)
        self._slots = Recent[tuple[Journey, int], Slots](self.most_held)

    def at(self, journey: Journey, stop: int) -> Slots:
        return self._slots.get((journey, stop), self._make)

    def _make(self, place: tuple[Journey, int]) -> Slots:
        ((origin, destination), stop), task = place, self._task
        shortlist = self._shortlists.get(destination, lambda end: Shortlist(task, self.size, end))
        offer, to_go_h = shortlist.offer(stop), shortlist.time_to_go_s / 3600
        stations, levels = np.divmod(offer.stops, task.n_levels)
        columns = [
            offer.time_s / 3600,
            offer.energy_j / task.scenario.vehicle.battery_j,
            task.network.power_w[stations] / 150e3,
            to_go_h[offer.stops] / to_go_h[(origin + 1) * task.n_levels - 1],
            offer.loss_s / 3600,
            stations == destination,
            np.take(task.charge_shares, levels),
        ]
        slots = np.arange(self.size) % offer.stops.size
        features = np.clip(np.stack(columns, axis=1), 0, MOST).astype(np.float32)[slots]
        mask = np.arange(self.size) < offer.stops.size
        return Slots(
            offer.stops[slots],
            stations[slots],
            offer.time_s[slots],
            features,
            mask,
            float(to_go_h[stop]),
        )
