"""The environment of a comparison: resolved once, and described for the manifest."""

import contextlib
import dataclasses
import hashlib
import itertools
import json
import numbers
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ...envs.env import EVChargingEnv, driven_env
from ...envs.fleet_env import FleetEnv
from ...envs.options import NO_DEMAND
from ...envs.registration import CUSTOM_ID, DEFAULT_FLEET_ID, is_replaced, resolve_id
from ...ingest.logs.demand_file import read_demand
from ...ingest.logs.stops import StopLog
from ...network.journeys import MAX_JOURNEYS, Journey
from ...network.scenario import Scenario
from ...network.vehicle import Vehicle
from ...stations.demand.traffic import Demand
from ...stations.model import StationModel
from ...stations.paper_model import PaperModel
from ...stations.prior import Prior
from ...support.errors import InputError, NameClashWarning, check_count
from ...support.storage import PathLike
from ..isolation.snapshot import Snapshot

_PARTS_OF_A_SCENARIO = ("origin", "destination", "battery_j", "vehicle", "temperature_c")
_NOT_OPTIONS = ("world_seed", "render_mode", "disable_env_checker")
# Users' code may use global generators and variables, and the watch on a world is global too. So a
# process has one scored environment at a time.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Setting:
    snapshot: Snapshot  # of the id's spec and the station model, either of which may be a user's
    options: dict[str, Any]  # with files read into objects, so that a worker needs no disk
    scenario: Scenario
    journeys: tuple[Journey, ...]
    description: dict[str, Any]
    source_hash: str  # of what the description leaves out
    has_users_code: bool
    is_fleet: bool
    is_replaced: bool  # Its id is a built-in one that has been registered anew.

    def fresh(self, world: int) -> contextlib.AbstractContextManager[gym.Env[Any, Any]]:
        return _fresh(self.snapshot, self.options, world)


@contextlib.contextmanager
def _fresh(snapshot: Snapshot, options: dict[str, Any], world: int) -> Iterator[gym.Env[Any, Any]]:
    with _ONE_AT_A_TIME, snapshot.fresh() as (spec, model):
        own = {"station_model": model, "world_seed": world}
        yield gym.make(spec, disable_env_checker=True, **options | own)


def _by_value(value: Any) -> Any:
    """Return what JSON can hold of an option, such that equal results mean equal options."""
    if type(value) is PaperModel:
        return {"class": "PaperModel", "prior": value.prior, "drift": value.drift}
    if isinstance(value, StationModel):
        return {
            "class": type(value).__name__
        }  # The hash and the check of stored runs tell the rest.
    if isinstance(value, Prior | Demand | Vehicle):
        return dataclasses.asdict(value)
    if isinstance(value, StopLog):
        return {"sha256": value.digest}
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, Iterable):
        return list(value)
    raise TypeError(f"{value!r:.80} cannot be compared by value")


def _describe(options: Mapping[str, Any]) -> dict[str, Any]:
    described = {}
    for name in sorted(options):
        try:
            text = json.dumps(options[name], default=_by_value, sort_keys=True)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The environment option {name} cannot be recorded with the results: {error}. "
                "Give it as numbers, text, lists and dicts."
            ) from error
        described[name] = json.loads(text)
    return described


def read_once(value: Any) -> Any:
    """Return an iterator's values as a list, so that they can be read again, or else `value`."""
    if isinstance(value, Iterator):
        return list(itertools.islice(value, MAX_JOURNEYS + 1))  # No longer list is taken.
    return value


def _read_in(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with their files read, and their iterators run out."""
    read = {}
    for name, value in options.items():
        value = read_once(value)
        if name == "stop_log" and value is not None:
            value = StopLog.read(value)
        elif name == "demand" and value not in (None, NO_DEMAND):
            value = read_demand(value)
        read[name] = value
    return read


def _portable_spec(env_id: str) -> EnvSpec:
    """Return an id's spec without its options, and with its class in place of the class's name."""
    spec = gym.spec(env_id)
    creator: Any = spec.entry_point
    if isinstance(creator, str):
        creator = load_env_creator(creator)
    return dataclasses.replace(spec, entry_point=creator, kwargs={})


def _check_world_repeats(snapshot: Snapshot, options: dict[str, Any], first: Any) -> None:
    with _fresh(snapshot, options, first.world_seed) as env:
        second = driven_env(env).world
    for name in ("mean_queue_s", "mean_s_per_j"):
        if not np.array_equal(getattr(first.world, name), getattr(second, name)):
            raise InputError(
                "The station_model drew two different worlds from one seed, so agents would not "
                "meet the same one. In draw_world, use numpy.random.default_rng(seed) or the like."
            )


def _choose_id(env: str | None, has_scenario: bool, options: Mapping[str, Any]) -> str:
    if env is None and not has_scenario:
        return resolve_id("Sweden1")
    if env is None:
        asks_for_a_fleet = "vehicles" in options or "window_h" in options
        return DEFAULT_FLEET_ID if asks_for_a_fleet else CUSTOM_ID

    env_id = resolve_id(env)
    creator = _portable_spec(env_id).entry_point
    is_fleet = isinstance(creator, type) and issubclass(creator, FleetEnv)
    if has_scenario and env_id != CUSTOM_ID and not is_fleet:
        raise InputError("Give an environment or a scenario, not both. Only a fleet takes both.")
    return env_id


def resolve_setting(
    env: str | None, scenario: PathLike | Scenario | None, options: Mapping[str, Any]
) -> Setting:
    env_id = _choose_id(env or None, scenario is not None, options)
    if is_replaced(env_id):
        message = f"{env_id} has been registered anew, and is not the built-in environment."
        warnings.warn(message, NameClashWarning, stacklevel=1)
    if "scenario" in options:
        raise InputError("Give the scenario as scenario= (--scenario), not as an option.")
    for name in _NOT_OPTIONS:
        if name in options:
            raise InputError(f"{name} cannot be an environment option of a comparison.")
    check_count("max_episode_steps", options.get("max_episode_steps", 1), 1)

    complete = _read_in({**gym.spec(env_id).kwargs, **options})
    given = {name: complete[name] for name in options}
    if scenario is not None:
        complete["scenario"] = scenario
    model = complete.pop("station_model", None)
    spec = _portable_spec(env_id)
    snapshot = Snapshot.take((spec, model), "station_model")
    with _fresh(snapshot, complete, world=0) as sample:
        first = driven_env(sample)
    if model is not None:
        _check_world_repeats(snapshot, complete, first)

    task = first.task
    description = {
        "env": env_id if scenario is None and env_id != CUSTOM_ID else task.scenario.name,
        "env_id": env_id,
        "env_options": _describe(given),
        "scenario_sha256": task.scenario.digest,
    }
    complete.pop("scenario", None)
    facts = [snapshot.digest, _describe(complete), task.public_facts, task.network.names]
    # The scenario already has the ends and the vehicle that were asked for.
    applied: dict[str, Any] = {"scenario": task.scenario}
    applied |= {name: None for name in _PARTS_OF_A_SCENARIO if name in complete}
    is_ours = spec.entry_point in (EVChargingEnv, FleetEnv) and not spec.additional_wrappers
    return Setting(
        snapshot=snapshot,
        options=complete | applied,
        scenario=task.scenario,
        journeys=task.journeys,
        description=description,
        source_hash=hashlib.sha256(repr(facts).encode()).hexdigest(),
        has_users_code=model is not None or not is_ours,
        is_fleet=isinstance(first, FleetEnv),
        is_replaced=is_replaced(env_id),
    )
