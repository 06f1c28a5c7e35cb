"""The candidates at each stop of each journey, as the features that a learner sees."""

import math
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ..network.journeys import Journey
from ..network.risk import neighbours_in
from ..stations.day import DAY_S
from ..support.arrays import Bools, Floats, Ints, Records, record_type
from ..support.compiled import kernel
from ..support.errors import check_count, unknown
from ..support.recent import Recent
from ..trips.task import Task
from .onward import Onward
from .shortlist import Shortlist
from .wide_shortlist import WideShortlist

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
OUTAGE_FEATURES = ("reported_down", "failures", "spare_charge")
FLEET_FEATURES = ("heading", "heading_per_plug")
RULE_FEATURES = ("has_clock", "has_outages")
LEARNED_FEATURES = ("expected_loss", "hopeful_loss", "recent_loss", "trips", "change")
_SIZE_BY_LAYOUT = {"compact": 16, "full": 64}
NO_CLOCK_S = -1.0
MOST = 4.0  # of any feature
_N_PUBLIC = len(PUBLIC_FEATURES)

#: What one vehicle has seen at one station: its totals, and the features that follow from them.
_SEEN = record_type(
    stops=float,
    total_queue_h=float,
    total_power_share=float,
    visits=np.float32,
    mean_queue=np.float32,
    mean_power_share=np.float32,
    failures=np.float32,  # a count
)


class CandidateSet(NamedTuple):
    stops: Ints
    stations: Ints
    drive_s: Floats
    work_j: Floats  # of the charge, and NaN where the vehicle does not stop
    features: Features  # the public ones
    spare_charge: Features  # on arrival, beyond the drive to the nearest other station
    mask: Bools
    to_go_h: float  # from the stop itself, under the prior


@kernel
def note_stop(history: Records, station: int, queue_s: float, power_share: float) -> None:
    seen = history[station]
    seen.stops += 1
    seen.total_queue_h += queue_s / 3600
    seen.total_power_share += power_share
    seen.visits = min(math.log1p(seen.stops) / 4, MOST)
    seen.mean_queue = min(max(seen.total_queue_h / seen.stops, 0.0), MOST)
    seen.mean_power_share = min(max(seen.total_power_share / seen.stops, 0.0), MOST)


@kernel
def describe(
    stations: Ints,
    drive_s: Floats,
    public: Features,
    history: Records,
    plugs: Features,
    clock_s: float,
    rows: Features,
) -> None:
    """Fill in a row for each slot. Without a history or a clock, `history` or `plugs` is empty."""
    for slot in range(len(stations)):
        for column in range(_N_PUBLIC):
            rows[slot, column] = public[slot, column]
        column = _N_PUBLIC
        if len(history):  # in the order of HISTORY_FEATURES
            seen = history[stations[slot]]
            rows[slot, column] = seen.visits
            rows[slot, column + 1] = seen.mean_queue
            rows[slot, column + 2] = seen.mean_power_share
            column += 3
        if len(plugs):  # in the order of CLOCK_FEATURES
            rows[slot, column] = 0.0
            if clock_s != NO_CLOCK_S:
                rows[slot, column] = (clock_s + drive_s[slot]) % DAY_S * (MOST / DAY_S)
            rows[slot, column + 1] = plugs[stations[slot]]


def outage_features(reported: Ints, failures: Features, spare_charge: Features) -> Features:
    """Each is by slot. Return them with a last axis more, in the order of `OUTAGE_FEATURES`."""
    columns = [reported, np.minimum(np.log1p(failures) / 2, MOST), spare_charge]
    return np.stack(columns, axis=-1, dtype=np.float32)


def fleet_features(heading: Floats, plugs: Ints) -> Features:
    """Both are by slot. Return them in the order of `FLEET_FEATURES`."""
    columns = np.stack([np.log1p(heading), heading / plugs], axis=-1)
    return np.asarray(np.minimum(columns / 2, MOST), np.float32)


class CandidateFeatures:
    """The full layout has every group of features, with zeros for what a task lacks."""

    def __init__(
        self, task: Task, size: int | None, history: bool, layout: str, is_fleet: bool = False
    ) -> None:
        if not isinstance(layout, str) or layout not in _SIZE_BY_LAYOUT:
            raise unknown("layout", layout, _SIZE_BY_LAYOUT)
        self._task = task
        self.size = check_count("size", _SIZE_BY_LAYOUT[layout] if size is None else size, 1, 4096)
        self.has_history = bool(history)
        self.is_full = layout == "full"
        self.has_outlook = self.is_full and self.has_history
        self.names: tuple[str, ...] = PUBLIC_FEATURES
        self.empty_history = np.zeros(0, _SEEN)
        self.plugs = np.zeros(0, np.float32)
        if self.has_history:
            self.names += HISTORY_FEATURES
            self.empty_history = np.zeros(task.network.n_stations, _SEEN)
            self.empty_history["mean_queue"] = min(task.prior.mean_queue_s / 3600, MOST)
            self.empty_history["mean_power_share"] = 0.75
        if task.timed or self.is_full:
            self.names += CLOCK_FEATURES
            self.plugs = np.minimum(task.network.plugs / 4, MOST).astype(np.float32)
        self._way_out_j = np.zeros(task.network.n_stations)
        self.outage_columns = self._add(OUTAGE_FEATURES, bool(task.outages) or self.is_full)
        if task.outages:
            self._way_out_j = neighbours_in(task.network).energy_j[:, 1]
        self.fleet_columns = self._add(FLEET_FEATURES, is_fleet or self.is_full)
        rule_columns = self._add(RULE_FEATURES, self.is_full)
        self.learned_columns = self._add(LEARNED_FEATURES, self.has_outlook)
        #: A row for each slot, with only what never changes filled in.
        self.blank = np.zeros((self.size, len(self.names)), np.float32)
        if self.is_full:
            self.blank[:, rule_columns] = task.timed, bool(task.outages)
        self.space = gym.spaces.Box(0, MOST, (self.size * len(self.names),), np.float32)

        self.most_held = 400_000 // self.size  # places; they take some tens of megabytes
        most_stops = 400_000 if self.is_full else 2_000_000
        self._shortlists = Recent[int, Shortlist](most_stops // task.n_stops)
        self._onwards = Recent[int, Onward](2_000_000 // task.n_stops)
        self._sets = Recent[tuple[Journey, int, float], CandidateSet](self.most_held)

    def _add(self, names: tuple[str, ...], is_shown: bool) -> slice:
        """Return the columns that these features get."""
        first = len(self.names)
        if is_shown:
            self.names += names
        return slice(first, len(self.names))

    def at(self, journey: Journey, where: Any) -> CandidateSet:
        """`where` has a `station` and a `charge_j`: a position, a state or the end of a leg."""
        charge_j = 0.0 if where.station == journey.destination else where.charge_j
        return self._sets.get((journey, where.station, charge_j), self._make)

    def among(self, journey: Journey, where: Any, allowed: Bools) -> CandidateSet:
        """Like `at`, with only the actions that `allowed` marks."""
        usual = self.at(journey, where)
        if allowed[usual.stops].all():
            return usual
        return self._make((journey, where.station, where.charge_j), allowed)

    def at_origin(self, journey: Journey) -> CandidateSet:
        return self.at(journey, self._task.start_of(journey))

    def onward_to(self, destination: int) -> Onward:
        return self._onwards.get(destination, lambda _: Onward(self._task, destination))

    def _new_shortlist(self, destination: int) -> Shortlist:
        kind = WideShortlist if self.is_full else Shortlist
        return kind(self._task, self.size, destination)

    def _make(self, key: tuple[Journey, int, float], allowed: Bools | None = None) -> CandidateSet:
        journey, station, charge_j = key
        task = self._task
        place = task.position_at(station, charge_j, journey.destination)
        shortlist = self._shortlists.get(journey.destination, self._new_shortlist)
        offer = shortlist.offer(place, allowed)
        trip_h = shortlist.to_go_s(task.start_of(journey)) / 3600
        to_go_h = shortlist.time_to_go_s / 3600
        stations, levels = np.divmod(offer.stops, task.n_levels)
        battery_j = task.scenario.vehicle.battery_j
        columns = {
            "drive": offer.time_s / 3600,
            "energy": offer.energy_j / battery_j,
            "rated_power": task.network.power_w[stations] / 150e3,
            "time_to_go": to_go_h[offer.stops] / trip_h,
            "prior_loss": offer.loss_s / 3600,
            "arrives": stations == journey.destination,
            "charge_share": np.take(task.charge_shares, levels),
        }
        features = np.stack([columns[name] for name in PUBLIC_FEATURES], axis=1)

        spare = (place.charge_j - offer.energy_j - self._way_out_j[stations]) / battery_j
        spare = np.where(stations == journey.destination, 1.0, spare.clip(min=0))

        stops_there = (stations != journey.destination) | task.charge_at_destination
        work_j = np.where(stops_there, offer.work_j, np.nan)

        candidates = np.arange(self.size) % offer.stops.size  # Spare slots repeat them.
        return CandidateSet(
            stops=offer.stops[candidates],
            stations=stations[candidates],
            drive_s=offer.time_s[candidates],
            work_j=work_j[candidates],
            features=np.clip(features, 0, MOST).astype(np.float32)[candidates],
            spare_charge=spare.astype(np.float32)[candidates],
            mask=np.arange(self.size) < offer.stops.size,
            to_go_h=shortlist.to_go_s(place) / 3600,
        )
