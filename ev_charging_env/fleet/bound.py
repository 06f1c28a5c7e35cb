"""What a fleet is scored against: each vehicle's best trip, if it never had to wait."""

import numpy as np

from ..network.charging import StationCosts
from ..network.journeys import Journey
from ..stations.demand.busy_model import BusyWorld
from ..support.arrays import Ints
from ..trips.regret import SteadyRegret, SteadyTables
from ..trips.task import Task

MAX_TABLE_ENTRIES = 20_000_000  # destinations times stops


class Bound:
    """`tables` has an entry for each of the task's `destinations`."""

    def __init__(self, task: Task, world: BusyWorld) -> None:
        self._task = task
        self._world = world
        self.destinations = np.unique([journey.destination for journey in task.journeys])
        n_tables = len(self.destinations)
        costs = StationCosts(np.zeros(task.network.n_stations), world.mean_s_per_j)
        to_go_s = []
        lowest_levels = []
        for destination in self.destinations.tolist():
            graph = task.graphs.to(destination)
            to_go_s.append(graph.time_to_go_s(costs))
            lowest_levels.append(graph.lowest_level)
        self.lowest_levels: Ints = np.array(lowest_levels)
        self.tables = SteadyTables(
            queue_s=np.tile(costs.queue_s, (n_tables, 1)),
            s_per_j=np.tile(costs.s_per_j, (n_tables, 1)),
            to_go_s=np.array(to_go_s),
        )

    def best_stations(self, origin: int, destination: int) -> list[int]:
        task = self._task
        table_index = self.destinations.searchsorted(destination)
        tables = SteadyTables(*(stacked[table_index] for stacked in self.tables))
        graph = task.graphs.to(destination)
        start_position = task.start_of(Journey(origin, destination))
        route = SteadyRegret().best_route(
            self._world, tables, graph, task.moves(graph), start_position
        )
        return [stop // task.n_levels for stop in route]
