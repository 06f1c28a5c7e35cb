"""A log of stops: at which station, how long the queue was, and with what power."""

from __future__ import annotations

import hashlib
import math
import os
import warnings
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...network.graph import Network
from ...stations.measured import MEASURED_STOP
from ...support.arrays import Records
from ...support.errors import InputError
from ...support.storage import PathLike
from ...tabular import quantities
from ...tabular.files import File
from ...tabular.headings import is_total, words
from ...tabular.sheet import Column, Sheet
from ...tabular.table import read_table
from ..columns.choices import Choices
from ..columns.deciding import Question
from ..columns.power_units import read_powers
from ..columns.proposing import Proposer, header_score
from ..columns.vocabulary import STOPS

_MEANINGS = {"station": "station", "queue": "queue time", "power": "power"}
_ADVICE = (
    "A log of stops needs the columns station, queue_s and power_kw. For an operator's log of "
    "charges, with starts and ends, run 'ev-charging fit' and pass its file as demand."
)
_MOST_NAMED_ROWS = 20
_FAILED_SHARE = 0.05


class Stop(NamedTuple):
    line: int
    station: str  # its index or its name
    queue_s: float
    power_w: float


def _refuse(source: str, faults: dict[int, str]) -> None:
    lines = [f"line {line}: {fault}" for line, fault in faults.items()]
    if len(lines) > _MOST_NAMED_ROWS:
        lines[_MOST_NAMED_ROWS:] = [f"…and {len(lines) - _MOST_NAMED_ROWS:,} more."]
    if lines:
        raise InputError(f"{source}, " + "\n".join(lines))


def _column(proposer: Proposer, meaning: str) -> Column:
    source = proposer.sheet.source
    what = _MEANINGS[meaning]
    candidates = proposer.candidates(meaning)
    if not candidates:
        raise InputError(f"{source} has no {what} column. {proposer.listed} {_ADVICE}")
    best, *others = candidates
    if others and others[0].rank == best.rank:
        rivals = f"{best.column!r} and {others[0].column!r}"
        raise InputError(f"{source}: both {rivals} could be the {what}. {_ADVICE}")
    return best.column


def _stops(sheet: Sheet, station: Column, queue: Column, power: Column) -> list[Stop]:
    mark = quantities.decimal_mark([*queue.cells, *power.cells])
    unit_s = quantities.unit_in(queue.heading, quantities.TIME_UNITS_S)
    try:
        powers_w = read_powers(power, mark, may_mix=False).watts
    except Question as question:  # An environment takes no flags.
        advice = "End the heading in the right one, as in power_kw or power_w."
        raise InputError(f"{question.text} {advice}") from None

    stops = []
    faults = {}
    rows = zip(sheet.lines, station.codes, queue.codes, power.codes, strict=True)
    for line, station_code, queue_code, power_code in rows:
        queue_cell = queue.cells[queue_code]
        power_w = powers_w[power_code]
        try:
            queue_s = quantities.duration_s(queue_cell, unit_s, mark)
        except InputError as error:
            faults[line] = str(error)
            continue
        if not 0 <= queue_s < math.inf:
            faults[line] = f"the queue time {queue_cell!r} is not a time of 0 or more."
        elif not 0 < power_w < math.inf:
            faults[line] = f"the power {power.cells[power_code]!r} is not a number above 0."
        else:
            stops.append(Stop(line, station.cells[station_code], queue_s, power_w))
    _refuse(sheet.source, faults)
    return stops


@dataclass(frozen=True)
class StopLog:
    source: str
    stops: list[Stop]
    keyed_by: str = ""  # "name" or "index", if the heading says

    @property
    def digest(self) -> str:
        text = repr([(stop.station, stop.queue_s, stop.power_w) for stop in self.stops])
        if self.keyed_by == "name" and any(stop.station.isdecimal() for stop in self.stops):
            text += "by name"
        return hashlib.sha256(text.encode()).hexdigest()

    @classmethod
    def read(cls, log: PathLike | StopLog) -> StopLog:
        if isinstance(log, StopLog):
            return log
        if not isinstance(log, str | os.PathLike):
            raise InputError(f"stop_log must be the path of a CSV file, not {log!r}.")
        score = header_score(STOPS, _MEANINGS, Choices())
        sheet = Sheet.of_table(read_table(File.only_in(Path(log)), score, notes=[]))
        proposer = Proposer(sheet, STOPS, Choices())
        station, queue, power = (_column(proposer, meaning) for meaning in _MEANINGS)
        if not len(sheet):
            raise InputError(f"{sheet.source} holds no stops.")
        keyed_by = {"name", "index"}.intersection(words(station.heading))
        return cls(sheet.source, _stops(sheet, station, queue, power), "".join(keyed_by))

    def _station(self, key: str, named: dict[str, list[int]], n_stations: int) -> int:
        number = quantities.number(key)
        by_name = named.get(" ".join(key.casefold().split()), [])
        by_index = []
        if number.is_integer():
            by_name = by_name or named.get(f"{number:.0f}", [])
            if 0 <= number < n_stations:
                by_index = [int(number)]
        if by_index and by_name and by_index != by_name and not self.keyed_by:
            raise InputError(
                f"{key!r} is the name of station {by_name[0]}, and the index of another. Head the "
                "column station_name or station_index."
            )
        matches = by_name if self.keyed_by == "name" else by_index or by_name
        if len(matches) != 1:
            trouble = f"names {len(matches)} stations" if matches else "is not in the network"
            raise InputError(
                f"station {key!r} {trouble}. Give a unique name, or head the column station_index "
                f"and give an index from 0 to {n_stations - 1}."
            )
        return matches[0]

    def _warn(self, lines: list[int], finding: str) -> None:
        if lines:
            message = (
                f"{self.source}: {len(lines)} stop(s), the first on line {lines[0]}, {finding}"
            )
            warnings.warn(message, stacklevel=3)

    def by_station(self, network: Network) -> dict[int, Records]:
        """Return each logged station's rows of queue time and power."""
        named = defaultdict(list)
        for index, name in enumerate(network.names):
            if name:
                named[name.casefold()].append(index)

        rows = defaultdict(list)
        faults = {}
        capped = []
        failed = []
        for stop in self.stops:
            try:
                station = self._station(stop.station, named, network.n_stations)
            except InputError as error:
                if not (is_total(stop.station) and stop is self.stops[-1]):
                    faults[stop.line] = str(error)
                continue
            rated_w = network.power_w[station]
            if stop.power_w > rated_w:
                capped.append(stop.line)
            if stop.power_w < _FAILED_SHARE * rated_w:
                failed.append(stop.line)
            rows[station].append((stop.queue_s, min(stop.power_w, rated_w)))
        _refuse(self.source, faults)

        self._warn(capped, "charged above the station's rated power, and are capped at it.")
        self._warn(
            failed,
            f"have a power near zero, under {_FAILED_SHARE:.0%} of the rated one. They are kept, "
            "and swamp the mean of 1 / power; remove them if they are failed charges.",
        )
        return {station: np.array(sorted(some), MEASURED_STOP) for station, some in rows.items()}
