"""A draw from the posterior, made station by station as a route search asks for it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...network.position import Position
from ...network.router import Router
from ...network.search import Search, begin, resume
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


@inlined
def _draw_more(search: Search, source: Source, key: int, station: int) -> None:
    """Draw a station's queue the first time. The second time, draw its power too."""
    key, search.costs.queue_s[station] = _draw_queue_s(key, source.beliefs[station])
    search.unknowns[station] -= 1
    if search.unknowns[station] == 0:
        rated_w = source.rated_w[station]
        search.costs.s_per_j[station] = _draw_s_per_j(key, source.envelopes[station], rated_w)


@kernel
def _search(
    search: Search, source: Source, key: int, plan: int, start: int, charge_j: float, goal: int
) -> None:
    for station in range(len(source.rated_w)):
        search.unknowns[station] = 2
        search.costs.queue_s[station] = 0.0
        search.costs.s_per_j[station] = 1 / source.rated_w[station]

    # The last route bounds the next, so its stations are drawn first, and whole.
    for index in range(search.cursor[0].route_length):
        station = search.route[index] // len(search.rules.levels_j)
        search.unknowns[station] = 1
        _draw_more(search, source, subkey(key, plan, station), station)

    begin(search, start, charge_j, goal)
    while True:
        station = resume(search)
        if station < 0:
            return
        _draw_more(search, source, subkey(key, plan, station), station)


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

    def route(self, router: Router, start: Position) -> list[int]:
        ends = start.station, start.charge_j, router.graph.goal
        router.run(_search, self._key, self._plan, *ends, source=self._source)
        return router.last_route()
