"""The few next stops worth offering to a learner, chosen from public knowledge alone."""

import functools
from typing import NamedTuple

import numpy as np

from ..network.charging import Rules, StationCosts, charge_work_j
from ..network.graph import Network
from ..network.position import Position
from ..stations.beliefs.posterior import Posterior
from ..stations.prior import Prior
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError
from ..trips.look_ahead import best_next_stop
from ..trips.task import Task

_LEVELS_PER_STATION = 2


class RankedStops(NamedTuple):
    """Stops, the best under the prior first."""

    stops: Ints
    time_s: Floats
    energy_j: Floats
    work_j: Floats  # of the charge there
    loss_s: Floats  # against the first, under the prior


class Reach(NamedTuple):
    """The legs to some stops."""

    stops: Ints
    heads: Ints
    time_s: Floats
    energy_j: Floats
    work_j: Floats


@kernel
def _fill_work(
    rules: Rules, heads: Ints, held_j: float, energy_j: Floats, levels: Ints, work_j: Floats
) -> None:
    for index in range(len(heads)):
        work_j[index] = charge_work_j(rules, heads[index], held_j, energy_j[index], levels[index])


@functools.lru_cache(maxsize=4)
def prior_costs(prior: Prior, network: Network) -> StationCosts:
    queue_s, s_per_j = Posterior(prior, network.power_w).mean()
    return StationCosts(queue_s, s_per_j)


def only_driving(network: Network) -> StationCosts:
    """Return the costs at which waiting and charging take no time."""
    return StationCosts(np.zeros(network.n_stations), np.zeros(network.n_stations))


class Shortlist:
    """Ranks next stops by the expected time to the destination through them, under the prior.

    Only stops with less time to go are offered, so a trip on the shortlist cannot loop. Others are
    offered only if all of those are masked.
    """

    def __init__(self, task: Task, size: int, destination: int) -> None:
        self._task = task
        self._size = size
        self._graph = task.graphs.to(destination)
        self._costs = prior_costs(task.prior, task.network)
        self.time_to_go_s = self._graph.time_to_go_s(self._costs)

    def to_go_s(self, place: Position) -> float:
        """Return the expected time to the destination, under the prior."""
        if place.stop >= 0:
            return float(self.time_to_go_s[place.stop])
        moves = self._task.moves(self._graph)
        _, to_go_s = best_next_stop(
            moves, self._costs, self.time_to_go_s, place.station, place.charge_j
        )
        return to_go_s

    def _nearer_stops(self, place: Position, among: Bools | None) -> Ints:
        graph = self._graph
        mask = self._task.mask_at(place)
        allowed = np.flatnonzero(mask if among is None else mask & among)
        on_the_way = allowed // graph.n_levels != graph.rules.destination
        allowed = allowed[on_the_way | (allowed == graph.goal)]
        if not allowed.size:
            raise InputError("A wrapper under Candidates masks every stop that is within reach.")
        nearer = self._is_nearer(place, allowed) | (allowed == graph.goal)
        return np.asarray(allowed[nearer] if nearer.any() else allowed)

    def _is_nearer(self, place: Position, stops: Ints) -> Bools:
        return self.time_to_go_s[stops] < self.to_go_s(place)

    def _reach(self, place: Position, stops: Ints) -> Reach:
        graph = self._graph
        heads, levels = np.divmod(stops, graph.n_levels)
        first, end = graph.legs.first[place.station : place.station + 2]
        legs = first + np.searchsorted(graph.legs.other[first:end], heads)
        energy_j = graph.legs.energy_j[legs]
        work_j = energy_j + graph.rules.levels_j[levels] - place.charge_j
        if self._task.curve:
            _fill_work(graph.rules, heads, place.charge_j, energy_j, levels, work_j)
        return Reach(stops, heads, graph.legs.time_s[legs], energy_j, work_j)

    def _through_s(self, reach: Reach, costs: StationCosts, to_go_s: Floats) -> Floats:
        """Return the time to the destination through each stop. Costs may have rows of worlds."""
        rules = self._graph.rules
        wait_s = (
            costs.queue_s[..., reach.heads]
            + rules.overhead_s
            + reach.work_j * costs.s_per_j[..., reach.heads]
        )
        if not rules.charge_at_destination:
            wait_s[..., reach.stops == self._graph.goal] = 0.0
        return np.asarray(reach.time_s + wait_s + to_go_s[..., reach.stops])

    def _choose(self, reach: Reach, total_s: Floats) -> Ints:
        """Take the best few levels of each station, and the best of those."""
        heads = reach.heads
        order = np.lexsort((total_s, heads))
        rank_at_station = np.arange(order.size) - np.searchsorted(heads[order], heads[order])
        order = order[rank_at_station < _LEVELS_PER_STATION]
        return order[np.argsort(total_s[order], kind="stable")][: self._size]

    def offer(self, place: Position, among: Bools | None = None) -> RankedStops:
        """`among` marks the actions to choose from, where something allows fewer than the rules."""
        if place.stop == self._graph.goal:
            return RankedStops(np.array([place.stop]), *np.zeros((4, 1)))
        reach = self._reach(place, self._nearer_stops(place, among))
        total_s = self._through_s(reach, self._costs, self.time_to_go_s)
        best = self._choose(reach, total_s)
        return RankedStops(
            stops=reach.stops[best],
            time_s=reach.time_s[best],
            energy_j=reach.energy_j[best],
            work_j=reach.work_j[best],
            loss_s=total_s[best] - total_s.min(),
        )
