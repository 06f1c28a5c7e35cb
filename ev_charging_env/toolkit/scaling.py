"""The statistics that a model's observations were scaled by in training."""

from __future__ import annotations

import contextlib
import copy
import os
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ..support.errors import InputError

#: A running mean and variance, of stable-baselines3 or of Gymnasium.
Statistics = Any


@dataclass(frozen=True)
class Scaling:
    """What stable-baselines3's `VecNormalize` does to an observation."""

    statistics: dict[str | None, Statistics]  # by key for a Dict, or else under None
    epsilon: float
    clip: float

    @classmethod
    def of(cls, source: Any) -> Scaling | None:
        """Read a `VecNormalize`, or the file that it saved. Return None if it scales nothing."""
        if isinstance(source, str | os.PathLike):
            try:
                source = pickle.loads(Path(source).read_bytes())
            except Exception as error:
                raise InputError(f"Cannot read VecNormalize from {source}: {error}") from error
        # A VecNormalize without its env recurses for ever when asked for what it lacks.
        state = getattr(source, "__dict__", {})
        if "norm_obs" not in state:
            raise InputError(f"vec_normalize must be a VecNormalize or its file, not {source!r}.")
        if not state["norm_obs"]:
            return None
        statistics = state["obs_rms"]
        if not isinstance(statistics, dict):
            statistics = {None: statistics}
        return cls(statistics, state["epsilon"], state["clip_obs"])

    def fits(self, space: Any) -> bool:
        parts = getattr(space, "spaces", {None: space})
        return all(
            key in parts and parts[key].shape == running.mean.shape
            for key, running in self.statistics.items()
        )

    def __call__(self, observation: Any) -> Any:
        parts = dict(observation) if isinstance(observation, dict) else {None: observation}
        for key, running in self.statistics.items():
            scaled = (parts[key] - running.mean) / np.sqrt(running.var + self.epsilon)
            parts[key] = np.clip(scaled, -self.clip, self.clip).astype(np.float32)
        return parts.get(None, parts)


def statistics_in_training(model: Any) -> list[Statistics]:
    """Return those of Gymnasium's `NormalizeObservation`, in each env that a model trained in."""
    with contextlib.suppress(Exception):  # It may have no envs, or closed ones.
        envs = model.get_env()
        if envs.has_attr("obs_rms"):
            return list(envs.get_attr("obs_rms"))
    return []


def freeze(layer: gym.wrappers.NormalizeObservation[Any, Any, Any], trained: Sequence[Any]) -> None:
    """Make a `NormalizeObservation` scale as at the end of training, and stay so."""
    has_its_own = layer.obs_rms.count >= 1 or not layer.update_running_mean
    if not has_its_own:
        if len(trained) != 1:
            trouble = "each of its envs had its own" if trained else "it does not hold them"
            raise InputError(
                f"its wrapper has a NormalizeObservation with no statistics, and {trouble}. Have "
                "the wrapper set obs_rms to those of training, or train under VecNormalize."
            )
        layer.obs_rms = copy.deepcopy(trained[0])
    layer.update_running_mean = False
