"""Which columns say when a charge starts, or ends."""

import functools
import zoneinfo
from typing import NamedTuple

import numpy as np

from ...stations.day import DAY_S
from ...support.arrays import Bools, Floats
from ...support.errors import InputError
from ...tabular.headings import plain_words
from ...tabular.sheet import Column
from ..columns.account import Account
from ..columns.deciding import SMALL, Question, Reading, decide
from ..columns.proposing import BY_CELLS, NAMED, Candidate, Proposer
from ..columns.vocabulary import CHARGES
from .moments import Calendar, Moments, Source, holds_bare_numbers, in_zone, kind_of

_IN_UTC = 0.5  # is added to the rank of such a heading, as we want local hours
_MOST_SOURCES = 4


class RankedSource(NamedTuple):
    source: Source
    rank: float


class Starts(NamedTuple):
    source: Source
    calendar: Calendar
    moments: Moments


def _are_a_pair(day: Column | None, clock: Column) -> bool:
    """A heading such as 'Plug in time' is no duration if 'Plug in date' is beside it."""
    if day is None or kind_of(day) != "day":
        return False
    return plain_words(day.key).split()[:-1] == plain_words(clock.key).split()[:-1]


class TimeColumns:
    """Proposes the sources of starts and of ends."""

    def __init__(self, proposer: Proposer) -> None:
        self._proposer = proposer
        self.kind_of = functools.cache(kind_of)

    def _named(self, name: str) -> Source:
        headings = [column.heading for column in self._proposer.sheet.columns]
        parts = [name] if name in headings else name.split("+")
        if len(parts) > 2:
            raise InputError(f"A moment is one column, or two as in 'Day+Hour', not {name!r}.")
        columns = [self._proposer.find(part)[0] for part in parts]
        day, *others = sorted(columns, key=lambda column: self.kind_of(column) == "clock")
        if others:
            return Source(day, others[0])
        if self.kind_of(day) == "clock":
            return Source(None, day)
        return Source(day, day)

    def _unclaimed(self) -> list[Candidate]:
        """Return the columns of times whose headings mean nothing to us."""
        found = []
        for column in self._proposer.sheet.columns:
            claims = ("start", "end", "duration", "not-time")
            if any(CHARGES.fits(meaning, column.key) for meaning in claims):
                continue
            if not holds_bare_numbers(column) and self.kind_of(column):
                found.append(Candidate(column, BY_CELLS))
        return found

    def any_sources(self) -> list[Source]:
        """Return what could be a moment by its cells, whatever its headings seem to say."""
        columns = [c for c in self._proposer.sheet.columns if not holds_bare_numbers(c)]
        candidates = [Candidate(column, BY_CELLS) for column in columns]
        found = [Source(column, column) for column in columns if self.kind_of(column) == "moment"]
        for candidate in candidates:
            if self.kind_of(candidate.column) == "clock":
                found.append(Source(self._day_for(candidate, candidates), candidate.column))
        return found

    def _day_for(self, clock: Candidate, candidates: list[Candidate]) -> Column | None:
        """Return the day whose heading is most like that of a time, or else the nearest one."""
        columns = self._proposer.sheet.columns
        days = [each for each in candidates if self.kind_of(each.column) in ("day", "moment")]

        def distance(day: Candidate) -> tuple[bool, int]:
            apart = abs(columns.index(day.column) - columns.index(clock.column))
            return day.rank != clock.rank, apart

        return min(days, key=distance).column if days else None

    def sources(self, meaning: str) -> list[RankedSource]:
        """Return the best first."""
        choices = self._proposer.choices
        name = choices.heading(meaning)
        if name is not None:
            return [RankedSource(self._named(name), NAMED)]
        if choices.is_off(meaning):
            return []
        by_heading = self._proposer.candidates(meaning)
        candidates = by_heading + self._unclaimed()
        found = []
        for candidate in candidates:
            column = candidate.column
            rank = float(candidate.rank)
            if CHARGES.fits("utc", column.key):
                rank += _IN_UTC
            if self.kind_of(column) == "moment":
                found.append(RankedSource(Source(column, column), rank))
            elif self.kind_of(column) == "clock":
                days = by_heading
                if meaning == "start" or candidate.rank == BY_CELLS:
                    days = candidates
                day = self._day_for(candidate, days)
                if CHARGES.fits("duration", column.key) and not _are_a_pair(day, column):
                    continue
                if holds_bare_numbers(column):  # Amounts such as 0.5 pass for times of day.
                    rank += 10
                found.append(RankedSource(Source(day, column), rank))
        return sorted(found, key=lambda each: each.rank)[:_MOST_SOURCES]


def alike_times(first_s: Floats, second_s: Floats) -> bool:
    """Say whether two columns give nearly the same times, where both give any."""
    gaps_s = np.abs(first_s - second_s)
    gaps_s = gaps_s[np.isfinite(gaps_s)]
    return bool(gaps_s.size and np.mean(gaps_s > 120) < SMALL)


def _no_start(proposer: Proposer, times: TimeColumns) -> InputError:
    lines = [f"{proposer.sheet.source} has no column with the day and time at which charges start."]
    if proposer.choices.heading("start"):
        columns = times.sources("start")[0].source.columns
    else:
        columns = [candidate.column for candidate in proposer.candidates("start")]
    troubles = {"day": "has no time of day", "clock": "has no day", None: "is no time"}
    for column in columns[:_MOST_SOURCES]:
        lines.append(f"  {column.shown()}: {troubles.get(times.kind_of(column), 'is no start')}")
    lines.append(
        f"{proposer.listed} If it has one, name it with --start-column; for a date and a time "
        "apart, as in 'Day+Hour'."
    )
    ways = [{"start": each.name} for each in times.any_sources() if each.day is not None]
    if ways and proposer.is_open("start"):
        return Question("\n".join(lines), ways)
    return InputError("\n".join(lines))


def _reading(each: RankedSource, proposer: Proposer, selected: Bools) -> Reading[Starts]:
    calendar = Calendar(each.source, proposer.choices)
    moments = calendar.read(each.source)
    unreadable = selected & np.isnan(moments.clock_s)
    lost = unreadable.sum() / selected.sum()
    shown = each.source.shown()
    fault = ""
    if lost > 0.2 and each.rank != NAMED:
        shown = each.source.shown(int(unreadable.argmax()))
        fault = f"{lost:.0%} of the rows have no readable start there"
    starts = Starts(each.source, calendar, moments)
    return Reading(starts, shown, {"start": each.source.name}, each.rank, fault)


def read_starts(proposer: Proposer, times: TimeColumns, selected: Bools) -> Starts:
    sources = [
        each
        for each in times.sources("start")
        if each.source.day is not None and times.kind_of(each.source.clock) in ("moment", "clock")
    ]
    if not sources:
        raise _no_start(proposer, times)

    # Reading a column takes long, so worse ones are read only if the better fail.
    readings: list[Reading[Starts]] = []
    for each in sources:
        if not any(reading.rank < each.rank and not reading.fault for reading in readings):
            readings.append(_reading(each, proposer, selected))
    passing = [reading for reading in readings if not reading.fault]
    if len(passing) == 2 and passing[0].rank == BY_CELLS:  # With no headings, the earlier starts.
        first, second = (reading.value.moments.clock_s for reading in passing)
        if np.mean(first > second) < SMALL < np.mean(first < second):
            return passing[0].value
        if np.mean(first < second) < SMALL < np.mean(first > second):
            return passing[1].value

    def alike(first: Starts, second: Starts) -> bool:
        return alike_times(first.moments.clock_s, second.moments.clock_s)

    return decide(proposer.sheet.source, "start", readings, alike).value


def _own_zone(proposer: Proposer) -> str | None:
    """Return the time zone that a log names in a column, if it names just one."""
    for candidate in proposer.candidates("zone"):
        names = candidate.column.cells[1:]
        if len(names) == 1 and names[0] in _zone_names():
            return names[0]
    return None


@functools.cache
def _zone_names() -> set[str]:
    return {name for name in zoneinfo.available_timezones() if "/" in name}


def _is_in_utc(starts: Starts) -> bool:
    moments = starts.moments
    day, clock = starts.source
    if np.all(moments.offset_s[np.isfinite(moments.clock_s)] == 0):
        return True
    if CHARGES.fits("utc", clock.key):
        return True
    if day is None or not CHARGES.fits("utc", day.key):
        return False
    # The times of day may only be a copy of those in the column of days.
    return alike_times(starts.calendar.read(Source(day, day)).clock_s, moments.clock_s)


def local_clock_s(starts: Starts, proposer: Proposer, account: Account) -> Floats:
    """Return the starts on the local clock, from the start of the year 1."""
    moments = starts.moments
    if proposer.choices.timezone:
        return in_zone(moments, proposer.choices.timezone)
    if _is_in_utc(starts):
        zone = _own_zone(proposer)
        if zone:
            account.assume(f"Times are in UTC, and were turned into the log's own zone, {zone}.")
            return in_zone(moments, zone)
        account.warn("times are in UTC. For local hours, give --timezone.")
    return moments.clock_s


def share_at_night(clock_s: Floats) -> float:
    hours = clock_s % DAY_S / 3600
    return float(np.mean((hours >= 1) & (hours < 5)))
