"""The agents of a comparison: checked, labelled, and frozen for any process to build."""

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium as gym

from ..support.errors import InputError
from ..support.options import split_list
from ..toolkit.agent import Agent, check_requirements
from ..toolkit.bandit import Bandit
from ..toolkit.trained import Trained, trained
from .naming import find_agent
from .snapshot import Snapshot
from .sources import OUR_PACKAGES

Factory = Callable[..., Agent]
Agents = str | Iterable[Any] | Mapping[str, Any]


@dataclass(frozen=True)
class Entrant:
    """An agent's name on the scoreboard, and a snapshot of its factory and options."""

    label: str
    snapshot: Snapshot
    source_hash: str
    built_in: bool  # Then the hash covers all that it depends on.
    trained_beforehand: bool


@functools.cache
def _release() -> str:
    """Return a hash of this release, which tells apart even two checkouts of one version."""
    digest = hashlib.sha256(version("ev-charging-env").encode())
    for package in OUR_PACKAGES:
        folder = Path(str(sys.modules[package].__file__)).parent
        for path in sorted([*folder.rglob("*.py"), *folder.glob("weights/*")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _parameters(factory: Factory) -> set[str]:
    """Return the names that a factory takes. Those of `Bandit` count if `**options` reach it."""
    inner = getattr(factory, "func", factory)
    if not (isinstance(inner, type) and issubclass(inner, Bandit)):
        return set(inspect.signature(factory).parameters)
    names: set[str] = set()
    for kind in inner.__mro__:
        if kind is not inner and names and kind.__module__.startswith("ev_charging_agents."):
            break  # Subclasses of the built-in agents have never been given more than they name.
        if "__init__" in vars(kind):
            parameters = inspect.signature(vars(kind)["__init__"]).parameters.values()
            names |= {parameter.name for parameter in parameters}
            if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
                break
    return names


def _with_horizon(factory: Factory, options: Mapping[str, Any], trips: int) -> dict[str, Any]:
    wanted = "horizon" in _parameters(factory) - set(getattr(factory, "keywords", ()))
    return {**({"horizon": trips} if wanted else {}), **options}


def build_agent(
    factory: Factory, options: Mapping[str, Any], env: Any, seed: int, trips: int
) -> Agent:
    return factory(env, seed=seed, **_with_horizon(factory, options, trips))


def _from_object(agent: Any) -> tuple[str, Any, dict[str, Any]]:
    if isinstance(agent, Agent):
        raise InputError(
            f"Pass the class {type(agent).__name__}, not an instance: each run builds its own. "
            "To score what an instance has learned, pass trained(instance)."
        )
    factory = trained(agent) if hasattr(agent, "predict") and not callable(agent) else agent
    if not callable(factory):
        raise InputError(f"An agent must be a name, a class or a trained model, not {agent!r}.")
    inner = getattr(factory, "func", factory)
    return getattr(inner, "__name__", type(inner).__name__), factory, {}


def _enter(label: str, factory: Any, options: dict[str, Any], env: gym.Env[Any, Any]) -> Entrant:
    if not callable(factory) or inspect.isabstract(factory):
        raise InputError(f"{label} is not an agent: subclass Agent and write act().")
    inner = getattr(factory, "func", factory)
    if isinstance(inner, type) and issubclass(inner, Agent):
        check_requirements(inner)
        if issubclass(inner, Bandit) and all(
            getattr(inner, name) is getattr(Bandit, name) for name in ("costs", "route", "act")
        ):
            raise InputError(f"{label} is not an agent yet: write costs().")
    try:
        inspect.signature(factory).bind(None, seed=0, **_with_horizon(factory, options, 1))
    except TypeError as error:
        raise InputError(
            f"{label} cannot be built as Agent(env, seed=0, **options): {error}."
        ) from error
    snapshot = Snapshot.take((factory, options), f"Agent {label!r}", getattr(inner, "__mro__", ()))
    if inner is Trained:  # One message now, rather than one from each run.
        with snapshot.fresh() as (copy, _):
            try:
                copy(env, **options)
            except InputError as error:
                raise InputError(f"Agent {label!r}: {error}") from error
    plain = all(isinstance(value, int | float | None) for value in options.values())
    ours = isinstance(factory, type) and factory.__module__.startswith("ev_charging_agents.")
    beforehand = bool(getattr(inner, "trained_beforehand", False))
    if not (ours and plain):
        return Entrant(label, snapshot, snapshot.digest, False, beforehand)
    return Entrant(label, snapshot, f"{snapshot.digest[:32]}{_release()[:32]}", True, beforehand)


def resolve_agents(
    agents: Agents, shared: Mapping[str, Any], env: gym.Env[Any, Any]
) -> list[Entrant]:
    """Load and check every agent. Each of the `shared` options goes to all that take it."""
    if isinstance(agents, str):
        agents = split_list(agents)
    elif not isinstance(agents, Iterable):
        agents = [agents]
    named = agents.items() if isinstance(agents, Mapping) else ((None, agent) for agent in agents)
    entrants: dict[str, Entrant] = {}
    unused = set(shared)
    for name, agent in named:
        label, factory, own = find_agent(agent) if isinstance(agent, str) else _from_object(agent)
        if name is not None:
            label = str(name)
        elif label in entrants and isinstance(agent, str):
            label = agent.strip()
        if label in entrants:
            raise InputError(f"Two agents are called {label!r}. Drop one, or name them in a dict.")
        taken = sorted(shared.keys() & _parameters(factory)) if callable(factory) else []
        unused.difference_update(taken)
        entrants[label] = _enter(label, factory, {key: shared[key] for key in taken} | own, env)
    if not entrants:
        raise InputError("There are no agents to compare.")
    if unused:
        raise InputError(f"None of the agents takes the option {min(unused)!r}.")
    return list(entrants.values())
