"""Finding an agent by what the user typed: a name, `module:Class` or `file.py:Class`."""

import importlib
import re
import sys
import warnings
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ...support.errors import InputError, MissingExtraError, NameClashWarning, unknown
from ...support.options import parse_options, split_list
from ..isolation.sources import Sources

PAPER_AGENTS = ("greedy", "epsilon-greedy", "thompson", "bayes-ucb")


class Named(NamedTuple):
    label: str
    factory: Any  # It builds the agent from an env, a seed and the options.
    options: dict[str, Any]


def _package_of(point: EntryPoint) -> str:
    return point.dist.name if point.dist else "an unknown package"


def is_built_in(point: EntryPoint) -> bool:
    return _package_of(point).replace("_", "-") == "ev-charging-env"


def claims_by_name() -> dict[str, list[EntryPoint]]:
    """Return the different agents that packages register under each name, a built-in one first."""
    claims: dict[str, list[EntryPoint]] = {}
    points = entry_points(group="ev_charging.agents")
    for point in sorted(points, key=lambda point: not is_built_in(point)):
        earlier = claims.setdefault(point.name, [])
        if all(point.value != other.value for other in earlier):
            earlier.append(point)
    return claims


def registered_agents() -> dict[str, EntryPoint]:
    """Return each name's agent. No other package can take a built-in name."""
    return {name: points[0] for name, points in claims_by_name().items()}


def _load_registered(name: str) -> Any:
    claims = claims_by_name()
    if name not in claims:
        raise InputError(f"{unknown('agent', name, claims)} Or give path/to/file.py:Class.")
    first, *others = claims[name]
    if others and not is_built_in(first):
        choices = " or ".join(f"{point.value} ({_package_of(point)})" for point in claims[name])
        raise InputError(f"Several packages register an agent {name!r}. Name it as {choices}.")
    for other in others:
        warnings.warn(
            f"{_package_of(other)} also registers an agent {name!r}. The built-in one is used. "
            f"Name the other as {other.value}.",
            NameClashWarning,
            stacklevel=1,
        )
    return first.load()


def _run_file(place: str) -> ModuleType:
    path = Path(place).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"There is no agent file at {place}.")
    module = Sources.collect(path.parent, [path], script=path.name).install()
    assert module is not None
    return module


def import_users_module(name: str) -> ModuleType:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # A console script does not look here by itself.
    importlib.import_module(name)
    sources = Sources.of_module(name)
    if sources:
        sources.install()  # It may have been edited since an earlier comparison.
    return importlib.import_module(name)


def _load(target: str) -> Any:
    if target.endswith(".py"):
        raise InputError(f"Name the class too, as in {target}:MyAgent.")
    if ":" not in target:
        return _load_registered(target)
    return load_class(target)


def load_class(target: str) -> Any:
    """Load `module:Class` or `file.py:Class`."""
    if ":" not in target:
        raise InputError(f"Give module:Class or path/to/file.py:Class, not {target!r}.")
    place, _, name = target.rpartition(":")
    module = _run_file(place) if place.endswith(".py") else import_users_module(place)
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise unknown(f"class in {place}", name, classes)
    return getattr(module, name)


def find_agent(text: str) -> Named:
    """Load the agent of a text such as `"greedy(forgetting=0.1)"`."""
    text = text.strip()
    target = text
    options = {}
    with_options = re.fullmatch(r"(?P<target>.*\w)\((?P<options>.*)\)", text)
    if with_options:
        target = with_options["target"]
        options = parse_options(split_list(with_options["options"]))
    label = target.rpartition(":")[2] + text.removeprefix(target)
    try:
        return Named(label, _load(target), options)
    except (InputError, MissingExtraError, NameClashWarning):
        raise
    except Exception as error:
        raise InputError(f"Cannot load {text}: {type(error).__name__}: {error}") from error
