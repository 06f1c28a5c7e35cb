"""The combinatorial semi-bandit: cost the stations, drive the cheapest route, learn."""

from __future__ import annotations

import inspect
from abc import ABCMeta
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ..envs.env import trip_env
from ..stations.beliefs.posterior import Posterior
from ..support.errors import check_count, check_number
from ..support.storage import PathLike
from . import saving
from .agent import Agent
from .history import History
from .planner import Planner


class _NotesArguments(ABCMeta):
    """Notes how an agent was built, so that `load` can build any subclass alike."""

    @property
    def __signature__(cls) -> inspect.Signature:
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=[*signature.parameters.values()][1:])

    def __call__(cls, *arguments: Any, **options: Any) -> Any:
        agent = super().__call__(*arguments, **options)
        agent._arguments = arguments[1:], {k: v for k, v in options.items() if k != "env"}
        return agent


class Bandit(Agent, metaclass=_NotesArguments):
    """Subclass this, and write `costs`. The bandit plans, follows its route and learns.

    It plans when a trip starts, and again if it finds itself off its route.

    >>> class Thompson(Bandit):
    ...     def costs(self):
    ...         return self.posterior.sample()
    >>> agent = Thompson(gym.make("EVCharging-Toy-v0"))
    >>> agent.drive(10)
    >>> agent.trip
    11

    Attributes:
        trip: The number of this trip, from 1.
        plans: The number of this plan, from 1.
        horizon: The number of trips in the run, or None if that is not known.
        forgetting: The share of weight that every earlier stop loses with each trip.
        rng: A NumPy generator, seeded by `seed`.
        history: Running statistics of the stops at each station.
        posterior: What the paper's model believes of each station.
        planner: Routes, times to go and slack at any costs.
    """

    #: Whether `posterior` reads half the rated power as "this low or lower".
    floor_is_bound: ClassVar[bool] = False
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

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
        self._inner = inner = trip_env(env)
        self.trip, self.plans = 1, 0
        self.rng = np.random.default_rng(self.seed)
        self.history = History(inner.network.power_w)
        self.posterior = Posterior(
            inner.prior, inner.network.power_w, self.floor_is_bound, self.seed
        )
        self._tallies = self.posterior, self.history
        self.planner = Planner(env, owner=type(self).__name__)
        self._ahead: list[int] = []  # the rest of the route, its next stop last
        self._expected = -1, -1  # the next stop, and the destination
        self._final: tuple[Planner, Any, dict[Any, int]] | None = None

    def costs(self) -> Any:
        """Return `(queue_s, s_per_j)` to plan on: each station's wait, and its 1 / power.

        Each is an array by station, or a number. Values better than no queue and the rated power
        are raised to that, and `inf` shuts a station out.
        """
        raise NotImplementedError(f"{type(self).__name__} must define costs() or route().")

    def route(self, observation: Any) -> list[int]:
        """Return the actions from this observation on. Override it to plan in another way."""
        return self.planner._route_at(self.costs(), observation)

    def exploit_costs(self) -> Any:
        """Return the costs that the final policy plans on: the best guess, with no optimism."""
        return self.posterior.mode()

    def starts_trip(self, observation: Any) -> bool:
        """Say whether an observation is a trip's first."""
        return not (
            observation["drive_hours"].item()
            or observation["queue_hours"].item()
            or observation["charge_hours"].item()
        ) and self._inner.task.leaves_from(int(observation["station"]))

    def act(self, observation: Any) -> int:
        stop, destination, _ = self._inner.task.locate(observation)
        if (
            (stop, destination) != self._expected
            or not self._ahead
            or self.starts_trip(observation)
        ):
            if observation["station"] == destination:
                return stop
            self.plans += 1
            self.posterior._plan, self.posterior._draws = self.plans, 0
            self._ahead = list(self.route(observation))[::-1]
        self._expected = self._ahead.pop(), destination
        return self._expected[0]

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        self._final = None
        if not terminated or self._inner.charge_at_destination:
            station = int(next_observation["station"])
            stop = (
                next_observation["queue_hours"].item() * 3600,
                next_observation["power_share"].item(),
            )
            for tally in self._tallies:
                tally.observe(station, *stop)
        if terminated or truncated:
            self.trip += 1
            for tally in self._tallies if self.forgetting else ():
                tally.forget(self.forgetting)

    def exploit(self, observation: Any) -> int:
        # With a planner of its own, so that evaluating it cannot change what it goes on to do.
        if self._final is None:
            self._final = Planner(self._inner, owner=type(self).__name__), self.exploit_costs(), {}
        planner, costs, actions = self._final
        place = self._inner.task.locate(observation)
        if (action := actions.get(place)) is None:
            action = next(iter(planner._route_at(costs, observation)), place[0])
            if not self._inner.task.timed:
                actions[place] = action
        return action

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_final": None}  # A copy may be put into another environment.

    def get_state(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that a subclass learns by itself, for `save`."""
        return {}

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Take back what `get_state` returned, in `load`."""

    def save(self, path: PathLike) -> None:
        """Write the agent's arguments and all that it has learned to a file, free of pickle."""
        saving.save(self, path)

    @classmethod
    def load(cls, path: PathLike, env: gym.Env[Any, Any], **options: Any) -> Self:
        """Read a saved agent, for an environment with the same stations and prior.

        `options` replace saved arguments, and supply those that were not plain numbers or text.
        """
        return saving.load(cls, path, env, options)  # type: ignore[no-any-return]
