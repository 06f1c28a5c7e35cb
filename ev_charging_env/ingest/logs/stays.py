"""Which column says how long a vehicle held its plug: an end, or a duration."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ...stations.day import DAY_S
from ...support.arrays import Bools, Floats
from ...support.errors import InputError
from ...tabular import quantities
from ...tabular.sheet import Column
from ..columns.account import Account
from ..columns.deciding import SMALL, Reading, ask, decide
from ..columns.proposing import BY_CELLS, NAMED, Candidate, Proposer, name_of
from ..columns.vocabulary import CHARGES
from .moments import Source, holds_bare_numbers
from .starts import RankedSource, Starts, TimeColumns

LONGEST_STAY_S = DAY_S
_UNITS_S = {"s": 1.0, "min": 60.0, "h": 3600.0, "ms": 1e-3, "d": DAY_S}
_USUAL_STAYS_S = (8 * 60, 16 * 3600)  # The median stay of any log lies between these.
# Durations rank after ends, and those of the whole stay before those of charging alone.
_END_OF_CHARGING = 2
_FIRST_DURATION = 3
_LAST_OF_A_STAY = _FIRST_DURATION + 1
_CHARGING_ALONE = _FIRST_DURATION + 3
_MOST_LOST = 0.2
_LEAST_DISTINCT_STAYS = 10


class Stays(NamedTuple):
    meaning: str  # "end" or "duration"
    named: str
    duration_s: Floats


def _until_s(starts: Starts, end: Source) -> Floats:
    first = starts.moments
    last = starts.calendar.read(end)
    if end.day is None:
        return np.asarray((last.time_s - first.time_s) % DAY_S)
    clock_change_s = np.nan_to_num(last.offset_s) - np.nan_to_num(first.offset_s)
    return np.asarray((last.day - first.day) * DAY_S + last.time_s - first.time_s - clock_change_s)


def _durations_s(column: Column, unit_s: float | None) -> Floats:
    mark = quantities.decimal_mark(column.cells) or "."

    def read(cell: str) -> float:
        try:
            return quantities.duration_s(cell, unit_s, mark)
        except InputError:
            return math.nan

    return column.numbers(read)


def _states_its_unit(cell: str) -> bool:
    try:
        return quantities.duration_s(cell, None, ".") > 0
    except InputError:
        return False


def _median(values: Floats) -> float:
    known = values[values > 0]
    return float(np.median(known)) if known.size else math.nan


def _spread(values: Floats) -> float:
    low, high = np.nanquantile(np.r_[values, 0], [0.25, 0.75])
    return float(high - low)


def _alike(first: Stays, second: Stays) -> bool:
    """Say whether two readings agree in most rows, to within rounding."""
    both = (first.duration_s > 0) & (second.duration_s > 0)
    gaps_s = np.abs(first.duration_s - second.duration_s)[both]
    return bool(both.any() and np.mean(gaps_s > 90 + SMALL * first.duration_s[both]) < 0.2)


class _Judge:
    """`counted` marks the rows that ought to have a stay."""

    def __init__(self, proposer: Proposer, starts: Starts, counted: Bools) -> None:
        self._proposer = proposer
        self._starts = starts
        self._counted = counted

    def lost(self, duration_s: Floats) -> Bools:
        return self._counted & ~(duration_s >= 0)

    def share_lost(self, duration_s: Floats) -> float:
        return float(self.lost(duration_s).sum() / max(self._counted.sum(), 1))

    def _checked(self, reading: Reading[Stays], source: Source) -> Reading[Stays]:
        if reading.rank == NAMED:
            return reading
        duration_s = reading.value.duration_s
        lost = self.share_lost(duration_s)
        median_s = _median(duration_s[self._counted])
        if lost > _MOST_LOST:
            shown = source.shown(int(self.lost(duration_s).argmax()))
            fault = f"{lost:.0%} of the charges would be lost, and so much of the load"
            return dataclasses.replace(reading, shown=shown, fault=fault)
        if not 60 <= median_s <= LONGEST_STAY_S:
            fault = f"a usual charge would take {np.nan_to_num(median_s) / 60:,.1f} minutes"
            return dataclasses.replace(reading, fault=fault)
        if lost > SMALL:  # Another column may have them all.
            return dataclasses.replace(reading, rank=reading.rank + 10)
        return reading

    def by_end(self, end: RankedSource) -> Reading[Stays]:
        stays = Stays("end", str(end.source), _until_s(self._starts, end.source))
        reading = Reading(stays, end.source.shown(), {"end": end.source.name}, end.rank)
        if end.rank >= BY_CELLS and self._looks_like_durations(end.source):
            return dataclasses.replace(reading, fault="its times do not follow the starts")
        return self._checked(reading, end.source)

    def _looks_like_durations(self, end: Source) -> bool:
        """Times of day at which charges end follow their starts. Durations do not."""
        if end.day is end.clock:
            return False
        times_s = self._starts.calendar.read(Source(None, end.clock)).time_s
        after_s = (times_s - self._starts.moments.time_s) % DAY_S
        are_earlier = np.mean((times_s < self._starts.moments.time_s)[self._counted]) > 0.5
        return bool(are_earlier and _spread(times_s) < _spread(after_s))

    def _in_unit(self, candidate: Candidate, unit: str | None) -> Reading[Stays]:
        column = candidate.column
        rank = NAMED if candidate.rank == NAMED else _FIRST_DURATION + candidate.rank
        named = repr(column)
        shown = column.shown()
        way = {"duration": name_of(column)}
        if unit:
            named += f" in {unit}"
            shown += f", in {unit}"
            way["duration_unit"] = unit
        stays = Stays("duration", named, _durations_s(column, _UNITS_S.get(unit or "")))
        return self._checked(Reading(stays, shown, way, rank), Source(None, column))

    def by_duration(self, candidate: Candidate) -> list[Reading[Stays]]:
        """Return a reading for each unit that the column may be in."""
        column = candidate.column
        if column.share(_states_its_unit) > 0.5:
            return [self._in_unit(candidate, self._proposer.choices.duration_unit)]
        stated_s = quantities.unit_in(column.key, quantities.TIME_UNITS_S)
        if "hh:mm" in column.key.lower():
            stated_s = 3600.0
        stated = [unit for unit, size_s in _UNITS_S.items() if size_s == stated_s]
        if self._proposer.choices.duration_unit:
            stated = [self._proposer.choices.duration_unit]
        if stated:
            return [self._in_unit(candidate, stated[0])]

        readings = []
        for unit in _UNITS_S:
            reading = self._in_unit(candidate, unit)
            median_s = _median(reading.value.duration_s)
            if _USUAL_STAYS_S[0] <= median_s <= _USUAL_STAYS_S[1]:
                readings.append(reading)
            elif 60 <= median_s <= LONGEST_STAY_S:
                fault = f"a usual charge would take {median_s / 60:,.1f} minutes"
                readings.append(dataclasses.replace(reading, fault=fault))
        usual = [reading for reading in readings if reading.way["duration_unit"] != "d"]
        return usual or readings


def _readings(
    proposer: Proposer, times: TimeColumns, starts: Starts, judge: _Judge
) -> list[Reading[Stays]]:
    choices = proposer.choices
    readings: list[Reading[Stays]] = []
    if not choices.heading("duration"):
        for end in times.sources("end"):
            is_settled = any(r.rank < end.rank and not r.fault for r in readings)
            if end.source.clock is not starts.source.clock and not is_settled:
                readings.append(judge.by_end(end))
    if choices.heading("duration") or not choices.heading("end"):
        for candidate in proposer.candidates("duration")[:4]:
            column = candidate.column
            if column is starts.source.clock:
                continue
            holds_dates = times.kind_of(column) in ("moment", "day")
            if not holds_dates or holds_bare_numbers(column):
                readings += judge.by_duration(candidate)
    return readings


def _offers(
    proposer: Proposer, times: TimeColumns, starts: Starts, judge: _Judge
) -> list[Reading[Stays]]:
    """Return what would pass as the stays by its cells alone, the surest first."""
    with_units = []
    bare = []
    for column in proposer.sheet.columns:
        is_taken = column in starts.source.columns or CHARGES.fits("not-stay", column.key)
        if is_taken or len(column.cells) < _LEAST_DISTINCT_STAYS:
            continue
        if column.share(_states_its_unit) > 0.5:
            with_units += judge.by_duration(Candidate(column, BY_CELLS))
        elif holds_bare_numbers(column):
            bare += judge.by_duration(Candidate(column, BY_CELLS))
    others = [source for source in times.any_sources() if source.clock is not starts.source.clock]
    ends = [judge.by_end(RankedSource(source, BY_CELLS)) for source in others]
    return [reading for reading in [*ends, *with_units, *bare] if not reading.fault]


def _check_against_durations(
    source: str, chosen: Reading[Stays], readings: list[Reading[Stays]]
) -> None:
    """Ask if a column of durations says that vehicles stayed longer, or otherwise."""
    if chosen.rank == NAMED or chosen.value.meaning != "end":
        return
    by_column: dict[str, list[Reading[Stays]]] = {}
    for reading in readings:
        if reading.value.meaning == "duration" and not reading.fault:
            by_column.setdefault(reading.way["duration"], []).append(reading)
    is_confirmed = any(_alike(chosen.value, r.value) for some in by_column.values() for r in some)
    if is_confirmed and chosen.rank < _END_OF_CHARGING:
        return
    usual_s = _median(chosen.value.duration_s)
    for in_each_unit in by_column.values():
        if any(_alike(chosen.value, reading.value) for reading in in_each_unit):
            continue
        rival = in_each_unit[0]
        is_longer = all(_median(r.value.duration_s) > 1.1 * usual_s for r in in_each_unit)
        if is_longer or rival.rank <= _LAST_OF_A_STAY:
            rival_min = _median(rival.value.duration_s) / 60
            trouble = f"these give usual stays of {usual_s / 60:.0f} and {rival_min:.0f} minutes."
            raise ask(source, trouble, [rival, chosen] if is_longer else [chosen, rival])


def read_stays(
    proposer: Proposer, times: TimeColumns, starts: Starts, counted: Bools, account: Account
) -> Floats:
    source = proposer.sheet.source
    judge = _Judge(proposer, starts, counted)
    readings = _readings(proposer, times, starts, judge)
    if all(reading.fault for reading in readings):
        ruled_out = [reading.way for reading in readings]
        offers = [r for r in _offers(proposer, times, starts, judge) if r.way not in ruled_out]
        if offers:
            trouble = "it has no end or duration column that passes, but these cells could be one."
            raise ask(source, trouble, [*offers[:3], *readings])
    if not readings:
        raise InputError(
            f"{source} has no end or duration column. {proposer.listed} If it has one, name it "
            "with --end-column or --duration-column."
        )
    chosen = decide(source, "end or duration", readings, _alike)
    _check_against_durations(source, chosen, readings)

    stays = chosen.value
    account.take(stays.meaning, stays.named)
    lost = judge.share_lost(stays.duration_s)
    if lost > SMALL / 2:
        account.warn(
            f"{lost:.0%} of the charges have no usable {stays.meaning} in {stays.named}, so the "
            "load is about that much too low."
        )
    if chosen.rank in (_END_OF_CHARGING, _CHARGING_ALONE):
        account.warn(f"{stays.named} may leave out the time that a full vehicle held its plug.")
    if BY_CELLS <= chosen.rank < BY_CELLS + 1:
        account.assume(f"{stays.named} was taken as the end by its cells alone.")
    return stays.duration_s
