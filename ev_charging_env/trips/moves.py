"""Which actions are allowed, and which leg an action leads along."""

from typing import NamedTuple

import numpy as np

from ..network.charging import Legs, Rules, arrival_level, with_destination
from ..support.arrays import Floats, Ints
from ..support.compiled import inlined, kernel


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
def least_allowed_level(moves: Moves, left: int, leg: int) -> int:
    """Return the lowest level that may be chosen with this leg, or `n_levels` if none may."""
    rules = moves.rules
    head = moves.legs.other[leg]
    energy_j = moves.legs.energy_j[leg]
    if energy_j > rules.levels_j[left]:
        return len(rules.levels_j)
    if head == rules.destination:
        return 0
    return max(arrival_level(rules, left, energy_j, head), int(moves.lowest_level[head]))


@inlined
def mark_allowed(moves: Moves, stop: int, mask: Ints) -> None:
    """Mark the actions allowed at `stop` in a row of zeros."""
    legs = moves.legs
    n_levels = len(moves.rules.levels_j)
    station, left = divmod(stop, n_levels)
    if station == moves.rules.destination:
        mask[stop] = 1  # The trip is over, but a mask is never empty.
    elif n_levels == 1:
        # The loop further down, with no branch and no check for negative indices. The lowest
        # level is 0 if the destination can be reached, and 1 if not.
        for leg in range(np.uint64(legs.first[station]), np.uint64(legs.first[station + 1])):
            head = np.uint32(legs.other[leg])
            mask[head] = 1 - moves.lowest_level[head]
    else:
        for leg in range(legs.first[station], legs.first[station + 1]):
            for level in range(least_allowed_level(moves, left, leg), n_levels):
                mask[legs.other[leg] * n_levels + level] = 1


@kernel
def fill_mask(moves: Moves, stop: int, mask: Ints) -> None:
    mark_allowed(moves, stop, mask)


@inlined
def _find_leg(legs: Legs, station: int, head: int) -> int:
    """Return the leg from `station` to `head`, or another of its legs if there is none.

    Binary search with no branch, as the processor could not predict one.
    """
    leg = legs.first[station]
    span = legs.first[station + 1] - leg
    while span > 1:
        half = span >> 1
        leg += half * (legs.other[leg + half] <= head)
        span -= half
    return int(leg)


@inlined
def choose_leg(moves: Moves, station: int, left: int, asked: int) -> int:
    """Return the allowed leg to the station `asked`, or else the one that ends nearest to it."""
    legs = moves.legs
    n_levels = len(moves.rules.levels_j)
    chosen = _find_leg(legs, station, asked)
    if legs.other[chosen] == asked and least_allowed_level(moves, left, chosen) < n_levels:
        return chosen

    places = moves.places
    x = places[asked, 0]
    y = places[asked, 1]
    z = places[asked, 2]
    least_gap = np.inf
    for leg in range(legs.first[station], legs.first[station + 1]):
        head = legs.other[leg]
        gap = (places[head, 0] - x) ** 2 + (places[head, 1] - y) ** 2 + (places[head, 2] - z) ** 2
        if gap < least_gap and least_allowed_level(moves, left, leg) < n_levels:
            chosen = leg
            least_gap = gap
    return chosen
