"""What an action does: which leg is driven, what is allowed next, and the regret of it."""

from typing import NamedTuple

import numpy as np

from ..network.stops import Legs, Rules, arrival_level, charged_j, stop_s
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel

_ROUNDING_S = 1e-6


class Moves(NamedTuple):
    rules: Rules
    legs: Legs  # by station, those from which the destination can be reached
    lowest_level: Ints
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
    n_levels = len(moves.rules.levels_j)
    station, left = divmod(stop, n_levels)
    if station == moves.rules.destination:
        mask[stop] = 1  # The trip is over, but a mask is never empty.
    for leg in range(moves.legs.first[station], moves.legs.first[station + 1]):
        least = least_allowed_level(moves, left, leg) if n_levels > 1 else 0
        for level in range(least, n_levels):
            mask[moves.legs.other[leg] * n_levels + level] = 1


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
        if gap < least and (n_levels == 1 or least_allowed_level(moves, left, other) < n_levels):
            leg, least = other, gap
    return int(leg)


@kernel
def drive(
    moves: Moves, expectations: Floats, stop: int, action: int
) -> tuple[int, bool, float, float, float, float]:
    """Return the next stop, whether it was redirected, the leg's time and energy, the energy to
    charge there, and the regret."""
    rules, n_levels, size = moves.rules, len(moves.rules.levels_j), len(moves.places)
    station, left = divmod(stop, n_levels)
    asked, level = divmod(action, n_levels)
    leg = _choose_leg(moves, station, left, asked)
    head, time_s, energy_j = moves.legs.other[leg], moves.legs.time_s[leg], moves.legs.energy_j[leg]
    level = max(level, least_allowed_level(moves, left, leg))
    redirected = head * n_levels + level != action
    if head == rules.destination:
        level = n_levels - 1
    after, needed_j = head * n_levels + level, charged_j(rules, left, energy_j, level)

    queue_s, s_per_j, to_go_s = expectations, expectations[size:], expectations[2 * size :]
    expected_s = time_s + stop_s(rules, head, needed_j, queue_s, s_per_j)
    regret_s = expected_s + to_go_s[after] - to_go_s[stop]
    return after, redirected, time_s, energy_j, needed_j, regret_s * (regret_s > _ROUNDING_S) + 0.0


@kernel
def drive_and_mask(
    expectations: Floats,
    stop: int,
    action: int,
    mask: Ints,
    levels_j: Floats,
    destination: int,
    charge_at_destination: bool,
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
    rules = Rules(levels_j, destination, charge_at_destination)
    moves = Moves(rules, Legs(first, other, time_s, energy_j), lowest_level, places)
    outcome = drive(moves, expectations, stop, action)
    fill_mask(moves, outcome[0], mask)
    return outcome
