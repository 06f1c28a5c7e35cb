"""Compare agents on the same worlds and the same noise."""

import contextlib
import functools
import hashlib
import json
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import loky

from ..envs.registration import short_name
from ..network.scenario import Scenario
from ..results.folder import ResultFolder
from ..results.locking import locked
from ..results.records import Failure
from ..results.report import write_comparison
from ..results.results import Results
from ..support.console import say
from ..support.errors import InputError, check_count, unknown
from ..support.progress import progress_bar
from ..support.storage import PathLike
from .dispatch import Outcomes, run_locally, run_on_executor
from .entrants import Agents, resolve_agents
from .evidence import Evidence
from .naming import PAPER_AGENTS
from .run import Job, Sweep
from .setting import resolve_setting

MAX_TRIPS, MAX_WORLDS = 10_000_000, 100_000
#: As `out`, a folder under ./results that is named after the settings.
NAMED_BY_SETTINGS = Path("results") / "<settings>"


class FailedRunsWarning(RuntimeWarning):
    """Some runs of a comparison did not finish."""


def folder_for(name: str, settings: Any) -> Path:
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return NAMED_BY_SETTINGS.with_name(re.sub(r"\W+", "-", name)[:40].strip("-") + f"-{digest[:6]}")


def _options_hash(options: Any) -> str:
    """Hash agent options for a folder's name. The same command must find its folder again."""
    is_map = isinstance(options, Mapping)
    parts = (
        [(k, _options_hash(v)) for k, v in options.items()]
        if is_map
        else [json.dumps(options, default=repr)]
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _world_seeds(worlds: int | Iterable[int]) -> list[int]:
    if not isinstance(worlds, Iterable):
        return list(range(check_count("worlds", worlds, 1, MAX_WORLDS)))
    seeds = [
        check_count("A world seed", s) for s, _ in zip(worlds, range(MAX_WORLDS + 1), strict=False)
    ]
    check_count("The number of worlds", len(seeds), 1, MAX_WORLDS)
    return sorted(set(seeds))


def _start(
    sweep: Sweep, processes: int, scheduler: str | None, executor: Executor | None, todo: list[Job]
) -> Outcomes:
    if scheduler is not None and todo:
        from .cluster import run_on_cluster

        return run_on_cluster(scheduler, sweep, todo)
    if executor is not None:
        return run_on_executor(executor, sweep, todo)
    return run_locally(sweep, todo, processes)


def compare(
    env: str | None = None,
    agents: Agents = PAPER_AGENTS,
    *,
    scenario: PathLike | Scenario | None = None,
    trips: int = 1000,
    worlds: int | Iterable[int] = 5,
    train_trips: int = 0,
    baseline: str | None = None,
    env_options: Mapping[str, Any] | None = None,
    agent_options: Mapping[str, Any] | None = None,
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
        env: An id or its short name. Sweden1, unless `scenario` is given.
        agents: Names, `"file.py:Class"`, `"module:Class"`, classes or trained models. Text may end
            in options, as in `"thompson(forgetting=0.01)"`. A dict gives each a label.
        scenario: A scenario or its file, in place of `env`.
        trips: The length of a run.
        worlds: A number of worlds, from seed 0, or their seeds. A world's seed also seeds the
            noise and the agent.
        train_trips: If set, also score the final policy of a fresh agent after this many trips.
        baseline: The agent that ratios refer to: `thompson` if it runs, or else the first.
        env_options: Keyword arguments for `gym.make`.
        agent_options: Keyword arguments for every agent that takes them.
        out: The folder for runs, tables and the report. Runs found there are kept, if one
            of each agent's comes out the same again.
            Without it, runs last as long as the returned object, and nothing is drawn.
        rerun_changed: Run an agent afresh if it has changed since its runs in `out`.
        jobs: The number of local processes; one for each core by default.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures.Executor` to run on.
        progress: Show a progress bar.
    """
    trips = check_count("trips", trips, 1, MAX_TRIPS)
    train_trips = check_count("train_trips", train_trips, 0, MAX_TRIPS)
    seeds = _world_seeds(worlds)
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise InputError("Give only one of jobs, scheduler and executor.")
    processes = check_count("jobs", loky.cpu_count() if jobs is None else jobs, 1)
    setting = resolve_setting(env, scenario, env_options or {})
    with setting.fresh(seeds[0]) as sample:
        entrants = resolve_agents(agents, agent_options or {}, sample)
    labels = [entrant.label for entrant in entrants]
    if baseline is None:
        baseline = "thompson" if "thompson" in labels else labels[0]
    elif baseline not in labels:
        raise unknown("baseline", baseline, labels)
    sweep = Sweep(setting, entrants, trips, train_trips)
    drive = functools.partial(_start, sweep, processes, scheduler, executor)
    settings: dict[str, Any] = setting.description | {"trips": trips, "train_trips": train_trips}

    scratch = tempfile.TemporaryDirectory(prefix="ev-charging-") if out is None else None
    path = Path(scratch.name if scratch else str(out))
    if out is NAMED_BY_SETTINGS:
        path = folder_for(
            short_name(settings["env"]), [settings, _options_hash(agent_options or {})]
        )
    with locked(path):
        folder = ResultFolder.take_up(path, settings)
        notes = folder.outdated(labels) + Evidence(sweep, folder, drive).weigh(rerun_changed)
        beforehand = [entrant.label for entrant in entrants if entrant.trained_beforehand]
        request = {"agents": labels, "worlds": seeds, "baseline": baseline}
        folder.save(request | {"trained_beforehand": beforehand})
        for note in notes:
            say(note)
        everything = [Job(index, world) for world in seeds for index in range(len(labels))]
        held = [{world for world, _ in folder.stored_runs(label)} for label in labels]
        todo = [job for job in everything if job.world not in held[job.entrant]]
        folder.clear_outputs()
        failures: dict[Job, Failure] = {}
        with (
            progress_bar(
                f"{short_name(settings['env'])} runs", len(everything), progress
            ) as advance,
            contextlib.closing(drive(todo)) as outcomes,
        ):
            advance(len(everything) - len(todo))
            for job, outcome in outcomes:
                if isinstance(outcome, Failure):
                    failures[job] = outcome
                else:
                    folder.store(labels[job.entrant], job.world, outcome)
                advance(1)
        results = Results(folder, [failures[job] for job in sorted(failures)])
        results._owner = scratch
        if scratch is None:
            results._write_tables()
            write_comparison(results, setting.scenario, setting.journeys)
    if failures:
        message = f"{len(failures)} of {len(everything)} runs failed. {results.failures[0]}"
        warnings.warn(message, FailedRunsWarning, stacklevel=2)
    return results
