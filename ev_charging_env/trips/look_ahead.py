"""The best next stop from any charge, by one look into the times to go from the levels."""

import numpy as np

from ..network.charging import StationCosts, charge_work_j, stop_s
from ..support.arrays import Floats
from ..support.compiled import inlined, kernel
from .moves import Moves, first_level


@inlined
def look_ahead(
    moves: Moves, costs: StationCosts, to_go_s: Floats, station: int, held_j: float
) -> tuple[int, float]:
    """Return the best next stop and the time to the destination, or -1 and infinity."""
    legs = moves.legs
    n_levels = len(moves.rules.levels_j)
    best = -1
    best_s = np.inf
    for leg in range(legs.first[station], legs.first[station + 1]):
        head = legs.other[leg]
        for level in range(first_level(moves, held_j, leg), n_levels):
            after = head * n_levels + level
            if legs.time_s[leg] + to_go_s[after] >= best_s:
                continue
            work_j = charge_work_j(moves.rules, head, held_j, legs.energy_j[leg], level)
            total_s = legs.time_s[leg] + stop_s(moves.rules, costs, head, work_j)
            total_s += to_go_s[after]
            if total_s < best_s:
                best = after
                best_s = total_s
    return best, best_s


@kernel
def best_next_stop(
    moves: Moves, costs: StationCosts, to_go_s: Floats, station: int, held_j: float
) -> tuple[int, float]:
    return look_ahead(moves, costs, to_go_s, station, held_j)
