"""Many environments stepped by one compiled loop."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..network.scenario import Scenario
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError, check_count
from ..support.storage import PathLike
from .dynamics import Moves, drive, fill_mask
from .env import Info, Observation
from .task import HOUR_KEYS, Task, world_seed_option
from .world_batch import WorldBatch

# Rows of a batch's outcome. The first six are info keys.
_INFO_KEYS = ("drive_time_s", "queue_time_s", "charge_time_s", "energy_j", "power_w", "regret_s")
_DRIVE, _QUEUE, _CHARGE, _ENERGY, _POWER, _REGRET, _NEEDED, _REDIRECTED = range(8)


@kernel
def _drive_all(
    moves: Moves,
    expectations: Floats,
    slots: Ints,
    moving: Bools,
    actions: Ints,
    stops: Ints,
    out: Floats,
) -> None:
    for env in range(len(stops)):
        if moving[env]:
            (
                stops[env],
                out[_REDIRECTED, env],
                out[_DRIVE, env],
                out[_ENERGY, env],
                out[_NEEDED, env],
                out[_REGRET, env],
            ) = drive(moves, expectations[slots[env]], stops[env], actions[env])


@kernel
def _fill_masks(moves: Moves, stops: Ints, masks: Ints) -> None:
    for env in range(len(stops)):
        fill_mask(moves, stops[env], masks[env])


def _only(infos: Info, chosen: Bools) -> Info:
    """Keep the infos of these environments. As in Gymnasium, the others' are zero, and absent."""
    return {key: (values.T * chosen).T for key, values in infos.items()}


class EVChargingVectorEnv(VectorEnv[Observation, Any, Any]):
    """What `gym.make_vec` builds: `num_envs` environments with the trajectories of single ones.

    It takes the arguments of `EVChargingEnv`, and:

    - `world_seed`: one seed for all, or a list with one for each environment.
    - `masks`: also put `action_mask` into every info. `action_masks()` always works.
    - `autoreset_mode`: any of Gymnasium's three; the default resets on the next step.

    >>> import gymnasium as gym
    >>> envs = gym.make_vec("EVCharging-Toy-v0", num_envs=3, world_seed=[0, 1, 2])
    >>> observations, infos = envs.reset(seed=0)
    >>> envs.step(envs.action_masks().argmax(axis=1))[1].shape
    (3,)
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: PathLike | Scenario | None = None,
        *,
        world_seed: int | Sequence[int] = 0,
        masks: bool = False,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        disable_env_checker: bool | None = None,  # `gym.make` takes it; there is no checker here.
        **settings: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError("To render, make the vector env with vectorization_mode='sync'.")
        self.num_envs = check_count("num_envs", num_envs, 1)
        self.task = task = Task.from_settings(scenario, settings)
        self.network, self.prior = task.network, task.prior
        self.origin, self.destination = task.scenario.origin, task.scenario.destination
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}
        self.single_action_space = gym.spaces.Discrete(task.stops.n_stops)
        self.single_observation_space = task.observation_space()
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

        if max_episode_steps not in (None, -1):
            check_count("max_episode_steps", max_episode_steps, 1)
        self._masks, self._asked_limit = masks, max_episode_steps
        self._worlds = WorldBatch(task, self._per_env("world_seed", world_seed, step=0))
        self._stops = np.full(num_envs, task.start)
        self._steps = np.zeros(num_envs, np.int64)
        self._ended = np.ones(num_envs, bool)
        self._outcome: Floats | None = None

    @property
    def _limit(self) -> float:
        """The step limit. As in `gym.make`, None is the id's own, and -1 is none."""
        limit = self._asked_limit or (self.spec and self.spec.max_episode_steps)
        return math.inf if limit in (None, -1) else limit  # type: ignore[return-value]

    def _chosen(self, options: dict[str, Any] | None) -> Bools:
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise InputError(
                f"reset_mask must be {self.num_envs} booleans, at least one of them true, "
                f"not {mask!r}."
            )
        return np.ones_like(mask) if self._outcome is None else mask

    def _per_env(self, name: str, seeds: Any, step: int) -> list[Any]:
        if seeds is None:
            return [None] * self.num_envs
        if not hasattr(seeds, "__len__"):
            first = check_count(name, seeds)
            return [first + step * env for env in range(self.num_envs)]
        if len(seeds) != self.num_envs:
            raise InputError(f"{name} has {len(seeds)} values for {self.num_envs} environments.")
        return [None if seed is None and step else check_count(name, seed) for seed in seeds]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, Info]:
        """Start new trips. Environment i gets `seed + i`. Options: `world_seed`, `reset_mask`."""
        seeds = self._per_env("seed", seed, step=1)
        world_seeds = self._per_env("world_seed", world_seed_option(options, "reset_mask"), step=0)
        chosen = self._chosen(options)
        if self._outcome is None:
            self._outcome = np.zeros((_REDIRECTED + 1, self.num_envs))
        super().reset(seed=seeds[0])
        restarted = self._worlds.reseed(chosen, world_seeds, seeds, self.np_random)
        self._steps[restarted] = 0
        self._outcome = np.where(chosen, 0.0, self._outcome)
        self._start_trips(chosen)
        observations, infos = self._report(self._outcome)
        return observations, _only(infos, chosen)

    def _start_trips(self, chosen: Bools) -> None:
        self._worlds.next_trip(chosen & (self._steps > 0))
        self._stops[chosen], self._steps[chosen], self._ended[chosen] = self.task.start, 0, False

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, Info]:
        task, rules = self.task, self.task.stops.rules
        if self._outcome is None or (self._mode is AutoresetMode.DISABLED and self._ended.any()):
            raise gym.error.ResetNeeded("A trip is not under way: call reset() before step().")
        asked = np.asarray(actions)
        whole = asked.shape == (self.num_envs,) and asked.dtype.kind in "iu"
        if whole:
            asked = np.where(self._ended, 0, asked)  # Those that now reset take no action.
        if not whole or asked.min() < 0 or asked.max() >= task.stops.n_stops:
            raise InputError(
                f"Actions must be {self.num_envs} whole numbers from 0 to "
                f"{task.stops.n_stops - 1}, not {actions!r}."
            )

        moving, stops, worlds = ~self._ended, self._stops.copy(), self._worlds
        out = np.zeros((_REDIRECTED + 1, self.num_envs))
        asked = asked.astype(np.int64)
        _drive_all(task.moves, worlds.expectations, worlds.slots, moving, asked, stops, out)
        if task.raise_on_masked and out[_REDIRECTED].any():
            env = out[_REDIRECTED].argmax()
            raise task.masked_action(asked[env], self._stops[env])
        terminated = moving & (stops == task.stops.goal)
        visiting = moving if rules.charge_at_destination else moving & ~terminated
        worlds.visit(visiting, stops // task.stops.n_levels, out[_QUEUE], out[_POWER])
        out[_POWER] *= out[_NEEDED] > 0
        np.divide(out[_NEEDED], out[_POWER], out=out[_CHARGE], where=out[_POWER] > 0)
        rewards = -(out[_DRIVE] + out[_QUEUE] + out[_CHARGE]) / 3600 + 0.0

        self._stops, self._outcome = stops, out
        self._steps += moving
        truncated = moving & (self._steps >= self._limit)
        self._start_trips(~moving)
        self._ended = ended = terminated | truncated
        observations, infos = self._report(out)
        if self._mode is AutoresetMode.SAME_STEP and ended.any():
            final = np.full(self.num_envs, None, object)
            for env in np.flatnonzero(ended):
                final[env] = {key: values[env] for key, values in observations.items()}
            ends = {"final_obs": final, "final_info": _only(infos, ended)}
            ends |= {"_final_obs": ended.copy(), "_final_info": ended.copy()}
            self._outcome = np.where(ended, 0.0, out)
            self._start_trips(ended)
            observations, infos = self._report(self._outcome)
            infos |= ends
        return observations, rewards, terminated, truncated, infos

    def _report(self, out: Floats) -> tuple[Observation, Info]:
        task = self.task
        stations, levels = np.divmod(self._stops, task.stops.n_levels)
        columns = dict(zip(HOUR_KEYS, out[:_ENERGY] / 3600, strict=True))
        columns["power_share"] = out[_POWER] / task.network.power_w[stations]
        if task.partial:
            uncharged = out[_NEEDED] * (out[_POWER] == 0) / task.scenario.vehicle.battery_j
            columns["charge_share"] = np.maximum(np.take(task.charge_shares, levels) - uncharged, 0)
        observations = {key: row.astype(np.float32)[:, None] for key, row in columns.items()}
        infos: Info = dict(zip(_INFO_KEYS, out[:_NEEDED].copy(), strict=True))
        infos |= {"station": stations.copy(), "redirected": out[_REDIRECTED] > 0}
        if self._masks:
            infos["action_mask"] = self.action_masks().view(np.int8)
        present = np.ones((len(infos), self.num_envs), bool)
        infos |= {f"_{key}": row for key, row in zip(infos, present, strict=True)}
        return {"station": stations, **observations}, infos

    def action_masks(self) -> Bools:
        """Mark the allowed actions, in a row for each environment."""
        masks = np.zeros((self.num_envs, self.task.stops.n_stops), np.int8)
        _fill_masks(self.task.moves, self._stops, masks)
        return masks.view(np.bool_)

    def call(self, name: str, *arguments: Any, **options: Any) -> tuple[Any, ...]:
        """Return each environment's attribute or masks, as Gymnasium's vector envs do."""
        if name == "action_masks":
            return tuple(self.action_masks())
        if name in ("world", "world_seed"):
            return tuple(self._worlds.hidden(env)[name] for env in range(self.num_envs))
        task = self.task
        shared = {key: getattr(self, key) for key in ("network", "prior", "origin", "destination")}
        shared |= {"scenario": task.scenario, "charge_levels": task.charge_shares}
        shared |= {"charge_at_destination": task.stops.rules.charge_at_destination}
        shared |= {"spec": self.spec, "render_mode": None}
        if name not in shared:
            raise AttributeError(f"{name!r} needs single environments: vectorization_mode='sync'.")
        return (shared[name],) * self.num_envs

    get_attr = call
