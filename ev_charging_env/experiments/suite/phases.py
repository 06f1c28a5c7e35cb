"""A run's regret in a few phases of learning, which is all that the suite keeps of it."""

import itertools

import numpy as np

from ...results.results import Results
from ...support.arrays import Floats


def phase_ends(trips: int) -> list[int]:
    """Return the last trip of each phase.

    >>> phase_ends(1000), phase_ends(50)
    ([10, 30, 100, 300, 1000], [10, 30, 50])
    """
    marks = (first * 10**power for power in itertools.count(1) for first in (1, 3))
    return [*itertools.takewhile(lambda mark: mark < trips, marks), trips]


def regret_by_phase_s(results: Results, agent: str) -> Floats | None:
    """Return a row for each world, or None unless the agent finished in all of them."""
    starts = [0, *phase_ends(results.manifest["settings"]["trips"])[:-1]]
    rows = [np.add.reduceat(run.trips["regret_s"], starts) for _, _, run in results.finished(agent)]
    if len(rows) < len(results.worlds):
        return None
    return np.array(rows)
