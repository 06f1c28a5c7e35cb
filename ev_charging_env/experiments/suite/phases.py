"""A run's regret in a few phases of learning, which is all that the suite keeps of it."""

from collections.abc import Collection, Mapping

import numpy as np

from ...results.results import Results
from ...support.arrays import Floats
from .scope import Scope
from .shipped import shipped_regrets_s
from .tasks import BASELINE

#: By task and then by agent: the regret by world and phase. An agent that failed there is missing.
Regrets = Mapping[str, Mapping[str, Floats]]


def regret_by_phase_s(results: Results, agent: str, phase_ends: list[int]) -> Floats | None:
    """Return a row for each world, or None unless the agent finished in all of them."""
    starts = [0, *phase_ends[:-1]]
    rows = [np.add.reduceat(run.trips["regret_s"], starts) for _, _, run in results.finished(agent)]
    if len(rows) < len(results.worlds):
        return None
    return np.array(rows)


def joined_regrets_s(
    scope: Scope, results: Mapping[str, Results], named: Collection[str]
) -> Regrets:
    """Join what was run with what ships for all scored tasks. No failed run is made up for."""
    shipped_s = {task: shipped_regrets_s(scope, task) for task in scope.tasks}
    needed = scope.scored_tasks or scope.tasks
    everywhere = set.intersection(*(set(shipped_s[task]) for task in needed)) | {BASELINE}
    regrets_s = {}
    for task, shipped in shipped_s.items():
        by_agent = {agent: found_s for agent, found_s in shipped.items() if agent in everywhere}
        for agent in results[task].agents if task in results else ():
            if agent == BASELINE or agent in named:
                by_agent.pop(agent, None)
                found_s = regret_by_phase_s(results[task], agent, scope.phase_ends(task))
                if found_s is not None:
                    by_agent[agent] = found_s
        regrets_s[task] = by_agent
    return regrets_s
