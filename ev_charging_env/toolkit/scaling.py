"""The observation statistics of stable-baselines3's `VecNormalize`, frozen."""

from __future__ import annotations

import os
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..support.arrays import Floats
from ..support.errors import InputError


@dataclass(frozen=True)
class Scaling:
    moments: dict[str | None, tuple[Floats, Floats]]  # mean and deviation; by key, for a Dict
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
        running = (
            state["obs_rms"] if isinstance(state["obs_rms"], dict) else {None: state["obs_rms"]}
        )
        moments = {
            k: (r.mean.copy(), np.sqrt(r.var + state["epsilon"])) for k, r in running.items()
        }
        return cls(moments, state["clip_obs"])

    def fits(self, space: Any) -> bool:
        parts = getattr(space, "spaces", {None: space})
        return all(k in parts and parts[k].shape == m.shape for k, (m, _) in self.moments.items())

    def __call__(self, observation: Any) -> Any:
        parts = dict(observation) if isinstance(observation, dict) else {None: observation}
        for key, (mean, deviation) in self.moments.items():
            scaled = np.clip((parts[key] - mean) / deviation, -self.clip, self.clip)
            parts[key] = scaled.astype(np.float32)
        return parts.get(None, parts)
