"""The few next stops worth offering to a learner, chosen from public knowledge alone."""

import functools
from typing import NamedTuple

import numpy as np

from ..network.graph import Network
from ..network.stops import Rules, work_j
from ..stations.beliefs.posterior import Posterior
from ..stations.prior import Prior
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from .task import Task

_LEVELS_PER_STATION = 2


class Offer(NamedTuple):
    """Stops, the best under the prior first."""

    stops: Ints
    time_s: Floats
    energy_j: Floats
    loss_s: Floats  # against the first, under the prior


@kernel
def _fill_work(
    rules: Rules, heads: Ints, left: int, energy_j: Floats, levels: Ints, out: Floats
) -> None:
    for index, head in enumerate(heads):
        out[index] = work_j(rules, head, left, energy_j[index], levels[index])


@functools.lru_cache(maxsize=4)
def _prior_costs(prior: Prior, network: Network) -> tuple[Floats, Floats]:
    return Posterior(prior, network.power_w).mean()


class Shortlist:
    """Ranks next stops by the expected time to the destination through them, under the prior.

    Only stops with less time to go are offered, so a trip on the shortlist cannot loop.
    """

    def __init__(self, task: Task, size: int, destination: int) -> None:
        self._task, self._size, self._graph = task, size, task.graphs.to(destination)
        self._queue_s, self._s_per_j = _prior_costs(task.prior, task.network)
        self.time_to_go_s = self._graph.time_to_go_s(self._queue_s, self._s_per_j)

    def offer(self, stop: int) -> Offer:
        graph, to_go_s = self._graph, self.time_to_go_s
        if stop == graph.goal:
            return Offer(np.array([stop]), *np.zeros((3, 1)))
        station, left = divmod(stop, graph.n_levels)
        stops = np.flatnonzero(self._task.mask_at(stop, graph.rules.destination))
        arrives = stops // graph.n_levels == graph.rules.destination
        stops = stops[(stops == graph.goal) | ~arrives & (to_go_s[stops] < to_go_s[stop])]
        heads, levels = np.divmod(stops, graph.n_levels)
        first, end = graph.legs.first[station : station + 2]
        legs = first + np.searchsorted(graph.legs.other[first:end], heads)
        time_s, energy_j = graph.legs.time_s[legs], graph.legs.energy_j[legs]
        needed_j = energy_j + graph.rules.levels_j[levels] - graph.rules.levels_j[left]
        if self._task.curve:
            _fill_work(graph.rules, heads, left, energy_j, levels, needed_j)
        charges = (stops != graph.goal) | graph.rules.charge_at_destination
        wait_s = (self._queue_s[heads] + needed_j * self._s_per_j[heads]) * charges
        total_s = time_s + wait_s + to_go_s[stops]

        order = np.lexsort((total_s, heads))
        rank_at_station = np.arange(order.size) - np.searchsorted(heads[order], heads[order])
        order = order[rank_at_station < _LEVELS_PER_STATION]
        best = order[np.argsort(total_s[order], kind="stable")][: self._size]
        return Offer(stops[best], time_s[best], energy_j[best], total_s[best] - total_s.min())
