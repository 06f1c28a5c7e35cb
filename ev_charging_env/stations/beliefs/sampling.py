"""A draw from the posterior, made station by station as a route search asks for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...network.search import ROUTE_LENGTH, Router, Search, begin, resume
from ...support.arrays import Floats
from ...support.compiled import kernel
from .. import gamcon
from ..draws import gamma, subkey
from ..power import slowdown
from .conjugate import QUEUE_RATE_S, QUEUE_SHAPE


@kernel
def _draw_queue_s(key: int, row: Floats) -> tuple[int, float]:
    key, rate = gamma(key, row[QUEUE_SHAPE])
    return key, row[QUEUE_RATE_S] / rate


@kernel
def _draw_s_per_j(key: int, envelope: Floats, rated_w: float) -> float:
    _, alpha, beta = gamcon.draw(key, envelope)
    return slowdown(alpha, beta, rated_w) / rated_w


@kernel
def _draw_all(
    table: Floats, envelopes: Floats, rated_w: Floats, key: int, plan: int, out: Floats
) -> None:
    for station in range(len(rated_w)):
        rest, out[0, station] = _draw_queue_s(subkey(key, plan, station), table[station])
        out[1, station] = _draw_s_per_j(rest, envelopes[station], rated_w[station])


@kernel
def _search(
    search: Search,
    table: Floats,
    envelopes: Floats,
    rated_w: Floats,
    key: int,
    plan: int,
    start: int,
    goal: int,
) -> None:
    """Draw a station's queue when the search asks for it, and its power if it asks again."""
    for station in range(len(rated_w)):
        search.unknowns[station] = 2
        search.queue_s[station], search.s_per_j[station] = 0.0, 1 / rated_w[station]
    waiting = 2 * search.cursor[ROUTE_LENGTH]  # The last route comes first, as it bounds the next.
    while True:
        if waiting == 0:
            begin(search, start, goal)
        waiting -= 1
        n_levels = len(search.rules.levels_j)
        station = search.route[waiting // 2] // n_levels if waiting >= 0 else resume(search)
        if station < 0:
            return
        rest, search.queue_s[station] = _draw_queue_s(subkey(key, plan, station), table[station])
        search.unknowns[station] = max(search.unknowns[station] - 1, 0)
        if search.unknowns[station] == 0:
            search.s_per_j[station] = _draw_s_per_j(rest, envelopes[station], rated_w[station])


class Sample(Sequence[Floats]):
    """The pair `(queue_s, s_per_j)`. Each station has a random stream of its own, so a search
    finds the same route whether it draws as it goes or the pair is unpacked first."""

    def __init__(
        self, table: Floats, envelopes: Floats, rated_w: Floats, key: int, plan: int
    ) -> None:
        self._arguments = table, envelopes, rated_w, key, plan
        self.drawn: Floats | None = None

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: Any) -> Any:
        if self.drawn is None:
            self.drawn = np.empty((2, len(self._arguments[0])))
            _draw_all(*self._arguments, self.drawn)
        return self.drawn[index]

    def route(self, router: Router, start: int) -> list[int]:
        _search(router.search, *self._arguments, start, router.graph.goal)
        return router.last_route()
