"""What both PettingZoo forms do: turn a dispatcher's steps into each vehicle's own.

A vehicle is paid for a leg when it is next to decide. For its last leg, that is the day's end.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np

from ...support.errors import InputError
from ..fleet_env import FleetEnv
from ..offers import Features
from ..registration import resolve_id
from ..reports import Info
from .state import state_of, state_space

Dispatcher = gym.Env[Any, Any]


class Turn(NamedTuple):
    """What one vehicle is shown and paid."""

    observation: Any
    reward: float
    info: Info


def make_dispatcher(name: str, options: dict[str, Any]) -> Dispatcher:
    if options.get("max_episode_steps") is not None:
        raise InputError("A fleet cannot honour max_episode_steps here: all vehicles end together.")
    env_id = resolve_id(name)
    inner = gym.make(env_id, **options | {"disable_env_checker": True}).unwrapped
    if not isinstance(inner, FleetEnv):
        raise InputError(f"{env_id} has one vehicle. Name a fleet, such as Sweden1Fleet.")
    return inner


class Face:
    """`dispatcher` is a `FleetEnv`, or one under `Candidates`."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        inner = dispatcher.unwrapped
        assert isinstance(inner, FleetEnv)
        self.dispatcher = dispatcher
        self._inner = inner
        self._is_flat = isinstance(dispatcher.observation_space, gym.spaces.Box)
        self.render_mode = inner.render_mode
        self.possible_agents = [f"vehicle_{number}" for number in range(inner.vehicles)]
        self.agents: list[str] = []
        self.state_space = state_space(inner)

        # Each is made when it is first asked for: a large fleet's would take gigabytes.
        self._observation_spaces: dict[str, gym.Space[Any]] = {}
        self._action_spaces: dict[str, gym.Space[Any]] = {}
        self._numbers = {agent: number for number, agent in enumerate(self.possible_agents)}
        self._shaping: list[float] = []  # by vehicle, what a wrapper added to its last leg's reward

    def with_wrapper(self, wrap: Callable[[Dispatcher], Dispatcher]) -> Self:
        return type(self)(wrap(self.dispatcher))

    def __copy__(self) -> Self:
        """Even a shallow copy has a fleet of its own."""
        return copy.deepcopy(self, {id(self._inner.task): self._inner.task})

    def _number(self, agent: str) -> int:
        if agent not in self._numbers:
            raise InputError(
                f"There is no {agent!r}. The last vehicle is {self.possible_agents[-1]}."
            )
        return self._numbers[agent]

    def observation_space(self, agent: str) -> gym.Space[Any]:
        if agent not in self._observation_spaces:
            self._number(agent)
            space = copy.deepcopy(self.dispatcher.observation_space)
            if not self._is_flat:
                mask = gym.spaces.Box(0, 1, (self._n_actions,), np.int8)
                space = gym.spaces.Dict({"observation": space, "action_mask": mask})
            self._observation_spaces[agent] = space
        return self._observation_spaces[agent]

    def action_space(self, agent: str) -> gym.Space[Any]:
        if agent not in self._action_spaces:
            self._number(agent)
            self._action_spaces[agent] = gym.spaces.Discrete(self._n_actions)
        return self._action_spaces[agent]

    @property
    def _n_actions(self) -> int:
        space = self.dispatcher.action_space
        assert isinstance(space, gym.spaces.Discrete)
        return int(space.n)

    @property
    def _deciding(self) -> str:
        return self.possible_agents[int(self._inner.fleet.day.vehicle)]

    def _shown(self, observation: Any, mask: Any) -> Any:
        if self._is_flat:
            return observation
        whole_numbers = {k: np.int64(v) for k, v in observation.items() if isinstance(v, int)}
        return {"observation": observation | whole_numbers, "action_mask": mask}

    def _idle(self, vehicle: int, entry: int) -> Turn:
        """Describe a vehicle that has nothing to decide by this leg. It is allowed one action."""
        observation, info = self._inner.report_on(vehicle, entry)
        mask = np.zeros(self._n_actions, np.int8)
        if self._is_flat:
            observation = np.zeros_like(self.dispatcher.observation_space.low)  # type: ignore[attr-defined]
            mask[0] = 1
        else:
            fleet = self._inner.fleet
            mask[fleet.leg(fleet.progress["entry"].item(vehicle)).stop] = 1
        return Turn(self._shown(observation, mask), 0.0, info | {"action_mask": mask})

    def _paid(self, turn: Turn, vehicle: int, entry: int) -> Turn:
        leg = self._inner.fleet.leg(entry)
        info = turn.info | {"regret_s": leg.regret_s, "redirected": leg.redirected}
        return Turn(turn.observation, self._shaping[vehicle] - leg.time_s / 3600, info)

    def _deciding_turn(self, observation: Any, info: Info) -> Turn:
        day = self._inner.fleet.day
        turn = Turn(self._shown(observation, info["action_mask"]), 0.0, info)
        return self._paid(turn, day.vehicle, day.entry)

    def _start_day(self, seed: int | None, options: dict[str, Any] | None) -> dict[str, Turn]:
        """Return every vehicle's turn."""
        # PettingZoo's own checker resets with an option named "options".
        options = {name: value for name, value in (options or {}).items() if name != "options"}
        observation, info = self.dispatcher.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        self._shaping = [0.0] * len(self.agents)
        turns = {agent: self._idle(number, entry=number) for agent, number in self._numbers.items()}
        turns[self._deciding] = self._deciding_turn(observation, info)
        return turns

    def _dispatch(self, action: Any) -> dict[str, Turn]:
        """Step for the vehicle that is to decide. Return the turns that have changed."""
        fleet = self._inner.fleet
        before = fleet.day
        observation, reward, _, _, info = self.dispatcher.step(action)
        self._shaping[before.vehicle] = float(reward) + fleet.day.spent_s / 3600
        if fleet.day.is_over:
            entries = enumerate(fleet.progress["entry"].tolist())
            return {
                self.possible_agents[vehicle]: self._paid(
                    self._idle(vehicle, entry), vehicle, entry
                )
                for vehicle, entry in entries
            }

        # The vehicle that left still sees the leg before. Its regret has been told once already.
        left = self._idle(before.vehicle, before.entry)
        left.info["regret_s"] = 0.0
        left.info["redirected"] = False
        turns = {self.possible_agents[before.vehicle]: left}
        turns[self._deciding] = self._deciding_turn(observation, info)
        return turns

    def _check_under_way(self) -> None:
        if not self.agents:
            raise gym.error.ResetNeeded("No day is under way: call reset() before step().")

    def state(self) -> Features:
        """Return the whole fleet as one array, for a central critic."""
        return state_of(self._inner)

    def stops(self) -> Any:
        """Return the day so far, as `FleetEnv.stops` does."""
        return self._inner.stops()

    def render(self) -> Any:
        return self._inner.render()

    def close(self) -> None:
        self.dispatcher.close()
