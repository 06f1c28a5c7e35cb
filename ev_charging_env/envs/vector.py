"""Many environments stepped by one compiled loop."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..stations.demand.queues import DAY_S
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError, check_count
from ..support.storage import PathLike
from .dynamics import Moves, drive, fill_mask, toward
from .env import Info, Observation
from .task import HOUR_KEYS, Task, check_reset_options
from .trip_batch import DESTINATION, LOWEST_ROW, MOVING, ORIGIN, TripBatch

# Rows of a batch's outcome. Referees read the first three.
_LEFT, _DRIVE, _EFFORT, _QUEUE, _POWER, _CHARGE, _ENERGY, _REGRET, _NEEDED, _REDIRECTED = range(10)
_INFO_ROWS = {"drive_time_s": _DRIVE, "queue_time_s": _QUEUE, "charge_time_s": _CHARGE}
_INFO_ROWS |= {"energy_j": _ENERGY, "power_w": _POWER, "regret_s": _REGRET}


@kernel
def _drive_all(
    moves: Moves, lowest: Ints, rows: Ints, actions: Ints, stops: Ints, out: Floats
) -> None:
    for env in range(len(stops)):
        if rows[MOVING, env]:
            (
                stops[env],
                out[_REDIRECTED, env],
                out[_DRIVE, env],
                out[_ENERGY, env],
                out[_NEEDED, env],
                out[_EFFORT, env],
            ) = drive(
                toward(moves, rows[DESTINATION, env], lowest[rows[LOWEST_ROW, env]]),
                stops[env],
                actions[env],
            )


@kernel
def _fill_masks(moves: Moves, lowest: Ints, rows: Ints, stops: Ints, masks: Ints) -> None:
    for env in range(len(stops)):
        fill_mask(
            toward(moves, rows[DESTINATION, env], lowest[rows[LOWEST_ROW, env]]),
            stops[env],
            masks[env],
        )


def only(infos: Info, chosen: Bools) -> Info:
    """Keep the infos of these environments. As in Gymnasium, the others' are zero, and absent."""
    return {key: (values.T * chosen).T for key, values in infos.items()}


def marked_present(infos: Info) -> Info:
    present = np.ones((len(infos), len(infos["station"])), bool)
    return infos | {f"_{key}": row for key, row in zip(infos, present, strict=True)}


def final_infos(observations: Any, infos: Info, ended: Bools) -> Info:
    """Return what a reset in the same step tells of the trips that have ended."""
    final = np.full(len(ended), None, object)
    for env in np.flatnonzero(ended):
        is_dict = isinstance(observations, dict)
        final[env] = (
            {key: rows[env] for key, rows in observations.items()} if is_dict else observations[env]
        )
    return {
        "final_obs": final,
        "final_info": only(infos, ended),
        "_final_obs": ended.copy(),
        "_final_info": ended.copy(),
    }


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
        self.journeys, self._moves = (
            task.journeys,
            task.moves(task.graphs.to(task.journeys[0].destination)),
        )
        self._mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}
        self.single_action_space = gym.spaces.Discrete(task.n_stops)
        self.single_observation_space = task.observation_space()
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

        if max_episode_steps not in (None, -1):
            check_count("max_episode_steps", max_episode_steps, 1)
        self._masks, self._asked_limit = masks, max_episode_steps
        world_seeds = [
            check_count("world_seed", s) for s in self._per_env("world_seed", world_seed)
        ]
        self._batch = TripBatch(task, world_seeds)
        self._stops = (self._batch.rows[ORIGIN] + 1) * task.n_levels - 1
        self._steps = np.zeros(num_envs, np.int64)
        self._ended = np.ones(num_envs, bool)
        self._outcome: Floats | None = None

    def _end(self, row: int) -> Any:
        ends = self._batch.rows[row]
        return ends.copy() if self.task.roaming else int(ends[0])

    @property
    def origin(self) -> Any:
        """The origin; with `journeys`, an array of each environment's."""
        return self._end(ORIGIN)

    @property
    def destination(self) -> Any:
        """The destination; with `journeys`, an array of each environment's."""
        return self._end(DESTINATION)

    @property
    def _limit(self) -> float:
        """The step limit. As in `gym.make`, None is the id's own, and -1 is none."""
        limit = self._asked_limit or (self.spec and self.spec.max_episode_steps)
        return math.inf if limit in (None, -1) else limit  # type: ignore[return-value]

    def _chosen(self, options: Mapping[str, Any]) -> Bools:
        mask = np.asarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise InputError(
                f"reset_mask must be {self.num_envs} booleans, at least one of them true, "
                f"not {mask!r}."
            )
        return np.ones_like(mask) if self._outcome is None else mask

    def _per_env(self, name: str, seeds: Any, step: int = 0) -> list[Any]:
        if seeds is None:
            return [None] * self.num_envs
        if not hasattr(seeds, "__len__"):
            first = check_count(name, seeds)
            return [first + step * env for env in range(self.num_envs)]
        if len(seeds) != self.num_envs:
            raise InputError(f"{name} has {len(seeds)} values for {self.num_envs} environments.")
        return [None if seed is None else check_count(name, seed) for seed in seeds]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, Info]:
        """Start new trips. Environment i gets `seed + i`.

        The options are `reset_mask`, and `world_seed` and `journey`, for all or as a list.
        """
        given = check_reset_options(options, "reset_mask")
        seeds, chosen = self._per_env("seed", seed, step=1), self._chosen(given)
        world_seeds, journeys = (
            self._per_env(name, given.get(name)) for name in ("world_seed", "journey")
        )
        journeys = [
            None if number is None else self.task.journey_number(number) for number in journeys
        ]
        super().reset(seed=seeds[0])
        self._batch.count_trips(chosen & (self._steps > 0))
        self._steps[self._batch.reseed(chosen, world_seeds, seeds, self.np_random)] = 0
        if self._outcome is None:
            self._outcome = np.zeros((_REDIRECTED + 1, self.num_envs))
        self._outcome = np.where(chosen, 0.0, self._outcome)
        self._start_trips(chosen, journeys)
        observations, infos = self._report()
        return observations, only(infos, chosen)

    def _start_trips(self, chosen: Bools, journeys: list[int | None] | None = None) -> None:
        self._batch.start_trips(chosen, chosen & (self._steps > 0), journeys)
        self._stops[chosen] = (self._batch.rows[ORIGIN, chosen] + 1) * self.task.n_levels - 1
        self._steps[chosen], self._ended[chosen] = 0, False

    def _start_next_trips(self, ended: Bools) -> None:
        if (due := self._batch.count_trips(ended)).any():
            unseeded: list[int | None] = [None] * self.num_envs
            self._steps[self._batch.reseed(due, unseeded, unseeded, self.np_random)] = 0
        self._start_trips(ended)

    def _checked(self, actions: Any, n_actions: int) -> Ints:
        if self._outcome is None or (self._mode is AutoresetMode.DISABLED and self._ended.any()):
            raise gym.error.ResetNeeded("A trip is not under way: call reset() before step().")
        asked = np.asarray(actions)
        whole = asked.shape == (self.num_envs,) and asked.dtype.kind in "iu"
        if whole:
            asked = np.where(self._ended, 0, asked).astype(np.int64)  # A reset takes no action.
        if not whole or asked.min() < 0 or asked.max() >= n_actions:
            raise InputError(
                f"Actions must be {self.num_envs} whole numbers from 0 to "
                f"{n_actions - 1}, not {actions!r}."
            )
        return asked

    def _advance(self, asked: Ints) -> tuple[Floats, Bools, Bools]:
        """Drive a leg wherever a trip is under way, and start a trip everywhere else."""
        task, batch = self.task, self._batch
        batch.rows[MOVING] = moving = ~self._ended
        stops, out = self._stops.copy(), np.zeros((_REDIRECTED + 1, self.num_envs))
        trips, tables, out[_LEFT] = (
            (self._moves, batch.lowest, batch.rows),
            batch.tables,
            batch.clocks_s,
        )
        _drive_all(*trips, asked, stops, out)
        if task.raise_on_masked and out[_REDIRECTED].any():
            env = out[_REDIRECTED].argmax()
            raise task.masked_action(asked[env], self._stops[env])
        tables.score_all(
            *tables.stacks[tables.n_own :], *trips, self._stops, stops, out, out[_REGRET]
        )
        stations = stops // task.n_levels
        terminated = moving & (stations == batch.rows[DESTINATION])
        visiting = moving if task.charge_at_destination else moving & ~terminated
        batch.clocks_s += out[_DRIVE]
        batch.visit(visiting, stations, out[_QUEUE : _POWER + 1])
        out[_POWER] *= out[_NEEDED] > 0
        np.divide(out[_EFFORT], out[_POWER], out=out[_CHARGE], where=out[_POWER] > 0)
        spent_s = out[_DRIVE] + out[_QUEUE] + out[_CHARGE]
        batch.clocks_s[:] = out[_LEFT] + spent_s

        self._stops, self._outcome = stops, out
        self._steps += moving
        truncated = moving & (self._steps >= self._limit)
        self._start_next_trips(~moving)
        self._ended = terminated | truncated
        return -spent_s / 3600 + 0.0, terminated, truncated

    def _restart_ended(self) -> Bools:
        ended = self._ended.copy()
        self._outcome = np.where(ended, 0.0, self._outcome)  # type: ignore[arg-type]
        self._start_next_trips(ended)
        return ended

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, Info]:
        outcome = self._advance(self._checked(actions, self.task.n_stops))
        observations, infos = self._report()
        if self._mode is AutoresetMode.SAME_STEP and self._ended.any():
            ends = final_infos(observations, infos, self._restart_ended())
            observations, infos = self._report()
            infos |= ends
        return observations, *outcome, infos

    def _infos(self) -> Info:
        out, clocks_s = self._outcome, self._batch.clocks_s
        assert out is not None
        infos: Info = {key: out[row].copy() for key, row in _INFO_ROWS.items()}
        infos |= {"station": self._stops // self.task.n_levels, "redirected": out[_REDIRECTED] > 0}
        if self.task.timed:
            infos["hour"] = clocks_s % DAY_S / 3600
            infos["arrival_hour"] = (clocks_s - out[_QUEUE] - out[_CHARGE]) % DAY_S / 3600
        return infos

    def _report(self) -> tuple[Observation, Info]:
        task, out, infos = self.task, self._outcome, self._infos()
        assert out is not None
        stations, levels = np.divmod(self._stops, task.n_levels)
        columns = dict(zip(HOUR_KEYS, out[[_DRIVE, _QUEUE, _CHARGE]] / 3600, strict=True))
        columns["power_share"] = out[_POWER] / task.network.power_w[stations]
        if task.partial:
            uncharged = out[_NEEDED] * (out[_POWER] == 0) / task.scenario.vehicle.battery_j
            columns["charge_share"] = np.maximum(np.take(task.charge_shares, levels) - uncharged, 0)
        if task.timed:
            columns["hour"] = infos["hour"]
        observations: Observation = {
            key: row.astype(np.float32)[:, None] for key, row in columns.items()
        }
        if task.roaming:
            observations["destination"] = self.destination
        if self._masks:
            infos["action_mask"] = self.action_masks().view(np.int8)
        return {"station": stations, **observations}, marked_present(infos)

    def action_masks(self) -> Bools:
        """Mark the allowed actions, in a row for each environment."""
        masks, batch = np.zeros((self.num_envs, self.task.n_stops), np.int8), self._batch
        _fill_masks(self._moves, batch.lowest, batch.rows, self._stops, masks)
        return masks.view(np.bool_)

    def call(self, name: str, *arguments: Any, **options: Any) -> tuple[Any, ...]:
        """Return each environment's attribute or masks, as Gymnasium's vector envs do."""
        task, batch = self.task, self._batch
        if name == "action_masks":
            return tuple(self.action_masks())
        own: dict[str, Any] = {"world": batch.worlds, "world_seed": batch.world_seeds}
        own |= {
            "origin": batch.rows[ORIGIN].tolist(),
            "destination": batch.rows[DESTINATION].tolist(),
        }
        if name == "scenario":
            return tuple(map(task.scenario_of, map(Journey, own["origin"], own["destination"])))
        if name in own:
            return tuple(own[name])
        shared = {
            key: getattr(task, key)
            for key in ("network", "prior", "journeys", "scenario", "charge_at_destination")
        }
        shared |= {"charge_levels": task.charge_shares, "spec": self.spec, "render_mode": None}
        if name not in shared:
            raise AttributeError(f"{name!r} needs single environments: vectorization_mode='sync'.")
        return (shared[name],) * self.num_envs

    get_attr = call


def native(envs: object) -> EVChargingVectorEnv:
    if not isinstance(envs, EVChargingVectorEnv):
        raise InputError(
            f"This needs the vector env that gym.make_vec builds by default, not {envs!r}. "
            "Other wrappers go outside it."
        )
    return envs
