"""What the best policy of a busy world does at each hour of departure."""

from typing import NamedTuple

import numpy as np

from ..stations.day import DAY_S
from ..stations.demand.busy_model import BusyWorld
from ..support.errors import InputError
from .batch import Batch
from .task import Task


class Departure(NamedTuple):
    hour: float
    expected_s: float
    stations: tuple[int, ...]  # from the origin to the destination


def best_departures(task: Task, batch: Batch, count: int = 48) -> list[Departure]:
    """Return them for the first vehicle's world and journey.

    The best policy adapts to the waits that it meets. Its route here is that at mean waits.
    """
    world = batch.worlds[0]
    if not isinstance(world, BusyWorld):
        raise InputError("The hour of departure matters only with a demand, such as 'holiday'.")
    start = batch.start_position(0)
    departures = []
    for departure_s in np.linspace(0, DAY_S, count, endpoint=False).tolist():
        place = start._replace(clock_s=departure_s)
        _, expected_s = batch.best_action(0, place)
        stations = (start.station, *batch.best_stations(0, place))
        departures.append(Departure(departure_s / 3600, expected_s, stations))
    return departures
