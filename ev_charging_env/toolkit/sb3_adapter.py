"""Gymnasium's vector interface, in the conventions of stable-baselines3."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.vec_env import VecEnv

from ..envs.env import Info
from ..support.arrays import Ints
from ..support.errors import InputError


def _by_env(infos: Info, envs: Ints) -> list[Info]:
    keys = [key for key in infos if not key.startswith(("_", "final_"))]
    keys = [key for key in keys if not isinstance(infos[key], dict)]
    picked = [infos[key][envs] for key in keys]
    columns = [values.tolist() if values.ndim == 1 else values for values in picked]
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]


def _row(observations: Any, env: int | np.integer[Any]) -> Any:
    if isinstance(observations, dict):
        return {key: rows[env] for key, rows in observations.items()}
    return observations[env]


class Adapter(VecEnv):
    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        self.envs = envs
        self._same_step = envs.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        names = {name for options in self._options for name in options}
        options = {name: [each.get(name) for each in self._options] for name in names}
        seeds: Any = self._seeds
        observations, infos = self.envs.reset(seed=seeds, options=options or None)
        self.reset_infos = _by_env(infos, np.arange(self.num_envs))
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, infos = self.envs.step(self._actions)
        dones, each = terminated | truncated, _by_env(infos, np.arange(self.num_envs))
        if (ended := np.flatnonzero(dones)).size:
            if self._same_step:
                finals, lasts = infos["final_obs"][ended], _by_env(infos["final_info"], ended)
            else:
                finals, lasts = [_row(observations, e) for e in ended], [each[e] for e in ended]
                observations, infos = self.envs.reset(options={"reset_mask": dones})
            firsts = _by_env(infos, ended)
            for env, final, last, first in zip(ended, finals, lasts, firsts, strict=True):
                each[env], self.reset_infos[env] = last | {"terminal_observation": final}, first
        for info, cut_short in zip(each, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = cut_short
        return observations, rewards.astype(np.float32), dones, each

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **options: Any
    ) -> list[Any]:
        layer: Any = self.envs
        while not hasattr(layer, "call"):  # Gymnasium's vector wrappers pass no calls on.
            layer = layer.env
        values = layer.call(method_name, *arguments, **options)
        return [values[env] for env in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return self.env_method(attr_name, indices=indices)

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError(f"Cannot set {attr_name!r}: give it to gym.make_vec, or to set_options.")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        self.envs.close()
