"""Gymnasium's vector interface, in the conventions of stable-baselines3."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers
from stable_baselines3.common.vec_env import VecEnv

from ...support.arrays import Ints
from ...support.errors import InputError
from .members import Envs, members_of, vector_layers

Info = dict[str, Any]
_FINALS = ("final_obs", "final_info")


def _by_member(infos: Info, members: Ints) -> list[Info]:
    """Split Gymnasium's infos. Beside each key, `_key` marks the members that have it."""
    each: list[Info] = [{} for _ in members]
    for key, values in infos.items():
        if key.startswith("_") or key in _FINALS:
            continue
        if isinstance(values, dict):
            column: Any = _by_member(values, members)
        elif values.ndim == 1:
            column = values[members].tolist()
        else:
            column = values[members]
        present = [True] * len(members)
        if f"_{key}" in infos:
            present = infos[f"_{key}"][members].tolist()
        for info, value, has_it in zip(each, column, present, strict=True):
            if has_it:
                info[key] = value
    return each


def _row(observations: Any, member: int) -> Any:
    if isinstance(observations, dict):
        return {key: _row(rows, member) for key, rows in observations.items()}
    return observations[member].copy()


def _check_wrappers(envs: Envs, same_step: bool) -> None:
    """Refuse the vector wrappers that go wrong when only some members are reset."""
    for layer in vector_layers(envs):
        name = type(layer).__name__
        if isinstance(layer, wrappers.DictInfoToList):
            raise InputError(f"Leave out {name}: sb3_vec_env makes lists of the infos itself.")
        scales_rewards = isinstance(layer, wrappers.NormalizeReward)
        if isinstance(layer, wrappers.NormalizeObservation) or (scales_rewards and not same_step):
            raise InputError(
                f"Gymnasium's vector {name} cannot follow resets of single envs. Leave it out, "
                "and wrap the result of sb3_vec_env in stable-baselines3's VecNormalize."
            )


class Adapter(VecEnv):
    def __init__(self, envs: Envs) -> None:
        self.envs = envs
        # A sync env's metadata can be shared with others of its id, so its own word comes first.
        mode = getattr(envs.unwrapped, "autoreset_mode", envs.metadata.get("autoreset_mode"))
        self._same_step = mode is AutoresetMode.SAME_STEP
        _check_wrappers(envs, self._same_step)
        self._members = members_of(envs)
        self._everyone = np.arange(envs.num_envs)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def _chosen(self, indices: Any) -> list[int]:
        return [range(self.num_envs)[index] for index in self._get_indices(indices)]

    def reset(self) -> Any:
        self.reset_infos = [{} for _ in self._everyone]
        outcomes = self._members.reset_all(list(self._seeds), self._options)
        for _, infos in outcomes:
            for kept, info in zip(self.reset_infos, _by_member(infos, self._everyone), strict=True):
                kept.update(info)
        self._reset_seeds()
        self._reset_options()
        observations, _ = outcomes[-1]
        return copy.deepcopy(observations)

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, infos = self.envs.step(self._actions)
        rewards = rewards.astype(np.float32)
        dones = terminated | truncated
        cut_short = (truncated & ~terminated).tolist()
        each = _by_member(infos, self._everyone)

        # A trip's last step comes with its last info, and with the next trip's first observation.
        ended = np.flatnonzero(dones).tolist()
        if ended:
            if self._same_step:
                last_observations = infos["final_obs"][ended]
                last_infos = _by_member(infos["final_info"], np.array(ended))
            else:
                last_observations = [_row(observations, member) for member in ended]
                last_infos = [each[member] for member in ended]
                observations, infos = self.envs.reset(options={"reset_mask": dones.copy()})
            first_infos = _by_member(infos, np.array(ended))
            for index, member in enumerate(ended):
                each[member] = last_infos[index]
                each[member]["terminal_observation"] = last_observations[index]
                self.reset_infos[member] = first_infos[index]

        for info, was_cut_short in zip(each, cut_short, strict=True):
            info["TimeLimit.truncated"] = was_cut_short
        return copy.deepcopy(observations), rewards, dones, each  # The env may reuse its buffer.

    def _reset_one(self, member: int, seed: int | None = None, options: Any = None) -> Any:
        seeds: Any = [None] * self.num_envs
        seeds[member] = seed
        options = {**(options or {}), "reset_mask": self._everyone == member}
        observations, infos = self.envs.reset(seed=seeds, options=options)
        return _row(observations, member), _by_member(infos, np.array([member]))[0]

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **options: Any
    ) -> list[Any]:
        members = self._chosen(indices)
        if method_name == "reset":  # The vector env keeps its own account of resets.
            return [self._reset_one(member, *arguments, **options) for member in members]
        return self._members.call(method_name, members, *arguments, **options)

    def has_attr(self, attr_name: str) -> bool:
        return attr_name in ("reset", "step") or self._members.has(attr_name)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return self._members.get(attr_name, self._chosen(indices))

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._members.set(attr_name, value, self._chosen(indices))

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return self._members.is_wrapped(wrapper_class, self._chosen(indices))

    def get_images(self) -> Sequence[Any]:
        if self.render_mode != "rgb_array":
            return [None] * self.num_envs
        return self.env_method("render")

    def close(self) -> None:
        self.envs.close()
