"""The environment of a comparison: resolved once, and described for the manifest."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from ..envs.env import EVChargingEnv
from ..envs.registration import CUSTOM_ID, resolve_id
from ..network.scenario import Scenario
from ..stations.measured import StopLog
from ..stations.prior import Prior
from ..support.errors import InputError, check_count
from ..support.storage import PathLike
from .entrants import fingerprint


@dataclass(frozen=True)
class Setting:
    spec: EnvSpec
    options: dict[str, Any]  # with files read into objects, so that a worker needs no disk
    scenario: Scenario
    description: dict[str, Any]


def _plain(value: Any) -> Any:
    if isinstance(value, Prior):
        return dataclasses.asdict(value)
    if isinstance(value, StopLog):
        return {"sha256": value.digest}
    if hasattr(value, "tolist"):
        return value.tolist()
    return {"class": type(value).__name__, "sha256": fingerprint(value)}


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
    chosen: dict[str, Any] = {} if scenario is None else {"scenario": scenario}
    inner = gym.make(env_id, **given, **chosen).unwrapped
    assert isinstance(inner, EVChargingEnv)
    description = {
        "env": inner.scenario.name if env_id == CUSTOM_ID else env_id,
        "env_id": env_id,
        "env_options": json.loads(json.dumps(given, default=_plain, sort_keys=True)),
        "scenario_sha256": inner.scenario.digest,
    }
    applied = {"origin": None, "destination": None, "battery_j": None, "scenario": inner.scenario}
    return Setting(gym.spec(env_id), given | applied, inner.scenario, description)
