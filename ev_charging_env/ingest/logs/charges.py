"""An operator's log of charges: where, from when to when, and how much."""

from __future__ import annotations

import datetime as dt
import functools
import itertools
import math
import re
import zoneinfo
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...support.errors import InputError, unknown
from ...tabular import columns, dates, quantities
from ...tabular.columns import word
from ...tabular.table import Table, is_total, listed, read_table, words
from ...tabular.text import File

_START = (
    r"start\w*|began|begin\w*|arriv\w*|debut|plug(ged)? in|connect(ed|ion)(?= .*(time|at|date))"
    r"|from|von|alku\w*|ankunft"
)
_END = (
    r"end(ed|e|time|date|zeit|datum)?|stop\w*|finish\w*|depart\w*|fin|unplug\w*|plug(ged)? out"
    r"|disconnect\w*|to|bis|slut\w*|loppu\w*|abfahrt"
)
_NOT_A_TIME = (
    r"(?!(.* )?(soc|meter|k?wh|energy|percent|reason|zone|id|power|state|value|reading)( |$))"
)
_ID = r"( (id|no|nr|number|name|ref))?"
_NAMES = {
    "start": (_NOT_A_TIME + word(_START),),
    "end": (_NOT_A_TIME + word(_END),),
    "day": (r"((session|charge|charging) )?(date|datum|dato|day|paiva)",),
    "time": (r"(date ?)?time(stamp)?|uhrzeit|heure|tid",),
    "duration": (
        r"(?!.*charging)" + word(r"duration|stay|dwell|\w*dauer|duree|varighe[dt]|kesto"),
        word(r"duration|length|minutes|(charg\w+|session|total) time"),
    ),
    "energy": (
        r"(?!.*\b(capacity|price|cost|meter)\b)"
        + word(r"k?wh|energy|energie?|energia|consum\w*|verbrauch"),
    ),
    "site": (
        f"(site|location|standort|place|pool|plats){_ID}",
        f"(charging )?station{_ID}|address",
    ),
    "charger": (
        f"(cp|charge ?point|charging point|charger|evse|device|unit|ladepunkt|pdc|borne){_ID}",
    ),
    "plug": (f"(plug|connector|outlet|socket|port|stall|stecker|prise|ccs){_ID}",),
}
LONGEST_CHARGE_S = 86_400


class Charge(NamedTuple):
    site: str
    charger: str
    plug: str
    start_s: float  # on the local clock, from the start of the year 1
    duration_s: float
    energy: float  # in the log's unit; NaN if it has none


@dataclass(frozen=True)
class LogOptions:
    """`named` gives the headings that the user chose, by role; `where` selects rows."""

    named: dict[str, str]
    where: Sequence[str] = ()
    date_order: str | None = None
    timezone: str | None = None
    encoding: str | None = None


def _selector(table: Table, rule: str) -> Callable[[list[str]], bool]:
    if not (match := re.fullmatch(r"(.+?)\s*(!=|!~|>=|<=|=|~|>|<)\s*(.*)", rule)):
        raise InputError(f"--where must look like Model~Rapid, Site=Perth or kW>=50, not {rule!r}.")
    column, sign, wanted = table.named(match[1]), match[2], match[3].casefold()

    def selects(cells: list[str]) -> bool:
        cell = cells[column].casefold()
        if sign[0] in "<>":
            gap = quantities.number(re.sub(r"\s*[a-z]+$", "", cell)) - quantities.number(wanted)
            return (gap > 0 if sign[0] == ">" else gap < 0) or (gap == 0 and sign[-1] == "=")
        return (wanted in cell if sign[-1] == "~" else cell == wanted) != (sign[0] == "!")

    return selects


def _swapped(day: dt.date) -> dt.date:
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


def _looks_swapped(days: list[dt.date]) -> bool:
    """Say whether rows are far more in order with day and month swapped wherever they can be."""
    changes = [(a, b) for a, b in itertools.pairwise(days) if a != b]
    as_is, swapped = (
        sum(abs((f(a) - f(b)).days) for a, b in changes) for f in (lambda d: d, _swapped)
    )
    sample = set(days)
    extent, extent_swapped = (
        (max(some) - min(some)).days for some in (sample, set(map(_swapped, sample)))
    )
    return len(sample) > 2 and (2 * swapped < as_is or 1.5 * extent_swapped < extent)


class ChargeLog:
    """`charges` are the usable rows. `dropped` counts the others; `notes` are assumptions."""

    def __init__(self, path: Path, options: LogOptions) -> None:
        if options.date_order not in (None, *dates.ORDERS):
            raise unknown("date order", options.date_order, dates.ORDERS)
        self.notes, self.dropped, self._options = list[str](), Counter[str](), options
        self._moment = functools.cache(dates.moment)
        wanted = [*_NAMES.values(), *([" ".join(words(name))] for name in options.named.values())]
        table = read_table(
            File.only_in(path),
            lambda row: columns.count_found(row, *wanted),
            self.notes,
            options.encoding,
        )
        self.source, self._table = table.source, table
        self.columns = self._find_columns()
        selectors, rows = [_selector(table, rule) for rule in options.where], []
        for _, cells in table.rows:
            if not all(selects(cells) for selects in selectors):
                self.dropped["not selected"] += 1
            else:
                rows.append(
                    {role: [cells[i] for i in found] for role, found in self.columns.items()}
                )
        self.read = len(rows) + self.dropped.total()
        self.charges = self._charges(rows) if rows else []
        if not self.charges:
            reasons = "".join(f" {count:,} dropped: {why}." for why, count in self.dropped.items())
            raise InputError(f"{self.source} holds no usable charges.{reasons}")

    def heading(self, role: str) -> str:
        return " and ".join(repr(self._table.header[index]) for index in self.columns[role])

    def _find_columns(self) -> dict[str, list[int]]:
        table, named = self._table, self._options.named
        found = {role: columns.find_all(table.header, names) for role, names in _NAMES.items()}
        found |= {
            role: [table.named(part) for part in name.split("+")] for role, name in named.items()
        }
        found["duration"] = [
            i
            for i in found["duration"]
            if "duration" in named or i not in found["start"] + found["end"]
        ]
        day, time = found.pop("day"), found.pop("time")
        found["start"] = found["start"] or time
        if len(found["start"]) < 2 and "start" not in named:
            found["start"] = found["start"] + day[:1]
        if "plug" in named:
            found["charger"] = []
        found.pop("end" if "duration" in named or not found["end"] else "duration")
        for role, most in (
            ("start", 2),
            ("end", 2),
            ("duration", 1),
            ("energy", 1),
            ("site", 1),
            ("plug", 1),
        ):
            headings = [table.header[index] for index in found.get(role, ())]
            if len(headings) > most and role in ("site", "energy", "plug"):
                found[role] = found[role][:1]
            elif len(headings) > most or (
                not headings and role in ("start", "duration") and role in found
            ):
                trouble = (
                    f"has several columns for the {role}"
                    if headings
                    else f"has no {role.replace('duration', 'end or duration')} column"
                )
                raise InputError(
                    f"{self.source} {trouble}. {listed(table.header)} Name it with "
                    f"--{role}-column; "
                    "for a date and a time apart, as in 'Day+Hour'."
                )
        return {role: indices for role, indices in found.items() if indices}

    def _joined(self, cells: list[str]) -> dates.Moment:
        """Read a moment from one cell, or from a date's and a time's, in either order."""
        parts = sorted(filter(None, map(self._moment, cells)), key=lambda part: part.date is None)
        if len(parts) < len(cells):
            return dates.Moment(None, None)
        # A date's own midnight is no time, and a time's own day in 1899 or 1900 is no date.
        if len(parts) == 2 and isinstance(parts[0].date, dt.date) and parts[0].date.year <= 1900:
            parts.reverse()
        timed = (
            parts[-1] if parts[-1].date is None or parts[-1].time_s or len(parts) == 1 else parts[0]
        )
        return dates.Moment(parts[0].date, timed.time_s, timed.offset_s)

    def _day_reader(
        self, starts: list[dates.Moment], ends: list[dates.Moment]
    ) -> Callable[[dates.Moment], dt.date | None]:
        unordered = {m.date for m in starts + ends if isinstance(m.date, tuple)}
        order = self._options.date_order or (
            dates.find_order(self.source, unordered) if unordered else "ymd"
        )
        names = [{"d": "day", "m": "month", "y": "year"}[part] for part in order]
        self.notes.append(
            f"Date order: {', '.join(names) if unordered else 'plain from the dates themselves'}"
        )
        days = [day for m in starts if m.date and (day := dates.in_order(m.date, order))]
        swap = bool(days) and not self._options.date_order and _looks_swapped(days)
        if swap:
            self.notes.append(
                "Warning: day and month look swapped wherever the day is 12 or less, as the rows "
                "are otherwise far out of order. They were swapped back. To take the dates as "
                f"written, give --date-order {order}."
            )
        return lambda m: (
            (day := m.date and dates.in_order(m.date, order)) and (_swapped(day) if swap else day)
        )

    def _local_s(self, day: dt.date, moment: dates.Moment) -> float:
        clock_s = day.toordinal() * 86_400 + (moment.time_s or 0)
        if not (name := self._options.timezone):
            return clock_s
        try:
            zone = zoneinfo.ZoneInfo(name)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(f"Unknown time zone {name!r}. Give one such as Europe/Oslo.") from None
        since = dt.timedelta(seconds=(moment.time_s or 0) - (moment.offset_s or 0))
        there = (dt.datetime.combine(day, dt.time(), dt.UTC) + since).astimezone(zone)
        return clock_s - (moment.offset_s or 0) + (there.utcoffset() or since).total_seconds()

    def _charges(self, rows: list[dict[str, list[str]]]) -> list[Charge]:
        starts = [self._joined(row["start"]) for row in rows]
        ends = [self._joined(row["end"]) for row in rows] if "end" in self.columns else []
        day_of, charges = self._day_reader(starts, ends), dict[Charge, None]()
        if not self._options.timezone and {m.offset_s for m in starts if m.date} == {0}:
            self.notes.append("Warning: times are in UTC. For local hours, give --timezone.")
        mark = (
            quantities.decimal_mark(
                row[role][0] for row in rows for role in ("energy", "duration") if role in row
            )
            or "."
        )
        for index, (row, start) in enumerate(zip(rows, starts, strict=True)):
            site, charger, plug = (
                " ".join(row.get(role, [""])[0].split()) for role in ("site", "charger", "plug")
            )
            energy = (
                quantities.number(re.sub(r"(?i)\s*k?wh$", "", row["energy"][0]), mark)
                if "energy" in row
                else math.nan
            )
            if (day := day_of(start)) is None or start.time_s is None:
                self.dropped[
                    "a row of sums"
                    if any(is_total(c[0]) for c in row.values())
                    else "no readable start"
                ] += 1
                continue
            if ends:
                end = ends[index]
                duration_s = math.nan if end.time_s is None else end.time_s - start.time_s
                if (last := day_of(end)) is None:
                    duration_s = duration_s % 86_400 if end.date is None else math.nan
                else:
                    duration_s += (
                        (last - day).days * 86_400 - (end.offset_s or 0) + (start.offset_s or 0)
                    )
            else:
                duration_s = self._duration_s(row["duration"][0], mark)
            charge = Charge(site, charger, plug, self._local_s(day, start), duration_s, energy)
            faults = {
                "no readable end or duration": math.isnan(duration_s),
                "does not end after it starts": duration_s <= 0,
                "longer than a day": duration_s > LONGEST_CHARGE_S,
                "no energy": "energy" in row and not 0 < energy < math.inf,
                "repeats an earlier row": charge in charges,
            }
            if fault := next((why for why, found in faults.items() if found), None):
                self.dropped[fault] += 1
            else:
                charges[charge] = None
        return list(charges)

    def _duration_s(self, cell: str, mark: str) -> float:
        heading = self._table.header[self.columns["duration"][0]]
        unit_s = (
            3600.0
            if "hh:mm" in heading.lower()
            else quantities.unit_in(words(heading), quantities.TIME_UNITS_S)
        )
        try:
            return quantities.duration_s(cell, unit_s, mark)
        except InputError as error:
            raise InputError(
                f"{self.source}: the unit of {cell!r} in {heading!r} is unclear. End that heading "
                "in (s), (min) or (h)."
            ) from error
