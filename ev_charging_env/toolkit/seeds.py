"""The seed for other libraries' generators."""

from typing import Any

import gymnasium as gym

from ..envs.env import EVChargingEnv
from ..stations.draws import root_key


def library_seed(env: gym.Env[Any, Any], seed: int) -> int:
    """Return what NumPy, torch or `random` should be seeded with, for an agent with this seed.

    A user's world may well give the same seed to the same generator, and the agent would then
    draw the hidden truth. The built-in worlds use none of these generators.
    """
    inner = getattr(env, "unwrapped", None)
    if isinstance(inner, EVChargingEnv) and inner.task.stations.by_a_user:
        return root_key("library", seed) % 2**32
    return seed
