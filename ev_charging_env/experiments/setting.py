"""The environment of a comparison: resolved once, and described for the manifest."""

import contextlib
import dataclasses
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from ..envs.env import trip_env
from ..envs.registration import CUSTOM_ID, resolve_id
from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..stations.demand.traffic import Demand
from ..stations.measured import StopLog
from ..stations.prior import Prior
from ..support.errors import InputError, check_count
from ..support.storage import PathLike
from .snapshot import Snapshot


@dataclass(frozen=True)
class Setting:
    spec: EnvSpec
    options: dict[str, Any]  # with files read into objects, so that a worker needs no disk
    station_model: Snapshot | None
    scenario: Scenario
    journeys: tuple[Journey, ...]
    description: dict[str, Any]

    @property
    def source_hash(self) -> str:
        """A hash of the user's own code in the environment, or "" if there is none."""
        return self.station_model.digest if self.station_model else ""

    @contextlib.contextmanager
    def fresh(self, world: int) -> Iterator[gym.Env[Any, Any]]:
        with (
            self.station_model.fresh() if self.station_model else contextlib.nullcontext() as model
        ):
            options = self.options | {"station_model": model, "world_seed": world}
            yield gym.make(self.spec, disable_env_checker=True, **options)


def _plain(value: Any) -> Any:
    if isinstance(value, Prior | Demand):
        return dataclasses.asdict(value)
    if isinstance(value, StopLog):
        return {"sha256": value.digest}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    return list(value) if hasattr(value, "__iter__") else {"class": type(value).__name__}


def resolve_setting(
    env: str | None, scenario: PathLike | Scenario | None, options: Mapping[str, Any]
) -> Setting:
    env_id = resolve_id(env or ("Sweden1" if scenario is None else CUSTOM_ID))
    if scenario is not None and env_id != CUSTOM_ID:
        raise InputError("Give an environment or a scenario, not both.")
    for name in {"world_seed", "render_mode", "scenario", "disable_env_checker"} & set(options):
        raise InputError(f"{name} cannot be an environment option of a comparison.")
    given = dict(options)
    check_count("max_episode_steps", given.get("max_episode_steps", 1), 1)
    if given.get("stop_log") is not None:
        given["stop_log"] = StopLog.read(given["stop_log"])
    if given.get("demand") is not None:
        given["demand"] = Demand.read(given["demand"])
    plain = json.dumps(given, default=_plain, sort_keys=True)
    model = given.pop("station_model", gym.spec(env_id).kwargs.get("station_model"))
    snapshot = None if model is None else Snapshot.take(model, "station_model")
    chosen: dict[str, Any] = {} if scenario is None else {"scenario": scenario}
    with snapshot.fresh() if snapshot else contextlib.nullcontext() as model:
        task = trip_env(gym.make(env_id, station_model=model, **given, **chosen)).task
    scenario = task.scenario
    description = {
        "env": scenario.name if env_id == CUSTOM_ID else env_id,
        "env_id": env_id,
        "env_options": json.loads(plain),
        "scenario_sha256": scenario.digest,
    }
    applied = {"origin": None, "destination": None, "battery_j": None, "scenario": scenario}
    return Setting(
        gym.spec(env_id), given | applied, snapshot, scenario, task.journeys, description
    )
