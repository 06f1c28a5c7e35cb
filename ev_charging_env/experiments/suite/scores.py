"""The suite's scores."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ...results import intervals
from ...results.intervals import Estimate
from ...results.records import Failure
from ...results.results import Results
from ...support.arrays import Floats
from ...support.errors import unknown
from .phases import Regrets
from .tasks import BASELINE, Scope

# One ratio near 0, or near infinity, would decide a geometric mean alone. So there is no score if
# a task's regret is under this much a trip, or under this share of the baseline's.
_LEAST_REGRET_S = 1.0
_LEAST_SHARE = 0.01
_TASK_COLUMNS = [
    *("task", "agent", "regret_mean_s", "ratio"),
    *("regret_low_s", "regret_high_s", "ratio_low", "ratio_high"),
]


class Scores:
    """The regrets of a suite's agents, and the scores that follow from them."""

    def __init__(
        self,
        scope: Scope,
        regrets_s: Regrets,
        agents: list[str],
        results: Mapping[str, Results],
        folder: Path | None,
    ) -> None:
        self.scope = scope
        self.regrets_s = regrets_s
        self.label = scope.label
        self.agents = agents
        self.results = dict(results)
        self.failures: list[Failure] = [f for each in results.values() for f in each.failures]
        self.folder = folder
        self.saw_world: dict[str, str] = {}
        for each in results.values():
            self.saw_world = each.ways_of_seeing | self.saw_world
        finishers = [agent for by_agent in regrets_s.values() for agent in by_agent]
        self._everyone = list(dict.fromkeys([*agents, *finishers, BASELINE]))

    def _totals_s(self, agent: str, tasks: list[str]) -> Floats | None:
        """Return them by world and task, if the agent finished all of these tasks."""
        if any(agent not in self.regrets_s[task] for task in tasks):
            return None
        return np.stack([self.regrets_s[task][agent].sum(axis=1) for task in tasks], axis=1)

    def _tasks_without_regret(self, agent: str) -> list[str]:
        found = []
        for task, by_agent in self.regrets_s.items():
            if agent not in by_agent or BASELINE not in by_agent:
                continue
            a_trip_s = by_agent[agent].sum(axis=1).mean() / self.scope.trips
            is_tiny_share = by_agent[agent].sum() < _LEAST_SHARE * by_agent[BASELINE].sum()
            if a_trip_s < _LEAST_REGRET_S or is_tiny_share:
                found.append(task)
        return found

    def objection(self, agent: str) -> str:
        """Say why an agent's regrets can be part of no score, if they cannot.

        Args:
            agent: The agent's label.

        Returns:
            The reason, or an empty text.
        """
        failed = [task for task, by_agent in self.regrets_s.items() if agent not in by_agent]
        if failed:
            return f"it failed on {', '.join(failed)}"
        if agent in self.saw_world:
            return f"it saw the hidden world: it {self.saw_world[agent]}"
        without_regret = self._tasks_without_regret(agent)
        if without_regret:
            return (
                f"it has no regret, or next to none, on {', '.join(without_regret)} in these "
                "worlds, which alone would decide the mean"
            )
        return ""

    def ratio(self, agent: str, other: str = BASELINE, task: str | None = None) -> Estimate:
        """Return one agent's score over another's, or its regret in one task, with an interval.

        It is NaN if either agent has no score. The scoreboard's notes say why.

        Args:
            agent: The agent's label.
            other: The label of the agent to divide by.
            task: A task's name. By default, all tasks count.

        Returns:
            The value, and the low and high ends of its 95% interval.

        Raises:
            InputError: An agent or the task is unknown.
        """
        for name in (agent, other):
            if name not in self._everyone:
                raise unknown("agent", name, self._everyone)
        if task is not None and task not in self.scope.tasks:
            raise unknown("task", task, self.scope.tasks)

        if task is None and (self.objection(agent) or self.objection(other)):
            return Estimate(math.nan)

        tasks = self.scope.tasks if task is None else [task]
        ours_s = self._totals_s(agent, tasks)
        theirs_s = self._totals_s(other, tasks)
        if ours_s is None or theirs_s is None:
            return Estimate(math.nan)
        ratio = intervals.paired_ratio(ours_s, theirs_s)
        if agent == other:
            return Estimate(ratio.value, ratio.value, ratio.value)
        return ratio

    @cached_property
    def scores(self) -> pd.DataFrame:
        rows = [(agent, *self.ratio(agent)) for agent in self._everyone]
        scores = pd.DataFrame(rows, columns=["agent", "score", "score_low", "score_high"])
        return scores.sort_values("score", kind="stable", ignore_index=True)

    @cached_property
    def tasks(self) -> pd.DataFrame:
        rows = []
        for task, by_agent in self.regrets_s.items():
            for agent in self.scores["agent"]:
                if agent in by_agent:
                    regret = intervals.mean(by_agent[agent].sum(axis=1))
                    ratio = self.ratio(agent, task=task)
                    row = [task, agent, regret.value, ratio.value]
                    rows.append([*row, regret.low, regret.high, ratio.low, ratio.high])
        return pd.DataFrame(rows, columns=_TASK_COLUMNS)

    def rival(self, agent: str, task: str) -> str:
        """Return the other agent with the least regret in a task, if an honest one is there.

        Args:
            agent: The agent's label.
            task: A task's name.

        Returns:
            Its label.
        """
        means_s = {
            name: regrets_s.sum()
            for name, regrets_s in self.regrets_s[task].items()
            if name != agent and name not in self.saw_world
        }
        return min(means_s, key=means_s.__getitem__, default=agent)
