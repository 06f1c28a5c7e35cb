"""Which actions are allowed, and which leg an action leads along."""

from typing import NamedTuple

import numpy as np

from ..network.charging import Legs, Rules, arrival_level, can_drive, full_stop, with_destination
from ..support.arrays import Floats, Ints
from ..support.compiled import inlined, kernel

NO_LEG = -1


class Moves(NamedTuple):
    rules: Rules
    legs: Legs
    lowest_level: Ints  # by station, to reach the destination; `n_levels` if none will do
    places: Floats  # each station's unit vector


@inlined
def toward(moves: Moves, destination: int, lowest_level: Ints) -> Moves:
    """Return the same moves for another destination."""
    return Moves(
        rules=with_destination(moves.rules, destination),
        legs=moves.legs,
        lowest_level=lowest_level,
        places=moves.places,
    )


@inlined
def least_allowed_level(moves: Moves, held_j: float, leg: int) -> int:
    """Return the lowest level that may be chosen with this leg, or `n_levels` if none may."""
    rules = moves.rules
    head = moves.legs.other[leg]
    energy_j = moves.legs.energy_j[leg]
    if not can_drive(rules, held_j, energy_j, head):
        return len(rules.levels_j)
    if head == rules.destination:
        return 0
    return max(arrival_level(rules, held_j, energy_j, head), int(moves.lowest_level[head]))


@inlined
def first_level(moves: Moves, held_j: float, leg: int) -> int:
    """Like `least_allowed_level`, but the destination is one stop, at the last level."""
    level = least_allowed_level(moves, held_j, leg)
    if moves.legs.other[leg] == moves.rules.destination:
        return max(level, len(moves.rules.levels_j) - 1)
    return level


@inlined
def mark_allowed(moves: Moves, station: int, held_j: float, mask: Ints) -> None:
    """Mark the actions that are allowed at a station with this charge, in a row of zeros."""
    rules = moves.rules
    legs = moves.legs
    n_levels = len(rules.levels_j)
    all_legs_fit = held_j == rules.levels_j[-1] and rules.reserve_j == 0 and rules.arrival_j == 0
    if station == rules.destination:
        mask[full_stop(n_levels, station)] = 1  # The trip is over, but a mask is never empty.
    elif n_levels == 1 and all_legs_fit:
        # The loop further down, with no branch and no check for negative indices. The lowest
        # level is 0 if the destination can be reached, and 1 if not.
        for leg in range(np.uint64(legs.first[station]), np.uint64(legs.first[station + 1])):
            head = np.uint32(legs.other[leg])
            mask[head] = 1 - moves.lowest_level[head]
    else:
        for leg in range(legs.first[station], legs.first[station + 1]):
            for level in range(least_allowed_level(moves, held_j, leg), n_levels):
                mask[legs.other[leg] * n_levels + level] = 1


@kernel
def fill_mask(moves: Moves, station: int, held_j: float, mask: Ints) -> None:
    mark_allowed(moves, station, held_j, mask)


@inlined
def find_leg(legs: Legs, station: int, head: int) -> int:
    """Return the leg from `station` to `head`, or `NO_LEG`.

    Binary search with no branch, as the processor could not predict one.
    """
    leg = legs.first[station]
    span = legs.first[station + 1] - leg
    if span == 0:
        return NO_LEG
    while span > 1:
        half = span >> 1
        leg += half * (legs.other[leg + half] <= head)
        span -= half
    if legs.other[leg] != head:
        return NO_LEG
    return int(leg)


@inlined
def choose_leg(moves: Moves, station: int, held_j: float, asked: int) -> int:
    """Return the allowed leg that ends at or nearest to the station `asked`, or `NO_LEG`."""
    legs = moves.legs
    n_levels = len(moves.rules.levels_j)
    direct = find_leg(legs, station, asked)
    if direct != NO_LEG and least_allowed_level(moves, held_j, direct) < n_levels:
        return direct

    places = moves.places
    x = places[asked, 0]
    y = places[asked, 1]
    z = places[asked, 2]
    chosen = NO_LEG
    least_gap = np.inf
    for leg in range(legs.first[station], legs.first[station + 1]):
        head = legs.other[leg]
        gap = (places[head, 0] - x) ** 2 + (places[head, 1] - y) ** 2 + (places[head, 2] - z) ** 2
        if gap < least_gap and least_allowed_level(moves, held_j, leg) < n_levels:
            chosen = leg
            least_gap = gap
    return chosen
