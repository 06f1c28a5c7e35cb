"""Best routes at the costs that an agent gives its stations."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ..envs.env import trip_env
from ..network.search import Router
from ..stations.beliefs.sampling import Sample
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError, check_count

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


class Planner:
    """Finds exact best routes by the environment's rules, such as charge levels and free arrival.

    Costs are `queue_s`, the expected wait, and `s_per_j`, the expected 1 / power. Each is a number
    or an array by station. Values better than no queue and the rated power are raised to that, and
    `inf` shuts a station out.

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
        self._last: Router | None = None

    def _router(self, start: Start) -> tuple[Router, int]:
        """Return the search toward the trip's destination, and the stop to start from."""
        env, task = self._env, self._env.task
        graph, stop = task.stops, env._stop if env._driving else task.start
        if isinstance(start, Mapping):
            stop = task.stop_of(start)
        elif start is not None and start != stop // graph.n_levels:
            stop = graph.full_at(self._station("start", start))
        if self._last is None or self._last.graph is not graph:
            self._last = Router(graph, self._costs)
        return self._last, stop

    def _station(self, role: str, station: object) -> int:
        return check_count(f"{self._owner}'s {role}", station, 0, self._costs.shape[1] - 1)

    def _set_costs(self, router: Router, queue_s: ArrayLike, s_per_j: ArrayLike) -> None:
        network, given = self._env.network, {"queue_s": queue_s, "s_per_j": s_per_j}
        for row, (name, values) in zip(self._costs, given.items(), strict=True):
            try:
                array = np.asarray(values)
            except ValueError:
                array = np.array(None)
            if array.shape not in ((), row.shape) or array.dtype.kind not in "fiu":
                found = (
                    f"the shape {array.shape}" if array.dtype.kind in "fiu" else repr(values)[:60]
                )
                raise InputError(
                    f"{self._owner} gave {name} {found}. It must be a number, or one for each of "
                    f"the {network.n_stations} stations."
                )
            row[:] = array
        if not _raise_to_floor(self._costs, router.graph.rated_s_per_j):
            name = "queue_s" if np.isnan(queue_s).any() else "s_per_j"
            station = int(np.isnan(given[name]).argmax())
            raise InputError(
                f"{self._owner} gave {name} NaN at station {station} ({network.label(station)}). "
                "Use inf to shut a station out."
            )

    def _found(self, route: list[int], start: int, goal: int) -> list[int]:
        if not route and start != goal:
            network, n_levels = self._env.network, self._env.task.stops.n_levels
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
        router, stop = self._router(start)
        self._set_costs(router, queue_s, s_per_j)
        graph, route = router.graph, list[int]()
        for goal in (
            *(() if via is None else [graph.full_at(self._station("via", via))]),
            graph.goal,
        ):
            if stop != goal and stop != graph.goal:
                route += self._found(router.route(stop, goal), stop, goal)
                stop = goal
        return route

    def _route_at(self, costs: Any, start: Start) -> list[int]:
        """Like `route`, for a pair that may be drawn as the search goes."""
        if isinstance(costs, Sample) and costs.drawn is None:
            router, stop = self._router(start)
            return self._found(costs.route(router, stop), stop, router.graph.goal)
        if not hasattr(costs, "__len__") or len(costs) != 2:
            raise InputError(f"{self._owner} must return (queue_s, s_per_j), not {costs!r:.80}.")
        return self.route(costs[0], costs[1], start)

    def time_to_go(self, queue_s: ArrayLike, s_per_j: ArrayLike) -> Floats:
        """Return the least seconds to the destination, leaving each station with a full battery."""
        router, _ = self._router(None)
        self._set_costs(router, queue_s, s_per_j)
        n_levels = router.graph.n_levels
        return router.graph.time_to_go_s(*self._costs)[n_levels - 1 :: n_levels]

    def slack_s(self, queue_s: ArrayLike, s_per_j: ArrayLike) -> Floats:
        """Return how much longer the best whole trip takes if it stops at each station."""
        router, _ = self._router(None)
        self._set_costs(router, queue_s, s_per_j)
        graph, start = router.graph, self._env.task.start
        through_s = graph.time_through_s(self._costs[0], self._costs[1], start)
        self._found([graph.goal] if through_s[graph.goal] < np.inf else [], start, graph.goal)
        slack_s = through_s.reshape(-1, graph.n_levels).min(axis=1) - through_s[graph.goal]
        return np.where(slack_s > 1e-6, slack_s, 0.0)

    def allowed(self, start: Start = None) -> Bools:
        """Mark the actions that are allowed at `start`."""
        return self._env.task.mask_at(self._router(start)[1])

    def on_the_way(self, start: Start = None) -> Ints:
        """Return the stations between `start` and the destination that a trip can stop at."""
        router, stop = self._router(start)
        return router.graph.on_the_way(stop // router.graph.n_levels)
