"""The agents of a comparison: checked, labelled, and frozen for any process to build."""

import contextlib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...support.errors import InputError
from ...support.options import split_list
from ...toolkit.agent import Agent, check_drives_fleets, check_requirements
from ...toolkit.arguments import check_settings_arrived
from ...toolkit.bandit import Bandit
from ...toolkit.definitions import is_as_written
from ...toolkit.seeds import library_seed
from ...toolkit.trained import Trained, trained
from ..isolation.seeding import global_seeds
from ..isolation.snapshot import Snapshot
from .naming import Named, find_agent, is_built_in, registered_agents
from .setting import Setting
from .shared_options import fixed_options, name_of, taken_options, underlying

Agents = str | Iterable[Any] | Mapping[str, Any]


@contextlib.contextmanager
def _fresh(snapshot: Snapshot, env: Any, seed: int) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield a copy of a factory and its options, with the global generators seeded."""
    with snapshot.fresh() as (factory, options), global_seeds(library_seed(env, seed)):
        yield factory, options


@dataclass(frozen=True)
class AgentSpec:
    """An agent's name on the scoreboard, and a snapshot of its factory and options."""

    label: str
    snapshot: Snapshot
    takes_horizon: bool
    built_in: bool  # Then its hash covers all that it depends on.
    trained_beforehand: bool
    drives_fleets: bool
    is_as_named: bool  # If its label names a built-in agent, it is that one, with no options.
    borrows_name: bool  # Its label names a built-in agent, and it is something else.

    @contextlib.contextmanager
    def fresh(self, env: Any, seed: int, trips: int) -> Iterator[Agent]:
        """Build the agent for a run of so many trips."""
        with _fresh(self.snapshot, env, seed) as (factory, options):
            horizon = {"horizon": trips} if self.takes_horizon else {}
            agent = factory(env, seed=seed, **horizon, **options)
            check_settings_arrived(agent, {**fixed_options(factory), **options})
            yield agent


class Shared(NamedTuple):
    """What every agent is offered, and where it may be tried out."""

    options: Mapping[str, Any]
    trips: int
    setting: Setting
    world: int
    #: Whether a fleet passes over the agents that cannot drive it, where it would refuse them.
    is_optional: bool = False


def _from_object(agent: Any) -> Named:
    if isinstance(agent, Agent):
        raise InputError(
            f"Pass the class {type(agent).__name__}, not an instance: each run builds its own. "
            "To score what an instance has learned, pass trained(instance)."
        )
    factory: Callable[..., Agent] = agent
    if not callable(agent):
        if not hasattr(agent, "predict"):
            raise InputError(f"An agent must be a name, a class or a trained model, not {agent!r}.")
        factory = trained(agent)
    return Named(name_of(factory), factory, {})


def _check_factory(label: str, factory: Any) -> None:
    if not callable(factory) or inspect.isabstract(factory):
        raise InputError(f"{label} is not an agent: subclass Agent and write act().")
    if "seed" in fixed_options(factory):
        raise InputError(f"{label} has a fixed seed, but each run seeds it by its world. Drop it.")
    kind = underlying(factory)
    if not (isinstance(kind, type) and issubclass(kind, Agent)):
        return
    check_requirements(kind)
    if issubclass(kind, Bandit):
        ways_to_act = ("costs", "route", "act")
        if all(getattr(kind, name) is getattr(Bandit, name) for name in ways_to_act):
            raise InputError(f"{label} is not an agent yet: write costs().")


def _snapshot(agent: Named, options: Mapping[str, Any]) -> Snapshot:
    bases = getattr(underlying(agent.factory), "__mro__", ())
    classes = [base for base in bases if issubclass(base, Agent)]
    return Snapshot.take((agent.factory, dict(options)), f"Agent {agent.label!r}", classes)


def _try_building(agent: Named, options: Mapping[str, Any], shared: Shared) -> Any:
    snapshot = _snapshot(agent, options)
    with shared.setting.maker.fresh(shared.world) as made:
        env = made.wrap(made.env)
        with _fresh(snapshot, env, made.seeds.agent) as (factory, copied_options):
            return factory(env, seed=made.seeds.agent, **copied_options)


def _accepted(agent: Named, shared: Shared) -> dict[str, Any]:
    """Return the shared options that the agent takes, with `horizon`. Its own come first."""
    values = {"horizon": shared.trips, **shared.options}
    own = {*fixed_options(agent.factory), *agent.options}

    def build(names: list[str]) -> object:
        return _try_building(agent, {name: values[name] for name in names} | agent.options, shared)

    taken = taken_options(agent.factory, sorted(values.keys() - own), build)
    return {name: values[name] for name in taken}


def _borrows_name(agent: Named) -> bool:
    point = registered_agents().get(agent.label)
    if point is None or not is_built_in(point):
        return False
    kind = agent.factory
    return not (is_as_written(kind) and f"{kind.__module__}:{kind.__name__}" == point.value)


def _enter(agent: Named, accepted: dict[str, Any], shared: Shared) -> AgentSpec:
    options = accepted | agent.options
    try:
        inspect.signature(agent.factory).bind(None, seed=0, **options)
    except TypeError as error:
        raise InputError(
            f"{agent.label} cannot be built as Agent(env, seed=0, **options): {error}."
        ) from error
    kind = underlying(agent.factory)
    if kind is Trained:  # One message now, rather than one from each run.
        try:
            _try_building(agent, options, shared)
        except InputError as error:
            raise InputError(f"Agent {agent.label!r}: {error}") from error

    takes_horizon = "horizon" in accepted and "horizon" not in shared.options
    if takes_horizon:
        del options["horizon"]  # A run's two agents have different ones.
    borrows_name = _borrows_name(agent)
    only_numbers = all(isinstance(value, int | float | None) for value in options.values())
    return AgentSpec(
        label=agent.label,
        snapshot=_snapshot(agent, options),
        takes_horizon=takes_horizon,
        built_in=is_as_written(agent.factory) and only_numbers,
        trained_beforehand=bool(getattr(kind, "trained_beforehand", False)),
        drives_fleets=bool(getattr(kind, "drives_fleets", True)),
        is_as_named=not options and not borrows_name,
        borrows_name=borrows_name,
    )


def _labelled(agents: Agents) -> list[Named]:
    if isinstance(agents, str):
        agents = split_list(agents)
    elif not isinstance(agents, Iterable):
        agents = [agents]
    pairs = agents.items() if isinstance(agents, Mapping) else [(None, each) for each in agents]

    found: dict[str, Named] = {}
    for name, given in pairs:
        agent = find_agent(given) if isinstance(given, str) else _from_object(given)
        label = agent.label
        if name is not None:
            label = str(name)
        elif label in found and isinstance(given, str):
            label = given.strip()
        if label in found:
            raise InputError(f"Two agents are called {label!r}. Drop one, or name them in a dict.")
        found[label] = agent._replace(label=label)
    if not found:
        raise InputError("There are no agents to compare.")
    return list(found.values())


def resolve_agents(agents: Agents, shared: Shared) -> list[AgentSpec]:
    """Load and check every agent. Each offered option goes to all that take it."""
    specs = []
    unused = set(shared.options)
    for agent in _labelled(agents):
        if shared.is_optional and not getattr(underlying(agent.factory), "drives_fleets", True):
            unused.clear()  # They may have been meant for it.
            continue
        if shared.setting.is_fleet:
            check_drives_fleets(agent.label, underlying(agent.factory))
        if shared.setting.is_sealed and getattr(underlying(agent.factory), "knows_world", False):
            raise InputError(
                f"{agent.label} is meant to read the hidden world, which this suite shows to no "
                "agent. Run it in compare, or in suite version 0."
            )
        _check_factory(agent.label, agent.factory)
        accepted = _accepted(agent, shared)
        unused -= {*accepted, *agent.options, *fixed_options(agent.factory)}
        specs.append(_enter(agent, accepted, shared))
    if unused:
        raise InputError(f"None of the agents takes the option {min(unused)!r}.")
    return specs
