"""The file of a saved bandit."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Protocol, TypeVar

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ..stations.beliefs.posterior import Posterior
from ..support.arrays import Floats
from ..support.errors import InputError, check_count
from ..support.storage import PathLike, read_archive, write_archive
from .arguments import SETTINGS, check_settings_arrived
from .history import History


class Savable(Protocol):
    """What is saved of a `Bandit`."""

    floor_is_bound: ClassVar[bool]
    env: gym.Env[Any, Any]
    trip: int
    plans: int
    rng: np.random.Generator
    posterior: Posterior

    def constructor_arguments(self) -> dict[str, Any]: ...

    def get_state(self) -> dict[str, NDArray[Any]]: ...

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None: ...


B = TypeVar("B", bound=Savable)

FORMAT_VERSION = 1
_OWN = "state_"  # before the names of a subclass's own arrays


def _stations(agent: Savable) -> Floats:
    network = agent.env.get_wrapper_attr("network")
    return np.asarray(np.c_[network.lat, network.lon, network.power_w])


def _parts(agent: Savable) -> list[Posterior | History]:
    """Return the posterior and the history, unless the agent has put its own things there.

    Those it saves by `get_state`.
    """
    parts = []
    for name in ("posterior", "history"):
        part = getattr(agent, name)
        if isinstance(part, Posterior | History):
            parts.append(part)
        elif hasattr(part, "observe") and not agent.get_state():
            raise InputError(
                f"{type(agent).__name__} has a {name} of its own kind. To save it, write "
                "get_state and set_state."
            )
    return parts


def _floor_is_bound(agent: Savable) -> bool:
    return bool(getattr(agent.posterior, "floor_is_bound", agent.floor_is_bound))


def _json_holds(value: object) -> bool:
    try:
        return bool(json.loads(json.dumps(value)) == value)
    except (TypeError, ValueError):
        return False


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def save(agent: Savable, path: PathLike) -> None:
    given = {name: _plain(value) for name, value in agent.constructor_arguments().items()}
    options = {name: value for name, value in given.items() if _json_holds(value)}
    header = {
        "agent": type(agent).__name__,
        "options": options,
        "unsaved": sorted(given.keys() - options.keys()),
        "settings": {name: _plain(getattr(agent, name)) for name in SETTINGS},
        "trips": agent.trip - 1,
        "plans": agent.plans,
        "censored": _floor_is_bound(agent),
        "rng": agent.rng.bit_generator.state,
    }
    arrays: dict[str, NDArray[Any]] = {"stations": _stations(agent)}
    for part in _parts(agent):
        arrays |= part.to_arrays()
    for name, values in agent.get_state().items():
        arrays[_OWN + name] = np.asarray(values)
    write_archive(path, "agent", FORMAT_VERSION, header, arrays)


def _restore(
    agent: Savable, header: dict[str, Any], arrays: dict[str, NDArray[Any]], options: dict[str, Any]
) -> None:
    if header["censored"] != _floor_is_bound(agent):
        raise InputError(f"it holds a {header['agent']}; load it with that class.")
    if not np.array_equal(arrays["stations"], _stations(agent)):
        raise InputError("it was learned on other stations than this environment's.")
    for part in _parts(agent):
        part.restore(arrays)

    # The settings may have been changed since the agent was built.
    for name in SETTINGS:
        if name in header.get("settings", {}) and name not in options:
            setattr(agent, name, header["settings"][name])
    agent.trip = check_count("trips", header["trips"]) + 1
    agent.plans = check_count("plans", header["plans"])
    if "rng" in header and "seed" not in options:
        agent.rng.bit_generator.state = header["rng"]
    own = {name: values for name, values in arrays.items() if name.startswith(_OWN)}
    agent.set_state({name.removeprefix(_OWN): values for name, values in own.items()})


def load(kind: type[B], path: PathLike, env: gym.Env[Any, Any], options: dict[str, Any]) -> B:
    header, arrays = read_archive(path, "agent", FORMAT_VERSION)
    try:
        missing = set(header.get("unsaved", ())) - options.keys()
        if missing:
            raise InputError(f"it could not hold the argument {min(missing)!r}; give it to load.")
        build: Callable[..., B] = kind
        agent = build(env, **(header["options"] | options))
        check_settings_arrived(agent, options)
        _restore(agent, header, arrays, options)
    except InputError as error:
        raise InputError(f"Cannot load {path}: {error}") from error
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or not for a {kind.__name__}: {error!r}.") from error
    return agent
