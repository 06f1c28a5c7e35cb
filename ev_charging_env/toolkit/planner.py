"""Best routes at the costs that an agent gives its stations."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ..envs.env import trip_env
from ..network.search import Router
from ..network.stops import NO_CLOCK, StopGraph
from ..stations.beliefs.sampling import Sample
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError, check_count
from ..support.recent import Recent

Start = int | Mapping[str, Any] | None


@kernel
def _raise_to_floor(costs: Floats, rated_s_per_j: Floats) -> bool:
    """Also shut a station by its queue alone, since 0 J times inf is NaN. Say if all is numbers."""
    fine = True
    for station, least in enumerate(rated_s_per_j):
        queue_s, s_per_j = costs[0, station], costs[1, station]
        fine &= (queue_s == queue_s) & (s_per_j == s_per_j)
        costs[0, station] = np.inf if s_per_j == np.inf else max(queue_s, 0.0)
        costs[1, station] = least if s_per_j == np.inf else max(s_per_j, least)
    return fine


@kernel
def _split_off_least(hourly_s: Floats, least_s: Floats) -> None:
    """Leave in each station's row what it has above its least wait. A NaN moves to the least."""
    for station in range(len(least_s)):
        least, fine = np.inf, True
        for hour in range(24):
            least = min(least, max(hourly_s[station, hour], 0.0))
            fine &= hourly_s[station, hour] == hourly_s[station, hour]
        for hour in range(24):
            hourly_s[station, hour] = (
                hourly_s[station, hour] - least if hourly_s[station, hour] > least else 0.0
            )
        least_s[station] = least if fine else np.nan


class Planner:
    """Finds best routes by the environment's rules: free arrival, levels, curves and the clock.

    Costs are `queue_s`, the expected wait, and `s_per_j`, the expected 1 / power. Each is a number
    or an array by station. Values better than no queue and the rated power are raised to that, and
    `inf` shuts a station out. With a clock, `queue_s` may have a column for each hour of arrival.

    `start` is an observation or a station. By default it is where the vehicle is, or the origin
    between trips. The battery is full at any station but the vehicle's own.

    >>> import gymnasium as gym
    >>> env = gym.make("EVCharging-Toy-v0").unwrapped
    >>> Planner(env).route(queue_s=600, s_per_j=0)[-1] == env.destination
    True
    """

    def __init__(self, env: gym.Env[Any, Any], *, owner: str = "Planner") -> None:
        self._env, self._owner = trip_env(env), owner
        self._costs = np.zeros((2, self._env.network.n_stations))
        self._later_s: Floats | None = None  # by hour, the wait above a station's least
        self._router = Router(self._env._graph, self._costs)
        self._routes = Recent[tuple[StopGraph, int], list[int]](512)  # the last of each journey

    def _locate(self, start: Start) -> tuple[int, float]:
        """Turn the search toward the trip's destination. Return the first stop and the clock."""
        env, task = self._env, self._env.task
        if isinstance(start, dict | Mapping):
            stop, destination, clock_s = task.locate(start)
        else:
            stop, destination, clock_s = env._whereabouts()
            if start is not None and start != stop // task.n_levels:
                stop = env._graph.full_at(self._station("start", start))
        if (graph := task.graphs.to(destination)) is not self._router.graph:
            self._router = Router(graph, self._costs)
        return stop, clock_s

    def _station(self, role: str, station: object) -> int:
        return check_count(f"{self._owner}'s {role}", station, 0, self._costs.shape[1] - 1)

    def _as_array(self, name: str, values: ArrayLike, *shapes: tuple[int, ...]) -> Floats:
        try:
            array = np.asarray(values)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind in "fiu" and (array.shape in shapes or not array.ndim):
            return array
        found = f"the shape {array.shape}" if array.dtype.kind in "fiu" else repr(values)[:60]
        by_hour = " With a clock it may have a column for each of 24 hours." * (name == "queue_s")
        raise InputError(
            f"{self._owner} gave {name} {found}. It must be a number, or one for each of the "
            f"{shapes[0][0]} stations.{by_hour}"
        )

    def _set_costs(self, queue_s: ArrayLike, s_per_j: ArrayLike) -> None:
        network, size = self._env.network, self._costs.shape[1]
        queue_s = self._as_array(
            "queue_s", queue_s, (size,), (size, 24)[: 1 + self._env.task.timed]
        )
        self._costs[1] = s_per_j = self._as_array("s_per_j", s_per_j, (size,))
        if queue_s.ndim == 2:
            self._later_s = np.array(queue_s, float, order="C")
            _split_off_least(self._later_s, self._costs[0])
        else:
            self._costs[0], self._later_s = queue_s, None
        if not _raise_to_floor(self._costs, self._router.graph.shared.rated_s_per_j):
            name, values = ("queue_s", queue_s) if np.isnan(queue_s).any() else ("s_per_j", s_per_j)
            station = int(np.isnan(values).argmax()) // (24 if values.ndim == 2 else 1)
            raise InputError(
                f"{self._owner} gave {name} NaN at station {station} ({network.label(station)}). "
                "Use inf to shut a station out."
            )

    def _search(self, stop: int, goal: int, clock_s: float) -> list[int]:
        if self._later_s is None:
            return self._router.route(stop, goal)
        return self._router.route_by_the_hour(stop, goal, self._later_s, clock_s)

    def _arrival_s(self) -> float:
        """Return the time of the route that was just found."""
        return float(self._router.search.elapsed_s[self._router.search.route[0]])

    def _found(self, route: list[int], start: int, goal: int) -> list[int]:
        if not route and start != goal:
            network, n_levels = self._env.network, self._env.task.n_levels
            here, there = (
                f"{s // n_levels} ({network.label(s // n_levels)})" for s in (start, goal)
            )
            raise InputError(
                f"{self._owner} has no route from station {here} to station {there}. "
                f"Its costs shut out {np.isinf(self._costs[0]).sum():,} stations."
            )
        return route

    def route(
        self, queue_s: ArrayLike, s_per_j: ArrayLike, start: Start = None, *, via: int | None = None
    ) -> list[int]:
        """Return the actions to the destination. With `via`, charge to full there on the way."""
        if via is None:
            return self.route_at((queue_s, s_per_j), start)
        stop, clock_s = self._locate(start)
        self._set_costs(queue_s, s_per_j)
        graph, route = self._router.graph, list[int]()
        for goal in (graph.full_at(self._station("via", via)), graph.goal):
            if stop not in (goal, graph.goal):
                route += self._found(self._search(stop, goal, clock_s), stop, goal)
                stop, clock_s = goal, clock_s + self._arrival_s()
        return route

    def route_at(self, costs: Any, start: Start) -> list[int]:
        """Like `route`, for a pair that may be drawn as the search goes."""
        (stop, clock_s), router = self._locate(start), self._router
        lazy = type(costs) is Sample and costs.can_draw_for(self._env.network.power_w)
        if not lazy:
            if not hasattr(costs, "__len__") or len(costs) != 2:
                raise InputError(
                    f"{self._owner} must return (queue_s, s_per_j), not {costs!r:.80}."
                )
            self._set_costs(costs[0], costs[1])
        if stop == (goal := router.graph.goal):
            return []
        # The search is much faster with a good route to beat, and the last one may lead elsewhere.
        task = self._env.task
        last = (
            self._routes.get((router.graph, stop), lambda _: [])
            if task.roaming or self._later_s is not None
            else []
        )
        if last:
            router.suggest(stop, last)
        last[:] = costs.route(router, stop) if lazy else self._search(stop, goal, clock_s)
        return self._found(last.copy(), stop, goal)

    def _times_s(self, stops: Ints, clocks_s: Floats) -> Floats:
        """Search from each stop to the destination. Waits by the hour leave no quicker way."""
        goal = self._router.graph.goal
        times_s = np.where(stops == goal, 0.0, np.inf)
        for index in np.flatnonzero((stops != goal) & np.isfinite(clocks_s)):
            if self._search(stops.item(index), goal, clocks_s.item(index)):
                times_s[index] = self._arrival_s()
        return times_s

    def time_to_go(self, queue_s: ArrayLike, s_per_j: ArrayLike, start: Start = None) -> Floats:
        """Return the least seconds to the destination, leaving each station now, fully charged.

        The destination and the time of day are those of `start`.
        """
        (_, clock_s), graph = self._locate(start), self._router.graph
        self._set_costs(queue_s, s_per_j)
        full = np.arange(graph.n_levels - 1, graph.n_stops, graph.n_levels)
        if self._later_s is None:
            return graph.time_to_go_s(self._costs[0], self._costs[1])[full]
        return self._times_s(full, np.full(full.size, clock_s))

    def slack_s(self, queue_s: ArrayLike, s_per_j: ArrayLike) -> Floats:
        """Return how much longer the best whole trip takes if it stops at each station."""
        self._locate(None)
        self._set_costs(queue_s, s_per_j)
        graph, clock_s = self._router.graph, self._env._departure_s
        start, stops = graph.full_at(self._env.origin), np.arange(graph.n_stops)
        later_s = NO_CLOCK if self._later_s is None else self._later_s
        through_s = graph.time_from_s(start, self._costs, later_s, clock_s)
        if self._later_s is None:
            through_s += graph.time_to_go_s(self._costs[0], self._costs[1])
        else:
            through_s += self._times_s(stops, clock_s + through_s)
        self._found([graph.goal] if through_s[graph.goal] < np.inf else [], start, graph.goal)
        slack_s = through_s.reshape(-1, graph.n_levels).min(axis=1) - through_s[graph.goal]
        return np.where(slack_s > 1e-6, slack_s, 0.0)

    def allowed(self, start: Start = None) -> Bools:
        """Mark the actions that are allowed at `start`."""
        return self._env.task.mask_at(self._locate(start)[0], self._router.graph.rules.destination)

    def on_the_way(self, start: Start = None) -> Ints:
        """Return the stations between `start` and the destination that a trip can stop at."""
        stop, _ = self._locate(start)
        return self._router.graph.on_the_way(stop // self._env.task.n_levels)
