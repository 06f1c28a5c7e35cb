"""Each station's plugs through one day, first come, first served, and the other drivers there.

When a vehicle arrives, all who are ahead of it are known, and so is the time at which it gets a
plug. A station therefore needs no events of its own. Its other drivers are played only when one of
our vehicles arrives, up to that moment. Their draws depend on the day and the station alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ..stations.day import DAY_S
from ..stations.demand.busy_model import BusyWorld
from ..stations.demand.queues import MOST_ROOM, room
from ..stations.draws import subkey, uniform
from ..support.arrays import Floats, Ints, Records, record_type
from ..support.compiled import inlined, kernel

_STATION = record_type(
    is_open=bool,  # Until one of our vehicles comes, the rest is remaining from another day.
    key=int,  # for its next draw
    next_arrival_s=float,  # of another driver
    n_served=int,
    others_wait_s=float,
    others_turned_away=int,
)
_WARM_UP_CHARGES = 30  # A station starts empty so long before the day, and at least a day before.
_NEVER_DAYS = 1e5


class Plugs(NamedTuple):
    # The world's
    arrivals_a_s: Floats  # of other drivers, by station and period of the day
    arrivals_a_day: Floats  # by station
    mean_charge_s: float
    first: Ints  # The plugs of station `i` are `first[i]:first[i + 1]`.
    # The day's
    stations: Records
    free_s: Floats  # by plug, when it is next free
    starts_s: Floats  # by station, a ring of the times at which the last vehicles got a plug


def new_plugs(world: BusyWorld, counts: Ints, mean_charge_s: float) -> Plugs:
    arrivals_a_s = world.offered * counts[:, None] / mean_charge_s
    first = np.r_[0, np.cumsum(counts)].astype(np.int64)
    return Plugs(
        arrivals_a_s=arrivals_a_s,
        arrivals_a_day=arrivals_a_s.mean(axis=1) * DAY_S,
        mean_charge_s=mean_charge_s,
        first=first,
        stations=np.zeros(len(counts), _STATION),
        free_s=np.zeros(first[-1]),
        starts_s=np.zeros((len(counts), MOST_ROOM)),
    )


@inlined
def _next_arrival_s(plugs: Plugs, station: int, after_s: float, draw: float) -> float:
    """Return when the expected arrivals since `after_s` add up to an exponential draw."""
    remaining = -math.log(draw)
    a_day = plugs.arrivals_a_day[station]
    if remaining >= _NEVER_DAYS * a_day:
        return np.inf
    whole_days = math.floor(remaining / a_day)
    remaining -= whole_days * a_day
    time_s = after_s + whole_days * DAY_S

    n_periods = plugs.arrivals_a_s.shape[1]
    period_s = DAY_S / n_periods
    period = math.floor(time_s / period_s)
    while True:
        rate = plugs.arrivals_a_s[station, period % n_periods]
        period += 1
        expected = rate * (period * period_s - time_s)
        if expected > remaining:
            return float(time_s + remaining / rate)
        remaining -= expected
        time_s = period * period_s


@inlined
def _open(plugs: Plugs, station: int, day_key: int) -> None:
    for plug in range(plugs.first[station], plugs.first[station + 1]):
        plugs.free_s[plug] = -np.inf
    for place in range(MOST_ROOM):
        plugs.starts_s[station, place] = -np.inf
    state = plugs.stations[station]
    state.is_open = True
    state.n_served = 0
    state.others_wait_s = 0.0
    state.others_turned_away = 0
    state.key, draw = uniform(subkey(day_key, station, 0))
    since_s = -max(DAY_S, _WARM_UP_CHARGES * plugs.mean_charge_s)
    state.next_arrival_s = _next_arrival_s(plugs, station, since_s, draw)


@inlined
def take_plug(plugs: Plugs, station: int, arrival_s: float, charge_s: float) -> float:
    """Give a vehicle the plug that is free first. Return when its charge starts."""
    plug = plugs.first[station]
    for other in range(plug + 1, plugs.first[station + 1]):
        if plugs.free_s[other] < plugs.free_s[plug]:
            plug = other
    start_s = max(arrival_s, float(plugs.free_s[plug]))
    plugs.free_s[plug] = start_s + charge_s
    state = plugs.stations[station]
    plugs.starts_s[station, state.n_served % MOST_ROOM] = start_s
    state.n_served += 1
    return start_s


@inlined
def _queue_is_full(plugs: Plugs, station: int, time_s: float) -> bool:
    """Vehicles start in the order of arrival, so those that wait are the last that came."""
    places = room(plugs.first[station + 1] - plugs.first[station])
    first_in_a_full_queue = (plugs.stations[station].n_served - places) % MOST_ROOM
    return bool(plugs.starts_s[station, first_in_a_full_queue] > time_s)


@kernel
def play_others(plugs: Plugs, station: int, day_key: int, until_s: float) -> None:
    state = plugs.stations[station]
    if not state.is_open:
        _open(plugs, station, day_key)
    while state.next_arrival_s <= until_s:
        # One who turns away uses up the same draws, so our vehicles change no later arrival.
        arrival_s = state.next_arrival_s
        key, charge_draw = uniform(state.key)
        state.key, gap_draw = uniform(key)
        if _queue_is_full(plugs, station, arrival_s):
            state.others_turned_away += 1
        else:
            charge_s = -plugs.mean_charge_s * math.log(charge_draw)
            state.others_wait_s += take_plug(plugs, station, arrival_s, charge_s) - arrival_s
        state.next_arrival_s = _next_arrival_s(plugs, station, arrival_s, gap_draw)


class OthersLoss(NamedTuple):
    """What the fleet adds to the other drivers' troubles, over the same day without it."""

    wait_s: float
    turned_away: int


def _others_until(plugs: Plugs, stations: list[int], day_key: int, until_s: float) -> OthersLoss:
    for station in stations:
        play_others(plugs, station, day_key, until_s)
    played = plugs.stations[stations]
    return OthersLoss(played["others_wait_s"].sum(), played["others_turned_away"].sum())


def others_loss(plugs: Plugs, day_key: int, now_s: float) -> OthersLoss:
    """Play copies of the stations on for a day, until the queues that we remaining have gone."""
    visited = np.flatnonzero(plugs.stations["is_open"]).tolist()
    spare = plugs._replace(
        stations=plugs.stations.copy(), free_s=plugs.free_s.copy(), starts_s=plugs.starts_s.copy()
    )
    with_us = _others_until(spare, visited, day_key, now_s + DAY_S)
    spare.stations["is_open"] = False
    alone = _others_until(spare, visited, day_key, now_s + DAY_S)
    return OthersLoss(
        wait_s=float(with_us.wait_s - alone.wait_s),
        turned_away=int(with_us.turned_away - alone.turned_away),
    )
