"""What the best policy of a busy world does at each hour of departure."""

from typing import NamedTuple

import numpy as np

from ..network.charging import charge_work_j
from ..network.stops import StopGraph
from ..stations.day import DAY_S
from ..stations.demand.busy_model import BusyWorld
from ..support.errors import InputError
from .batch import Batch
from .state import Whereabouts
from .task import Task


class Departure(NamedTuple):
    hour: float
    expected_s: float
    stations: tuple[int, ...]  # from the origin to the destination


def _leaving_s(world: BusyWorld, graph: StopGraph, place: Whereabouts, after: int) -> float:
    """Return the clock on leaving the stop `after`, if the wait there is its mean."""
    legs = graph.legs
    tail, left = divmod(place.stop, graph.n_levels)
    head, level = divmod(after, graph.n_levels)
    first = legs.first[tail]
    leg = first + np.searchsorted(legs.other[first : legs.first[tail + 1]], head)

    arrival_s = place.clock_s + legs.time_s[leg]
    waits_s = world.slot_queue_s[head]
    slots_s = np.linspace(0, DAY_S, len(waits_s), endpoint=False)
    wait_s = np.interp(arrival_s, slots_s, waits_s, period=DAY_S)
    work_j = charge_work_j(graph.rules, head, left, legs.energy_j[leg], level)
    return float(arrival_s + wait_s + work_j * world.mean_s_per_j[head])


def best_departures(task: Task, batch: Batch, count: int = 48) -> list[Departure]:
    """Return them for the first vehicle's world and journey.

    The best policy adapts to the waits that it meets. Its route here is that at mean waits.
    """
    world = batch.worlds[0]
    if not isinstance(world, BusyWorld):
        raise InputError("The hour of departure matters only with a demand, such as 'holiday'.")
    start, destination, _ = batch.outset(0)
    graph = task.graphs.to(destination)
    departures = []
    for departure_s in np.linspace(0, DAY_S, count, endpoint=False).tolist():
        place = Whereabouts(start, destination, departure_s)
        _, expected_s = batch.best_action(0, place)
        stations = [start // graph.n_levels]
        while place.stop != graph.goal and len(stations) < graph.n_stops:
            after, _ = batch.best_action(0, place)
            place = Whereabouts(after, destination, _leaving_s(world, graph, place, after))
            stations.append(after // graph.n_levels)
        departures.append(Departure(departure_s / 3600, expected_s, tuple(stations)))
    return departures
