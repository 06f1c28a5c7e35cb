"""The daily cycle of an M(t)/M/c/K queue, and the wait that an arrival meets in it.

With all c plugs in use and q vehicles queueing, a newcomer waits for q + 1 of them to finish: so
many *stages*, each exponential with c times one vehicle's rate. Others turn away from a full
queue, but our own vehicle always stays.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import inlined, kernel
from ..day import DAY_S, between, period_at
from ..draws import uniform

PERIODS = 96  # in a day
_LEAST_ROOM = 2
MOST_ROOM = 6
STAGES = MOST_ROOM + 2  # from none to a full queue's
_MOST_DAYS = 400


class _Workspace(NamedTuple):
    """Each holds a chance for each number of vehicles at a station."""

    state: Floats
    term: Floats
    next_term: Floats


@inlined
def room(plugs: int) -> int:
    """Return the places in a station's queue: as many as it has plugs, within limits."""
    return min(max(plugs, _LEAST_ROOM), MOST_ROOM)


@inlined
def _one_event(
    before: Floats, after: Floats, size: int, up: float, down: float, plugs: int
) -> None:
    """Let a vehicle come with chance `up`, or each one at a plug leave with chance `down`."""
    for n in range(size):
        has_room = n + 1 < size
        stays = 1 - down * min(n, plugs)
        if has_room:
            stays -= up
        chance = before[n] * stays
        if n > 0:
            chance += before[n - 1] * up
        if has_room:
            chance += before[n + 1] * down * min(n + 1, plugs)
        after[n] = chance


@inlined
def _advance(space: _Workspace, size: int, arrivals: float, leavers: float, plugs: int) -> None:
    """Move the distribution of vehicles on by a period, by uniformisation. Rates are per period."""
    state = space.state
    events = arrivals + plugs * leavers
    pieces = int(events / 30) + 1  # so that the chance of no event does not underflow
    for _ in range(pieces):
        # Sum the distributions after each number of events, weighted by its Poisson chance.
        term = space.term
        next_term = space.next_term
        weight = math.exp(-events / pieces)
        covered = weight
        count = 0
        for n in range(size):
            term[n] = state[n]
            state[n] = weight * state[n]
        while covered < 1 - 1e-10:
            count += 1
            weight *= events / pieces / count
            covered += weight
            _one_event(term, next_term, size, arrivals / events, leavers / events, plugs)
            for n in range(size):
                state[n] += weight * next_term[n]
            term, next_term = next_term, term
        for n in range(size):
            state[n] /= covered


@inlined
def _note_stages(state: Floats, size: int, plugs: int, chances: Floats) -> float:
    """Write down the chance of each number of stages. Return how much the chances changed."""
    free = 0.0
    for n in range(plugs):
        free += state[n]
    chances[0] = free
    change = 0.0
    for n in range(plugs, size):
        stages = n - plugs + 1
        change += abs(chances[stages] - state[n])
        chances[stages] = state[n]
    return change


@kernel
def _fill_cycles(
    offered: Floats, all_plugs: Ints, leavers: float, space: _Workspace, chances: Floats
) -> None:
    n_periods = offered.shape[1]
    for station in range(len(all_plugs)):
        plugs = int(all_plugs[station])
        size = plugs + room(plugs) + 1
        for n in range(size):
            space.state[n] = 0.0
        space.state[0] = 1.0

        # Day after day, until one repeats the last.
        settled_periods = 0
        for step in range(_MOST_DAYS * n_periods):
            period = step % n_periods
            change = _note_stages(space.state, size, plugs, chances[station, period])
            if change < 1e-6 and step >= n_periods:
                settled_periods += 1
            else:
                settled_periods = 0
            if settled_periods == n_periods:
                break
            _advance(space, size, offered[station, period] * plugs * leavers, leavers, plugs)


def stage_chances(offered: Floats, plugs: Ints, mean_charge_s: float) -> Floats:
    """Return, by station and period, the chance of waiting for each number of stages.

    `offered` is the load on each of a station's plugs during each period of the day.
    """
    chances: Any = np.zeros((*offered.shape, STAGES), np.float32)
    size = int(plugs.max()) + STAGES
    space = _Workspace(state=np.empty(size), term=np.empty(size), next_term=np.empty(size))
    _fill_cycles(offered, plugs, DAY_S / offered.shape[1] / mean_charge_s, space, chances)
    return np.asarray(chances)


@kernel
def draw_wait_s(chances: Floats, stage_s: float, key: int, clock_s: float) -> float:
    """Draw from one station's cycle. With one key, a busier hour never gives a shorter wait."""
    before, after, share = period_at(clock_s, len(chances))
    key, draw = uniform(key)
    wait_s = 0.0
    for stages in range(STAGES - 1):
        draw -= between(chances[before, stages], chances[after, stages], share)
        queue_is_full = chances[before, stages + 1] + chances[after, stages + 1] == 0
        if draw <= 0 or queue_is_full:
            break
        key, u = uniform(key)
        wait_s -= stage_s * math.log(u)
    return wait_s
