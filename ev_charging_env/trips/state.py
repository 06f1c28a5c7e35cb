"""What the engine knows of one vehicle between two legs."""

from collections import namedtuple
from typing import Any

from ..support.arrays import record_type

STATE = record_type(
    # Its trip
    journey=int,
    origin=int,
    destination=int,
    departure_s=float,
    # How far it has come
    station=int,
    charge_j=float,
    stop=int,  # its row in the tables by station and level, or `BETWEEN_LEVELS`
    clock_s=float,
    steps=int,
    under_way=bool,
    # Its world and noise
    noise_key=int,
    trip=int,  # from 0, since they began
    restarts=int,  # how often they have begun anew
    table_index=int,  # in the table cache, for its world and destination
    needs_tables=bool,  # as either has changed
)
#: A copy of one record in plain numbers, which Python reads many times faster.
State: Any = namedtuple("State", STATE.names or ())  # type: ignore[misc]
