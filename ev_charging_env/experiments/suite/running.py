"""Running the suite: a comparison for each task, beside the results that ship."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sized
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from ...results.locking import locked
from ...support.errors import InputError, check_count
from ...support.storage import PathLike
from ..backends.choosing import choose_backend
from ..comparison import (
    MAX_TRIPS,
    NAMED_BY_SETTINGS,
    Comparison,
    all_checked,
    choose_baseline,
    folder_for,
    options_hash,
    warn_of_failures,
    world_seeds,
)
from ..run import Sweep
from ..specs.agents import Agents, AgentSpec, Shared, resolve_agents
from ..specs.env_options import read_once
from ..specs.setting import Setting
from . import folder
from .phases import joined_regrets_s
from .report import write_outputs
from .results import SuiteResults
from .scope import Scope, checked_key, suite_version
from .shipped import shipped_agents, shipped_regrets_s
from .tasks import BASELINE, SuiteVersion


@contextlib.contextmanager
def naming_the_task(task: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In the task {task}: {error}") from error


def task_settings(
    version: SuiteVersion,
    tasks: list[str],
    key: str | None,
    env_options: Mapping[str, Any],
    first_world: int,
) -> dict[str, Setting]:
    settings = {}
    for task in tasks:
        with naming_the_task(task):
            settings[task] = version.setting(task, key, env_options, first_world)
    return settings


def shared_in(task: str, scope: Scope, setting: Setting, options: Mapping[str, Any]) -> Shared:
    is_optional = task in scope.fleet_tasks and bool(scope.scored_tasks)
    return Shared(options, scope.episodes(task), setting, scope.worlds[0], is_optional)


def named_specs(agents: Agents, shared: Shared, scope: Scope) -> list[AgentSpec]:
    if isinstance(agents, Sized) and not len(agents):
        if shared.options:
            raise InputError(f"None of the agents takes the option {min(shared.options)!r}.")
        return []
    specs = resolve_agents(agents, shared)
    for spec in specs:
        is_taken = spec.label == BASELINE or spec.label in shipped_agents(scope.suite_version)
        if is_taken and not spec.is_as_named:
            raise InputError(
                f"In the suite, {spec.label!r} is the built-in agent with no options. Give "
                f'yours another label, or write its options out: "{spec.label}(name=value)".'
            )
    return specs


def baseline_spec(shared: Shared) -> AgentSpec:
    """The user's options must not reach it, or scores could not be compared."""
    (baseline,) = resolve_agents([BASELINE], shared._replace(options={}))
    if baseline.borrows_name:
        raise InputError(
            f"The class of {BASELINE}, which scores refer to, has been changed in this "
            "process. Make your changes in a subclass instead."
        )
    return baseline


def _comparison(
    task: str, scope: Scope, named: list[AgentSpec], shared: Shared
) -> Comparison | None:
    """Return None if there is nothing to run."""
    specs = list(named)
    if BASELINE not in [*shipped_regrets_s(scope, task), *(spec.label for spec in named)]:
        specs.append(baseline_spec(shared))
    if not specs:
        return None
    sweep = Sweep(shared.setting, specs, shared.trips, train_trips=0)
    return Comparison(sweep, scope.worlds, choose_baseline(None, [spec.label for spec in specs]))


def _default_folder(scope: Scope, agent_options: Mapping[str, Any], has_agents: bool) -> Path:
    """Other worlds or tasks get another folder, so that no trial replaces the real report."""
    version = scope.version
    naming: list[Any] = [scope.trips, scope.env_options, options_hash(agent_options)]
    if scope.worlds != list(range(version.worlds)) or scope.tasks != version.names:
        naming += [scope.worlds, scope.tasks]
    name = "suite"
    if version.has_key:
        name += f"-v{version.number}"
        naming.append(scope.key)
    return folder_for(name if has_agents else f"{name}-built-in", naming)


def _check_is_what_was_asked_for(stored: SuiteResults, scope: Scope) -> None:
    """With no settings of its own, a call is taken to ask for whatever the folder holds."""
    has_settings = scope.departures() or scope.suite_version
    if has_settings and scope.label != stored.label:
        raise InputError(
            f"{stored.folder} holds the scores of {', '.join(stored.agents)} under other "
            f"settings ({stored.label}). Name the agents to run, or choose another folder."
        )


def run_suite(
    agents: Agents = (),
    *,
    version: int = 0,
    key: str | None = None,
    tasks: str | Iterable[str] | None = None,
    trips: int | None = None,
    worlds: int | Iterable[int] | None = None,
    env_options: Mapping[str, Any] | None = None,
    agent_options: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    rerun_changed: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> SuiteResults:
    """Score agents on the suite's tasks, and rank them among the built-in ones.

    The built-in agents' results ship with the package, so only yours are run. With another
    key, trips, worlds or environment options, those results do not apply, and `thompson` is run
    too.

    >>> suite = run_suite(tasks=["Sweden1", "Norway"])
    >>> suite.label
    "Not the suite's own score: a subset of 2 of its 11 tasks"
    >>> float(suite.scores.set_index("agent").loc["thompson", "score"])
    1.0

    Args:
        agents: As `compare` takes them. With none, it shows the scores that `out` holds, and
            changes nothing; or else the results that ship.
        version: 1 has a map for each world, and hides the worlds. It is the one to cite. 0 has the
            built-in ids.
        key: In version 1, any text. It gives other worlds and maps than the public ones, to tune
            on or to check a claim.
        tasks: A subset of the tasks.
        trips: The length of a run. By default, the version's own.
        worlds: A number of worlds, from 0, or their numbers. By default, the version's own.
        env_options: Keyword arguments for `gym.make`, in every task.
        agent_options: Keyword arguments for those of your agents that take them. They never reach
            the `thompson` that scores refer to.
        out: The folder for the tables and the report, with a folder of runs for each task.
        rerun_changed: Run an agent afresh if it has changed since its runs in `out`.
        jobs: The number of local processes; one for each core by default.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures.Executor` to run on.
        progress: Show a progress bar.

    Returns:
        The scores of your agents and of the built-in ones, with their tables and figures.

    Raises:
        InputError: An argument is wrong, or `out` holds results for other settings.
    """
    suite = suite_version(version)
    key = checked_key(suite, key)
    trips = check_count("trips", suite.trips if trips is None else trips, 1, MAX_TRIPS)
    numbers = world_seeds(suite.worlds if worlds is None else worlds)
    backend = choose_backend(jobs, scheduler, executor)
    agents = read_once(agents)
    agent_options = agent_options or {}
    env_options = {name: read_once(value) for name, value in (env_options or {}).items()}

    # Check every task before the first is run.
    settings = task_settings(suite, suite.chosen_tasks(tasks), key, env_options, numbers[0])
    scope = Scope(
        tasks=list(settings),
        trips=trips,
        worlds=numbers,
        env_options=next(iter(settings.values())).description["env_options"],
        replaced_tasks=[task for task, setting in settings.items() if setting.is_replaced],
        suite_version=suite.number,
        key=key,
    )
    specs = {}
    comparisons = {}
    for task, setting in settings.items():
        shared = shared_in(task, scope, setting, agent_options)
        with naming_the_task(task):
            specs[task] = named_specs(agents, shared, scope)
            comparison = _comparison(task, scope, specs[task], shared)
        if comparison:
            comparisons[task] = comparison
    header = folder.new_header(scope, specs[scope.tasks[0]], agent_options)
    named = header["agents"]

    # With no agents, show what the folder holds.
    if out is NAMED_BY_SETTINGS:
        out = _default_folder(scope, agent_options, has_agents=bool(named))
    path = None if out is None else Path(out)
    if path is not None and not named:
        stored = folder.stored_suite(path)
        if stored is not None:
            _check_is_what_was_asked_for(stored, scope)
            return stored

    with contextlib.ExitStack() as locks:
        # Nothing is written until all of the folder is known to fit.
        if path is not None:
            locks.enter_context(locked(path))
            folder.check_may_hold(path, scope)
        checking = all_checked(comparisons, path, backend, rerun_changed, progress)
        checked = locks.enter_context(checking)

        if path is not None:
            folder.begin(path, header)
        results = {task: each.carry_out(with_report=False) for task, each in checked.items()}
        scored = SuiteResults(scope, joined_regrets_s(scope, results, named), named, results, path)
        if path is not None:
            folder.finish(path, header, scored)
            write_outputs(path, scored, settings)
    n_runs = len(numbers) * sum(len(each.labels) for each in comparisons.values())
    warn_of_failures(scored.failures, n_runs)
    return scored
