"""What the best policy of a world does at each hour of departure."""

import numpy as np

from ..drawing.departures import Departure
from ..stations.demand.busy_model import BusyWorld
from ..stations.demand.queues import DAY_S
from ..support.errors import InputError
from .dynamics import drive
from .env import EVChargingEnv


def best_departures(env: EVChargingEnv, count: int = 48) -> list[Departure]:
    """The best policy adapts to the waits that it meets. Its route here is that at mean waits."""
    if not isinstance(world := env.world, BusyWorld):
        raise InputError("The hour of departure matters only with a demand, such as 'holiday'.")
    referee, moves, graph, departures = env._referee, env.task.moves(env._graph), env._graph, []
    slots_s = np.linspace(0, DAY_S, world.slot_queue_s.shape[1], endpoint=False)
    for departure_s in np.linspace(0, DAY_S, count, endpoint=False):
        stops, clock_s = [graph.full_at(env.origin)], departure_s
        while stops[-1] != graph.goal and len(stops) < graph.n_stops:
            stop, _, drive_s, _, _, effort_j = drive(
                moves, stops[-1], referee.best(stops[-1], clock_s)[0]
            )
            station, clock_s = stop // graph.n_levels, clock_s + drive_s
            clock_s += np.interp(clock_s, slots_s, world.slot_queue_s[station], period=DAY_S)
            clock_s += effort_j * world.mean_s_per_j[station]
            stops.append(stop)
        stations = tuple(stop // graph.n_levels for stop in stops)
        departures.append(
            Departure(departure_s / 3600, referee.best(stops[0], departure_s)[1], stations)
        )
    return departures
