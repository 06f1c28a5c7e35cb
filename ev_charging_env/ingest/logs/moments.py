"""The moments that a log's columns hold: in one column, or in a day's and a time's."""

import datetime as dt
import functools
import math
import re
import zoneinfo
from typing import Literal, NamedTuple

import numpy as np

from ...stations.day import DAY_S
from ...support.arrays import Floats
from ...support.errors import InputError
from ...tabular import dates
from ...tabular.sheet import Column
from ..columns.choices import Choices
from ..columns.deciding import Question
from ..columns.proposing import name_of

Kind = Literal["moment", "day", "clock"]
_NOTHING = dates.Moment(None, None)


class Source(NamedTuple):
    """`day` is None where times of day stand alone."""

    day: Column | None
    clock: Column

    @property
    def columns(self) -> list[Column]:
        if self.day is None or self.day is self.clock:
            return [self.clock]
        return [self.day, self.clock]

    @property
    def name(self) -> str:
        return "+".join(map(name_of, self.columns))

    def __str__(self) -> str:
        return " and ".join(map(repr, self.columns))

    def shown(self, row: int | None = None) -> str:
        return " and ".join(column.shown(row) for column in self.columns)


class Moments(NamedTuple):
    """By row. What is not known is NaN."""

    day: Floats  # its number, from the year 1
    time_s: Floats
    offset_s: Floats  # from UTC

    @property
    def clock_s(self) -> Floats:
        return self.day * DAY_S + self.time_s


def kind_of(column: Column) -> Kind | None:
    """Tell from its cells whether a column holds moments, days or times of day."""
    read = list(filter(None, map(dates.moment, column.sample)))
    dated = [moment for moment in read if moment.date]
    timed = [moment for moment in read if moment.time_s]  # A day's own midnight is no time.
    # A few readable cells are enough here. How many rows they leave is checked later.
    enough = 0.1 * len(column.sample)
    if len(dated) > enough:
        has_times = len({moment.time_s for moment in timed}) > min(len(dated) - 1, 2)
        return "moment" if has_times else "day"
    if len(timed) > 5 * enough:
        return "clock"
    return None


def holds_bare_numbers(column: Column) -> bool:
    """Ids and amounts can pass for a spreadsheet's days or for Unix times."""
    return column.share(lambda cell: re.fullmatch(r"\d+([.,]\d+)?", cell)) > 0.5


def _swapped(day: float) -> float:
    if math.isnan(day):
        return day
    date = dt.date.fromordinal(int(day))
    if date.day > 12:
        return day
    return date.replace(month=date.day, day=date.month).toordinal()


def _all_swapped(days: Floats) -> Floats:
    distinct, places = np.unique(days, return_inverse=True)
    return np.array([_swapped(day) for day in distinct.tolist()])[places]


def _looks_swapped(days: Floats) -> bool:
    """Say whether rows are far more in order with day and month swapped wherever they can be."""
    days = days[np.isfinite(days)]
    if len(np.unique(days)) <= 2:
        return False
    swapped = _all_swapped(days)
    jumps_less = 2 * np.abs(np.diff(swapped)).sum() < np.abs(np.diff(days)).sum()
    return bool(jumps_less or 1.5 * np.ptp(swapped) < np.ptp(days))


class _Parsed(NamedTuple):
    """By distinct cell."""

    dates: list[dates.Date | None]
    time_s: Floats
    offset_s: Floats


def _parse(column: Column) -> _Parsed:
    found: list[dates.Date | None] = []
    time_s = np.full(len(column.cells), np.nan)
    offset_s = np.full(len(column.cells), np.nan)
    for code, cell in enumerate(column.cells):
        moment = dates.moment(cell) or _NOTHING
        found.append(moment.date)
        if moment.time_s is not None:
            time_s[code] = moment.time_s
        if moment.offset_s is not None:
            offset_s[code] = moment.offset_s
    return _Parsed(found, time_s, offset_s)


class Calendar:
    """Reads a log's moments, with the order of day and month that its starts show."""

    def __init__(self, start: Source, choices: Choices) -> None:
        assert start.day is not None
        self._start_day = start.day
        self._parsed = functools.cache(_parse)
        self._given_order = choices.date_order
        self._swaps = False
        self._swaps = not self._given_order and _looks_swapped(self._days(start.day))

    def _order(self, column: Column) -> str:
        if self._given_order:
            return self._given_order
        unordered = set()
        for each in (self._start_day, column):
            unordered |= {date for date in self._parsed(each).dates if isinstance(date, tuple)}
        if not unordered:
            return "ymd"
        orders = dates.possible_orders(unordered)
        n_real = sum(dates.in_order(date, orders[0]) is not None for date in unordered)
        if len(orders) > 1 or n_real < 0.9 * len(unordered):
            raise Question(
                f"{column.sheet.source}: the order of day, month and year is unclear in "
                f"{column.shown()}.",
                [{"date_order": order} for order in orders],
            )
        return orders[0]

    def _days(self, column: Column) -> Floats:
        order = self._order(column)
        found = self._parsed(column).dates
        number_of = {}
        for date in set(found):
            real = date and dates.in_order(date, order)
            number_of[date] = real.toordinal() if real else math.nan
        days = np.array([number_of[date] for date in found], float)[column.codes]
        return _all_swapped(days) if self._swaps else days

    def read(self, source: Source) -> Moments:
        clock = self._parsed(source.clock)
        codes = source.clock.codes
        day = np.full(len(codes), np.nan) if source.day is None else self._days(source.day)
        return Moments(day, clock.time_s[codes], clock.offset_s[codes])

    def notes(self) -> list[str]:
        order = self._order(self._start_day)
        names = {"d": "day", "m": "month", "y": "year"}
        notes = ["Date order: plain from the dates themselves"]
        if any(isinstance(date, tuple) for date in self._parsed(self._start_day).dates):
            notes = [f"Date order: {', '.join(names[part] for part in order)}"]
        if self._swaps:
            notes.append(
                "Warning: day and month look swapped wherever the day is 12 or less, as the rows "
                "are otherwise far out of order. They were swapped back. To take the dates as "
                f"written, give --date-order {order}."
            )
        return notes


def in_zone(moments: Moments, name: str) -> Floats:
    """Return the clock in a time zone. Moments with no offset of their own are taken as UTC."""
    try:
        zone = zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown time zone {name!r}. Give one such as Europe/Oslo.") from None
    utc_s = moments.clock_s - np.nan_to_num(moments.offset_s)
    quarters, places = np.unique(utc_s // 900, return_inverse=True)  # Clocks change on these.
    offsets_s = np.zeros(len(quarters))
    first_day = dt.datetime(1, 1, 1, tzinfo=dt.UTC)
    for index in np.flatnonzero((quarters > 200) & (quarters < 3.5e8)):
        there = (first_day + dt.timedelta(seconds=900 * quarters[index] - DAY_S)).astimezone(zone)
        offsets_s[index] = (there.utcoffset() or dt.timedelta()).total_seconds()
    return np.asarray(utc_s + offsets_s[places])
