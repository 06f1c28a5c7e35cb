"""Stations whose queue and power are resampled from a log of real stops."""

from __future__ import annotations

import hashlib
import math
import warnings
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..network.graph import Network
from ..support.arrays import Floats
from ..support.errors import InputError
from ..support.storage import PathLike
from ..tabular import columns, quantities
from ..tabular.table import read_table, words
from .model import StationModel, World

_STATION = ("station( id| index| number| name| nr| no)?|(lade)?stasjon|(ladd|lade)station|asema",)
_QUEUE = (r"(.* )?(queue|queue?ing|wait(ing)?|wartezeit|kotid|vantetid|ventetid|jonotus\w*)( .*)?",)


@dataclass(frozen=True)
class StopLog:
    """Rows of a line number, a station's index or name, a queue time and a power."""

    source: str
    rows: list[tuple[int, str, float, float]]

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr([row[1:] for row in self.rows]).encode()).hexdigest()

    @classmethod
    def read(cls, log: PathLike | StopLog) -> StopLog:
        if isinstance(log, StopLog):
            return log
        if not isinstance(log, str) and not hasattr(log, "__fspath__"):
            raise InputError(f"stop_log must be the path of a CSV file, not {log!r}.")
        wanted = {"station": _STATION, "queue time": _QUEUE, "power": columns.POWER}
        table = read_table(Path(log), lambda row: columns.count_found(row, *wanted.values()), [])
        fix = "A log of stops needs the columns station, queue_s and power_kw."
        station, queue, power = (columns.find_one(table, v, k, fix) for k, v in wanted.items())
        rows = list(table.rows)
        if not rows:
            raise InputError(f"{table.source} holds no stops.")
        mark = quantities.decimal_mark(cells[i] for _, cells in rows for i in (queue, power))
        powers_w = quantities.power_column_w(
            table.source,
            [(line, cells[power]) for line, cells in rows],
            columns.power_unit_w(table.header[power]),
            mark,
            "End the heading in the right one, as in power_kw or power_w.",
        )
        unit_s = quantities.unit_in(words(table.header[queue]), quantities.TIME_UNITS_S)
        stops = []
        for (line, cells), power_w in zip(rows, powers_w, strict=True):
            try:
                queue_s = quantities.duration_s(cells[queue], unit_s, mark)
                if not 0 <= queue_s < math.inf:
                    raise InputError(f"the queue time {cells[queue]!r} is not a time of 0 or more.")
                if not 0 < power_w < math.inf:
                    raise InputError(f"the power {cells[power]!r} is not a number above 0.")
            except InputError as error:
                raise InputError(f"{table.source}, line {line}: {error}") from error
            stops.append((line, cells[station], queue_s, power_w))
        return cls(table.source, stops)

    def by_station(self, network: Network) -> dict[int, Floats]:
        """Return each logged station's rows of queue time and power."""
        named = defaultdict(list)
        for index, name in enumerate(network.names):
            named[name.casefold()].append(index)
        stops, capped = defaultdict(list), []
        for line, key, queue_s, power_w in self.rows:
            index_given = quantities.number(key)
            matches = named.get(key.casefold(), []) if key else []
            if index_given.is_integer() and 0 <= index_given < network.n_stations:
                matches = [int(index_given)]
            if len(matches) != 1:
                trouble = f"names {len(matches)} stations" if matches else "is not in the network"
                raise InputError(
                    f"{self.source}, line {line}: station {key!r} {trouble}. "
                    f"Give an index from 0 to {network.n_stations - 1}, or a unique name."
                )
            if power_w > (rated_w := network.power_w[matches[0]]):
                capped.append(line)
            stops[matches[0]].append((queue_s, min(power_w, rated_w)))
        if capped:
            warnings.warn(
                f"{self.source}: {len(capped)} stop(s), the first on line {capped[0]}, charged "
                "above the station's rated power, and are capped at it.",
                stacklevel=2,
            )
        return {station: np.array(sorted(rows)) for station, rows in stops.items()}


class MeasuredWorld(World):
    def __init__(self, stops: dict[int, Floats], others: World) -> None:
        self._stops, self._others = stops, others
        self.mean_queue_s, self.mean_s_per_j = (
            others.mean_queue_s.copy(),
            others.mean_s_per_j.copy(),
        )
        for station, rows in stops.items():
            self.mean_queue_s[station] = rows[:, 0].mean()
            self.mean_s_per_j[station] = (1 / rows[:, 1]).mean()

    def stop(self, station: int, seed: int) -> tuple[float, float]:
        if (rows := self._stops.get(station)) is None:
            return self._others.stop(station, seed)
        queue_s, power_w = rows[seed % len(rows)].tolist()
        return queue_s, power_w

    def next_trip(self) -> World:
        others = self._others.next_trip()
        return self if others is self._others else MeasuredWorld(self._stops, others)


class MeasuredModel(StationModel):
    """Each stop at a logged station is one of its rows. The other stations follow `others`."""

    def __init__(self, log: PathLike | StopLog, network: Network, others: StationModel) -> None:
        self._stops, self._others = StopLog.read(log).by_station(network), others

    def draw_world(self, network: Network, seed: int) -> World:
        return MeasuredWorld(self._stops, self._others.draw_world(network, seed))
