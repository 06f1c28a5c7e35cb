"""Many environments stepped by one compiled loop."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..network.curves import CurveLike
from ..network.journeys import JourneysLike
from ..network.scenario import Place, Scenario
from ..network.vehicle import Vehicle
from ..stations.demand.traffic import Demand
from ..stations.model import StationModel
from ..stations.prior import Prior
from ..support.arrays import Bools, Floats
from ..support.errors import InputError, check_count
from ..support.storage import PathLike
from ..trips.batch import Batch
from .episodes import Episodes, marked_present, only, per_env
from .options import check_reset_options, explains_options, make_task, task_options
from .reports import Info, Observation, Reporter
from .vehicle_view import ShowsTask, VehicleView


class EVChargingVectorEnv(VectorEnv[Observation, Any, Any], ShowsTask):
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

    @explains_options(refused={})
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
        origin: Place | str | None = None,
        destination: Place | str | None = None,
        journeys: JourneysLike | None = None,
        vehicle: str | Vehicle | None = None,
        temperature_c: float | None = None,
        battery_j: float | None = None,
        start_charge: float = 1.0,
        arrival_charge: float = 0.0,
        reserve: float = 0.0,
        stop_overhead_s: float = 0.0,
        charge_levels: int | Sequence[float] | None = None,
        charging_curve: CurveLike = None,
        outages: str | Mapping[str, Any] | None = None,
        on_masked: str = "redirect",
        prior: Prior | Mapping[str, float] | None = None,
        charge_at_destination: bool = False,
        world_prior: Prior | Mapping[str, float] | None = None,
        drift: float = 0.0,
        correlation_km: float | None = None,
        stop_log: PathLike | None = None,
        demand: PathLike | Demand | None = None,
        departure_hour: float | None = None,
        station_model: StationModel | None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError("To render, make the vector env with vectorization_mode='sync'.")
        if max_episode_steps not in (None, -1):
            check_count("max_episode_steps", max_episode_steps, 1)
        self.num_envs = check_count("num_envs", num_envs, 1)
        world_seeds = per_env("world_seed", world_seed, self.num_envs)
        mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": mode, "render_modes": []}
        self._masks = masks
        self._asked_limit = max_episode_steps

        self.task = make_task(scenario, task_options(locals()))
        self.prior = self.task.prior
        self.trip_batch = Batch(self.task, [check_count("world_seed", s) for s in world_seeds])
        self.episodes = Episodes(self.task, self.trip_batch, mode)
        self._reporter = Reporter(self.task)

        self.single_action_space = gym.spaces.Discrete(self.task.n_stops)
        self.single_observation_space = self._reporter.observation_space()
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def _end(self, name: str) -> Any:
        ends = self.trip_batch.states[name]
        if self.task.has_journeys:
            return ends.copy()
        return ends.item(0)

    @property
    def origin(self) -> Any:
        """The origin; with `journeys`, an array of each environment's."""
        return self._end("origin")

    @property
    def destination(self) -> Any:
        """The destination; with `journeys`, an array of each environment's."""
        return self._end("destination")

    @property
    def down(self) -> Bools:
        """Today's outages, in a row for each environment. An agent must not read them."""
        return np.array(self.call("down"))

    @property
    def step_limit(self) -> float:
        """As in `gym.make`, a `max_episode_steps` of None is the id's own, and -1 is none."""
        limit = self._asked_limit
        if limit is None and self.spec is not None:
            limit = self.spec.max_episode_steps
        if limit is None or limit == -1:
            return math.inf
        return limit

    def _report(self) -> tuple[Observation, Info]:
        legs = self.trip_batch.legs
        infos = self._reporter.infos(legs)
        if self._masks:
            infos["action_mask"] = self.trip_batch.masks()
        observations = self._reporter.observations(legs)
        if self.trip_batch.outages:
            observations["reported_down"] = self.trip_batch.outages.arrays.shown.copy()
        return observations, marked_present(infos)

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
        seeds = per_env("seed", seed, self.num_envs, step=1)
        super().reset(seed=seeds[0])
        chosen = self.episodes.reset(seeds, given, self.np_random)
        observations, infos = self._report()
        return observations, only(infos, chosen)

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, Info]:
        """Drive to a station, queue and charge, in each environment."""
        asked = self.episodes.checked(actions, self.task.n_stops)
        rewards, terminated, truncated = self.episodes.advance(asked, self.step_limit)
        observations, infos = self.episodes.report_step(self._report)
        return observations, rewards, terminated, truncated, infos

    def action_masks(self) -> Bools:
        """Mark the allowed actions, in a row for each environment."""
        return self.trip_batch.masks().view(np.bool_)

    def call(self, name: str, *arguments: Any, **options: Any) -> tuple[Any, ...]:
        """Return each environment's attribute, or call its method, as Gymnasium's own do."""
        if name == "action_masks":
            return tuple(self.action_masks())
        if name in ("prior", "spec", "render_mode"):
            return (getattr(self, name),) * self.num_envs
        if name.startswith("_") or not hasattr(VehicleView, name):
            raise AttributeError(f"{name!r} needs single environments: vectorization_mode='sync'.")
        views = (VehicleView(self.task, self.trip_batch, env) for env in range(self.num_envs))
        values = (getattr(view, name) for view in views)
        if callable(getattr(VehicleView, name)):
            return tuple(method(*arguments, **options) for method in values)
        return tuple(values)

    get_attr = call


def native(envs: object) -> EVChargingVectorEnv:
    if not isinstance(envs, EVChargingVectorEnv):
        raise InputError(
            f"This needs the vector env that gym.make_vec builds by default, not {envs!r}. "
            "Other wrappers go outside it."
        )
    return envs
