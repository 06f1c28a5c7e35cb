"""A draw from the posterior, made station by station as a route search asks for it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...network.search import ROUTE_LENGTH, Router, Search, begin, resume
from ...support.arrays import Floats, Record, Records
from ...support.compiled import inlined, kernel
from .. import gamcon
from ..draws import gamma, subkey
from ..power import slowdown


class Source(NamedTuple):
    """What a sample is drawn from, by station."""

    beliefs: Records
    envelopes: Records
    rated_w: Floats


@inlined
def _draw_queue_s(key: int, belief: Record) -> tuple[int, float]:
    key, rate = gamma(key, belief.queue_shape)
    return key, belief.queue_rate_s / rate


@inlined
def _draw_s_per_j(key: int, envelope: Record, rated_w: float) -> float:
    _, alpha, beta = gamcon.draw(key, envelope)
    return slowdown(alpha, beta, rated_w) / rated_w


@kernel
def _draw_all(source: Source, key: int, plan: int, queue_s: Floats, s_per_j: Floats) -> None:
    for station in range(len(queue_s)):
        rest, queue_s[station] = _draw_queue_s(subkey(key, plan, station), source.beliefs[station])
        s_per_j[station] = _draw_s_per_j(rest, source.envelopes[station], source.rated_w[station])


@kernel
def _search(search: Search, source: Source, key: int, plan: int, start: int, goal: int) -> None:
    """Draw a station's queue when the search asks for it, and its power if it asks again."""
    for station in range(len(source.rated_w)):
        search.unknowns[station] = 2
        search.queue_s[station] = 0.0
        search.s_per_j[station] = 1 / source.rated_w[station]
    waiting = 2 * search.cursor[ROUTE_LENGTH]  # The last route comes first, as it bounds the next.
    while True:
        if waiting == 0:
            begin(search, start, goal)
        waiting -= 1
        n_levels = len(search.rules.levels_j)
        station = search.route[waiting // 2] // n_levels if waiting >= 0 else resume(search)
        if station < 0:
            return
        rest, search.queue_s[station] = _draw_queue_s(
            subkey(key, plan, station), source.beliefs[station]
        )
        search.unknowns[station] = max(search.unknowns[station] - 1, 0)
        if search.unknowns[station] == 0:
            search.s_per_j[station] = _draw_s_per_j(
                rest, source.envelopes[station], source.rated_w[station]
            )


class Sample(Sequence[Floats]):
    """The pair `(queue_s, s_per_j)`, which is drawn only when it is needed.

    Each station has a random stream of its own. So a search finds the same route whether it draws
    as it goes or the pair is unpacked first.
    """

    def __init__(self, source: Source, key: int, plan: int) -> None:
        self._source = source
        self._key = key
        self._plan = plan
        self._drawn: Floats | None = None

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: Any) -> Any:
        return self.draw()[index]

    def draw(self) -> Floats:
        """Draw every station now, if that has not been done."""
        if self._drawn is None:
            self._drawn = np.empty((2, len(self._source.rated_w)))
            queue_s, s_per_j = self._drawn
            _draw_all(self._source, self._key, self._plan, queue_s, s_per_j)
        return self._drawn

    def can_draw_for(self, rated_w: Floats) -> bool:
        """Say whether a search among these stations may draw as it goes."""
        ours = self._source.rated_w
        return self._drawn is None and (ours is rated_w or np.array_equal(ours, rated_w))

    def route(self, router: Router, start: int) -> list[int]:
        _search(router.search, self._source, self._key, self._plan, start, router.graph.goal)
        return router.last_route()
