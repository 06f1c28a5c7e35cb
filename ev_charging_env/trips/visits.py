"""Asking the worlds for the queue and the power at the stations that vehicles have reached.

Any world is asked in Python. The built-in ones have a compiled way to the same numbers.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..stations.day import hour_of_day
from ..stations.demand.busy_model import BusyWorld
from ..stations.demand.queues import draw_wait_s
from ..stations.model import World
from ..stations.paper_model import PaperWorld, draw_stop
from ..support.arrays import Floats, Records
from ..support.compiled import kernel
from ..support.errors import InputError


class FastPath(NamedTuple):
    tables: Callable[[Any], Any]  # from a world to a named tuple of arrays
    visit: Callable[
        [Any, Records, Records], None
    ]  # a kernel, on those as the table cache stacks them


class _PaperTables(NamedTuple):
    stations: Records


def _paper_tables(world: PaperWorld) -> _PaperTables:
    return _PaperTables(world.stations)


@kernel
def _visit_paper(tables: _PaperTables, states: Records, legs: Records) -> None:
    for index in range(len(legs)):
        leg = legs[index]
        if leg.stopped:
            station = tables.stations[states[index].table_index, leg.station]
            leg.queue_time_s, leg.power_w = draw_stop(station, leg.seed)


class _BusyTables(NamedTuple):
    chances: Floats
    stage_s: Floats
    power_w: Floats


def _busy_tables(world: BusyWorld) -> _BusyTables:
    return _BusyTables(world.chances, world.stage_s, world.power_w)


@kernel
def _visit_busy(tables: _BusyTables, states: Records, legs: Records) -> None:
    for index in range(len(legs)):
        leg = legs[index]
        if leg.stopped:
            table_index = states[index].table_index
            chances = tables.chances[table_index, leg.station]
            stage_s = tables.stage_s[table_index, leg.station]
            leg.queue_time_s = draw_wait_s(chances, stage_s, leg.seed, leg.arrival_s)
            leg.power_w = tables.power_w[table_index, leg.station]


PAPER_PATH = FastPath(_paper_tables, _visit_paper)
BUSY_PATH = FastPath(_busy_tables, _visit_busy)


class VisitsInPython:
    """Call it to fill in `legs`, each from the world that stands at its index in `worlds`."""

    def __init__(
        self, worlds: Sequence[World], legs: Records, rated_w: Floats, timed: bool
    ) -> None:
        self._worlds = worlds
        self._rated_w: list[float] = rated_w.tolist()
        self._timed = timed
        self._arrivals = legs[["stopped", "station", "seed", "arrival_s"]]
        self._queue_s = legs["queue_time_s"]
        self._power_w = legs["power_w"]

    def __call__(self) -> None:
        for index, (stopped, station, seed, arrival_s) in enumerate(self._arrivals.tolist()):
            if not stopped:
                continue
            if self._timed:
                queue_s, power_w = self._worlds[index].stop_at(
                    station, seed, hour_of_day(arrival_s)
                )
            else:
                queue_s, power_w = self._worlds[index].stop(station, seed)
            if not (0 <= queue_s < math.inf and 0 < power_w <= self._rated_w[station]):
                raise InputError(
                    f"The world gave a queue of {queue_s!r} s and a power of {power_w!r} W at "
                    f"station {station}. The queue must be finite and not negative, and the power "
                    f"above 0 and at most the rated {self._rated_w[station]:g} W."
                )
            self._queue_s[index] = queue_s
            self._power_w[index] = power_w
