"""An account of the plugs that a fleet will hold, and what one more charge would cost it.

Time is a ring of ten-minute parts of the day. A new charge is fitted into the time in which a plug
is spare, so it delays no booked one. The time that this adds is its cost: it stands for the
vehicle's own wait, and for the waits that it would really cause to those who come after it.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtr

Floats = NDArray[np.float64]
PARTS = 144
PART_S = 86_400 / PARTS
#: The loads of other drivers that are told apart.
LOADS = np.geomspace(0.002, 2, 31)
_LEAST_SPARE = 0.01  # So a booked-out station is dear, but never shut.
_EDGES_S = PART_S * np.arange(2 * PARTS + 1)  # of two days' parts
_ARRIVALS_S = _EDGES_S[:PARTS] + PART_S / 2


@functools.cache
def spare_chances(plugs: int) -> Floats:
    """Return the chance that others leave a plug free, by their load and the plugs we leave."""
    at_most = pdtr(np.arange(plugs), plugs * LOADS[:, None])
    return np.asarray(np.c_[np.zeros(len(LOADS)), at_most])


class Hold(NamedTuple):
    station: int
    plugs: Floats  # by part of the day


class Bookings:
    """`costs_s` has a row for each station, and a column for each part of the day of arrival."""

    def __init__(self, plugs: NDArray[np.int64]) -> None:
        self._plugs = plugs
        self._held = np.zeros((len(plugs), PARTS))
        self._holds: dict[int, list[Hold]] = {}  # by vehicle
        self._loads = np.zeros((len(plugs), PARTS), np.int64)  # as places in `LOADS`
        self._usual_charge_s = np.zeros(len(plugs))
        self._stale: set[int] = set()
        self._costs_s = np.zeros((len(plugs), PARTS))
        self._fresh_spare_s: dict[int, Floats] = {}  # by station, from the last call of `costs_s`

        # The tables of `spare_chances` end to end, and where each station's begins.
        counts, kinds = np.unique(plugs, return_inverse=True)
        tables = [spare_chances(count).ravel() for count in counts.tolist()]
        self._chances = np.concatenate(tables)
        self._first_chance = np.cumsum([0, *map(len, tables)])[kinds]

    def begin_day(self, loads: NDArray[np.int64], usual_charge_s: Floats) -> None:
        """Drop all holds. `loads` are places in `LOADS`, by station and hour."""
        self._held[:] = 0
        self._holds.clear()
        self._fresh_spare_s = {}
        self._stale.clear()
        self._loads = np.repeat(loads, PARTS // 24, axis=1)
        self._usual_charge_s = usual_charge_s.copy()
        for plugs in np.unique(self._plugs).tolist():
            alike = self._plugs == plugs
            spare = np.maximum(spare_chances(plugs)[self._loads[alike], plugs], _LEAST_SPARE)
            self._costs_s[alike] = usual_charge_s[alike, None] * (1 / spare - 1)

    def set_usual_charge_s(self, station: int, charge_s: float) -> None:
        self._usual_charge_s[station] = charge_s
        self._stale.add(station)

    def _spare_s(self, stations: list[int]) -> Floats:
        """Return each station's time in which a plug is spare, up to each edge of two days' parts.

        Doing all at once keeps a decision's time from growing with the length of the routes.
        """
        plugs = self._plugs[stations, None]
        left = np.minimum(np.maximum(plugs - self._held[stations], 0), plugs - 1e-9)
        fewer = left.astype(int)
        places = self._first_chance[stations, None] + self._loads[stations] * (plugs + 1) + fewer
        with_fewer = self._chances[places]
        with_more = self._chances[places + 1]
        spare = np.maximum(with_fewer + (left - fewer) * (with_more - with_fewer), _LEAST_SPARE)
        two_days = np.concatenate([np.zeros((len(stations), 1)), spare, spare], axis=1)
        return np.asarray(two_days.cumsum(axis=1) * PART_S)

    def costs_s(self) -> Floats:
        stations = list(self._stale)
        spare_s = self._spare_s(stations)
        charge_s = self._usual_charge_s[stations, None]
        at_arrival_s = (spare_s[:, :PARTS] + spare_s[:, 1 : PARTS + 1]) / 2
        needed_s = at_arrival_s + charge_s
        done_s = np.empty(needed_s.shape)
        for row in range(len(stations)):
            done_s[row] = np.interp(needed_s[row], spare_s[row], _EDGES_S)
        self._costs_s[stations] = done_s - _ARRIVALS_S - charge_s
        self._fresh_spare_s = dict(zip(stations, spare_s, strict=True))
        self._stale.clear()
        return self._costs_s

    def book(self, vehicle: int, station: int, arrival_s: float, charge_s: float) -> float:
        """Hold a plug. Return how long the vehicle is then expected to stay."""
        spare_s = self._fresh_spare_s.get(station)
        if spare_s is None or station in self._stale:
            (spare_s,) = self._spare_s([station])
        arrival_s %= 86_400
        begun_s = np.interp(arrival_s, _EDGES_S, spare_s)
        until_s = np.minimum(np.maximum(spare_s, begun_s), begun_s + charge_s)
        taken = (until_s[1:] - until_s[:-1]) / PART_S
        hold = Hold(station, taken[:PARTS] + taken[PARTS:])
        self._held[station] += hold.plugs
        self._holds.setdefault(vehicle, []).append(hold)
        self._stale.add(station)
        return float(np.interp(begun_s + charge_s, spare_s, _EDGES_S) - arrival_s)

    def release(self, vehicle: int) -> None:
        for hold in self._holds.pop(vehicle, []):
            self._held[hold.station] -= hold.plugs
            self._stale.add(hold.station)
