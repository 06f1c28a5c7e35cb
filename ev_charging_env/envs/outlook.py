"""What the full layout makes of the stops so far: each candidate's loss, by three estimates.

A bandit plans whole routes on its estimates. These features give a policy the same help, and leave
to it how far to trust each estimate.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..network.charging import StationCosts
from ..support.arrays import Bools, Floats, Ints, Records, record_type
from ..support.compiled import inlined, kernel
from ..trips.task import Task
from .candidate_features import MOST, CandidateSet, Features
from .onward import Onward
from .shortlist import prior_costs

#: The stops at one station. `exposure` is their number, each weighted by how busy its hour is.
_TALLY = record_type(stops=float, exposure=float, waited_s=float, charges=float, s_per_j=float)
_ALL_STOPS, _RECENT_STOPS = range(2)
_FADING = 0.97  # What a trip leaves of a recent stop's weight.
# In the order of the losses: the stops that each estimate goes by, and its hope in deviations.
_TALLY_USED = (_ALL_STOPS, _ALL_STOPS, _RECENT_STOPS)
_HOPES = (0.0, 2.5, 1.0)
_N_ESTIMATES = len(_HOPES)
_STOPS_IN_THE_USUAL_WAIT = 1.0
_STOPS_IN_THE_USUAL_WAIT_WITH_A_CLOCK = 3.0  # Most stops then find a free plug, and tell little.
_CHARGES_IN_THE_USUAL_POWER = 0.25
_POWER_HOPE = 0.35  # for each deviation, the share of the shortfall that is hoped away
_WAIT_IN_THE_USUAL_HOUR_S = 3600.0
_MOST_OVER_MEDIAN = 4.0
_MOST_PLUGS_TOLD_APART = 8
_SHUNNED_S = 3600 * MOST  # added where a station is reported down, or the trip has been already
# Routes are planned again after so much news, or so many trips.
_NEWS_TO_PLAN_AGAIN = 0.5
_TRIPS_TO_PLAN_AGAIN = 10
_EVIDENCE_UNIT = 15.0


class _Beliefs(NamedTuple):
    """All but `hours` and `weight` are by station."""

    tallies: Records  # with a row for all stops, and one for recent ones
    usual_queue_s: Floats  # of stations like it
    usual_s_per_j: Floats
    rated_s_per_j: Floats
    hours: Floats  # by hour of arrival: a row of the waits seen, and one of those expected
    weight: float  # of the usual wait, in stops


@inlined
def _mean_queue_s(beliefs: _Beliefs, row: int, station: int) -> float:
    tally = beliefs.tallies[row, station]
    waited_s = beliefs.weight * beliefs.usual_queue_s[station] + tally.waited_s
    return float(waited_s / (beliefs.weight + tally.exposure))


@inlined
def _estimate(beliefs: _Beliefs, estimate: int, station: int) -> tuple[float, float]:
    """Return the wait, and 1 / power."""
    row = _TALLY_USED[estimate]
    hope = _HOPES[estimate]
    tally = beliefs.tallies[row, station]
    deviations = hope / math.sqrt(beliefs.weight + 1 + tally.exposure)
    queue_s = _mean_queue_s(beliefs, row, station) / (1 + deviations * (1 + deviations / 2))

    usual_share = _CHARGES_IN_THE_USUAL_POWER / (_CHARGES_IN_THE_USUAL_POWER + tally.charges)
    s_per_j = usual_share * (
        beliefs.usual_s_per_j[station] + tally.s_per_j / _CHARGES_IN_THE_USUAL_POWER
    )
    shortfall = s_per_j - beliefs.rated_s_per_j[station]
    return queue_s, s_per_j - shortfall * _POWER_HOPE * hope * math.sqrt(usual_share)


@inlined
def _hour_factor(beliefs: _Beliefs, clock_s: float) -> float:
    """Return how much longer than usual the waits are at this time. With no clock, that is -1."""
    if clock_s < 0:
        return 1.0
    hour = int(clock_s / 3600) % 24
    seen_s = beliefs.hours[0, hour] + _WAIT_IN_THE_USUAL_HOUR_S
    return float(seen_s / (beliefs.hours[1, hour] + _WAIT_IN_THE_USUAL_HOUR_S))


@kernel
def _note_stop(
    beliefs: _Beliefs, station: int, queue_s: float, power_share: float, clock_s: float
) -> float:
    """Return how much better recent stops foretold this wait than all stops, in log likelihood."""
    factor = _hour_factor(beliefs, clock_s)
    by_all_s = max(_mean_queue_s(beliefs, _ALL_STOPS, station), 1.0)
    by_recent_s = max(_mean_queue_s(beliefs, _RECENT_STOPS, station), 1.0)
    gain = math.log(by_all_s / by_recent_s) + queue_s / factor * (1 / by_all_s - 1 / by_recent_s)
    if clock_s >= 0:
        hour = int(clock_s / 3600) % 24
        beliefs.hours[0, hour] += queue_s
        beliefs.hours[1, hour] += by_all_s

    for row in range(len(beliefs.tallies)):
        tally = beliefs.tallies[row, station]
        tally.stops += 1
        tally.exposure += factor
        tally.waited_s += queue_s
        if power_share > 0:
            tally.charges += 1
            tally.s_per_j += beliefs.rated_s_per_j[station] / min(power_share, 1.0)
    return min(max(gain, -2.0), 2.0)


@kernel
def _fade(tallies: Records) -> None:
    for station in range(len(tallies)):
        tally = tallies[station]
        if tally.stops > 1e-9:
            tally.stops *= _FADING
            tally.exposure *= _FADING
            tally.waited_s *= _FADING
            tally.charges *= _FADING
            tally.s_per_j *= _FADING


@kernel
def _estimate_all(beliefs: _Beliefs, queue_s: Floats, s_per_j: Floats) -> None:
    for estimate in range(_N_ESTIMATES):
        for station in range(queue_s.shape[1]):
            costs = _estimate(beliefs, estimate, station)
            queue_s[estimate, station] = costs[0]
            s_per_j[estimate, station] = costs[1]


class _Slots(NamedTuple):
    """What the losses need of a `CandidateSet`."""

    stops: Ints
    stations: Ints
    drive_s: Floats
    work_j: Floats  # It is NaN where the vehicle does not stop.
    through_s: Floats  # room to work in, as a kernel makes no arrays


@kernel
def _fill_losses(
    beliefs: _Beliefs,
    slots: _Slots,
    to_go_s: Floats,
    is_shunned: Bools,
    overhead_s: float,
    clock_s: float,
    rows: Features,
) -> None:
    through_s = slots.through_s
    for estimate in range(_N_ESTIMATES):
        least_s = np.inf
        for slot in range(len(slots.stops)):
            station = slots.stations[slot]
            through_s[slot] = slots.drive_s[slot] + to_go_s[estimate, slots.stops[slot]]
            if not math.isnan(slots.work_j[slot]):
                queue_s, s_per_j = _estimate(beliefs, estimate, station)
                if clock_s >= 0:
                    queue_s *= _hour_factor(beliefs, clock_s + slots.drive_s[slot])
                through_s[slot] += overhead_s + queue_s + slots.work_j[slot] * s_per_j
                if is_shunned[station]:
                    through_s[slot] += _SHUNNED_S
            least_s = min(least_s, through_s[slot])
        for slot in range(len(slots.stops)):
            rows[slot, estimate] = min((through_s[slot] - least_s) / 3600, MOST)


def _usual(totals: Floats, counts: Floats, kinds: Ints, prior: Floats) -> Floats:
    """Return for each station the mean of those of its kind. The prior counts as one of them."""
    is_seen = counts > 0
    seen_kinds = kinds[is_seen]
    n_kinds = kinds.max() + 1
    means = totals[is_seen] / counts[is_seen]
    if means.size:  # A few stations are so bad that they would decide the mean.
        means = means.clip(max=_MOST_OVER_MEDIAN * max(np.median(means), prior.max() / 4))
    sums = np.bincount(seen_kinds, means, n_kinds)
    return np.asarray(
        (prior + sums[kinds]) / (1 + np.bincount(seen_kinds, minlength=n_kinds)[kinds])
    )


class Outlook:
    """One learner's estimates. It is told of each step, each stop, and each trip's start.

    Where the estimates favour different ways, a blend of their losses can favour putting off the
    choice, by driving to and fro for ever. So a trip shuns the stations where it has stopped. A
    fleet's trips overlap and are not told apart, so there none is shunned for that.
    """

    def __init__(self, task: Task, onward_to: Callable[[int], Onward], is_fleet: bool) -> None:
        network = task.network
        self._is_fleet = is_fleet
        self._stopped_on_trip = np.zeros(network.n_stations, bool)  # by station
        self._onward_to = onward_to
        self._task = task
        self._prior = prior_costs(task.prior, network)
        self._power_kinds = np.unique(network.power_w, return_inverse=True)[1]
        self._queue_kinds = np.zeros(network.n_stations, int)
        weight = _STOPS_IN_THE_USUAL_WAIT
        if task.timed:
            self._queue_kinds = np.minimum(network.plugs, _MOST_PLUGS_TOLD_APART)
            weight = _STOPS_IN_THE_USUAL_WAIT_WITH_A_CLOCK
        self._beliefs = _Beliefs(
            tallies=np.zeros((2, network.n_stations), _TALLY),
            usual_queue_s=np.array(self._prior.queue_s),
            usual_s_per_j=np.array(self._prior.s_per_j),
            rated_s_per_j=1 / network.power_w,
            hours=np.zeros((2, 24)),
            weight=weight,
        )
        self._trips = 0
        self._has_driven = False  # since the last trip's start
        self._evidence_of_change = 0.0
        self._avoided = np.zeros(0, np.int64)  # stations
        self._plan_again()

    def _plan_again(self) -> None:
        """Fix the costs that the ways on are planned at. Each is planned when it is asked for."""
        beliefs = self._beliefs
        seen = beliefs.tallies[_ALL_STOPS]
        prior = self._prior
        beliefs.usual_queue_s[:] = _usual(
            seen["waited_s"], seen["exposure"], self._queue_kinds, prior.queue_s
        )
        beliefs.usual_s_per_j[:] = _usual(
            seen["s_per_j"], seen["charges"], self._power_kinds, prior.s_per_j
        )
        self._costs = StationCosts(*np.empty((2, _N_ESTIMATES, len(seen))))
        _estimate_all(beliefs, *self._costs)
        self._to_go_s: dict[int, Floats] = {}  # by destination, and then by estimate and stop
        self._news = 0.0
        self._planned_on_trip = self._trips

    def note_step(self) -> None:
        self._has_driven = True

    def note_stop(self, station: int, queue_s: float, power_share: float, clock_s: float) -> None:
        """`clock_s` is the time of arrival, and -1 with no clock."""
        self._news += 1 / (1 + self._beliefs.tallies["stops"].item(_ALL_STOPS, station))
        gain = _note_stop(self._beliefs, station, max(queue_s, 0.0), power_share, clock_s)
        self._evidence_of_change += gain
        if not self._is_fleet:
            self._stopped_on_trip[station] = True

    def note_start(self) -> None:
        if not self._has_driven:
            return
        self._has_driven = False
        self._stopped_on_trip[:] = False
        self._trips += 1
        _fade(self._beliefs.tallies[_RECENT_STOPS])
        is_due = self._trips >= self._planned_on_trip + _TRIPS_TO_PLAN_AGAIN
        if is_due or self._news >= _NEWS_TO_PLAN_AGAIN:
            self._plan_again()

    def _heed(self, reported: Ints) -> None:
        """Plan around the known stations that are down. To heed all would mean planning daily."""
        down = reported.nonzero()[0]
        avoided = down[self._beliefs.tallies["stops"][_ALL_STOPS, down] > 0]
        if not np.array_equal(avoided, self._avoided):
            self._avoided = avoided
            self._to_go_s = {}

    def _times_to_go_s(self, destination: int) -> Floats:
        if destination not in self._to_go_s:
            onward = self._onward_to(destination)
            queue_s = self._costs.queue_s.copy()
            queue_s[:, self._avoided] += _SHUNNED_S
            rows = zip(queue_s, self._costs.s_per_j, strict=True)
            self._to_go_s[destination] = np.array(
                [onward.time_to_go_s(StationCosts(*costs)) for costs in rows]
            )
        return self._to_go_s[destination]

    def describe(
        self,
        slots: CandidateSet,
        destination: int,
        clock_s: float,
        reported: Ints | None,
        rows: Features,
    ) -> None:
        """Fill in `LEARNED_FEATURES` for the slots of a `CandidateSet`."""
        is_shunned = self._stopped_on_trip
        if reported is not None:
            self._heed(reported)
            is_shunned = np.logical_or(is_shunned, reported)
        _fill_losses(
            self._beliefs,
            _Slots(slots.stops, slots.stations, slots.drive_s, slots.work_j, np.empty(len(rows))),
            self._times_to_go_s(destination),
            is_shunned,
            self._task.overhead_s,
            clock_s,
            rows,
        )
        change = MOST / 2 * (1 + math.tanh(self._evidence_of_change / _EVIDENCE_UNIT))
        rows[:, _N_ESTIMATES:] = min(math.log1p(self._trips) / 2, MOST), change
