"""The file of a saved bandit."""

import inspect
import json
from typing import Any

import numpy as np

from ..support.arrays import Floats
from ..support.errors import InputError, check_count
from ..support.storage import PathLike, read_archive, write_archive

FORMAT_VERSION = 1
_SETTINGS = ("seed", "horizon", "forgetting")
_OWN = "state_"


def _stations(agent: Any) -> Floats:
    network = agent._inner.network
    return np.asarray(np.c_[network.lat, network.lon, network.power_w])


def _plain_arguments(agent: Any) -> tuple[dict[str, Any], list[str]]:
    """Return the constructor's arguments that JSON holds, and the names of the others."""
    positional, named = agent._arguments
    names = list(inspect.signature(type(agent).__init__).parameters)[2:]
    given = dict(zip(names, positional, strict=False)) | named
    plain = {}
    for name, value in given.items():
        value = getattr(agent, name) if name in _SETTINGS else value
        value = value.item() if isinstance(value, np.generic) else value
        try:
            if json.loads(json.dumps(value)) == value:
                plain[name] = value
        except (TypeError, ValueError):
            pass
    return plain, sorted(given.keys() - plain.keys())


def save(agent: Any, path: PathLike) -> None:
    (posterior, history), (options, unsaved) = agent._tallies, _plain_arguments(agent)
    header = {
        "agent": type(agent).__name__,
        "options": options,
        "unsaved": unsaved,
        "settings": {name: getattr(agent, name) for name in _SETTINGS[1:]},
        "trips": agent.trip - 1,
        "plans": agent.plans,
        "censored": posterior.floor_is_bound,
        "rng": agent.rng.bit_generator.state,
    }
    arrays = {
        "table": posterior._current(),
        "prior": posterior._prior,
        "stations": _stations(agent),
    }
    if history._complete:
        arrays["history"] = history._current()
    arrays |= {_OWN + name: np.asarray(values) for name, values in agent.get_state().items()}
    write_archive(path, "agent", FORMAT_VERSION, header, arrays)


def load(kind: Any, path: PathLike, env: Any, options: dict[str, Any]) -> Any:
    header, arrays = read_archive(path, "agent", FORMAT_VERSION)
    try:
        if header["censored"] != kind.floor_is_bound:
            raise InputError(f"{path} holds a {header['agent']}; load it with that class.")
        if missing := set(header.get("unsaved", ())) - options.keys():
            raise InputError(
                f"{path} could not hold the argument {min(missing)!r}; give it to load."
            )
        agent = kind(env, **header["options"] | options)
        posterior, history = agent._tallies
        if not np.array_equal(arrays["stations"], _stations(agent)):
            raise InputError(f"{path} was learned on other stations than this environment's.")
        if not np.array_equal(arrays["prior"], posterior._prior):
            raise InputError(f"{path} was learned under another prior than this environment's.")
        history._complete = "history" in arrays
        tables = arrays["table"], arrays.get("history", history._table)
        if any(
            table.shape != posterior._table.shape or not np.isfinite(table).all()
            for table in tables
        ):
            raise InputError(f"{path} is damaged: its posterior is not a table of numbers.")
        posterior._restore(tables[0])
        history._table[:] = tables[1]
        for name in header.get("settings", {}).keys() & set(_SETTINGS) - options.keys():
            setattr(agent, name, header["settings"][name])
        agent.trip = check_count("trips", header["trips"]) + 1
        agent.plans = check_count("plans", header["plans"])
        agent.rng.bit_generator.state = header.get("rng", agent.rng.bit_generator.state)
        agent.set_state({k.removeprefix(_OWN): v for k, v in arrays.items() if k.startswith(_OWN)})
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or not for a {kind.__name__}: {error!r}.") from error
    return agent
