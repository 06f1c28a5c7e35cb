"""Checking a claimed score: a folder's tables against its runs, and its runs against the agents."""

import contextlib
import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...results.records import Failure, Run
from ...results.results import Results
from ...results.scoreboard import estimate
from ...results.tables import Table
from ...support.errors import InputError, check_count
from ...support.progress import progress_bar
from ..backends.choosing import Backend, choose_backend
from ..reuse.check import runs_agree
from ..run import Job, Sweep
from ..specs.agents import AgentSpec
from ..specs.naming import registered_agents
from . import folder
from .matching import agents_by_label
from .results import SuiteResults
from .running import (
    baseline_spec,
    named_specs,
    naming_the_task,
    run_suite,
    shared_in,
    task_settings,
)
from .scope import checked_key
from .shipped import shipped_agents
from .stored_tables import table_faults
from .tasks import BASELINE


@dataclass
class Verdict:
    """The folder holds if there are no `faults`."""

    agents: list[str]  # that were checked
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    n_driven: int = 0
    n_stored: int = 0


def _sample(suite: SuiteResults, task: str, agent: str, size: int, rng: random.Random) -> list[int]:
    """Take the world that does most for an agent's score, and others that no one can foresee."""
    worlds = [finished.world for finished in suite.results[task].finished(agent)]
    by_agent = suite.regrets_s[task]
    chosen = []
    if agent in by_agent and BASELINE in by_agent:
        gain_s = by_agent[BASELINE].sum(axis=1)
        if agent != BASELINE:
            gain_s = gain_s - by_agent[agent].sum(axis=1)
        chosen.append(worlds.pop(int(gain_s.argmax())))
    return chosen + rng.sample(worlds, min(size - len(chosen), len(worlds)))


def _run_fault(new: Run | Failure, stored: Run) -> str:
    if isinstance(new, Failure):
        return f"it now fails. {new.traceback.strip().splitlines()[-1]}"
    if stored.scenario_sha256 not in ("", new.scenario_sha256):
        return "the stored run was made on another map."
    if len(new.trips) != len(stored.trips):
        return f"the stored run has {len(stored.trips):,} trips, not {len(new.trips):,}."
    if not runs_agree(new, stored) or not stored.trips["regret_s"].min() >= 0:
        new_h, stored_h = (run.trips["regret_s"].sum() / 3600 for run in (new, stored))
        return (
            f"it drives otherwise, and loses {new_h:,.3f} h. The stored run says {stored_h:,.3f}."
        )
    if new.saw_world and not stored.saw_world:
        return f"it {new.saw_world}, and the stored run does not say so."
    return ""


def _stored_run(results: Results, agent: str, world: int) -> Run:
    return next(finished.run for finished in results.finished(agent) if finished.world == world)


def _sweeps(
    suite: SuiteResults,
    agents: Mapping[str, str],
    env_options: Mapping[str, Any],
    agent_options: Mapping[str, Any],
) -> dict[str, Sweep]:
    """Return by task what drives its stored runs again."""
    scope = suite.scope
    tasks = list(suite.results)
    settings = task_settings(scope.version, tasks, scope.key, env_options, scope.worlds[0])
    sweeps = {}
    for task, setting in settings.items():
        stored = suite.results[task].manifest["settings"]
        shared = shared_in(task, scope, setting, agent_options)
        with naming_the_task(task):
            for name, value in setting.description.items():
                if stored.get(name) != value:
                    raise InputError(f"{name} was {stored.get(name)!r}, and is {value!r} here.")
            specs: list[AgentSpec] = named_specs(agents, shared, scope)
            if BASELINE not in agents:
                specs.append(baseline_spec(shared))
        held = [spec for spec in specs if spec.label in suite.results[task].agents]
        sweeps[task] = Sweep(setting, held, shared.trips, train_trips=0)
    return sweeps


def _drive_again(
    suite: SuiteResults, task: str, sweep: Sweep, jobs: list[Job], backend: Backend, progress: bool
) -> list[str]:
    faults = {}
    with (
        progress_bar(f"{task} runs", len(jobs), progress) as advance,
        contextlib.closing(backend(sweep, jobs)) as outcomes,
    ):
        for job, outcome in outcomes:
            agent = sweep.specs[job.agent].label
            fault = _run_fault(outcome, _stored_run(suite.results[task], agent, job.world))
            if fault:
                faults[job] = f"{agent} in {task}, world {job.world}: {fault}"
            advance(1)
    return [faults[job] for job in sorted(faults)]


def _notes(suite: SuiteResults, header: folder.Header, specs: Mapping[str, AgentSpec]) -> list[str]:
    hashes = {label: spec.snapshot.digest for label, spec in specs.items()}
    stated = header.get("agent_sha256") or {}
    notes = []
    for agent in suite.agents:
        if agent not in hashes:
            notes.append(f"The runs of {agent} were not checked, as it was not given.")
        elif agent not in registered_agents() and stated.get(agent, hashes[agent]) != hashes[agent]:
            notes.append(f"The hash of the source and data of {agent} is not the folder's.")
        if suite.objection(agent):
            notes.append(f"{agent} has no score, as {suite.objection(agent)}.")
    return notes


def _notes_on_shipped(suite: SuiteResults, header: folder.Header) -> list[str]:
    """They explain a table that is right by the release that wrote it, and wrong by this one."""
    stated = header.get("shipped_sha256") or {}
    return [
        f"The results that ship for {agent} are not those that the folder was scored beside."
        for agent, shipped in shipped_agents(suite.scope.suite_version).items()
        if stated.get(agent, shipped.sha256) != shipped.sha256 and agent in {*suite.scores["agent"]}
    ]


@dataclass(frozen=True)
class Claim:
    """A folder, with the agents and the options that are said to have made it."""

    suite: SuiteResults
    header: folder.Header
    agents: dict[str, str]  # by label
    env_options: Mapping[str, Any]
    agent_options: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        path: Path,
        agents: str,
        env_options: Mapping[str, Any],
        agent_options: Mapping[str, Any],
    ) -> "Claim":
        """The options that are given replace those that the folder states."""
        suite = folder.load_suite(path)
        header = folder.read_header(path)
        assert header is not None
        if "station_model" in suite.scope.env_options:
            raise InputError(
                f"{path} was made with a station_model, which it does not hold. So its runs cannot "
                "be driven again."
            )
        return cls(
            suite=suite,
            header=header,
            agents=agents_by_label(suite, agents),
            env_options={**suite.scope.env_options, **env_options},
            agent_options={**(header.get("agent_options") or {}), **agent_options},
        )

    def check_fresh_key(self, key: str) -> None:
        if checked_key(self.suite.scope.version, key) == self.suite.scope.key:
            raise InputError(f"The folder's own key is {key!r}. For fresh worlds, give another.")

    def verify(
        self, runs_a_task: int, seed: int | None, jobs: int | None, progress: bool
    ) -> Verdict:
        """Drive so many runs of each agent in each task again. Nothing in the folder changes."""
        suite = self.suite
        check_count("--runs", runs_a_task, 1)
        backend = choose_backend(jobs, scheduler=None, executor=None)
        sweeps = _sweeps(suite, self.agents, self.env_options, self.agent_options)
        specs = {spec.label: spec for sweep in sweeps.values() for spec in sweep.specs}
        verdict = Verdict(list(self.agents), table_faults(suite, self.header))
        verdict.notes = _notes(suite, self.header, specs) + _notes_on_shipped(suite, self.header)
        for label, spec in specs.items():
            if spec.trained_beforehand and label not in suite.trained_beforehand:
                verdict.faults.append(f"{label} is trained beforehand, but the folder hides that.")

        rng = random.Random(seed)
        run_faults = []
        for task, sweep in sweeps.items():
            sample = [
                Job(index, world)
                for index, spec in enumerate(sweep.specs)
                for world in _sample(suite, task, spec.label, runs_a_task, rng)
            ]
            run_faults += _drive_again(suite, task, sweep, sample, backend, progress)
            verdict.n_driven += len(sample)
            verdict.n_stored += len(suite.results[task].runs)
        verdict.faults += run_faults
        if run_faults and self.header.get("agent_options") is None:
            verdict.notes.append(
                "The folder does not hold its agents' options. If they had any, give them with "
                "--agent-option."
            )
        return verdict

    def on_fresh_worlds(self, key: str, jobs: int | None, progress: bool) -> Table:
        scope = self.suite.scope
        fresh = run_suite(
            self.agents,
            version=scope.suite_version,
            key=key,
            tasks=scope.tasks,
            trips=scope.trips,
            worlds=scope.worlds,
            env_options=self.env_options,
            agent_options=self.agent_options,
            jobs=jobs,
            progress=progress,
        )
        rows = []
        notes = ["Both are over thompson's, in their own worlds. Brackets hold 95% intervals."]
        for agent in self.agents:
            claimed = self.suite.ratio(agent)
            found = fresh.ratio(agent)
            rows.append([agent, estimate(*claimed), estimate(*found)])
            if fresh.objection(agent):
                notes.append(f"{agent} has no score on fresh worlds, as {fresh.objection(agent)}.")
            if found.low > claimed.high:
                notes.append(
                    f"{agent} is clearly worse on fresh worlds: was it tuned on the others?"
                )
        header = ["Agent", "Score in the folder", "On fresh worlds"]
        return Table(f"With the key {key!r}", header, rows, notes)
