"""A comparison's options for `gym.make`: read in once, and described for the manifest."""

import dataclasses
import itertools
import json
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...envs.options import NO_DEMAND
from ...ingest.logs.demand_file import read_demand
from ...ingest.logs.stops import StopLog
from ...network.journeys import MAX_JOURNEYS
from ...network.vehicle import Vehicle
from ...stations.demand.traffic import Demand
from ...stations.model import StationModel
from ...stations.paper_model import PaperModel
from ...stations.prior import Prior
from ...support.errors import InputError, check_count

_NOT_OPTIONS = ("world_seed", "render_mode", "disable_env_checker")


def check_options(options: Mapping[str, Any]) -> None:
    if "scenario" in options:
        raise InputError("Give the scenario as scenario= (--scenario), not as an option.")
    for name in _NOT_OPTIONS:
        if name in options:
            raise InputError(f"{name} cannot be an environment option of a comparison.")
    check_count("max_episode_steps", options.get("max_episode_steps", 1), 1)


def _by_value(value: Any) -> Any:
    """Return what JSON can hold of an option, such that equal results mean equal options."""
    if type(value) is PaperModel:
        return {"class": "PaperModel", "prior": value.prior, "drift": value.drift}
    if isinstance(value, StationModel):
        # The hash and the check of stored runs tell the rest.
        return {"class": type(value).__name__}
    if isinstance(value, Prior | Demand | Vehicle):
        return dataclasses.asdict(value)
    if isinstance(value, StopLog):
        return {"sha256": value.digest}
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, Iterable):
        return list(value)
    raise TypeError(f"{value!r:.80} cannot be compared by value")


def describe(options: Mapping[str, Any]) -> dict[str, Any]:
    described = {}
    for name in sorted(options):
        try:
            text = json.dumps(options[name], default=_by_value, sort_keys=True)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The environment option {name} cannot be recorded with the results: {error}. "
                "Give it as numbers, text, lists and dicts."
            ) from error
        described[name] = json.loads(text)
    return described


def read_once(value: Any) -> Any:
    """Return an iterator's values as a list, so that they can be read again, or else `value`."""
    if isinstance(value, Iterator):
        return list(itertools.islice(value, MAX_JOURNEYS + 1))  # No longer list is taken.
    return value


def read_in(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with their files read, and their iterators run out."""
    read = {}
    for name, value in options.items():
        value = read_once(value)
        if name == "stop_log" and value is not None:
            value = StopLog.read(value)
        elif name == "demand" and value not in (None, NO_DEMAND):
            value = read_demand(value)
        read[name] = value
    return read
