"""The record of a leg: its fields, and where each of them is shown.

This one table makes the record, the observation and its space, the info, and the columns of
`trips.csv`. To add a field, add a row here, and give it its value in `leg.py`.
"""

from collections import namedtuple
from typing import Any, Literal, NamedTuple

import numpy as np

from ..support.arrays import record_type

HOUR_S = 3600.0
_NO_LIMIT = float(np.finfo(np.float32).max)


Feature = Literal["charge", "clock", "journeys", "overhead", "outages"]


class Observed(NamedTuple):
    """How a field appears in the observation. An int is a station, and has no unit."""

    key: str
    unit: float = 1.0  # in the field's own
    high: float = _NO_LIMIT  # in that unit. The least is 0.


class Field(NamedTuple):
    name: str  # It ends in the field's unit.
    kind: type = float
    in_info: bool = False  # under its own name
    observed: Observed | None = None
    column: str | None = None  # of `trips.csv`, which sums its info over a trip
    needs: Feature | None = None  # or else it is not shown
    is_time: bool = False  # a part of the leg's time, and so of the clock and the reward


FIELDS = (
    Field("station", int, in_info=True, observed=Observed("station")),
    Field(
        "drive_time_s",
        in_info=True,
        observed=Observed("drive_hours", unit=HOUR_S),
        column="drive_time_s",
        is_time=True,
    ),
    Field(
        "queue_time_s",
        in_info=True,
        observed=Observed("queue_hours", unit=HOUR_S),
        column="queue_time_s",
        is_time=True,
    ),
    Field(
        "charge_time_s",
        in_info=True,
        observed=Observed("charge_hours", unit=HOUR_S),
        column="charge_time_s",
        is_time=True,
    ),
    Field("energy_j", in_info=True),  # spent on the drive
    Field("power_w", in_info=True),  # 0 if nothing was charged
    Field("power_share", observed=Observed("power_share", high=1)),  # of the rated power
    Field("redirected", bool, in_info=True, column="redirected_steps"),
    Field("regret_s", in_info=True, column="regret_s"),
    Field("charge_share", observed=Observed("charge_share", high=1), needs="charge"),
    Field("hour", in_info=True, observed=Observed("hour", high=24), needs="clock"),
    Field("arrival_hour", in_info=True, needs="clock"),
    Field("destination", int, observed=Observed("destination"), needs="journeys"),
    Field(
        "overhead_time_s", in_info=True, column="overhead_time_s", needs="overhead", is_time=True
    ),
    Field(
        "failed",
        bool,
        in_info=True,
        observed=Observed("failed", high=1),
        column="failed_stops",
        needs="outages",
    ),
    Field("stranded", bool, in_info=True, column="strandings", needs="outages"),
    # The rest are the engine's own.
    Field("driven", bool),  # False for the record with which a trip starts
    Field("time_s"),  # the sum of the fields that are times
    Field("fault", int),  # the invariant that it breaks, from `faults.py`
    Field("edge", int),  # its place among the network's legs
    Field("stop", int),  # the station and the level that the leg ends at
    Field("failed_station", int),  # It is not `station` if the vehicle was then towed.
    Field("tow_time_s"),  # the part of `drive_time_s` that the vehicle was stranded or towed for
    Field("arrival_j"),  # the charge at the end of the drive
    Field("charge_j"),  # the charge at the end of the leg
    Field("arrived", bool),  # at the destination
    Field("stopped", bool),  # to queue and charge
    Field("arrival_s"),  # on the trip's clock
    Field("seed", int),  # of the stop's queue and power
    Field("needed_j"),  # to charge to the stop's level
    Field("work_j"),  # of that charge: the same, or more under a charging curve
)

TIME_FIELDS = tuple(field for field in FIELDS if field.is_time)

LEG = record_type(**{field.name: field.kind for field in FIELDS})
#: A copy of one record in plain numbers, which Python reads many times faster.
Leg: Any = namedtuple("Leg", [field.name for field in FIELDS])  # type: ignore[misc]


class CompletedLeg(NamedTuple):
    """A leg of which all is known."""

    vehicle: int  # 0 outside a fleet
    tail: int  # the station that it began at
    leg: Any  # a `Leg`
