"""Hand a vector environment to stable-baselines3, which is imported only then."""

from typing import Any

from gymnasium.vector import VectorEnv

from ..support.errors import InputError, MissingExtraError


def sb3_vec_env(envs: VectorEnv[Any, Any, Any]) -> Any:
    """Return a stable-baselines3 `VecEnv` with masks, under a `VecMonitor`.

    `envs` comes from `gym.make_vec`, with or without `VectorCandidates`, in any autoreset mode.
    """
    if not isinstance(envs, VectorEnv):
        raise InputError(f"sb3_vec_env needs a vector env, from gym.make_vec, not {envs!r}.")
    try:
        from stable_baselines3.common.vec_env import VecMonitor
    except ModuleNotFoundError as error:
        raise MissingExtraError("stable_baselines3", "rl") from error
    from .sb3_adapter import Adapter

    return VecMonitor(Adapter(envs))
