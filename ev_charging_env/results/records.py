"""What one run leaves behind."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..trips.fields import FIELDS

FINAL_TRIPS = 200
# Users read the first columns by place. Any further sums of a leg's fields follow.
_COLUMNS = {
    "regret_s": "f8",
    "trip_time_s": "f8",
    "stops": "i4",
    "drive_time_s": "f8",
    "queue_time_s": "f8",
    "charge_time_s": "f8",
    "steps": "i4",
    "redirected_steps": "i4",
    "truncated": "i1",
}
_COLUMNS |= {
    field.column: "f8"
    for field in FIELDS
    if field.column and field.column not in _COLUMNS and not field.needs
}
TRIP = np.dtype(list(_COLUMNS.items()))
# These are there only under the options that give them a meaning.
_OPTIONAL_COLUMNS = [field.column for field in FIELDS if field.column and field.needs]
#: A station that a run reached, or that lay on the best route of `best_trips` of its trips.
STATION = np.dtype([("station", "i8"), ("visits", "i8"), ("regret_s", "f8"), ("best_trips", "i8")])
#: What a fleet's day leaves beside its sums. The others' losses are those that the fleet adds.
FLEET_DAY = np.dtype(
    [
        ("vehicles", "i8"),
        ("worst_tenth_s", "f8"),  # the mean regret of the tenth of the vehicles that lost most
        ("others_wait_s", "f8"),
        ("others_turned_away", "i8"),
    ]
)


def trip_type(columns: Collection[str]) -> np.dtype[Any]:
    """Return the record of a trip, with those optional columns that are among these."""
    optional = [(name, "f8") for name in _OPTIONAL_COLUMNS if name in columns]
    return np.dtype([*_COLUMNS.items(), *optional])


def as_trips(stored: NDArray[Any]) -> NDArray[Any]:
    """Read stored trips by column name. An amount that their release did not record is NaN."""
    trips = np.zeros(len(stored), trip_type(stored.dtype.names or ()))
    for name in trips.dtype.names or ():
        if name in (stored.dtype.names or ()):
            trips[name] = stored[name]
        else:
            trips[name] = np.nan
    return trips


@dataclass(frozen=True)
class Run:
    trips: NDArray[Any]  # while learning
    final_trips: NDArray[Any]  # of the final policy; none without a training budget
    legs: NDArray[np.int64]  # rows of tail, head and the times it was driven
    wall_time_s: float
    train_wall_time_s: float
    by_old_rules: bool = False  # release 1.0 made it, and its score would be another today
    stations: NDArray[Any] | None = None  # Releases before 1.2 kept none.
    days: NDArray[Any] | None = None  # of a fleet
    saw_world: str = ""  # how the agent saw the hidden world, if it did
    scenario_sha256: str = ""  # Releases before 1.3 kept none.


@dataclass(frozen=True)
class Failure:
    """A run that did not finish. `trip` counts from 1, and is None outside any trip."""

    agent: str
    world: int
    trip: int | None
    traceback: str

    def __str__(self) -> str:
        where = f"in world {self.world}"
        if self.trip:
            where += f" on trip {self.trip}"
        return f"Agent {self.agent!r} failed {where}:\n{self.traceback.rstrip()}"
