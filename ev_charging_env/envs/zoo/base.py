"""What both PettingZoo forms do: turn a dispatcher's steps into each vehicle's own.

A vehicle is paid for a leg when it is next to decide. For its last leg, that is the day's end.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np

from ...network.charging import full_stop
from ...support.errors import InputError, unknown
from ..candidate_features import Features
from ..fleet_env import FleetEnv
from ..registration import resolve_id
from ..reports import Info
from .state import state_of, state_space

Dispatcher = gym.Env[Any, Any]


class Turn(NamedTuple):
    """What one vehicle is shown and paid."""

    observation: Any
    reward: float
    info: Info


class Conventions(NamedTuple):
    """What libraries disagree on. `fleet_v0.env` describes them."""

    mask_in_info: bool
    rewards: str


class NotResetError(gym.error.ResetNeeded, AttributeError):
    """Also an AttributeError, as in PettingZoo's own envs, so that `hasattr` works."""


def make_dispatcher(name: str, options: dict[str, Any]) -> Dispatcher:
    env_id = resolve_id(name)
    env = gym.make(env_id, **options | {"disable_env_checker": True})
    if not isinstance(env.unwrapped, FleetEnv):
        raise InputError(f"{env_id} has one vehicle. Name a fleet, such as Sweden1Fleet.")
    if env.has_wrapper_attr("_max_episode_steps"):
        raise InputError("A fleet cannot honour max_episode_steps here: all vehicles end together.")
    if isinstance(env, gym.wrappers.OrderEnforcing):  # The PettingZoo forms check their own calls.
        return env.env
    return env


def checked_conventions(mask_in_info: bool, rewards: str) -> Conventions:
    if mask_in_info not in (True, False):
        raise InputError(f"mask_in_info must be True or False, not {mask_in_info!r}.")
    if rewards not in ("own", "dispatcher"):
        raise unknown("rewards", rewards, ["own", "dispatcher"])
    return Conventions(bool(mask_in_info), rewards)


def fresh(value: Any) -> Any:
    """Return an observation or an info that shares no array with the one that is kept."""
    if type(value) is dict:
        return {key: fresh(part) for key, part in value.items()}
    if type(value) is np.ndarray:
        return value.copy()
    return value


class FleetEnvBase:
    """`dispatcher` is a `FleetEnv`, under any wrappers."""

    metadata: dict[str, Any]
    agents: list[str]

    def __init__(self, dispatcher: Dispatcher, conventions: Conventions) -> None:
        inner = dispatcher.unwrapped
        assert isinstance(inner, FleetEnv)
        self.dispatcher = dispatcher
        self._inner = inner
        self._conventions = conventions
        self._is_flat = isinstance(dispatcher.observation_space, gym.spaces.Box)
        self.render_mode = dispatcher.render_mode
        self.metadata = self.metadata | {"render_modes": dispatcher.metadata["render_modes"]}
        self.possible_agents = [f"vehicle_{number}" for number in range(inner.vehicles)]
        self.state_space = state_space(inner)

        # Each is made when it is first asked for: a large fleet's would take gigabytes.
        self._observation_spaces: dict[str, gym.Space[Any]] = {}
        self._action_spaces: dict[str, gym.Space[Any]] = {}
        self._numbers = {agent: number for number, agent in enumerate(self.possible_agents)}
        self._shaping: list[float] = []  # by vehicle, what a wrapper added to its last leg's reward
        self._last_legs: list[Any] = []  # by vehicle, its last completed `Leg`

    def __getattr__(self, name: str) -> Any:
        """Python asks here only for what is missing."""
        set_by_reset = (
            "agents",
            "agent_selection",
            "rewards",
            "terminations",
            "truncations",
            "infos",
        )
        if name in (*set_by_reset, "num_agents") and "agents" not in vars(self):
            raise NotResetError(f"There is no {name} yet: call reset() first.")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def with_wrapper(self, wrap: Callable[[Dispatcher], Dispatcher]) -> Self:
        return type(self)(wrap(self.dispatcher), self._conventions)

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

    def _turn(self, observation: Any, info: Info) -> Turn:
        """Put the mask where it belongs. The turn is not paid yet."""
        info = info.copy()
        mask = info["action_mask"]
        if not self._conventions.mask_in_info:
            del info["action_mask"]
        if self._is_flat:
            return Turn(observation, 0.0, info)
        whole_numbers = {k: np.int64(v) for k, v in observation.items() if isinstance(v, int)}
        shown = {"observation": observation | whole_numbers, "action_mask": mask.copy()}
        return Turn(shown, 0.0, info)

    def _idle(self, vehicle: int, leg: Any, next_leg: Any) -> Turn:
        """Describe a vehicle that has nothing to decide. It is allowed one action."""
        observation, info = self._inner.report_on(vehicle, leg)
        mask = np.zeros(self._n_actions, np.int8)
        if self._is_flat:
            observation = np.zeros_like(self.dispatcher.observation_space.low)  # type: ignore[attr-defined]
            mask[0] = 1
        else:
            at_home = full_stop(self._inner.task.n_levels, next_leg.station)
            mask[next_leg.stop if next_leg.stop >= 0 else at_home] = 1
            if self._inner.fleet.is_counted_in_heading(vehicle):
                observation["heading"][next_leg.station] -= 1
        return self._turn(observation, info | {"action_mask": mask})

    def _paid(self, turn: Turn, vehicle: int) -> Turn:
        leg = self._last_legs[vehicle]
        info = turn.info | {"regret_s": leg.regret_s, "redirected": leg.redirected}
        return Turn(turn.observation, self._shaping[vehicle] - leg.time_s / 3600, info)

    def _deciding_turn(self, observation: Any, info: Info) -> Turn:
        return self._paid(self._turn(observation, info), self._inner.fleet.day.vehicle)

    def _start_day(self, seed: int | None, options: dict[str, Any] | None) -> dict[str, Turn]:
        """Return every vehicle's turn."""
        # PettingZoo's own checker resets with an option named "options".
        options = {name: value for name, value in (options or {}).items() if name != "options"}
        observation, info = self.dispatcher.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        self._shaping = [0.0] * len(self.agents)
        self._last_legs = self._inner.fleet.opening_legs()
        turns = {
            self.possible_agents[vehicle]: self._idle(vehicle, leg, next_leg=leg)
            for vehicle, leg in enumerate(self._last_legs)
        }
        turns[self._deciding] = self._deciding_turn(observation, info)
        return turns

    def _final_turns(self) -> dict[str, Turn]:
        return {
            self.possible_agents[vehicle]: self._paid(self._idle(vehicle, leg, leg), vehicle)
            for vehicle, leg in enumerate(self._last_legs)
        }

    def _dispatch(self, action: Any) -> dict[str, Turn]:
        """Step for the vehicle that is to decide. Return the turns that have changed."""
        fleet = self._inner.fleet
        sender = self._deciding
        vehicle = fleet.day.vehicle
        leg_before = self._last_legs[vehicle]
        observation, reward, _, _, info = self.dispatcher.step(action)
        self._shaping[vehicle] = float(reward) + fleet.day.spent_s / 3600
        for completed in self._inner.completed_legs():
            self._last_legs[completed.vehicle] = completed.leg

        if fleet.day.is_over:
            turns = self._final_turns()
        else:
            # The vehicle that left still sees the leg before. Its regret has been told already.
            turns = {sender: self._idle(vehicle, leg_before, next_leg=fleet.last_sent())}
            turns[sender].info["regret_s"] = 0.0
            turns[sender].info["redirected"] = False
            turns[self._deciding] = self._deciding_turn(observation, info)

        if self._conventions.rewards == "dispatcher":
            turns = {agent: turn._replace(reward=0.0) for agent, turn in turns.items()}
            turns[sender] = turns[sender]._replace(reward=float(reward))
        return turns

    def _check_was_reset(self, call: str) -> None:
        if "agents" not in vars(self):
            raise gym.error.ResetNeeded(f"No day has begun: call reset() before {call}().")

    def _check_under_way(self) -> None:
        self._check_was_reset("step")
        if not self.agents:
            raise gym.error.ResetNeeded("No day is under way: call reset() before step().")

    def state(self) -> Features:
        """Return the whole fleet as one array, for a central critic."""
        self._check_was_reset("state")
        return state_of(self._inner)

    def stops(self) -> Any:
        """Return the day so far, as `FleetEnv.stops` does."""
        return self._inner.stops()

    def render(self) -> Any:
        self._check_was_reset("render")
        return self.dispatcher.render()

    def close(self) -> None:
        self.dispatcher.close()
