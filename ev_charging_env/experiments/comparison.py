"""Compare agents on the same worlds and the same noise."""

import contextlib
import functools
import hashlib
import itertools
import json
import re
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..envs.registration import short_name
from ..results.folder import ResultFolder
from ..results.locking import locked, remove_leftovers
from ..results.records import Failure, Run
from ..results.report import write_comparison
from ..results.results import Results
from ..results.table_files import write_tables
from ..support.console import say
from ..support.errors import InputError, check_count, unknown
from ..support.progress import progress_bar
from ..support.storage import PathLike
from .backends.choosing import Backend, choose_backend
from .backends.dispatch import Outcomes
from .reuse.check import ReuseCheck
from .run import Job, Sweep
from .specs.agents import Agents, Shared, resolve_agents
from .specs.making import Wrapper
from .specs.naming import PAPER_AGENTS
from .specs.setting import ScenarioLike, resolve_setting

MAX_TRIPS = 10_000_000
MAX_WORLDS = 100_000
DEFAULT_WORLDS = 5
#: As `out`, a folder under ./results that is named after the settings.
NAMED_BY_SETTINGS = Path("results") / "<settings>"


class FailedRunsWarning(RuntimeWarning):
    """Some runs of a comparison did not finish."""


def folder_for(name: str, settings: Any) -> Path:
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    words = re.sub(r"\W+", "-", name)[:40].strip("-")
    return NAMED_BY_SETTINGS.with_name(f"{words}-{digest[:6]}")


def options_hash(options: Any) -> str:
    """Hash agent options for a folder's name. The same command must find its folder again."""
    parts: list[Any]
    if isinstance(options, Mapping):
        parts = [(name, options_hash(value)) for name, value in options.items()]
    else:
        parts = [json.dumps(options, default=repr)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def world_seeds(worlds: int | Iterable[int]) -> list[int]:
    if not isinstance(worlds, Iterable):
        return list(range(check_count("worlds", worlds, 1, MAX_WORLDS)))
    seeds = [check_count("A world seed", s) for s in itertools.islice(worlds, MAX_WORLDS + 1)]
    check_count("The number of worlds", len(seeds), 1, MAX_WORLDS)
    return sorted(set(seeds))


def choose_baseline(baseline: str | None, labels: list[str]) -> str:
    if baseline is None:
        return "thompson" if "thompson" in labels else labels[0]
    if baseline not in labels:
        raise unknown("baseline", baseline, labels)
    return baseline


def _make_missing_runs(
    folder: ResultFolder, drive: Callable[[list[Job]], Outcomes], progress: bool
) -> list[Failure]:
    """Make and store the runs that the manifest asks for and the folder lacks."""
    labels = folder.manifest["agents"]
    held = [{world for world, _ in folder.stored_runs(label)} for label in labels]
    jobs = [Job(index, world) for world in folder.manifest["worlds"] for index in range(len(held))]
    missing = [job for job in jobs if job.world not in held[job.agent]]

    failures: dict[Job, Failure] = {}
    title = f"{short_name(folder.manifest['settings']['env'])} runs"
    with (
        progress_bar(title, len(jobs), progress) as advance,
        contextlib.closing(drive(missing)) as outcomes,
    ):
        advance(len(jobs) - len(missing))
        for job, outcome in outcomes:
            if isinstance(outcome, Failure):
                failures[job] = outcome
            else:
                folder.store(labels[job.agent], job.world, outcome)
            advance(1)
    return [failures[job] for job in sorted(failures)]


@dataclass(frozen=True)
class Comparison:
    """A comparison whose settings and agents have been checked."""

    sweep: Sweep
    worlds: list[int]
    baseline: str

    @property
    def labels(self) -> list[str]:
        return [spec.label for spec in self.sweep.specs]

    @property
    def settings(self) -> dict[str, Any]:
        sweep = self.sweep
        return sweep.setting.description | {"trips": sweep.trips, "train_trips": sweep.train_trips}

    def _borrowed_names(self) -> list[str]:
        notes = []
        if self.sweep.setting.is_replaced:
            notes.append(f"{self.settings['env_id']} is not the built-in environment of that name.")
        for spec in self.sweep.specs:
            if spec.borrows_name:
                notes.append(f"{spec.label} is not the built-in agent of that name.")
        return notes

    def request(self) -> dict[str, Any]:
        """Return what the manifest says of this command."""
        beforehand = [each.label for each in self.sweep.specs if each.trained_beforehand]
        return {
            "agents": self.labels,
            "worlds": self.worlds,
            "baseline": self.baseline,
            "trained_beforehand": beforehand,
            "borrowed_names": self._borrowed_names(),
            "watched": True,
        }

    @contextlib.contextmanager
    def checked_against(
        self, out: PathLike | None, backend: Backend, *, rerun_changed: bool, progress: bool
    ) -> Iterator["CheckedComparison"]:
        """Lock a folder and check its stored runs. All that can refuse is here, and writes nothing.

        Without `out`, the runs last as long as the results.
        """
        drive = functools.partial(backend, self.sweep)
        scratch = None
        if out is None:
            scratch = tempfile.TemporaryDirectory(prefix="ev-charging-")
            out = scratch.name

        with locked(Path(out)) as has_locks:
            folder = ResultFolder.take_up(Path(out), self.settings)
            if scratch is not None:
                weakref.finalize(folder, scratch.cleanup)
            notes = folder.outdated(self.labels)
            reuse = ReuseCheck(self.sweep, folder, drive, progress)
            notes += reuse.check_stored_runs(set(self.worlds), rerun_changed)
            yield CheckedComparison(
                comparison=self,
                folder=folder,
                drive=drive,
                newly_marked=reuse.newly_marked,
                notes=notes,
                is_scratch=scratch is not None,
                has_locks=has_locks,
                progress=progress,
            )


@dataclass(frozen=True)
class CheckedComparison:
    """A comparison whose folder is locked, and known to fit."""

    comparison: Comparison
    folder: ResultFolder
    drive: Callable[[list[Job]], Outcomes]
    newly_marked: dict[tuple[str, int], Run]
    notes: list[str]
    is_scratch: bool
    has_locks: bool
    progress: bool

    def carry_out(self, with_report: bool = True) -> Results:
        """Make the runs that the folder lacks, and write its tables."""
        folder = self.folder
        if self.has_locks:  # Otherwise they may be another process's.
            remove_leftovers(folder.path)
        for (label, world), run in self.newly_marked.items():
            folder.store(label, world, run)
        folder.save(self.comparison.request())
        for note in self.notes:
            say(note)
        folder.clear_outputs()

        results = Results(folder, _make_missing_runs(folder, self.drive, self.progress))
        if not self.is_scratch:
            write_tables(results)
            if with_report:
                write_comparison(results, self.comparison.sweep.setting.task_in)
        return results


@contextlib.contextmanager
def all_checked(
    comparisons: Mapping[str, Comparison],
    out: Path | None,
    backend: Backend,
    rerun_changed: bool,
    progress: bool,
) -> Iterator[dict[str, CheckedComparison]]:
    """Check each against the subfolder of its name, before any of them writes."""
    with contextlib.ExitStack() as locks:
        checked = {}
        for name, comparison in comparisons.items():
            checking = comparison.checked_against(
                out and out / name, backend, rerun_changed=rerun_changed, progress=progress
            )
            checked[name] = locks.enter_context(checking)
        yield checked


def resolve_comparison(
    env: str | None,
    agents: Agents,
    *,
    scenario: ScenarioLike | None,
    trips: int,
    worlds: int | Iterable[int],
    train_trips: int,
    baseline: str | None,
    env_options: Mapping[str, Any] | None,
    agent_options: Mapping[str, Any] | None,
    wrappers: Iterable[Wrapper | str] = (),
) -> Comparison:
    """Check these arguments of `compare`, and load what they name."""
    trips = check_count("trips", trips, 1, MAX_TRIPS)
    train_trips = check_count("train_trips", train_trips, 0, MAX_TRIPS)
    seeds = world_seeds(worlds)
    setting = resolve_setting(env, scenario, env_options or {}, wrappers, seeds[0])
    if train_trips and setting.is_fleet:
        raise InputError("A fleet cannot honour train_trips. Train beforehand, and use trained().")
    specs = resolve_agents(agents, Shared(agent_options or {}, trips, setting, seeds[0]))
    baseline = choose_baseline(baseline, [spec.label for spec in specs])
    return Comparison(Sweep(setting, specs, trips, train_trips), seeds, baseline)


def warn_of_failures(failures: Sequence[Failure], n_runs: int) -> None:
    if failures:
        message = f"{len(failures)} of {n_runs} runs failed. {failures[0]}"
        warnings.warn(message, FailedRunsWarning, stacklevel=3)


def compare(
    env: str | None = None,
    agents: Agents = PAPER_AGENTS,
    *,
    scenario: ScenarioLike | None = None,
    trips: int = 1000,
    worlds: int | Iterable[int] = DEFAULT_WORLDS,
    train_trips: int = 0,
    baseline: str | None = None,
    env_options: Mapping[str, Any] | None = None,
    agent_options: Mapping[str, Any] | None = None,
    wrappers: Iterable[Wrapper | str] = (),
    out: PathLike | None = None,
    rerun_changed: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Results:
    """Run each agent in each world, and score them all by the same regret.

    >>> results = compare("Toy", ["thompson", "oracle"], trips=20, worlds=2, jobs=1)
    >>> results.summary.set_index("agent")["regret_mean_s"].gt(0).to_dict()
    {'thompson': True, 'oracle': False}

    Args:
        env: An id or its short name: one of ours, or any that is built on them. Sweden1, unless
            `scenario` is given.
        agents: Names, `"file.py:Class"`, `"module:Class"`, classes or trained models. Text may end
            in options, as in `"thompson(forgetting=0.01)"`. A dict gives each a label.
        scenario: A scenario or its file, in place of `env`; or a function from a world's seed
            to its scenario, such as `generate_scenario`. With a fleet's id as `env`, or with
            `vehicles` among the options, that fleet drives on it.
        trips: The length of a run. For a fleet, it is in days.
        worlds: A number of worlds, from seed 0, or their seeds. A world's seed also seeds the
            noise and the agent.
        train_trips: If set, also score the final policy of a fresh agent after this many trips.
        baseline: The agent that ratios refer to: `thompson` if it runs, or else the first.
        env_options: Keyword arguments for `gym.make`.
        agent_options: Keyword arguments for every agent that takes them.
        wrappers: Classes or functions that wrap the environment for every agent, the innermost
            first; or `"file.py:Class"`. Regret is recorded beneath them.
        out: The folder for runs, tables and the report. Runs found there are kept, unless the
            agent now drives otherwise. Without it, runs last as long as the returned object, and
            nothing is drawn.
        rerun_changed: Run an agent afresh if it has changed since its runs in `out`.
        jobs: The number of local processes; one for each core by default.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures.Executor` to run on.
        progress: Show a progress bar.
    """
    backend = choose_backend(jobs, scheduler, executor)
    comparison = resolve_comparison(
        env,
        agents,
        scenario=scenario,
        trips=trips,
        worlds=worlds,
        train_trips=train_trips,
        baseline=baseline,
        env_options=env_options,
        agent_options=agent_options,
        wrappers=wrappers,
    )
    if out is NAMED_BY_SETTINGS:
        naming: list[Any] = [comparison.settings, options_hash(agent_options or {})]
        if comparison.worlds != list(range(DEFAULT_WORLDS)):
            naming.append(comparison.worlds)
        out = folder_for(short_name(comparison.settings["env"]), naming)

    checking = comparison.checked_against(
        out, backend, rerun_changed=rerun_changed, progress=progress
    )
    with checking as checked:
        results = checked.carry_out()
    warn_of_failures(results.failures, len(comparison.labels) * len(comparison.worlds))
    return results
