"""Finding an agent by what the user typed: a name, `module:Class` or `file.py:Class`."""

import importlib
import re
import sys
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from ..support.errors import InputError, MissingExtraError, unknown
from ..support.options import parse_options, split_list
from .sources import Sources

PAPER_AGENTS = ("greedy", "epsilon-greedy", "thompson", "bayes-ucb")


def registered_agents() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="ev_charging.agents")}


def _load(target: str) -> Any:
    place, colon, name = target.rpartition(":")
    if target.endswith(".py"):
        raise InputError(f"Name the class too, as in {target}:MyAgent.")
    if not colon:
        if target not in (known := registered_agents()):
            raise InputError(f"{unknown('agent', target, known)} Or give path/to/file.py:Class.")
        return known[target].load()
    if place.endswith(".py"):
        if not (path := Path(place).expanduser().resolve()).is_file():
            raise InputError(f"There is no agent file at {place}.")
        module = Sources.collect(path.parent, [path], script=path.name).install()
    else:
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))  # A console script does not look here by itself.
        importlib.import_module(place)
        if sources := Sources.of_module(place):
            sources.install()  # It may have been edited since an earlier comparison.
        module = importlib.import_module(place)
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise unknown(f"class in {place}", name, classes)
    return getattr(module, name)


def find_agent(text: str) -> tuple[str, Any, dict[str, Any]]:
    """Return the label, the class and the options of a text such as `"greedy(forgetting=0.1)"`."""
    text = text.strip()
    match = re.fullmatch(r"(.*\w)\((.*)\)", text)
    target, options = (match[1], parse_options(split_list(match[2]))) if match else (text, {})
    try:
        return target.rpartition(":")[2] + text[len(target) :], _load(target), options
    except (InputError, MissingExtraError):
        raise
    except Exception as error:
        raise InputError(f"Cannot load {text}: {type(error).__name__}: {error}") from error
