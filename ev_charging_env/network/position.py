"""Where a vehicle is, and what its battery holds."""

from typing import NamedTuple

#: In place of a stop or a level, for a charge that is none of the levels.
BETWEEN_LEVELS = -1


class Position(NamedTuple):
    station: int
    charge_j: float
    stop: int  # its row in the tables by station and level, or `BETWEEN_LEVELS`
    destination: int
    clock_s: float
