"""Which stations are out of service on each day, and which of those the live status shows.

Each station goes out and recovers as a Markov chain of its own. Only the days on which it changes
are drawn, so a day costs little more than a look at each station.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..network.graph import Network
from ..support.arrays import Bools, Floats, Ints, Records, record_type
from ..support.compiled import inlined, kernel
from ..support.errors import InputError, check_count, check_number, unknown
from .draws import gamma, root_key, subkey, uniform

# With this shape, the worst tenth of the stations have 64% of the downtime, as was measured.
_SHAPE = 0.16
_SMALL_SITE_PLUGS = 2
_NEVER = 2**31 - 1  # a day


@dataclasses.dataclass(frozen=True, kw_only=True)
class Outages:
    """The defaults are the typical ones. docs/worlds.md says what each means."""

    down_share: float = 0.05
    recovery: float = 0.16
    reported: float = 0.6
    tow_s: float = 7200.0
    down: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        highs = {"down_share": 0.9, "recovery": 1, "reported": 1, "tow_s": 1e9}
        for name, high in highs.items():
            value = check_number(f"The outages' {name}", getattr(self, name), 0, high, closed=True)
            object.__setattr__(self, name, value)


def as_outages(given: Any, network: Network) -> Outages | None:
    if given is None:
        return None
    if isinstance(given, str):
        if given != "typical":
            raise unknown("outages", given, ["typical"])
        return Outages()
    if not isinstance(given, Mapping):
        raise InputError(f"outages must be 'typical' or a dict, not {given!r}.")
    known = [field.name for field in dataclasses.fields(Outages)]
    for name in given:
        if name not in known:
            raise unknown("setting of outages", name, known)
    listed = given.get("down", ())
    if isinstance(listed, str) or not isinstance(listed, Iterable):
        raise InputError(f"The outages' down must be a list of stations, not {listed!r}.")
    last = network.n_stations - 1
    down = {check_count("A station that is down", station, 0, last) for station in listed}
    return Outages(**{**given, "down": tuple(sorted(down))})


#: Where one row of `OutageArrays` stands. Its `day` is -1 before the first.
_CALENDAR = record_type(key=int, day=int)


class OutageArrays(NamedTuple):
    """A row for each vehicle of a batch, or one for a fleet. Columns are stations."""

    calendars: Records
    shares: Floats  # of the days on which each is out
    next_change: Ints  # a day
    down: Ints  # today
    live: Ints  # what the live status shows
    shown: Ints  # that, and what has failed today
    always_down: Bools  # by station alone
    recovery: float
    reported: float


@kernel
def _draw_shares(key: int, means: Floats, shares: Floats) -> None:
    """Each is drawn from a beta distribution, as one gamma draw over the sum of two."""
    for station in range(len(means)):
        shares[station] = 0.0
        if means[station] > 0:
            next_key, out = gamma(subkey(key, station, -1), _SHAPE)
            _, working = gamma(next_key, _SHAPE * (1 - means[station]) / means[station])
            shares[station] = out / (out + working)


@inlined
def _chance_of_change(share: float, recovery: float, is_down: bool) -> float:
    """A station that is nearly always out must recover more slowly, to keep its share."""
    if recovery * share > 1 - share:
        return (1 - share) / share if is_down else 1.0
    if is_down:
        return recovery
    return recovery * share / (1 - share) if share < 1 else 0.0


@inlined
def _enter(arrays: OutageArrays, row: int, station: int, day: int, is_down: bool) -> None:
    """Let a station be out or working from this day, and draw the day on which that ends."""
    key, length_draw = uniform(subkey(arrays.calendars[row].key, station, day))
    _, report_draw = uniform(key)
    arrays.down[row, station] = is_down
    arrays.live[row, station] = is_down and report_draw < arrays.reported

    chance = _chance_of_change(arrays.shares[row, station], arrays.recovery, is_down)
    more_days = np.inf
    if chance >= 1:
        more_days = 0.0
    elif chance > 0:
        more_days = math.log(length_draw) / math.log1p(-chance)
    arrays.next_change[row, station] = int(min(day + 1 + more_days, _NEVER))


@inlined
def _first_day(arrays: OutageArrays, row: int) -> None:
    for station in range(len(arrays.always_down)):
        _, draw = uniform(subkey(arrays.calendars[row].key, station, -2))
        is_down = arrays.always_down[station] or draw < arrays.shares[row, station]
        _enter(arrays, row, station, 0, is_down)
        if arrays.always_down[station]:
            arrays.next_change[row, station] = _NEVER


@kernel
def _turn_to(arrays: OutageArrays, chosen: Bools, days: Ints) -> None:
    for row in range(len(chosen)):
        if not chosen[row]:
            continue
        calendar = arrays.calendars[row]
        day = days[row]
        if calendar.day < 0 or day < calendar.day:
            _first_day(arrays, row)
        calendar.day = day
        next_change = arrays.next_change[row]
        # Unsigned indices spare Numba a check for negative ones.
        for station in range(np.uint64(len(next_change))):
            while next_change[station] <= day:
                is_down = not arrays.down[row, station]
                _enter(arrays, row, int(np.int64(station)), int(next_change[station]), is_down)
        shown = arrays.shown[row]
        live = arrays.live[row]
        for station in range(np.uint64(len(live))):
            shown[station] = live[station]


class OutageDays:
    """The outages of some worlds, day after day. Others read `arrays`, and write its `shown`."""

    def __init__(self, settings: Outages, network: Network, world_seeds: list[int]) -> None:
        # Assumed: a site's share falls with its plugs, as it is out only if all of them are.
        self._mean_shares = settings.down_share * np.minimum(_SMALL_SITE_PLUGS / network.plugs, 1)
        shape = len(world_seeds), network.n_stations
        self.arrays = OutageArrays(
            calendars=np.zeros(len(world_seeds), _CALENDAR),
            shares=np.zeros(shape),
            next_change=np.zeros(shape, np.int32),
            down=np.zeros(shape, np.int8),
            live=np.zeros(shape, np.int8),
            shown=np.zeros(shape, np.int8),
            always_down=np.isin(np.arange(network.n_stations), settings.down),
            recovery=settings.recovery,
            reported=settings.reported,
        )
        self._world_seeds: list[int | None] = [None] * len(world_seeds)
        for row, world_seed in enumerate(world_seeds):
            self.enter_world(row, world_seed)
        self.turn_to(np.ones(len(world_seeds), bool), np.zeros(len(world_seeds), np.int64))

    def enter_world(self, row: int, world_seed: int) -> None:
        if world_seed != self._world_seeds[row]:
            self._world_seeds[row] = world_seed
            key = root_key("outages", world_seed)
            self.arrays.calendars[row] = key, -1
            _draw_shares(key, self._mean_shares, self.arrays.shares[row])

    def turn_to(self, chosen: Bools, days: Ints) -> None:
        """Bring the chosen rows to their days, on which nothing has failed yet."""
        _turn_to(self.arrays, chosen, days)
