"""The combinatorial semi-bandit: cost the stations, drive the cheapest route, learn."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ..envs.env import driven_env
from ..envs.fleet_env import FleetEnv
from ..stations.beliefs.posterior import Posterior
from ..stations.beliefs.tally import MOST_QUEUE_S, Tally
from ..support.errors import InputError, check_count, check_number
from ..support.storage import PathLike
from . import saving
from .agent import Agent
from .arguments import NotesArguments
from .history import History
from .planner import Planner
from .predicting import Predictions
from .vehicle_legs import Transition, VehicleLegs


class _Route:
    """What one vehicle has planned."""

    def __init__(self) -> None:
        self.ahead: list[int] = []  # its next stop last
        self.stop: int | None = None  # where it should be by now
        self.destination = -1


class Bandit(Agent, NotesArguments):
    """Subclass this, and write `costs`. The bandit plans, follows its route and learns.

    It plans when a trip starts, and again if it finds itself off its route.

    On a fleet it is one learner, with a route for each vehicle. `update` then gets each vehicle's
    own legs, and `trip` counts the vehicles' trips. A `horizon` in days is turned into trips.

    >>> class Thompson(Bandit):
    ...     def costs(self):
    ...         return self.posterior.sample()
    >>> agent = Thompson(gym.make("EVCharging-Toy-v0"))
    >>> agent.drive(10)
    >>> agent.trip
    11

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        seed: The seed of its own random draws.
        horizon: The number of trips in the run, if that is known.
        forgetting: The share of weight that every earlier stop loses with each trip.

    Raises:
        InputError: The env is no EVCharging environment with its own actions, or a number is out of
            range.

    Attributes:
        trip: The number of this trip, from 1.
        plans: The number of this plan, from 1.
        horizon: The number of trips in the run, or None if that is not known.
        forgetting: The share of weight that every earlier stop loses with each trip.
        rng: A seeded NumPy generator.
        history: Running statistics of the stops at each station. You may replace it.
        posterior: What the paper's model believes of each station. You may replace it.
        planner: Routes, times to go and slack at any costs.
    """

    #: Whether `posterior` reads half the rated power as "this low or lower".
    floor_is_bound: ClassVar[bool] = False
    #: The attributes in which `act` keeps notes on the trip or the day that is under way. `predict`
    #: works on a copy of them for each env. A subclass lists only its own.
    episode_state: ClassVar[tuple[str, ...]] = ("acted_on", "_routes")
    #: The other attributes that `act` changes. `predict` works on one copy of them, for all envs.
    search_state: ClassVar[tuple[str, ...]] = ("plans", "rng", "planner", "_planned_env")

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        horizon: int | None = None,
        forgetting: float = 0.0,
    ) -> None:
        super().__init__(env, seed)
        self.horizon = None if horizon is None else check_count("horizon", horizon, 1)
        self.forgetting = check_number("forgetting", forgetting, 0, 1, closed=True)
        self.trip = 1
        self.plans = 0
        self.rng = np.random.default_rng(self.library_seed)

        inner = driven_env(env)
        rated_w = inner.network.power_w
        self.history = History(rated_w)
        self.posterior = Posterior(inner.prior, rated_w, self.floor_is_bound, self.seed)
        self.planner = Planner(env, owner=type(self).__name__)

        self._task = inner.task
        self._planned_env = env
        self._first_floor_is_bound = self.floor_is_bound
        self._routes: defaultdict[int, _Route] = defaultdict(_Route)  # by vehicle
        # The final policy has a planner of its own, so that it disturbs no route.
        self._final_planner: Planner | None = None

        self._predictions = Predictions()
        #: The observation that `act` was last given.
        self.acted_on: Any = None

        self._on_a_fleet = isinstance(inner, FleetEnv)
        self._vehicle_legs = VehicleLegs()
        self._route_updates()
        if isinstance(inner, FleetEnv) and self.horizon:
            self.horizon *= inner.vehicles

    def _route_updates(self) -> None:
        """On a fleet, stand before any subclass's `update`, which may then stay as it is."""
        if self._on_a_fleet:
            self.update = self._update_by_vehicle  # type: ignore[method-assign]

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()
        if state.get("update") == self._update_by_vehicle:
            del state["update"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Even a shallow copy gets its own legs."""
        vars(self).update(state)
        self._vehicle_legs = copy.copy(self._vehicle_legs)
        if "update" not in state:
            self._route_updates()

    def costs(self) -> Any:
        """Return `(queue_s, s_per_j)` to plan on: each station's wait, and its 1 / power.

        Each is an array by station, or a number. Values better than no queue and the rated power
        are raised to that, and `inf` shuts a station out. A third array may give each station's
        chance of failing. The bandit then prefers stops that leave a way out.
        """
        raise NotImplementedError(f"{type(self).__name__} must define costs() or route().")

    def route(self, observation: Any) -> list[int]:
        """Return the actions from this observation on. Override it to plan in another way.

        Args:
            observation: An observation of the environment.

        Returns:
            At least one action. The bandit plans again when they are used up.

        Raises:
            InputError: The costs are malformed, or leave no route.
        """
        return self.planner.route_at(self.costs(), observation)

    def exploit_costs(self) -> Any:
        """Return the costs that the final policy plans on: the best guess, with no optimism."""
        return self.posterior.mode()

    def starts_trip(self, observation: Any) -> bool:
        """Say whether an observation is a trip's first.

        Args:
            observation: An observation of the environment.

        Returns:
            True before the trip's first leg.
        """
        return self._task.is_start(observation)

    def _heed_changes(self) -> None:
        """Let what was set since the constructor take effect, or else refuse it."""
        name = type(self).__name__
        if self.floor_is_bound != self._first_floor_is_bound:
            raise InputError(f"{name} set floor_is_bound too late. Set it on the class.")
        if self.env is self._planned_env:
            return
        if self.env.unwrapped is not self._planned_env.unwrapped:
            inner = driven_env(self.env)
            is_alike = isinstance(inner, FleetEnv) == self._on_a_fleet
            if not is_alike or inner.task.public_facts != self._task.public_facts:
                raise InputError(
                    f"{name}'s env was replaced by one with other stations, ends or rules. To "
                    "carry what it has learned there, use save(path) and load(path, env)."
                )
            self.planner = Planner(self.env, owner=name)
        self._planned_env = self.env

    def _plan(self, observation: Any) -> list[int]:
        self._heed_changes()
        self.plans += 1
        if isinstance(self.posterior, Posterior):
            self.posterior.start_plan(self.plans)
        actions = list(self.route(observation))
        if not actions:
            raise InputError(f"{type(self).__name__}.route returned no action.")
        return actions

    def act(self, observation: Any) -> int:
        self.acted_on = observation
        station, _, stop, destination, _ = self._task.locate(observation)
        route = self._routes[int(observation["vehicle"]) if self._on_a_fleet else 0]
        on_route = stop == route.stop and destination == route.destination
        if self._on_a_fleet and driven_env(self.env).forced_route(observation):
            on_route = False
        if on_route and route.ahead and self._task.outages:
            next_station = route.ahead[-1] // self._task.n_levels
            on_route = not observation["reported_down"][next_station]  # by another vehicle, say
        if not on_route or not route.ahead or self.starts_trip(observation):
            if station == destination:
                return stop
            route.ahead = self._plan(observation)[::-1]
        route.stop = route.ahead.pop()
        route.destination = destination
        return route.stop

    def _predict_one(self, observation: Any, env_index: int, deterministic: bool) -> int:
        with self._predictions.standing_in(self, observation, env_index):
            return super()._predict_one(observation, env_index, deterministic)

    def _update_by_vehicle(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        self._predictions.adopt_if_followed(self, observation)
        env = driven_env(self.env)
        assert isinstance(env, FleetEnv)
        step = Transition(observation, action, reward, next_observation, terminated, truncated)
        for leg in self._vehicle_legs.completed_by(step, env):
            type(self).update(self, *leg)

    def failed_station(self, observation: Any, action: int, next_observation: Any) -> int:
        """Return the station at which a leg's stop failed.

        After a tow, that is not the station that the vehicle is at.

        Args:
            observation: The observation that was acted on.
            action: The action that was taken. It may have been redirected.
            next_observation: The observation at the end of the leg.

        Returns:
            The station's index.
        """
        station = int(next_observation["station"])
        is_at_the_end = station == self._task.locate(observation).destination
        if next_observation["reported_down"][station] and not is_at_the_end:
            return station
        return self._task.station_reached(driven_env(self.env).locate(observation), int(action))

    def _learns(self, part: Any, method: str) -> bool:
        """Say whether `update` or `observe` feeds what stands as `history` or `posterior`.

        It feeds a user's own kind too, unless the user has such a method that may do so.
        """
        if isinstance(part, Tally):
            return True
        return hasattr(part, "observe") and getattr(type(self), method) is getattr(Bandit, method)

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        self._predictions.adopt_if_followed(self, observation)
        stopped = not terminated or self._task.charge_at_destination
        if self._task.outages and next_observation["failed"].item():
            stopped = next_observation["power_share"].item() > 0  # where it was towed to
            if isinstance(self.history, History):
                self.history.observe_failure(
                    self.failed_station(observation, action, next_observation)
                )
        ended = terminated or truncated
        station = int(next_observation["station"])
        queue_s = next_observation["queue_hours"].item() * 3600
        power_share = next_observation["power_share"].item()
        for part in (self.posterior, self.history):
            if self._learns(part, "update"):
                if stopped:
                    part.observe(station, queue_s, power_share)
                if ended and self.forgetting:
                    part.forget(self.forgetting)
        if ended:
            self.trip += 1

    def observe(
        self, station: int, queue_s: float, power_w: float, hour: float | None = None
    ) -> None:
        """Learn from a stop that the agent did not drive itself.

        A subclass with a model of its own extends this, as it does `update`.

        Args:
            station: The station's index.
            queue_s: The wait.
            power_w: What the station gave, or 0 if nothing was charged.
            hour: The time of day on arrival, if it is known.

        Raises:
            InputError: A number is out of range, such as a power above the rated one.
        """
        network = self._task.network
        station = check_count("station", station, 0, network.n_stations - 1)
        rated_w = network.power_w.item(station)
        queue_s = check_number("queue_s", queue_s, 0, MOST_QUEUE_S, closed=True)
        power_w = check_number("power_w", power_w, 0, rated_w * (1 + 1e-6), closed=True)
        if hour is not None:
            check_number("hour", hour, 0, 24, closed=True)
        for part in (self.posterior, self.history):
            if self._learns(part, "observe"):
                part.observe(station, queue_s, min(power_w / rated_w, 1.0))

    def learn_from(self, stop_log: PathLike) -> Self:
        """Pass each stop of a log to `observe`.

        Args:
            stop_log: A CSV file with the columns station, queue_s and power_kw.

        Returns:
            The agent itself.

        Raises:
            InputError: The file cannot be read, or names a station that the network lacks. Then
                nothing is learned.
        """
        from ..ingest.logs.stops import StopLog  # It loads all that guesses at columns.

        for station, stops in StopLog.read(stop_log).by_station(self._task.network).items():
            for stop in stops:
                self.observe(station, float(stop["queue_s"]), float(stop["power_w"]))
        return self

    def exploit(self, observation: Any) -> int:
        self._heed_changes()
        if self._final_planner is None:
            self._final_planner = Planner(self.env.unwrapped, owner=type(self).__name__)
        route = self._final_planner.route_at(self.exploit_costs(), observation)
        if not route:  # The vehicle has arrived.
            return self._task.locate(observation).stop
        return route[0]

    def get_state(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that a subclass learns by itself, for `save`."""
        return {}

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Take back what `get_state` returned, in `load`.

        Args:
            state: What `get_state` returned.
        """

    def save(self, path: PathLike) -> None:
        """Write the agent's arguments and all that it has learned to a file, free of pickle.

        Args:
            path: The file.

        Raises:
            InputError: It has a posterior or a history of its own kind, and no `get_state`.
        """
        saving.save(self, path)

    @classmethod
    def load(cls, path: PathLike, env: gym.Env[Any, Any], **options: Any) -> Self:
        """Read a saved agent, for an environment with the same stations and prior.

        `options` replace saved arguments, and supply those that were not plain numbers or text.
        With another `seed` it draws anew; without one, it carries on.

        Args:
            path: The file.
            env: The environment, under any wrappers that leave its actions as they are.
            options: Arguments of the constructor.

        Returns:
            The agent.

        Raises:
            InputError: The file is damaged, or is for another class, other stations or another
                prior.
        """
        return saving.load(cls, path, env, options)
