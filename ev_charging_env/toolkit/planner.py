"""Best routes at the costs that an agent gives its stations."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ..envs.env import driven_env
from ..network.charging import NO_CLOCK, full_stop
from ..network.position import Position
from ..network.router import Router
from ..stations.beliefs.sampling import Sample
from ..support.arrays import Bools, Floats, Ints
from ..support.errors import InputError, check_count
from ..support.recent import Recent
from .costs import PlanningCosts

Start = int | Mapping[str, Any] | None


class Planner:
    """Finds best routes by the environment's rules: free arrival, levels, curves and the clock.

    Costs are `queue_s`, the expected wait, and `s_per_j`, the expected 1 / power. Each is a number
    or an array by station. Values better than no queue and the rated power are raised to that, and
    `inf` shuts a station out. With a clock, `queue_s` may have a column for each hour of arrival,
    or for each of up to 60 equal parts of every hour.

    With outages, routes avoid what is reported down, unless that leaves none. A bandit may also
    give each station's chance of failing. A stop then costs what a failure there is expected to
    lose: the drive to other stations, or `stranding_s` if the charge reaches none that works.

    `start` is an observation or a station. By default it is where the vehicle is, or the origin
    between trips. The battery is full at any station but the vehicle's own.

    >>> import gymnasium as gym
    >>> env = gym.make("EVCharging-Toy-v0").unwrapped
    >>> Planner(env).route(queue_s=600, s_per_j=0)[-1] == env.destination
    True

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        owner: Who is named in its errors.
    """

    def __init__(self, env: gym.Env[Any, Any], *, owner: str = "Planner") -> None:
        self._env = driven_env(env)
        self._task = self._env.task
        self._owner = owner
        #: What being stranded is taken to cost. It is a guess, as agents are not told `tow_s`.
        self.stranding_s = 3 * 3600.0
        self._costs = PlanningCosts(self._task.network, self._task.timed, owner)
        self._routers = Recent[int, Router](self._task.graphs.most_copies)  # by destination
        self._router = self._routers.get(self._env.destination, self._new_router)
        self._last_routes = Recent[tuple[int, int, float], list[int]](512)

    def _new_router(self, destination: int) -> Router:
        return Router(self._task.graphs.to(destination), self._costs.least)

    def _station(self, role: str, station: object) -> int:
        last = self._task.network.n_stations - 1
        return check_count(f"{self._owner}'s {role}", station, 0, last)

    def _locate(self, start: Start) -> Position:
        """Turn the search toward the trip's destination. Return the position to plan from."""
        if isinstance(start, Mapping):
            place = self._env.locate(start)
        else:
            place = self._env.position()
            if start is not None and start != place.station:
                station = self._station("start", start)
                place = self._task.full_at(station, place.destination, place.clock_s)
        if place.destination != self._router.graph.rules.destination:
            self._router = self._routers.get(place.destination, self._new_router)
        return place

    def _forced_route(self, start: Start) -> list[int]:
        """After 200 legs, a fleet's vehicle has one route left, whatever the costs."""
        if isinstance(start, Mapping):
            return self._env.forced_route(start)
        forced = self._env.forced_route()
        if forced and start in (None, self._env.last_leg().station):
            return forced
        return []

    def _search(self, place: Position, goal: int) -> list[int]:
        later_s = self._costs.later_s
        ways_out = self._costs.ways_out
        if later_s is None and not len(ways_out):
            return self._router.route(place, goal)
        if later_s is None:
            later_s = NO_CLOCK
        return self._router.route_by_the_hour(place, goal, later_s, ways_out, self.stranding_s)

    def _reported_down(self, start: Start) -> Bools | None:
        """Return the stations to avoid, if there are any."""
        if not self._task.outages:
            return None
        if isinstance(start, Mapping) and "reported_down" in start:
            reported = np.asarray(start["reported_down"]) != 0
        else:
            reported = self._env.reported_down
        if reported.shape != (self._task.network.n_stations,):
            raise InputError("The observation's reported_down must have a value for each station.")
        return reported if reported.any() else None

    def _search_around(self, reported: Bools | None, place: Position, goal: int) -> list[int]:
        """Avoid what is reported down. If that leaves no route, plan as if it worked."""
        if reported is None:
            return self._search(place, goal)
        queue_s = self._costs.least.queue_s
        as_given_s = queue_s.copy()
        queue_s[reported] = np.inf
        route = self._search(place, goal)
        queue_s[:] = as_given_s
        return route or self._search(place, goal)

    def _set_costs(self, costs: Any, reported: Bools | None) -> None:
        if not hasattr(costs, "__len__") or len(costs) not in (2, 3):
            raise InputError(
                f"{self._owner} must return (queue_s, s_per_j), or those and the chances of "
                f"failing, not {costs!r:.80}."
            )
        self._costs.set(costs[0], costs[1])
        if len(costs) == 3:
            self._costs.set_chances(costs[2], self._router.graph, reported)

    def _no_route(self, start: Position, goal: int) -> InputError:
        label = self._task.network.label
        here = start.station
        there = goal // self._task.n_levels
        return InputError(
            f"{self._owner} has no route from station {here} ({label(here)}) to station {there} "
            f"({label(there)}). Its costs shut out {self._costs.n_shut:,} stations."
        )

    def route(
        self, queue_s: ArrayLike, s_per_j: ArrayLike, start: Start = None, *, via: int | None = None
    ) -> list[int]:
        """Return the actions to the destination. With `via`, charge to full there on the way.

        Args:
            queue_s: The expected wait: a number, or one for each station.
            s_per_j: The expected 1 / power: a number, or one for each station.
            start: An observation or a station. By default, where the vehicle is.
            via: A station's index.

        Returns:
            The actions in order, or none at the destination.

        Raises:
            InputError: The costs are malformed, or leave no route.
        """
        if via is None or self._forced_route(start):
            return self.route_at((queue_s, s_per_j), start)
        place = self._locate(start)
        self._costs.set(queue_s, s_per_j)
        graph = self._router.graph
        route = []
        reported = self._reported_down(start)
        via = self._station("via", via)
        if reported is not None and reported[via]:
            return self.route_at((queue_s, s_per_j), start)
        for goal in (full_stop(graph.n_levels, via), graph.goal):
            if place.stop in (goal, graph.goal):
                continue
            part = self._search_around(reported, place, goal)
            if not part:
                raise self._no_route(place, goal)
            route += part
            place = graph.at_stop(goal, place.clock_s + self._router.last_route_s())
        return route

    def route_at(self, costs: Any, start: Start) -> list[int]:
        """Like `route`, for a pair that may be drawn as the search goes.

        Args:
            costs: What a bandit's `costs` returns.
            start: An observation or a station. By default, where the vehicle is.

        Returns:
            The actions in order, or none at the destination.

        Raises:
            InputError: The costs are malformed, or leave no route.
        """
        place = self._locate(start)
        reported = self._reported_down(start)
        is_sample = type(costs) is Sample and reported is None
        lazy = is_sample and costs.can_draw_for(self._task.network.power_w)
        if not lazy:
            self._set_costs(costs, reported)
        forced = self._forced_route(start)
        if forced:
            return forced
        router = self._router
        goal = router.graph.goal
        if place.stop == goal:
            return []

        # The search is much faster with a good route to beat. The router remembers only its
        # last, which is of no use if that began or ended elsewhere.
        last = []
        if self._task.has_journeys or self._costs.later_s is not None:
            key = (place.destination, place.station, place.charge_j)
            last = self._last_routes.get(key, lambda _: [])
        if last:
            router.suggest(place, last)

        route: list[int]
        route = costs.route(router, place) if lazy else self._search_around(reported, place, goal)
        if not route:
            raise self._no_route(place, goal)
        last[:] = route
        return route

    def _times_by_the_hour_s(self, stops: Ints, clocks_s: Floats) -> Floats:
        """Search from each stop to the destination. Waits by the hour leave no quicker way."""
        goal = self._router.graph.goal
        times_s = np.where(stops == goal, 0.0, np.inf)
        for index in np.flatnonzero((stops != goal) & np.isfinite(clocks_s)):
            place = self._router.graph.at_stop(stops.item(index), clocks_s.item(index))
            if self._search(place, goal):
                times_s[index] = self._router.last_route_s()
        return times_s

    def time_to_go(self, queue_s: ArrayLike, s_per_j: ArrayLike, start: Start = None) -> Floats:
        """Return the least seconds to the destination, leaving each station now, fully charged.

        The destination and the time of day are those of `start`.

        Args:
            queue_s: The expected wait: a number, or one for each station.
            s_per_j: The expected 1 / power: a number, or one for each station.
            start: An observation or a station. By default, where the vehicle is.

        Returns:
            Seconds by station, and infinity where there is no route.

        Raises:
            InputError: The costs are malformed.
        """
        clock_s = self._locate(start).clock_s
        self._costs.set(queue_s, s_per_j)
        graph = self._router.graph
        full = np.arange(graph.n_levels - 1, graph.n_stops, graph.n_levels)
        if self._costs.later_s is None:
            return graph.time_to_go_s(self._costs.least)[full]
        return self._times_by_the_hour_s(full, np.full(full.size, clock_s))

    def slack_s(self, queue_s: ArrayLike, s_per_j: ArrayLike) -> Floats:
        """Return how much longer the best whole trip takes if it stops at each station.

        Args:
            queue_s: The expected wait: a number, or one for each station.
            s_per_j: The expected 1 / power: a number, or one for each station.

        Returns:
            Seconds by station: 0 on a best route, and infinity where no trip can stop.

        Raises:
            InputError: The costs are malformed, or leave no route.
        """
        self._locate(None)
        self._costs.set(queue_s, s_per_j)
        graph = self._router.graph
        least = self._costs.least
        later_s = self._costs.later_s
        start = self._env.start_position()

        if later_s is None:
            through_s = graph.time_from_s(start, least, NO_CLOCK)
            through_s += graph.time_to_go_s(least)
        else:
            through_s = graph.time_from_s(start, least, later_s)
            through_s += self._times_by_the_hour_s(
                np.arange(graph.n_stops), start.clock_s + through_s
            )
        if through_s[graph.goal] == np.inf:
            raise self._no_route(start, graph.goal)
        slack_s = through_s.reshape(-1, graph.n_levels).min(axis=1) - through_s[graph.goal]
        slack_s[start.station] = 0.0  # Every trip is there, whatever its charge.
        return np.where(slack_s > 1e-6, slack_s, 0.0)

    def allowed(self, start: Start = None) -> Bools:
        """Mark the actions that are allowed at `start`.

        Args:
            start: An observation or a station. By default, where the vehicle is.

        Returns:
            A boolean for each action.
        """
        place = self._locate(start)
        forced = self._forced_route(start)
        if forced:
            return np.asarray(np.arange(self._task.n_stops) == forced[0])
        return self._task.mask_at(place)

    def on_the_way(self, start: Start = None) -> Ints:
        """Return the stations between `start` and the destination that a trip can stop at.

        Args:
            start: An observation or a station. By default, where the vehicle is.

        Returns:
            Their indices, in order.
        """
        place = self._locate(start)
        return self._router.graph.on_the_way(place)
