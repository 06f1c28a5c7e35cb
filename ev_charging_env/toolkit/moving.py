"""Putting a copy of an agent into another environment."""

import copy
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker, TimeLimit

from ..support.errors import InputError
from .agent import Agent

Env = gym.Env[Any, Any]
#: The wrappers that `gym.make` adds.
ADDED_BY_MAKE = (OrderEnforcing, PassiveEnvChecker, TimeLimit)


def layers(env: Env) -> Iterator[Any]:
    """Yield the wrappers from the outside in, and then the environment."""
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env
    yield env


def _replacements(own: Env, env: Env, wrapped: Env) -> dict[int, Any]:
    """Return, by the id of each part of an agent's own env, what takes its place."""
    *wrappers, base = layers(own)
    replacements: dict[int, Any] = {id(base): env.unwrapped}
    by_kind = {type(layer): layer for layer in layers(wrapped)}
    for layer in wrappers:
        if isinstance(layer, ADDED_BY_MAKE):
            keeps_actions = layer.action_space is base.action_space
            replacements[id(layer)] = env if keeps_actions else wrapped
        elif wrapped is not env:
            replacements[id(layer)] = by_kind.get(type(layer), wrapped)
    if hasattr(base, "task"):
        task = env.get_wrapper_attr("task")
        if not np.array_equal(base.network.lat, task.network.lat):
            raise InputError("it was trained on other stations than those that it is scored on.")
        replacements[id(base.task)] = task
        replacements[id(base.network)] = task.network
    return replacements


def moved(agent: Agent, env: Env, wrapped: Env) -> Agent:
    """Return a copy of an agent in which the scoring env stands wherever its own did.

    Its wrappers give way to those of their kind in `wrapped`. If there are none, they are kept.
    """
    twin = copy.deepcopy(agent, _replacements(agent.env, env, wrapped))
    if twin.env is env.unwrapped or wrapped is not env:
        twin.env = wrapped
    elif not any(layer is env for layer in layers(twin.env)):
        *_, innermost_wrapper, _ = layers(twin.env)
        innermost_wrapper.env = env
    return twin
