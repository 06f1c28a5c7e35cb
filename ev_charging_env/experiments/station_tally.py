"""Where a run's regret arose, and where the best routes led."""

from collections import Counter

import numpy as np

from ..network.position import Position
from ..results.records import STATION
from ..stations.model import World
from ..support.arrays import Records
from ..support.recent import Recent
from ..trips.batch import Batch

_MOST_ROUTES = 1000


class BestRoutes:
    """The stations of the best route, for each trip of a batch's first vehicle."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._world: World | None = None
        self._routes = Recent[Position, set[int]](_MOST_ROUTES)  # in that world, by start_position

    def _find(self, start_position: Position) -> set[int]:
        return set(self._batch.best_stations(0, start_position))

    def of_this_trip(self) -> set[int]:
        """That is the trip which is under way, or which has just ended."""
        if self._batch.worlds[0] is not self._world:
            self._world = self._batch.worlds[0]
            self._routes = Recent(_MOST_ROUTES)
        return self._routes.get(self._batch.start_position(0), self._find)


class StationTally:
    def __init__(self, n_stations: int) -> None:
        self._visits = [0] * n_stations
        self._regret_s = [0.0] * n_stations
        self._best_trips = Counter[int]()

    def add_leg(self, station: int, regret_s: float) -> None:
        self._visits[station] += 1
        self._regret_s[station] += regret_s

    def add_best_route(self, stations: set[int]) -> None:
        self._best_trips.update(stations)

    def rows(self) -> Records:
        stations = sorted({*np.flatnonzero(self._visits).tolist(), *self._best_trips})
        rows = np.zeros(len(stations), STATION)
        rows["station"] = stations
        rows["visits"] = [self._visits[station] for station in stations]
        rows["regret_s"] = [self._regret_s[station] for station in stations]
        rows["best_trips"] = [self._best_trips[station] for station in stations]
        return rows
