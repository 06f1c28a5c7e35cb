"""A log of stops: at which station, how long the queue was, and with what power."""

from __future__ import annotations

import hashlib
import math
import warnings
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...network.graph import Network
from ...stations.measured import MEASURED_STOP
from ...support.arrays import Records
from ...support.errors import InputError
from ...support.storage import PathLike
from ...tabular import columns, quantities
from ...tabular.table import is_total, read_table, words
from ...tabular.text import File

_STATION = ("station( id| index| number| name| nr| no)?|(lade)?stasjon|(ladd|lade)station|asema",)
_QUEUE = (
    columns.word(
        r"queue|queue?ing|wait(ing)?|wartezeit|kotid|vantetid|ventetid|jonotus\w*|attente"
    ),
)
_POWER = (
    r"(?!.*\b(rated|max|total|type|current|voltage|kwh)\b)"
    + columns.word(r"power(kw)?|\w*(effekt|leistung|teho)|puissance"),
    columns.word("kw|kilowatts?|watts?|output|power"),
)
_MOST_NAMED_ROWS, _FAILED_SHARE = 20, 0.05


def _refuse(source: str, faults: list[tuple[int, str]]) -> None:
    if faults:
        lines = [f"line {line}: {fault}" for line, fault in faults[:_MOST_NAMED_ROWS]]
        lines += [f"…and {len(faults) - len(lines):,} more."] * (len(faults) > len(lines))
        raise InputError(f"{source}, " + "\n".join(lines))


@dataclass(frozen=True)
class StopLog:
    """Rows of a line number, a station's index or name, a queue time and a power."""

    source: str
    rows: list[tuple[int, str, float, float]]
    keyed_by: str = ""  # "name" or "index", if the heading says

    @property
    def digest(self) -> str:
        by_number = self.keyed_by == "name" and any(row[1].isdecimal() for row in self.rows)
        text = repr([row[1:] for row in self.rows]) + "by name" * by_number
        return hashlib.sha256(text.encode()).hexdigest()

    @classmethod
    def read(cls, log: PathLike | StopLog) -> StopLog:
        if isinstance(log, StopLog):
            return log
        if not isinstance(log, str) and not hasattr(log, "__fspath__"):
            raise InputError(f"stop_log must be the path of a CSV file, not {log!r}.")
        wanted = {"station": _STATION, "queue time": _QUEUE, "power": _POWER}
        table = read_table(
            File.only_in(Path(log)), lambda row: columns.count_found(row, *wanted.values()), []
        )
        fix = (
            "A log of stops needs the columns station, queue_s and power_kw. For an operator's log "
            "of charges, with starts and ends, run 'ev-charging fit' and pass its file as demand."
        )
        station, queue, power = (columns.find_one(table, v, k, fix) for k, v in wanted.items())
        rows = list(table.rows)
        if not rows:
            raise InputError(f"{table.source} holds no stops.")
        mark = quantities.decimal_mark(cells[i] for _, cells in rows for i in (queue, power))
        powers_w, _ = quantities.power_column_w(
            table.source,
            [(line, cells[power]) for line, cells in rows],
            columns.power_unit_w(table.header[power]),
            mark,
            "End the heading in the right one, as in power_kw or power_w.",
        )
        unit_s = quantities.unit_in(words(table.header[queue]), quantities.TIME_UNITS_S)
        stops, faults = [], []
        for (line, cells), power_w in zip(rows, powers_w, strict=True):
            try:
                queue_s = quantities.duration_s(cells[queue], unit_s, mark)
                if not 0 <= queue_s < math.inf:
                    raise InputError(f"the queue time {cells[queue]!r} is not a time of 0 or more.")
                if not 0 < power_w < math.inf:
                    raise InputError(f"the power {cells[power]!r} is not a number above 0.")
            except InputError as error:
                faults.append((line, str(error)))
            else:
                stops.append((line, cells[station], queue_s, power_w))
        _refuse(table.source, faults)
        keyed_by = {"name", "index"}.intersection(words(table.header[station]))
        return cls(table.source, stops, "".join(keyed_by))

    def _station(self, key: str, named: dict[str, list[int]], n_stations: int) -> int:
        number = quantities.number(key)
        whole = number.is_integer()
        by_index = [int(number)] if whole and 0 <= number < n_stations else []
        by_name = named.get(" ".join(key.casefold().split())) or named.get(
            f"{number:.0f}" if whole else "", []
        )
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

    def by_station(self, network: Network) -> dict[int, Records]:
        """Return each logged station's rows of queue time and power."""
        named: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(network.names):
            named[name.casefold()] += [index] * bool(name)
        stops, faults, capped, failed = defaultdict(list), [], [], []
        for line, key, queue_s, power_w in self.rows:
            try:
                station = self._station(key, named, network.n_stations)
            except InputError as error:
                if not (is_total(key) and line == self.rows[-1][0]):
                    faults.append((line, str(error)))
                continue
            rated_w = network.power_w[station]
            capped += [line] * bool(power_w > rated_w)
            failed += [line] * bool(power_w < _FAILED_SHARE * rated_w)
            stops[station].append((queue_s, min(power_w, rated_w)))
        _refuse(self.source, faults)
        for lines, finding in (
            (capped, "charged above the station's rated power, and are capped at it."),
            (
                failed,
                f"have a power near zero, under {_FAILED_SHARE:.0%} of the rated one. They are "
                "kept, and swamp the mean of 1 / power; remove them if they are failed charges.",
            ),
        ):
            if lines:
                message = (
                    f"{self.source}: {len(lines)} stop(s), the first on line {lines[0]}, {finding}"
                )
                warnings.warn(message, stacklevel=2)
        return {station: np.array(sorted(rows), MEASURED_STOP) for station, rows in stops.items()}
