"""Running the suite: a comparison for each task, beside the results that ship."""

import contextlib
import dataclasses
import json
from collections.abc import Iterable, Iterator, Mapping, Sized
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple

from ...envs.registration import short_name
from ...results.folder import ResultFolder
from ...results.locking import locked
from ...results.results import Results
from ...support.arrays import Floats
from ...support.errors import InputError, check_count
from ...support.storage import PathLike, check_format, write_text
from ..comparison import (
    MAX_TRIPS,
    NAMED_BY_SETTINGS,
    Comparison,
    choose_baseline,
    folder_for,
    options_hash,
    warn_of_failures,
    world_seeds,
)
from ..entrants import Agents, Entrant, Offer, resolve_agents
from ..run import Sweep
from ..setting import Setting, resolve_setting
from ..venues import choose_venue
from .phases import regret_by_phase_s
from .report import OUTPUTS, write_outputs
from .scores import Regrets, SuiteResults
from .shipped import Shipped
from .tasks import BASELINE, TRIPS, VERSION, WORLDS, Scope, chosen_tasks

_FORMAT_VERSION = 1


class _Task(NamedTuple):
    setting: Setting
    named: list[Entrant]  # by the user
    to_run: list[Entrant]
    shipped_s: dict[str, Floats]  # by agent


def _named_entrants(agents: Agents, offer: Offer, taken_labels: list[str]) -> list[Entrant]:
    if isinstance(agents, Sized) and not len(agents):
        if offer.options:
            raise InputError(f"None of the agents takes the option {min(offer.options)!r}.")
        return []
    entrants = resolve_agents(agents, offer)
    for entrant in entrants:
        if entrant.label in taken_labels and not entrant.is_as_named:
            raise InputError(
                f"In the suite, {entrant.label!r} is the built-in agent with no options. Give "
                f'yours another label, or write its options out: "{entrant.label}(name=value)".'
            )
    return entrants


def _prepare(task: str, agents: Agents, offer: Offer, worlds: list[int], shipped: Shipped) -> _Task:
    named = _named_entrants(agents, offer, [BASELINE, *shipped.agents])
    shipped_s = shipped.regrets_s(task, offer.setting, offer.trips, worlds)
    to_run = list(named)
    if BASELINE not in [*shipped_s, *(entrant.label for entrant in named)]:
        # The user's options must not reach it, or scores could not be compared.
        to_run += resolve_agents([BASELINE], offer._replace(options={}))
    return _Task(offer.setting, named, to_run, shipped_s)


def _check_is_a_suites(path: Path) -> None:
    file = path / "suite.json"
    if not file.exists():
        for name in (*OUTPUTS, "manifest.json"):
            if (path / name).exists():
                raise InputError(f"{path} holds {name}, but no suite. Choose another folder.")
        return
    try:
        header = json.loads(file.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is cut off or damaged: {error}") from error
    check_format(file, header, "suite", _FORMAT_VERSION)


@contextlib.contextmanager
def _taken_up(path: Path | None, scope: Scope, tasks: Iterable[Comparison]) -> Iterator[None]:
    """Hold a folder. Its tables are removed only once it is known to fit these settings."""
    if path is None:
        yield
        return
    with locked(path):
        _check_is_a_suites(path)
        for comparison in tasks:
            ResultFolder.take_up(path / short_name(comparison.settings["env"]), comparison.settings)
        for name in OUTPUTS:
            (path / name).unlink(missing_ok=True)
        header = {"format": "ev-charging suite", "version": _FORMAT_VERSION}
        header |= {"suite_version": VERSION, "label": scope.label, **dataclasses.asdict(scope)}
        write_text(path / "suite.json", json.dumps(header, indent=1) + "\n")
        yield


def _regrets_s(tasks: Mapping[str, _Task], results: Mapping[str, Results]) -> Regrets:
    """Join what was run with what ships for every task. A failed run is never made up for."""
    everywhere = set.intersection(*(set(task.shipped_s) for task in tasks.values()))
    regrets_s = {}
    for name, task in tasks.items():
        by_agent = {a: s for a, s in task.shipped_s.items() if a in everywhere or a == BASELINE}
        for entrant in task.to_run:
            by_agent.pop(entrant.label, None)
            found_s = regret_by_phase_s(results[name], entrant.label)
            if found_s is not None:
                by_agent[entrant.label] = found_s
        regrets_s[name] = by_agent
    return regrets_s


def _read_once(values: Any) -> Any:
    """Every task needs the values of an iterator."""
    return list(values) if isinstance(values, Iterator) else values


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
        agents: As `compare` takes them. With none, it shows the results that ship.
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
    venue = choose_venue(jobs, scheduler, executor)
    agents = _read_once(agents)
    env_options = {name: _read_once(value) for name, value in (env_options or {}).items()}

    # Check every task before the first is run.
    shipped = Shipped()
    prepared = {}
    for task in chosen_tasks(tasks):
        offer = Offer(
            agent_options or {}, trips, resolve_setting(task, None, env_options), seeds[0]
        )
        prepared[task] = _prepare(task, agents, offer, seeds, shipped)
    first = next(iter(prepared.values()))
    scope = Scope(list(prepared), trips, seeds, first.setting.description["env_options"])
    comparisons = {}
    for task, each in prepared.items():
        if each.to_run:
            labels = [entrant.label for entrant in each.to_run]
            sweep = Sweep(each.setting, each.to_run, trips, train_trips=0)
            comparisons[task] = Comparison(sweep, seeds, choose_baseline(None, labels))

    if out is NAMED_BY_SETTINGS:
        out = folder_for("suite", [trips, scope.env_options, options_hash(agent_options or {})])
    path = None if out is None else Path(out)
    results = {}
    with _taken_up(path, scope, comparisons.values()):
        for task, comparison in comparisons.items():
            results[task] = comparison.carry_out(
                path and path / task,
                venue,
                rerun_changed=rerun_changed,
                progress=progress,
                with_report=False,
            )
        named = [entrant.label for entrant in first.named]
        suite = SuiteResults(scope, _regrets_s(prepared, results), named, results, path)
        if path is not None:
            write_outputs(path, suite, {task: each.setting for task, each in prepared.items()})
    warn_of_failures(suite.failures, len(seeds) * sum(len(c.labels) for c in comparisons.values()))
    return suite
