"""Running the suite: a comparison for each task, beside the results that ship."""

import contextlib
from collections.abc import Iterable, Mapping, Sized
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple

from ...results.locking import locked
from ...support.arrays import Floats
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
from ..specs.setting import Setting, read_once, resolve_setting
from . import folder
from .phases import joined_regrets_s
from .report import write_outputs
from .results import SuiteResults
from .shipped import Shipped
from .tasks import BASELINE, TASKS, TRIPS, WORLDS, Scope, chosen_tasks


class _Task(NamedTuple):
    setting: Setting
    named: list[AgentSpec]  # by the user
    to_run: list[AgentSpec]
    shipped_s: dict[str, Floats]  # by agent


def _named_specs(agents: Agents, shared: Shared, taken_labels: list[str]) -> list[AgentSpec]:
    if isinstance(agents, Sized) and not len(agents):
        if shared.options:
            raise InputError(f"None of the agents takes the option {min(shared.options)!r}.")
        return []
    specs = resolve_agents(agents, shared)
    for spec in specs:
        if spec.label in taken_labels and not spec.is_as_named:
            raise InputError(
                f"In the suite, {spec.label!r} is the built-in agent with no options. Give "
                f'yours another label, or write its options out: "{spec.label}(name=value)".'
            )
    return specs


def _prepare(
    task: str, agents: Agents, shared: Shared, worlds: list[int], shipped: Shipped
) -> _Task:
    named = _named_specs(agents, shared, [BASELINE, *shipped.agents])
    shipped_s = shipped.regrets_s(task, shared.setting, shared.trips, worlds)
    to_run = list(named)
    if BASELINE not in [*shipped_s, *(spec.label for spec in named)]:
        # The user's options must not reach it, or scores could not be compared.
        (baseline,) = resolve_agents([BASELINE], shared._replace(options={}))
        if baseline.borrows_name:
            raise InputError(
                f"The class of {BASELINE}, which scores refer to, has been changed in this "
                "process. Make your changes in a subclass instead."
            )
        to_run.append(baseline)
    return _Task(shared.setting, named, to_run, shipped_s)


def _default_folder(scope: Scope, agent_options: Mapping[str, Any], has_agents: bool) -> Path:
    """Other worlds or tasks get another folder, so that no trial replaces the real report."""
    naming: list[Any] = [scope.trips, scope.env_options, options_hash(agent_options)]
    if scope.worlds != list(range(WORLDS)) or scope.tasks != list(TASKS):
        naming += [scope.worlds, scope.tasks]
    return folder_for("suite" if has_agents else "suite-built-in", naming)


def _check_is_what_was_asked_for(stored: SuiteResults, scope: Scope) -> None:
    """With no settings of its own, a call is taken to ask for whatever the folder holds."""
    if scope.departures() and scope.label != stored.label:
        raise InputError(
            f"{stored.folder} holds the scores of {', '.join(stored.agents)} under other "
            f"settings ({stored.label}). Name the agents to run, or choose another folder."
        )


def run_suite(
    agents: Agents = (),
    *,
    tasks: str | Iterable[str] | None = None,
    trips: int = TRIPS,
    worlds: int | Iterable[int] = WORLDS,
    env_options: Mapping[str, Any] | None = None,
    agent_options: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    rerun_changed: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> SuiteResults:
    """Score agents on the suite's eleven tasks, and rank them among the built-in ones.

    The built-in agents' results ship with the package, so only yours are run. With other trips,
    worlds or environment options, those results do not apply, and `thompson` is run too.

    >>> suite = run_suite(tasks=["Sweden1", "Norway"])
    >>> suite.label
    "Not the suite's own score: a subset of 2 of its 11 tasks"
    >>> float(suite.scores.set_index("agent").loc["thompson", "score"])
    1.0

    Args:
        agents: As `compare` takes them. With none, it shows the scores that `out` holds, and
            changes nothing; or else the results that ship.
        tasks: A subset of the tasks.
        trips: The length of a run.
        worlds: A number of worlds, from seed 0, or their seeds. Tune from seed 1000 up.
        env_options: Keyword arguments for `gym.make`, in every task.
        agent_options: Keyword arguments for those of your agents that take them. They never reach
            the `thompson` that scores refer to.
        out: The folder for the tables and the report, with a folder of runs for each task.
        rerun_changed: Run an agent afresh if it has changed since its runs in `out`.
        jobs: The number of local processes; one for each core by default.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures.Executor` to run on.
        progress: Show a progress bar.
    """
    trips = check_count("trips", trips, 1, MAX_TRIPS)
    seeds = world_seeds(worlds)
    backend = choose_backend(jobs, scheduler, executor)
    agents = read_once(agents)
    env_options = {name: read_once(value) for name, value in (env_options or {}).items()}

    # Check every task before the first is run.
    shipped = Shipped()
    prepared = {}
    for task in chosen_tasks(tasks):
        setting = resolve_setting(task, None, env_options)
        shared = Shared(agent_options or {}, trips, setting, seeds[0])
        try:
            prepared[task] = _prepare(task, agents, shared, seeds, shipped)
        except InputError as error:
            raise InputError(f"In the task {task}: {error}") from error
    first = next(iter(prepared.values()))
    named = [spec.label for spec in first.named]
    scope = Scope(
        tasks=list(prepared),
        trips=trips,
        worlds=seeds,
        env_options=first.setting.description["env_options"],
        replaced_tasks=[task for task, each in prepared.items() if each.setting.is_replaced],
    )
    comparisons = {}
    for task, each in prepared.items():
        if each.to_run:
            labels = [spec.label for spec in each.to_run]
            sweep = Sweep(each.setting, each.to_run, trips, train_trips=0)
            comparisons[task] = Comparison(sweep, seeds, choose_baseline(None, labels))

    if out is NAMED_BY_SETTINGS:
        out = _default_folder(scope, agent_options or {}, has_agents=bool(named))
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
            folder.read_header(path)
        checking = all_checked(comparisons, path, backend, rerun_changed, progress)
        checked = locks.enter_context(checking)

        if path is not None:
            folder.begin(path, scope, named)
        results = {task: each.carry_out(with_report=False) for task, each in checked.items()}
        shipped_s = {task: each.shipped_s for task, each in prepared.items()}
        suite = SuiteResults(scope, joined_regrets_s(shipped_s, results), named, results, path)
        if path is not None:
            write_outputs(path, suite, {task: each.setting for task, each in prepared.items()})
    warn_of_failures(suite.failures, len(seeds) * sum(len(c.labels) for c in comparisons.values()))
    return suite
