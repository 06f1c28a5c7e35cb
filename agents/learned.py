"""Files of weights that were learned beforehand. They are JSON, so reading one runs no code."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ev_charging_env import InputError

Weights = dict[str, NDArray[np.float64]]
FOLDER = Path(__file__).parent / "weights"
_HEADER = {"format": "ev-charging weights", "version": 1}


def write_weights(path: Path, agent: str, weights: dict[str, ArrayLike], **training: Any) -> None:
    arrays = {name: np.asarray(array, float).round(6).tolist() for name, array in weights.items()}
    content = _HEADER | {"agent": agent, "training": training, "weights": arrays}
    partial = path.with_name(f"{path.name}.part")
    partial.write_text(json.dumps(content) + "\n")
    partial.replace(path)


def _read(agent: str, path: Path, like: Weights) -> Weights:
    """Read a file that has at least the arrays of `like`, in their shapes."""
    try:
        content = json.loads(path.read_bytes())
        for key, wanted in (_HEADER | {"agent": agent}).items():
            if content[key] != wanted:
                raise ValueError(f"its {key} is {content[key]!r}, not {wanted!r}")
        weights = {name: np.array(array, float) for name, array in content["weights"].items()}
        if not all(np.isfinite(array).all() for array in weights.values()):
            raise ValueError("not all of them are numbers")
        for name, array in like.items():
            if name not in weights or weights[name].shape != array.shape:
                raise ValueError(f"they lack {name!r} in the shape {array.shape}")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"Cannot read {agent}'s weights from {path}: {error}.") from error
    return weights


def read_weights(agent: str, path: str | os.PathLike[str] | None = None) -> Weights:
    """Read an agent's own weights, or those in another file."""
    own = _read(agent, FOLDER / f"{agent}.json", like={})
    if not path:
        return own
    return _read(agent, Path(path), like=own)
