"""Deciding whether stored runs still show what their agents would earn.

No hash can tell whether Python code acts the same. So one stored run of each agent is driven
again, and the hash decides only for an agent that does not repeat itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..results.folder import ResultFolder
from ..results.records import Failure, Run
from ..support.errors import InputError
from .dispatch import Outcomes
from .run import Job, Sweep

CHECK_LIMIT_S = 60.0


def _agree(first: Run, second: Run) -> bool:
    """Compare the trips that both runs got to, allowing for another machine's rounding."""
    for ours, theirs in ((first.trips, second.trips), (first.final_trips, second.final_trips)):
        both = min(len(ours), len(theirs))
        for column in ours.dtype.names or ():
            if not np.allclose(ours[column][:both], theirs[column][:both], rtol=1e-9, atol=1e-5):
                return False
    return True


@dataclass
class Evidence:
    sweep: Sweep
    folder: ResultFolder
    drive: Callable[[list[Job]], Outcomes]

    def _source_hash(self, index: int) -> str:
        return self.sweep.entrants[index].source_hash + self.sweep.setting.source_hash

    def _edited(self, index: int) -> bool:
        return self.folder.source_hash(self.sweep.entrants[index].label) != self._source_hash(index)

    def _witnesses(self) -> dict[Job, Run]:
        """Choose a stored run of each agent that needs a check: the one with the most variety."""
        chosen, limit_s = {}, CHECK_LIMIT_S / (1 + bool(self.sweep.train_trips))
        for index, entrant in enumerate(self.sweep.entrants):
            if entrant.built_in and not self.sweep.setting.source_hash and not self._edited(index):
                continue
            runs = self.folder.stored_runs(entrant.label)
            if best := max(runs, key=lambda pair: len(pair[1].legs), default=None):
                chosen[Job(index, best[0], limit_s)] = best[1]
        return chosen

    def weigh(self, rerun_changed: bool) -> list[str]:
        """Enter each agent in the folder, with its stored runs or afresh. Return what to say."""
        stored = self._witnesses()
        again = dict(self.drive(list(stored)))
        differing = [
            j for j, run in again.items() if isinstance(run, Run) and not _agree(run, stored[j])
        ]
        third = dict(self.drive(differing))
        notes, changed, unsteady = [], set(), set()
        for job in stored:
            entrant, run, last = self.sweep.entrants[job.entrant], again[job], third.get(job)
            name, edited = f"agent {entrant.label!r}", self._edited(job.entrant)
            if isinstance(run, Failure):
                why = f"driving it again failed. {run}\n"
            elif last is None:
                whole = (len(run.trips), len(run.final_trips)) == (
                    self.sweep.trips,
                    len(stored[job].final_trips),
                )
                if edited and not entrant.built_in:
                    extent = "all" if whole else "the first minute"
                    notes.append(
                        f"The source or data of {name} was edited, but {extent} of its run in "
                        f"world {job.world} came out the same. Its stored runs are kept."
                    )
                continue
            elif isinstance(last, Run) and _agree(run, last):
                why = f"it now drives otherwise in world {job.world}. "
            else:
                unsteady.add(job.entrant)
                if not edited:
                    continue
                why = "it is not reproducible, and its source or data was edited. "
            if not rerun_changed:
                raise InputError(
                    f"The workings of {name} have changed since its runs in {self.folder.path}: "
                    f"{why}Choose another folder, or run it afresh with --rerun-changed."
                )
            changed.add(job.entrant)
        for index, entrant in enumerate(self.sweep.entrants):
            self.folder.enter(
                entrant.label, self._source_hash(index), index in changed, index not in unsteady
            )
        return notes
