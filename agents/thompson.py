"""Drive the best route of a world drawn from the posterior."""

from ev_charging_env.network.search import ROUTE_LENGTH, Search, begin, resume
from ev_charging_env.stations import gamcon
from ev_charging_env.stations.draws import gamma, subkey
from ev_charging_env.stations.posterior import QUEUE_RATE_S, QUEUE_SHAPE
from ev_charging_env.stations.power import slowdown
from ev_charging_env.support.arrays import Floats, Ints
from ev_charging_env.support.compiled import kernel

from .bandit import Bandit


@kernel
def draw_costs(key: int, row: Floats, envelope: Floats, rated_w: float) -> tuple[float, float]:
    """Draw a station's mean queue time and mean seconds per joule from its posterior."""
    key, rate = gamma(key, row[QUEUE_SHAPE])
    key, alpha, beta = gamcon.draw(key, envelope)
    return row[QUEUE_RATE_S] / rate, slowdown(alpha, beta, rated_w) / rated_w


@kernel
def _search_drawn_world(
    search: Search,
    table: Floats,
    envelopes: Floats,
    rated_w: Floats,
    key: int,
    plan: int,
    start: int,
    goal: int,
) -> None:
    """Draw only the stations that the search asks for.

    Each station has its own key, so the route is the one that drawing them all would give.
    """
    for station in range(len(rated_w)):
        search.known[station] = False
        search.queue_s[station], search.s_per_j[station] = 0.0, 1 / rated_w[station]
    waiting = search.cursor[ROUTE_LENGTH]  # The last route's stations come first: they bound it.
    while True:
        if waiting == 0:
            begin(search, start, goal)
        waiting -= 1
        on_route = waiting >= 0
        station = (
            search.route[waiting] // len(search.rules.levels_j) if on_route else resume(search)
        )
        if station < 0:
            return
        search.queue_s[station], search.s_per_j[station] = draw_costs(
            subkey(key, plan, station), table[station], envelopes[station], rated_w[station]
        )
        search.known[station] = True


class ThompsonSampling(Bandit):
    """Costs each station by an exact draw from its posterior."""

    def _route(self, stop: int, new_trip: bool, changed: Ints) -> list[int]:
        posterior, planner = self._posterior, self._planner
        arrays = posterior.table, posterior.envelopes, posterior.rated_w
        _search_drawn_world(
            planner.search, *arrays, self._key, self._plans, stop, planner.graph.goal
        )
        return planner.last_route()
