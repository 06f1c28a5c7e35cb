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
from .scope import Scope
from .tasks import BASELINE

# One ratio near 0, or near infinity, would decide a geometric mean alone. So in a version that
# adds no regret, there is no score if a task's regret is under this much a trip, or under this
# share of the baseline's.
_LEAST_REGRET_S = 1.0
_LEAST_SHARE = 0.01
_TRAINED_AND_SHIPPED = ("meta-ppo", "general-ppo")
_TASK_COLUMNS = [
    *("task", "agent", "regret_mean_s", "ratio"),
    *("regret_low_s", "regret_high_s", "ratio_low", "ratio_high"),
]
_CURVE_COLUMNS = ["task", "agent", "trip", "regret_mean_s", "regret_error_s"]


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
        self.trained_beforehand: set[str] = set()
        self.not_reproducible: set[str] = set()
        for each in results.values():
            self.saw_world = each.ways_of_seeing | self.saw_world
            self.trained_beforehand |= set(each.manifest["trained_beforehand"])
            self.not_reproducible |= set(each.manifest["not_reproducible"]) & set(each.agents)
        finishers = [agent for by_agent in regrets_s.values() for agent in by_agent]
        self._everyone = list(dict.fromkeys([*agents, *finishers, BASELINE]))
        self.trained_beforehand |= set(_TRAINED_AND_SHIPPED) & set(self._everyone)

    def _totals_s(self, agent: str, tasks: list[str]) -> Floats | None:
        """Return what ratios are taken of, by world and task, if the agent finished all these."""
        if not tasks or any(agent not in self.regrets_s[task] for task in tasks):
            return None
        columns = [
            self.regrets_s[task][agent].sum(axis=1) + self.scope.added_regret_s(task)
            for task in tasks
        ]
        return np.stack(columns, axis=1)

    def _tasks_without_regret(self, agent: str) -> list[str]:
        found: list[str] = []
        if self.scope.version.added_regret_s:
            return found
        for task, by_agent in self.regrets_s.items():
            if agent not in by_agent or BASELINE not in by_agent:
                continue
            a_trip_s = by_agent[agent].sum(axis=1).mean() / self.scope.trips
            is_tiny_share = by_agent[agent].sum() < _LEAST_SHARE * by_agent[BASELINE].sum()
            if a_trip_s < _LEAST_REGRET_S or is_tiny_share:
                found.append(task)
        return found

    def _check_names(self, agents: list[str], task: str | None) -> None:
        for name in agents:
            if name not in self._everyone:
                raise unknown("agent", name, self._everyone)
        if task is not None and task not in self.scope.tasks:
            raise unknown("task", task, self.scope.tasks)

    def objection(self, agent: str) -> str:
        """Say why an agent's regrets can be part of no score, if they cannot.

        Args:
            agent: The agent's label.

        Returns:
            The reason, or an empty text.
        """
        failed = [task for task in self.scope.scored_tasks if agent not in self.regrets_s[task]]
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

        It is NaN if either agent has no score. The scoreboard's notes say why. In version 1, both
        sides have the added regret.

        Args:
            agent: The agent's label.
            other: The label of the agent to divide by.
            task: A task's name. By default, all tasks count but a fleet's.

        Returns:
            The value, and the low and high ends of its 95% interval.

        Raises:
            InputError: An agent or the task is unknown.
        """
        self._check_names([agent, other], task)
        if task is None and (self.objection(agent) or self.objection(other)):
            return Estimate(math.nan)

        tasks = self.scope.scored_tasks if task is None else [task]
        ours_s = self._totals_s(agent, tasks)
        theirs_s = self._totals_s(other, tasks)
        if ours_s is None or theirs_s is None:
            return Estimate(math.nan)
        ratio = intervals.paired_ratio(ours_s, theirs_s)
        if agent == other:
            return Estimate(ratio.value, ratio.value, ratio.value)
        return ratio

    def scores_without_one(self, agent: str) -> dict[str, float]:
        """Return an agent's score with each task left out in turn.

        Args:
            agent: The agent's label.

        Returns:
            The scores, by the task that is left out. There are none if the agent has no score, or
            if there is only one task.

        Raises:
            InputError: The agent is unknown.
        """
        self._check_names([agent], task=None)
        tasks = self.scope.scored_tasks
        ours_s = self._totals_s(agent, tasks)
        theirs_s = self._totals_s(BASELINE, tasks)
        has_objection = self.objection(agent) or self.objection(BASELINE)
        if ours_s is None or theirs_s is None or has_objection or len(tasks) < 2:
            return {}
        logs = np.log(ours_s.mean(axis=0) / theirs_s.mean(axis=0))
        scores = np.exp((logs.sum() - logs) / (len(tasks) - 1))
        return dict(zip(tasks, scores.tolist(), strict=True))

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Each agent's regret so far, by task and at the end of each phase of learning."""
        rows = []
        for task, by_agent in self.regrets_s.items():
            ends = self.scope.phase_ends(task)
            for agent, regrets_s in by_agent.items():
                so_far_s = regrets_s.cumsum(axis=1)
                errors_s = np.full(len(ends), math.nan)
                if len(so_far_s) > 1:
                    errors_s = so_far_s.std(axis=0, ddof=1) / math.sqrt(len(so_far_s))
                points = zip(ends, so_far_s.mean(axis=0), errors_s, strict=True)
                rows += [(task, agent, *point) for point in points]
        return pd.DataFrame(rows, columns=_CURVE_COLUMNS)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Each agent's score with its interval, the best first."""
        rows = [(agent, *self.ratio(agent)) for agent in self._everyone]
        scores = pd.DataFrame(rows, columns=["agent", "score", "score_low", "score_high"])
        return scores.sort_values("score", kind="stable", ignore_index=True)

    @cached_property
    def tasks(self) -> pd.DataFrame:
        """Each agent's regret and ratio in each task, with their intervals."""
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
