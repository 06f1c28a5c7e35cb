"""The environment of a comparison: resolved once, and described for the manifest."""

import hashlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from ...envs.env import EVChargingEnv
from ...envs.fleet_env import FleetEnv
from ...envs.registration import CUSTOM_ID, is_replaced
from ...network.scenario import Scenario
from ...support.errors import InputError, NameClashWarning
from ...support.storage import PathLike
from ...trips.task import Task
from ..isolation.snapshot import Snapshot
from .env_ids import choose_id, portable_spec
from .env_options import check_options, describe, read_in
from .families import Family, ScenarioOfWorld, family_of
from .making import Code, EnvMaker, Wrapper, our_env
from .naming import load_class
from .shared_options import name_of

ScenarioLike = PathLike | Scenario | ScenarioOfWorld
_PARTS_OF_A_SCENARIO = ("origin", "destination", "battery_j", "vehicle", "temperature_c")


@dataclass(frozen=True)
class Setting:
    maker: EnvMaker
    description: dict[str, Any]
    source_hash: str  # of what the description leaves out
    credits: Sequence[str]  # of its first world's map
    has_users_code: bool
    has_users_maps: bool  # one for each world
    is_fleet: bool
    is_sealed: bool
    is_replaced: bool  # Its id is a built-in one that has been registered anew.

    def task_in(self, world: int) -> Task:
        """Return the scenario, the journeys and the rules of a world."""
        with self.maker.fresh(world) as made:
            return our_env(made.env).task


def _checked_wrappers(wrappers: Iterable[Wrapper | str]) -> list[Wrapper]:
    if isinstance(wrappers, str) or not isinstance(wrappers, Iterable):
        raise InputError(f"wrappers must be a list, not {wrappers!r:.80}.")
    loaded = [load_class(each) if isinstance(each, str) else each for each in wrappers]
    for wrapper in loaded:
        if not callable(wrapper):
            raise InputError(
                f"Each of wrappers must be a class or a function that wraps an environment, not "
                f"{wrapper!r:.80}. Each run builds its own."
            )
    return loaded


def _check_world_repeats(maker: EnvMaker, world: int, first: EVChargingEnv | FleetEnv) -> None:
    with maker.fresh(world) as made:
        second = our_env(made.env)
    if first.task.scenario.digest != second.task.scenario.digest:
        raise InputError(
            f"World {world} got two different scenarios, so agents would not meet the same one. "
            "Let the scenario follow from the seed alone."
        )
    for name in ("mean_queue_s", "mean_s_per_j"):
        if not np.array_equal(getattr(first.world, name), getattr(second.world, name)):
            raise InputError(
                "The station_model drew two different worlds from one seed, so agents would not "
                "meet the same one. In draw_world, use numpy.random.default_rng(seed) or the like."
            )


def _with_legs_found(maker: EnvMaker, scenario: Scenario) -> EnvMaker:
    """Hand on a scenario that already has the ends and the vehicle that were asked for."""
    options = maker.registered | maker.given
    if "scenario" in options:
        options["scenario"] = scenario
        options |= {name: None for name in _PARTS_OF_A_SCENARIO if name in options}
    return EnvMaker(maker.snapshot, options, given={})


def resolve_setting(
    env: str | None,
    scenario: ScenarioLike | Family | None,
    options: Mapping[str, Any],
    wrappers: Iterable[Wrapper | str] = (),
    first_world: int = 0,
) -> Setting:
    """With a `Family` as the scenario, any id will do, as the family says what differs."""
    env_id = choose_id(env or None, not isinstance(scenario, Family | None), options)
    if is_replaced(env_id):
        message = f"{env_id} has been registered anew, and is not the built-in environment."
        warnings.warn(message, NameClashWarning, stacklevel=1)
    check_options(options)

    # What a worker needs.
    registered = read_in({k: v for k, v in gym.spec(env_id).kwargs.items() if k not in options})
    given = read_in(options)
    described = describe(given)
    model = given.pop("station_model", registered.pop("station_model", None))
    family = None
    if isinstance(scenario, Family):
        family = scenario
    elif callable(scenario):
        family = family_of(scenario)
    elif scenario is not None:
        given["scenario"] = scenario
    code = Code(portable_spec(env_id), model, family, _checked_wrappers(wrappers))
    snapshot = Snapshot.take(code, "The station_model, the scenario function or a wrapper")
    maker = EnvMaker(snapshot, registered, given)

    # Try it out.
    world = first_world if family else 0
    with maker.fresh(world) as made:
        first = our_env(made.env)
        made.wrap(made.env)
    is_our_id = code.spec.entry_point in (EVChargingEnv, FleetEnv)
    is_our_id = is_our_id and not code.spec.additional_wrappers
    has_users_maps = callable(scenario)
    if model is not None or has_users_maps or not is_our_id:
        _check_world_repeats(maker, world, first)

    # What the manifest says of it.
    task = first.task
    description: dict[str, Any] = {
        "env": env_id if scenario is None and env_id != CUSTOM_ID else task.scenario.name,
        "env_id": env_id,
        "env_options": described,
        "scenario_sha256": task.scenario.digest,
    }
    if family:
        description |= {"env": family.name, "scenario_sha256": None}
    if family and family.secret:
        description["worlds_from"] = family.secret
    if code.wrappers:
        description["wrappers"] = [name_of(wrapper) for wrapper in code.wrappers]

    others = {name: value for name, value in (registered | given).items() if name != "scenario"}
    facts = [snapshot.digest, describe(others), task.public_facts, task.network.names]
    return Setting(
        maker=maker if family else _with_legs_found(maker, task.scenario),
        description=description,
        source_hash=hashlib.sha256(repr(facts).encode()).hexdigest(),
        credits=task.scenario.credits,
        has_users_code=model is not None or has_users_maps or bool(code.wrappers) or not is_our_id,
        has_users_maps=has_users_maps,
        is_fleet=isinstance(first, FleetEnv),
        is_sealed=made.is_sealed,
        is_replaced=is_replaced(env_id),
    )
