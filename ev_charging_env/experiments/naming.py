"""Finding an agent by what the user typed: a name, `module:Class` or `file.py:Class`."""

import importlib
import re
import sys
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ..support.errors import InputError, MissingExtraError, unknown
from ..support.options import parse_options, split_list
from .sources import Sources

PAPER_AGENTS = ("greedy", "epsilon-greedy", "thompson", "bayes-ucb")


class Named(NamedTuple):
    label: str
    factory: Any  # It builds the agent from an env, a seed and the options.
    options: dict[str, Any]


def registered_agents() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="ev_charging.agents")}


def _run_file(place: str) -> ModuleType:
    path = Path(place).expanduser().resolve()
    if not path.is_file():
        raise InputError(f"There is no agent file at {place}.")
    module = Sources.collect(path.parent, [path], script=path.name).install()
    assert module is not None
    return module


def _import(name: str) -> ModuleType:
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
        known = registered_agents()
        if target not in known:
            raise InputError(f"{unknown('agent', target, known)} Or give path/to/file.py:Class.")
        return known[target].load()

    place, _, name = target.rpartition(":")
    module = _run_file(place) if place.endswith(".py") else _import(place)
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
    except (InputError, MissingExtraError):
        raise
    except Exception as error:
        raise InputError(f"Cannot load {text}: {type(error).__name__}: {error}") from error
