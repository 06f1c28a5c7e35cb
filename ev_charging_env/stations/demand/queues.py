"""The daily cycle of an M(t)/M/c/K queue, and the wait that an arrival meets in it.

With all c plugs in use and q vehicles queueing, a newcomer waits for q + 1 of them to finish: so
many *stages*, each exponential with c times one vehicle's rate. Others turn away from a full
queue, but our own vehicle always stays.
"""

import math
from typing import Any

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import kernel
from ..draws import uniform

DAY_S, SLOTS = 86_400.0, 96
LEAST_ROOM, MOST_ROOM = 2, 6  # The queue has as many places as there are plugs, within these.
STAGES = MOST_ROOM + 2  # from none to a full queue's


@kernel
def slot_at(clock_s: float, n_slots: int) -> tuple[int, int, float]:
    """Return the slots before and after a time of any day, and how far it is between them."""
    place = clock_s * (n_slots / DAY_S)
    before = int(place) % n_slots
    return before, before + 1 if before + 1 < n_slots else 0, place - int(place)


@kernel
def _advance(state: Floats, arrivals: float, leavers: float, plugs: int, work: Floats) -> None:
    """Move the distribution of vehicles on by a slot, by uniformisation. Rates are per slot."""
    size, events = len(state), arrivals + plugs * leavers
    pieces = int(events / 30) + 1
    up, down = arrivals / events, leavers / events
    for _ in range(pieces):
        term, following = work[0], work[1]
        weight = math.exp(-events / pieces)
        covered, count = weight, 0
        for n in range(size):
            term[n], state[n] = state[n], weight * state[n]
        while covered < 1 - 1e-10:
            count += 1
            weight *= events / pieces / count
            covered += weight
            for n in range(size):
                value = term[n] * (1 - down * min(n, plugs) - (up if n + 1 < size else 0.0))
                value += term[n - 1] * up if n > 0 else 0.0
                value += term[n + 1] * down * min(n + 1, plugs) if n + 1 < size else 0.0
                following[n] = value
                state[n] += weight * value
            term, following = following, term
        for n in range(size):
            state[n] /= covered


@kernel
def _fill_cycles(offered: Floats, plugs: Ints, leavers: float, work: Floats, out: Floats) -> None:
    n_slots = offered.shape[1]
    for station, count in enumerate(plugs):
        state = work[2, : count + min(max(count, LEAST_ROOM), MOST_ROOM) + 1]
        state[:] = 0.0
        state[0], settled = 1.0, 0
        for step in range(400 * n_slots):  # Day after day, until one repeats the last.
            slot = step % n_slots
            row, free, change = out[station, slot], 0.0, 0.0
            for n in range(len(state)):
                if n < count:
                    free += state[n]
                else:
                    change += abs(row[n - count + 1] - state[n])
                    row[n - count + 1] = state[n]
            row[0] = free
            settled = settled + 1 if change < 1e-6 and step >= n_slots else 0
            if settled == n_slots:
                break
            _advance(state, offered[station, slot] * count * leavers, leavers, count, work)


def stage_chances(offered: Floats, plugs: Ints, mean_charge_s: float) -> Floats:
    """Return, by station and slot, the chance of waiting for each number of stages.

    `offered` is the load on each of a station's plugs during each slot of the day.
    """
    chances: Any = np.zeros((*offered.shape, STAGES), np.float32)
    work = np.empty((3, int(plugs.max()) + STAGES))
    _fill_cycles(offered, plugs, DAY_S / offered.shape[1] / mean_charge_s, work, chances)
    return np.asarray(chances)


@kernel
def draw_wait_s(chances: Floats, stage_s: float, key: int, clock_s: float) -> float:
    """Draw from one station's cycle. With one key, a busier hour never gives a shorter wait."""
    before, after, share = slot_at(clock_s, len(chances))
    key, level = uniform(key)
    wait_s = 0.0
    for stages in range(STAGES - 1):
        level -= (1 - share) * chances[before, stages] + share * chances[after, stages]
        if level <= 0 or chances[before, stages + 1] + chances[after, stages + 1] == 0:
            break
        key, u = uniform(key)
        wait_s -= stage_s * math.log(u)
    return wait_s
