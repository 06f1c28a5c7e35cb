"""What an action does: which leg is driven, and what is allowed next."""

from typing import NamedTuple

import numpy as np

from ..network.stops import Legs, Rules, arrival_level, charged_j, work_j
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel


class Moves(NamedTuple):
    rules: Rules
    legs: Legs
    lowest_level: Ints  # by station, to reach the destination; `n_levels` if none will do
    places: Floats  # each station's unit vector


@kernel
def least_allowed_level(moves: Moves, left: int, leg: int) -> int:
    """Return the lowest level that may be chosen with this leg, or `n_levels` if none may."""
    rules, head, energy_j = moves.rules, moves.legs.other[leg], moves.legs.energy_j[leg]
    if energy_j > rules.levels_j[left]:
        return len(rules.levels_j)
    if head == rules.destination:
        return 0
    return max(arrival_level(rules, left, energy_j, head), int(moves.lowest_level[head]))


@kernel
def fill_mask(moves: Moves, stop: int, mask: Ints) -> None:
    """Mark the actions allowed at `stop` in a row of zeros."""
    legs, n_levels = moves.legs, len(moves.rules.levels_j)
    station, left = divmod(stop, n_levels)
    if station == moves.rules.destination:
        mask[stop] = 1  # The trip is over, but a mask is never empty.
    elif n_levels == 1:
        for leg in range(np.uint64(legs.first[station]), np.uint64(legs.first[station + 1])):
            mask[np.uint32(legs.other[leg])] = 1 - moves.lowest_level[np.uint32(legs.other[leg])]
    else:
        for leg in range(legs.first[station], legs.first[station + 1]):
            for level in range(least_allowed_level(moves, left, leg), n_levels):
                mask[legs.other[leg] * n_levels + level] = 1


@kernel
def _choose_leg(moves: Moves, station: int, left: int, asked: int) -> int:
    """Return the allowed leg to `asked`, or else the one that ends nearest to it."""
    legs, places, n_levels = moves.legs, moves.places, len(moves.rules.levels_j)
    start, end = legs.first[station], legs.first[station + 1]
    leg, span = start, end - start
    while span > 1:
        half = span >> 1
        leg += half * (legs.other[leg + half] <= asked)
        span -= half
    if legs.other[leg] == asked and least_allowed_level(moves, left, leg) < n_levels:
        return int(leg)
    x, y, z, least = places[asked, 0], places[asked, 1], places[asked, 2], np.inf
    for other in range(start, end):
        head = legs.other[other]
        gap = (places[head, 0] - x) ** 2 + (places[head, 1] - y) ** 2 + (places[head, 2] - z) ** 2
        if gap < least and least_allowed_level(moves, left, other) < n_levels:
            leg, least = other, gap
    return int(leg)


@kernel
def drive(moves: Moves, stop: int, action: int) -> tuple[int, bool, float, float, float, float]:
    """Return the next stop, whether it was redirected, the leg's time and energy, and the energy
    and the work of charging there."""
    rules, n_levels = moves.rules, len(moves.rules.levels_j)
    station, left = divmod(stop, n_levels)
    asked, level = divmod(action, n_levels)
    leg = _choose_leg(moves, station, left, asked)
    head, time_s, energy_j = moves.legs.other[leg], moves.legs.time_s[leg], moves.legs.energy_j[leg]
    level = max(level, least_allowed_level(moves, left, leg))
    redirected = head * n_levels + level != action
    if head == rules.destination:
        level = n_levels - 1
    needed_j, effort_j = (
        charged_j(rules, left, energy_j, level),
        work_j(rules, head, left, energy_j, level),
    )
    return head * n_levels + level, redirected, time_s, energy_j, needed_j, effort_j


@kernel
def drive_and_mask(
    stop: int,
    action: int,
    mask: Ints,
    levels_j: Floats,
    destination: int,
    charge_at_destination: bool,
    kinds: Ints,
    pieces: Floats,
    level_work_j: Floats,
    first: Ints,
    other: Ints,
    time_s: Floats,
    energy_j: Floats,
    lowest_level: Ints,
    places: Floats,
) -> tuple[int, bool, float, float, float, float]:
    """`drive`, then `fill_mask` at the next stop.

    `Moves` comes in parts: from Python, passing nested tuples takes longer than all the work.
    """
    rules = Rules(levels_j, destination, charge_at_destination, kinds, pieces, level_work_j)
    moves = Moves(rules, Legs(first, other, time_s, energy_j), lowest_level, places)
    outcome = drive(moves, stop, action)
    fill_mask(moves, outcome[0], mask)
    return outcome


@kernel
def toward(moves: Moves, destination: int, lowest_level: Ints) -> Moves:
    """Return the same moves for another destination."""
    old = moves.rules
    rules = Rules(
        old.levels_j,
        destination,
        old.charge_at_destination,
        old.kinds,
        old.pieces,
        old.level_work_j,
    )
    return Moves(rules, moves.legs, lowest_level, moves.places)
