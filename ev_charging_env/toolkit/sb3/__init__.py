"""Hand a vector environment to stable-baselines3, which is imported only then."""

from typing import Any

from gymnasium.vector import VectorEnv

from ...support.errors import InputError, import_extra


def sb3_vec_env(envs: VectorEnv[Any, Any, Any]) -> Any:
    """Return a stable-baselines3 `VecEnv` with masks, under a `VecMonitor`.

    `envs` comes from `gym.make_vec`: native, sync or async, in any autoreset mode, with or without
    `VectorCandidates`. The result answers as a `DummyVecEnv` over the single envs would.

    Args:
        envs: What `gym.make_vec` builds, with or without `VectorCandidates`.

    Returns:
        The `VecEnv`.

    Raises:
        InputError: `envs` is not a vector env of this package.
    """
    if not isinstance(envs, VectorEnv):
        raise InputError(f"sb3_vec_env needs a vector env, from gym.make_vec, not {envs!r}.")
    import_extra("stable_baselines3", "rl")
    from stable_baselines3.common.vec_env import VecMonitor

    from .adapter import Adapter

    return VecMonitor(Adapter(envs))
