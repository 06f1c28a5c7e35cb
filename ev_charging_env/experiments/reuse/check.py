"""Deciding whether stored runs still show what their agents would earn.

A hash covers the agent's source and data, the setting and the packages. If it has changed, every
stored run that is asked for is driven again. If it has not, one is: code can depend on more than
any hash sees.
"""

import contextlib
import dataclasses
import functools
import hashlib
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...results.folder import ResultFolder, Standing, package_versions
from ...results.records import Failure, Run
from ...support.arrays import Records
from ...support.errors import InputError
from ...support.progress import progress_bar
from ..backends.dispatch import Outcomes
from ..isolation.sources import OUR_PACKAGES
from ..run import Job, Sweep

CHECK_LIMIT_S = 60.0


@functools.cache
def _release_hash() -> str:
    """Return a hash of the packages, which tells apart even two checkouts of one version."""
    digest = hashlib.sha256(json.dumps(package_versions()).encode())
    for package in OUR_PACKAGES:
        __import__(package)
        folder = Path(str(sys.modules[package].__file__)).parent
        for path in sorted([*folder.rglob("*.py"), *folder.glob("weights/*")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _same_trips(new: Records, old: Records) -> bool:
    """Compare the trips that both got to, allowing for another machine's rounding."""
    both = min(len(new), len(old))
    for column in new.dtype.names or ():
        close = np.isclose(new[column][:both], old[column][:both], rtol=1e-9, atol=1e-5)
        not_recorded = np.isnan(old[column][:both])
        if not np.all(close | not_recorded):
            return False
    return True


def runs_agree(new: Run | Failure, old: Run | Failure | None) -> bool:
    if not (isinstance(new, Run) and isinstance(old, Run)):
        return False
    return _same_trips(new.trips, old.trips) and _same_trips(new.final_trips, old.final_trips)


@dataclass
class _AgentCheck:
    """The check of one agent's stored runs."""

    label: str
    source_hash: str
    doubtful: set[int]  # worlds whose runs were made under another hash
    jobs: list[Job]  # the most telling one first
    #: The first job that came out otherwise than its stored run, and how it came out.
    first_mismatch: tuple[Job, Run | Failure] | None = None


class ReuseCheck:
    def __init__(
        self,
        sweep: Sweep,
        folder: ResultFolder,
        drive: Callable[[list[Job]], Outcomes],
        progress: bool,
    ) -> None:
        self._sweep = sweep
        self._folder = folder
        self._drive = drive
        self._progress = progress
        self._map_hashes: dict[int, str] = {}  # by world
        #: Stored runs whose mark `saw_world` has turned out otherwise, by agent and world.
        self.newly_marked: dict[tuple[str, int], Run] = {}

    def _has_another_map(self, world: int, run: Run) -> bool:
        """A user's function may read its maps from files, which no hash of its source sees."""
        setting = self._sweep.setting
        if not setting.has_users_maps:
            return False
        if world not in self._map_hashes:
            self._map_hashes[world] = setting.task_in(world).scenario.digest
        return run.scenario_sha256 != self._map_hashes[world]

    def _begin_check(self, index: int, worlds: set[int]) -> _AgentCheck:
        sweep = self._sweep
        spec = sweep.specs[index]
        parts = spec.snapshot.digest + sweep.setting.source_hash + _release_hash()
        source_hash = hashlib.sha256(parts.encode()).hexdigest()

        # The run with the most distinct legs is the likeliest to show a change.
        variety = {}
        on_other_maps = set()
        for world, run in self._folder.stored_runs(spec.label):
            variety[world] = len(run.legs)
            if world in worlds and self._has_another_map(world, run):
                on_other_maps.add(world)
        stored = sorted(variety, key=lambda world: -variety[world])
        standing = self._folder.standing(spec.label)
        doubtful = set(stored)
        if standing.source_hash == source_hash:
            doubtful &= {*standing.unchecked_worlds, *on_other_maps}

        jobs = [Job(index, world) for world in stored if world in doubtful and world in worlds]
        hash_covers_all = spec.built_in and not sweep.setting.has_users_code
        if stored and not jobs and (doubtful or not hash_covers_all):
            limit_s = CHECK_LIMIT_S / 2 if sweep.train_trips else CHECK_LIMIT_S
            jobs = [Job(index, stored[0], limit_s)]
        return _AgentCheck(spec.label, source_hash, doubtful, jobs)

    def _drive_again(self, checks: list[_AgentCheck], jobs: list[Job]) -> None:
        shown = self._progress and bool(jobs)
        with (
            progress_bar("Checking stored runs", len(jobs), shown) as advance,
            contextlib.closing(self._drive(jobs)) as outcomes,
        ):
            for job, outcome in outcomes:
                check = checks[job.agent]
                stored = self._folder.load(check.label, job.world)
                if runs_agree(outcome, stored):
                    assert isinstance(outcome, Run) and stored is not None
                    self._update_mark(check.label, job.world, outcome, stored)
                else:
                    check.first_mismatch = check.first_mismatch or (job, outcome)
                advance(1)

    def _update_mark(self, label: str, world: int, new: Run, stored: Run) -> None:
        """The same trips may come from an agent that now looks at the world, or no longer does."""
        is_whole = (len(new.trips), len(new.final_trips)) == (
            len(stored.trips),
            len(stored.final_trips),
        )
        if new.saw_world != stored.saw_world and (new.saw_world or is_whole):
            self.newly_marked[label, world] = dataclasses.replace(stored, saw_world=new.saw_world)

    def _repeats(self, job: Job, outcome: Run | Failure) -> bool:
        if isinstance(outcome, Failure):
            return True
        return runs_agree(dict(self._drive([job]))[job], outcome)

    def _standing(self, check: _AgentCheck, worlds: set[int], rerun_changed: bool) -> Standing:
        if check.first_mismatch is None:
            return Standing(check.source_hash, sorted(check.doubtful - worlds))

        job, outcome = check.first_mismatch
        reproducible = self._repeats(job, outcome)
        if isinstance(outcome, Failure):
            why = f"driving it again failed. {outcome}\n"
        elif reproducible:
            why = f"it now drives otherwise in world {job.world}. "
        elif check.doubtful:
            why = "it is not reproducible, and its source or data was edited. "
        else:
            return Standing(check.source_hash, [], reproducible=False)
        if not rerun_changed:
            raise InputError(
                f"The workings of agent {check.label!r} have changed since its runs in "
                f"{self._folder.given_path}: {why}Choose another folder, or run it afresh with "
                "--rerun-changed."
            )
        return Standing(check.source_hash, [], reproducible, afresh=True)

    def check_stored_runs(self, worlds: set[int], rerun_changed: bool) -> list[str]:
        """Enter each agent in the folder, with its stored runs or afresh. Return what to say."""
        specs = self._sweep.specs
        checks = [self._begin_check(index, worlds) for index in range(len(specs))]
        self._drive_again(checks, [job for check in checks for job in check.jobs[:1]])
        standings: dict[str, Standing] = {}
        for check in checks:
            if check.first_mismatch:  # A refusal should not wait for the other runs.
                standings[check.label] = self._standing(check, worlds, rerun_changed)
        unsettled = [check for check in checks if check.label not in standings]
        self._drive_again(checks, [job for check in unsettled for job in check.jobs[1:]])
        for check in unsettled:
            standings[check.label] = self._standing(check, worlds, rerun_changed)

        for label, world in list(self.newly_marked):
            if standings[label].afresh:
                del self.newly_marked[label, world]

        notes = []
        for spec, check in zip(specs, checks, strict=True):
            self._folder.enter(spec.label, standings[spec.label])
            if check.doubtful & worlds and not check.first_mismatch and not spec.built_in:
                notes.append(
                    f"The source or data of agent {spec.label!r} was edited, but all of its "
                    "runs that are asked for came out the same. They are kept."
                )
        return notes
