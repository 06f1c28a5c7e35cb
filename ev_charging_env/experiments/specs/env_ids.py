"""From what a user names as the environment to an id, and to a spec that any process can make."""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ...envs.fleet_env import FleetEnv
from ...envs.registration import CUSTOM_ID, DEFAULT_FLEET_ID, resolve_id
from ...support.errors import InputError
from .naming import import_users_module


def portable_spec(env_id: str) -> EnvSpec:
    """Return an id's spec without its options, and with its class in place of the class's name."""
    spec = gym.spec(env_id)
    creator: Any = spec.entry_point
    if isinstance(creator, str):
        creator = load_env_creator(creator)
    return dataclasses.replace(spec, entry_point=creator, kwargs={})


def takes_option(spec: EnvSpec, name: str) -> bool:
    assert callable(spec.entry_point)
    parameters = inspect.signature(spec.entry_point).parameters
    return name in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def _registered_id(name: str) -> str:
    """Take any registered id, and Gymnasium's `module:id` for one that a module registers."""
    if isinstance(name, str) and ":" in name:
        module, _, name = name.partition(":")
        try:
            import_users_module(module)
        except ImportError as error:
            raise InputError(f"Cannot import {module!r}, for the id {name}: {error}.") from error
    if name in gym.registry:
        return name
    return resolve_id(name)


def choose_id(env: str | None, has_scenario: bool, options: Mapping[str, Any]) -> str:
    if env is None and not has_scenario:
        return resolve_id("Sweden1")
    if env is None:
        asks_for_a_fleet = "vehicles" in options or "window_h" in options
        return DEFAULT_FLEET_ID if asks_for_a_fleet else CUSTOM_ID

    env_id = _registered_id(env)
    if has_scenario and env_id != CUSTOM_ID:
        creator = portable_spec(env_id).entry_point
        if not (isinstance(creator, type) and issubclass(creator, FleetEnv)):
            raise InputError(
                "Give an environment or a scenario, not both. Only a fleet takes both."
            )
    return env_id
