"""Which of the options that a comparison gives to all its agents one of them takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from ...toolkit.arguments import names_argument

#: Builds the agent with these of the shared options, and returns it.
Build = Callable[[list[str]], object]


def underlying(factory: Any) -> Any:
    """Return the class or function behind a `functools.partial`."""
    return getattr(factory, "func", factory)


def name_of(factory: Any) -> str:
    """Return that of a class or function, or of the class of any other callable."""
    inner = underlying(factory)
    return getattr(inner, "__name__", type(inner).__name__)


def fixed_options(factory: Any) -> Mapping[str, Any]:
    """Return the options that a `functools.partial` holds."""
    return getattr(factory, "keywords", {})


def _classes_within(agent: object) -> set[type]:
    """Return an agent's class, and those of the agents or models that it may be built on."""
    parts = list(getattr(agent, "__dict__", {}).values())
    for part in parts.copy():
        if isinstance(part, list | tuple):
            parts += part[:1]
    return {type(agent), *(type(part) for part in parts if hasattr(part, "predict"))}


def _classes_built(build: Build, names: list[str]) -> set[type]:
    """Build the agent with none of these options, or else with the one that it cannot lack."""
    for needed in [[], *([name] for name in names)]:
        try:
            return _classes_within(build(needed))
        except Exception:  # If it cannot be built at all, its runs will say why.
            continue
    return set()


def _has_room_for(name: str, build: Build) -> bool:
    """A constructor that sets an option itself cannot hand it on too."""
    try:
        build([name])
    except TypeError:
        return False
    except Exception:  # It takes the option, and its runs will say what is wrong with the value.
        return True
    return True


def taken_options(factory: Any, shared: list[str], build: Build) -> list[str]:
    """Return the options that a factory names, or hands on to a class that names them."""
    parameters = inspect.signature(factory).parameters
    named = [name for name in shared if name in parameters]
    others = [name for name in shared if name not in parameters]
    is_open = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if not (is_open and others):
        return named

    def build_with(names: list[str]) -> object:
        return build(named + names)

    classes = _classes_built(build_with, others)
    if isinstance(underlying(factory), type):
        classes.add(underlying(factory))
    known = [name for name in others if any(names_argument(kind, name) for kind in classes)]
    return named + [name for name in known if _has_room_for(name, build_with)]
