"""The agents of a comparison: from what the user typed to something a worker can build."""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import importlib.util
import inspect
import json
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, cast

import cloudpickle

from ..support.errors import InputError, MissingExtraError, unknown
from ..toolkit.agent import Agent
from ..toolkit.trained import Trained
from .sources import Sources

PAPER_AGENTS = ("greedy", "epsilon-greedy", "thompson", "bayes-ucb")
Factory = Callable[..., Agent]
Agents = str | Iterable[Any] | Mapping[str, Any]


def registered_agents() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="ev_charging.agents")}


def parse_value(text: str) -> Any:
    """Read an option's value as JSON or a Python literal, or else leave it as text."""
    for parse in (json.loads, ast.literal_eval):
        with contextlib.suppress(ValueError, SyntaxError, TypeError, RecursionError):
            return parse(text.strip())
    return text.strip()


def parse_options(settings: Iterable[str]) -> dict[str, Any]:
    options = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"An option must look like NAME=VALUE, not {setting!r}.")
        options[name.strip()] = parse_value(value)
    return options


def split_list(text: str) -> list[str]:
    """Split at the commas outside brackets.

    >>> split_list("greedy, ppo(gamma=1,n_steps=64)")
    ['greedy', 'ppo(gamma=1,n_steps=64)']
    """
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def fingerprint(thing: Any) -> str:
    """Return a hash that changes when the code or the data of a class or an object changes."""
    parts: list[Any]
    if isinstance(thing, functools.partial):
        parts = [fingerprint(thing.func), *map(fingerprint, (*thing.args, thing.keywords))]
    elif isinstance(thing, Mapping):
        parts = [(key, fingerprint(value)) for key, value in thing.items()]
    elif isinstance(thing, type):
        parts = [thing.__qualname__, *map(_code_of, thing.__mro__)]
    elif inspect.isfunction(thing):
        captured = [cell.cell_contents for cell in thing.__closure__ or ()]
        parts = [thing.__qualname__, thing.__code__.co_firstlineno, _code_of(thing)]
        parts += map(fingerprint, (*captured, thing.__defaults__))
    elif hasattr(thing, "state_dict"):  # A torch module's pickle differs from run to run.
        parts = [(key, value.cpu().numpy().tobytes()) for key, value in thing.state_dict().items()]
    else:
        try:
            parts = [json.dumps(thing)]
        except (TypeError, ValueError):
            state = getattr(thing, "__dict__", None) or thing
            parts = [fingerprint(type(thing)), cloudpickle.dumps(state)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _code_of(definition: Any) -> Any:
    if definition.__module__.split(".")[0] in sys.stdlib_module_names:
        return None
    if sources := Sources.of_module(definition.__module__):
        return sources.digest
    file = getattr(sys.modules.get(definition.__module__), "__file__", None)
    if file and Path(file).is_file():
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return cloudpickle.dumps(definition)  # typed into a notebook


@dataclass(frozen=True)
class Entrant:
    """An agent's name on the scoreboard, and how to build it in any process."""

    label: str
    options: dict[str, Any]
    origin: str | bytes  # "module:Class", "file.py:Class" among `sources`, or a pickled factory
    sources: Sources | None = None
    fingerprint: str = ""

    def load(self) -> Factory:
        origin, module = self.origin, None
        if self.sources and isinstance(origin, str) and ".py:" in origin:
            module = self.sources.run_file(origin.rpartition(":")[0])
        elif self.sources:
            self.sources.install()
        if isinstance(origin, bytes):
            return cast(Factory, cloudpickle.loads(origin))
        place, _, name = origin.rpartition(":")
        module = module or importlib.import_module(place)
        if not hasattr(module, name):
            classes = [key for key, value in vars(module).items() if isinstance(value, type)]
            raise unknown(f"class in {place}", name, classes)
        return cast(Factory, getattr(module, name))


def _from_text(text: str) -> Entrant:
    match = re.fullmatch(r"(.*\w)\((.*)\)", text.strip())
    target, options = (
        (match[1], parse_options(split_list(match[2]))) if match else (text.strip(), {})
    )
    suffix = text.strip()[len(target) :]
    place, colon, name = target.rpartition(":")
    if target.endswith(".py"):
        raise InputError(f"Name the class too, as in {target}:MyAgent.")
    if not colon:
        known = registered_agents()
        if target not in known:
            raise InputError(f"{unknown('agent', target, known)} Or give path/to/file.py:Class.")
        return Entrant(target + suffix, options, known[target].value)
    if place.endswith(".py"):
        path = Path(place).expanduser().resolve()
        if not path.is_file():
            raise InputError(f"There is no agent file at {place}.")
        sources = Sources.collect(path.parent, [path])
        return Entrant(name + suffix, options, f"{path.name}:{name}", sources)
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # A console script does not look here by itself.
    importlib.import_module(place)
    return Entrant(name + suffix, options, target, Sources.of_module(place))


def _from_object(agent: Any) -> tuple[Entrant, Factory]:
    if isinstance(agent, Agent):
        raise InputError(
            f"Pass the class {type(agent).__name__}, not an instance: each run builds its own. "
            "To score what an instance has learned, pass trained(instance)."
        )
    factory = trained(agent) if hasattr(agent, "predict") and not callable(agent) else agent
    if not callable(factory):
        raise InputError(f"An agent must be a name, a class or a trained model, not {agent!r}.")
    inner = getattr(factory, "func", factory)
    label = getattr(inner, "__name__", type(inner).__name__)
    sources = None if inner.__module__ == "__main__" else Sources.of_module(inner.__module__)
    return Entrant(label, {}, cloudpickle.dumps(factory), sources), factory


def trained(model: Any, wrapper: Callable[[Any], Any] | None = None) -> Factory:
    """Return an agent for `compare` that follows a trained model and learns no more.

    `model` has stable-baselines3's `predict`. `wrapper` is what the environment was wrapped in
    for training, such as `Candidates`.
    """
    return functools.partial(Trained, policy=getattr(model, "policy", model), wrapper=wrapper)


def _resolve(agent: Any, shared: Mapping[str, Any], trips: int) -> tuple[Entrant, set[str]]:
    """Return the entrant, and which of the shared options it takes."""
    if isinstance(agent, str):
        try:
            entrant = _from_text(agent)
            factory = entrant.load()
        except (InputError, MissingExtraError):
            raise
        except Exception as error:
            raise InputError(f"Cannot load {agent}: {type(error).__name__}: {error}") from error
    else:
        entrant, factory = _from_object(agent)
    if not callable(factory) or inspect.isabstract(factory):
        raise InputError(f"{entrant.label} is not an agent: subclass Agent and write act().")
    for module, extra in getattr(factory, "_extras", {}).items():
        if importlib.util.find_spec(module) is None:  # Importing torch here would cost seconds.
            raise MissingExtraError(module, extra)

    signature = inspect.signature(factory)
    taken = set(shared) & set(signature.parameters)
    options = {name: shared[name] for name in sorted(taken)} | entrant.options
    try:
        signature.bind(
            None, seed=0, **({"horizon": trips} if _wants_horizon(factory) else {}) | options
        )
    except TypeError as error:
        raise InputError(
            f"{entrant.label} cannot be built as Agent(env, seed=0, **options): {error}."
        ) from error
    code = entrant.sources.digest if entrant.sources else None
    identity = fingerprint({"code": code, "factory": factory, "options": options})
    return replace(entrant, options=options, fingerprint=identity), taken


def _wants_horizon(factory: Factory) -> bool:
    given = getattr(factory, "keywords", {})
    return "horizon" in inspect.signature(factory).parameters and "horizon" not in given


def build_agent(
    factory: Factory, options: Mapping[str, Any], env: Any, seed: int, trips: int
) -> Agent:
    horizon = {"horizon": trips} if _wants_horizon(factory) else {}
    return factory(env, seed=seed, **{**horizon, **options})


def resolve_agents(agents: Agents, shared: Mapping[str, Any], trips: int) -> list[Entrant]:
    """Load and check every agent. Each of the `shared` options goes to all that take it."""
    if isinstance(agents, str):
        agents = split_list(agents)
    elif not isinstance(agents, Iterable):
        agents = [agents]
    named = agents.items() if isinstance(agents, Mapping) else ((None, agent) for agent in agents)
    entrants: dict[str, Entrant] = {}
    unused = set(shared)
    for name, agent in named:
        entrant, taken = _resolve(agent, shared, trips)
        unused -= taken
        label = entrant.label if name is None else str(name)
        if label in entrants and isinstance(agent, str) and name is None:
            label = agent.strip()
        if label in entrants:
            raise InputError(f"Two agents are called {label!r}. Drop one, or name them in a dict.")
        entrants[label] = replace(entrant, label=label)
    if not entrants:
        raise InputError("There are no agents to compare.")
    if unused:
        raise InputError(f"None of the agents takes the option {min(unused)!r}.")
    return list(entrants.values())
