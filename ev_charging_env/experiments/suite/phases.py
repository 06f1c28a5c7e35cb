"""A run's regret in a few phases of learning, which is all that the suite keeps of it."""

import itertools
from collections.abc import Mapping

import numpy as np

from ...results.results import Results
from ...support.arrays import Floats
from .tasks import BASELINE

#: By task and then by agent: the regret by world and phase. An agent that failed there is missing.
Regrets = Mapping[str, Mapping[str, Floats]]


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


def joined_regrets_s(shipped_s: Regrets, results: Mapping[str, Results]) -> Regrets:
    """Join what was run with what ships for every task. A failed run is never made up for."""
    everywhere = set.intersection(*map(set, shipped_s.values())) | {BASELINE}
    regrets_s = {}
    for task, shipped in shipped_s.items():
        by_agent = {agent: found_s for agent, found_s in shipped.items() if agent in everywhere}
        for agent in results[task].agents if task in results else ():
            by_agent.pop(agent, None)
            found_s = regret_by_phase_s(results[task], agent)
            if found_s is not None:
                by_agent[agent] = found_s
        regrets_s[task] = by_agent
    return regrets_s
