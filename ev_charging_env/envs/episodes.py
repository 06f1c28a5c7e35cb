"""Gymnasium's rules for the episodes of a vector env: seeds, the step limit and autoreset."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from ..support.arrays import Bools, Floats, Ints
from ..support.errors import InputError, check_count
from ..trips.batch import Batch
from ..trips.loops import STAY
from ..trips.task import Task
from .reports import Info
from .world_schedule import WorldSchedule

Report = Callable[[], tuple[Any, Info]]


def per_env(name: str, given: Any, num_envs: int, step: int = 0) -> list[Any]:
    """Return a whole number or None for each environment, from one for all or from a list."""
    if given is None:
        return [None] * num_envs
    if not hasattr(given, "__len__"):
        first = check_count(name, given)
        return [first + step * env for env in range(num_envs)]
    if len(given) != num_envs:
        raise InputError(f"{name} has {len(given)} values for {num_envs} environments.")
    return [None if value is None else check_count(name, value) for value in given]


def only(infos: Info, chosen: Bools) -> Info:
    """Keep the infos of these environments. As in Gymnasium, the others' are zero, and absent."""
    return {key: (values.T * chosen).T for key, values in infos.items()}


def marked_present(infos: Info) -> Info:
    present = np.ones((len(infos), len(infos["station"])), bool)
    return infos | {f"_{key}": row for key, row in zip(infos, present, strict=True)}


def _final_infos(observations: Any, infos: Info, ended: Bools) -> Info:
    """Return what a reset in the same step tells of the trips that have ended."""
    final = np.full(len(ended), None, object)
    for env in np.flatnonzero(ended):
        if isinstance(observations, dict):
            final[env] = {key: rows[env] for key, rows in observations.items()}
        else:
            final[env] = observations[env]
    return {
        "final_obs": final,
        "final_info": only(infos, ended),
        "_final_obs": ended.copy(),
        "_final_info": ended.copy(),
    }


class Episodes:
    def __init__(self, task: Task, batch: Batch, mode: AutoresetMode) -> None:
        self._task = task
        self._batch = batch
        self._mode = mode
        self._schedules: list[WorldSchedule] = []
        self._has_been_reset = False
        self._ended = np.ones(batch.size, bool)

    def change_world_every(self, trips: int) -> None:
        so_far = zip(self._batch.noise_seeds, self._batch.states["trip"].tolist(), strict=True)
        self._schedules = [WorldSchedule(trips, seed, driven) for seed, driven in so_far]

    def _chosen(self, options: Mapping[str, Any]) -> Bools:
        size = self._batch.size
        mask = np.asarray(options.get("reset_mask", np.ones(size, bool)))
        if mask.shape != (size,) or mask.dtype != bool or not mask.any():
            raise InputError(
                f"reset_mask must be {size} booleans, at least one of them true, not {mask!r}."
            )
        if not self._has_been_reset:
            return np.ones(size, bool)
        return mask

    def _reseed(self, env: int, seed: int | None, world_seed: int | None) -> None:
        if self._schedules:
            has_driven = self._batch.states["steps"].item(env) > 0
            due = self._schedules[env].next_world_seed(seed, has_driven)
            if world_seed is None:
                world_seed = due
        self._batch.reseed(env, seed, world_seed)

    def reset(
        self, seeds: list[int | None], options: Mapping[str, Any], entropy: np.random.Generator
    ) -> Bools:
        """Start new trips. Mark the environments that were reset."""
        batch = self._batch
        chosen = self._chosen(options)
        world_seeds = per_env("world_seed", options.get("world_seed"), batch.size)
        asked = per_env("journey", options.get("journey"), batch.size)
        journeys = [self._task.journey_number(number) for number in asked]

        self._ended[chosen] = True  # and they stay so if a world is refused
        for env in np.flatnonzero(chosen).tolist():
            seed = seeds[env]
            if seed is None and batch.noise_seeds[env] is None:
                seed = int(entropy.integers(2**63))
            self._reseed(env, seed, world_seeds[env])
        batch.start_trips(chosen, journeys)
        self._ended[chosen] = False
        self._has_been_reset = True
        return chosen

    def _start_next_trips(self) -> None:
        if self._schedules:
            for env in np.flatnonzero(self._ended).tolist():
                self._reseed(env, None, None)
        self._batch.start_trips(self._ended)
        self._ended[:] = False

    def checked(self, actions: Any, n_actions: int) -> Ints:
        """Return the actions. That of an environment that is to be reset is ignored."""
        must_be_reset = self._mode is AutoresetMode.DISABLED and self._ended.any()
        if must_be_reset or not self._has_been_reset:
            raise gym.error.ResetNeeded("A trip is not under way: call reset() before step().")
        try:
            asked = np.asarray(actions)
        except ValueError:  # They are ragged.
            asked = np.zeros(0)
        if asked.shape == self._ended.shape and asked.dtype.kind in "iu":
            asked = np.where(self._ended, 0, asked).astype(np.int64)
            if asked.min() >= 0 and asked.max() < n_actions:
                return asked
        raise InputError(
            f"Actions must be {self._batch.size} whole numbers from 0 to {n_actions - 1}, "
            f"not {actions!r}."
        )

    def advance(self, actions: Ints, step_limit: float) -> tuple[Floats, Bools, Bools]:
        """Drive a leg wherever a trip is under way, and start a trip everywhere else.

        Return the rewards, and where trips terminated and were truncated.
        """
        batch = self._batch
        batch.drive(np.where(self._ended, STAY, actions))
        self._start_next_trips()
        terminated = batch.legs["arrived"].copy()
        truncated = batch.states["steps"] >= step_limit
        self._ended = terminated | truncated
        return 0.0 - batch.legs["time_s"] / 3600, terminated, truncated

    def report_step(self, report: Report) -> tuple[Any, Info]:
        """Return the observations and infos of a step, after any resets that belong to it."""
        observations, infos = report()
        if self._mode is AutoresetMode.SAME_STEP and self._ended.any():
            finals = _final_infos(observations, infos, self._ended)
            self._start_next_trips()
            observations, infos = report()
            infos |= finals
        return observations, infos
