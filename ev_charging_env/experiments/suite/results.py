"""What a run of the suite returns: its scores, with their scoreboards and charts."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ...results.tables import Table, for_notebook
from ...support.console import for_console
from ...support.errors import InputError
from . import scoreboards
from .scope import Scope
from .scores import Scores
from .tasks import BASELINE

if TYPE_CHECKING:
    from ...drawing.canvas import Figure

_SHRINK_TO_THE_LINE = r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"


def _check_can_be_paired(one: Scope, other: Scope) -> None:
    for field in dataclasses.fields(Scope):
        ours = getattr(one, field.name)
        theirs = getattr(other, field.name)
        if ours != theirs and (ours or theirs):
            raise InputError(
                f"These results cannot be paired, as their {field.name} differ: {ours!r} and "
                f"{theirs!r}."
            )


class SuiteResults(Scores):
    """What `run_suite` and `load_suite` return.

    Attributes:
        scores: A DataFrame with a row for each agent, the best first, as in `scores.csv`.
        tasks: A DataFrame with a row for each task and agent, as in `tasks.csv`.
        curves: A DataFrame of each agent's regret so far, at the end of each phase of learning,
            with its standard error. It is `curves.csv`, and has the built-in agents too.
        label: "Suite v1" or "Suite v0", or else how this run differs from that.
        agents: The agents that you named.
        saw_world: For each agent that saw the hidden world, how it did. It has no score.
        results: By task, the `Results` of the agents that were run.
        failures: The runs that did not finish.
        folder: Where the files lie, or None.
    """

    def scoreboards(self) -> list[Table]:
        """Return the ranking, and then a table for each agent that you named."""
        return [scoreboards.ranking(self), *(scoreboards.by_task(self, a) for a in self.agents)]

    def _drove_alike(self, other: SuiteResults, agent: str) -> bool:
        for task, ours_s in self.regrets_s.items():
            theirs_s = other.regrets_s[task]
            if (agent in ours_s) != (agent in theirs_s):
                return False
            if agent in ours_s and not np.allclose(ours_s[agent], theirs_s[agent], 1e-7, 0.01):
                return False
        return True

    def beside(self, other: SuiteResults) -> SuiteResults:
        """Join another folder's agents to these, so that `ratio` compares them in the same worlds.

        If both have an agent of one label, and it drove otherwise, the other's gets a number.

        >>> from ev_charging_env import run_suite
        >>> small = {"tasks": "Finland", "trips": 5, "worlds": 2, "jobs": 1}
        >>> run_suite(["greedy"], **small).beside(run_suite(["index"], **small)).agents
        ['greedy', 'index']

        Args:
            other: Results of the same version, key, tasks, trips, worlds and options.

        Returns:
            New results, whose `results` are only those of the first.

        Raises:
            InputError: The two have other settings.
        """
        _check_can_be_paired(self.scope, other.scope)
        if not self._drove_alike(other, BASELINE):
            raise InputError(f"These results cannot be paired, as {BASELINE} drove otherwise.")

        labels = {}  # by the other's
        taken = {*self.scores["agent"]}
        for agent in other.agents:
            label = agent
            number = 1
            is_same = self._drove_alike(other, agent)
            is_same &= (agent in self.saw_world) == (agent in other.saw_world)
            while not is_same and (label in taken or (number > 1 and label in other.agents)):
                number += 1
                label = f"{agent} ({number})"
            labels[agent] = label
            taken.add(label)

        regrets_s = {task: dict(by_agent) for task, by_agent in self.regrets_s.items()}
        for task, by_agent in other.regrets_s.items():
            regrets_s[task] |= {labels[a]: by_agent[a] for a in labels if a in by_agent}
        agents = list(dict.fromkeys([*self.agents, *labels.values()]))
        joined = SuiteResults(self.scope, regrets_s, agents, self.results, folder=None)
        joined.failures = [*self.failures, *other.failures]
        for marks, renamed in ((self, {a: a for a in self.agents}), (other, labels)):
            for agent, label in renamed.items():
                if agent in marks.saw_world:
                    joined.saw_world[label] = marks.saw_world[agent]
                if agent in marks.trained_beforehand:
                    joined.trained_beforehand.add(label)
                if agent in marks.not_reproducible:
                    joined.not_reproducible.add(label)
        return joined

    def plot(self) -> Figure:
        """Return a matplotlib figure of the agents by the tasks."""
        from .figures import grid_figure

        return grid_figure(self)

    def plot_curves(self, agents: Iterable[str] | None = None) -> Figure:
        """Return a matplotlib figure of the regret so far, with a panel for each task.

        Args:
            agents: Up to seven labels. By default yours, `thompson`, and the two best others.

        Returns:
            The figure.

        Raises:
            InputError: An agent is unknown, or there are too many.
        """
        from .figures import MOST_CURVES, curves_figure

        if agents is None:
            others = [a for a in self.scores["agent"] if a not in (*self.agents, BASELINE)]
            shown = [*self.agents[: MOST_CURVES - 3], BASELINE, *others[:2]]
        else:
            shown = [agents] if isinstance(agents, str) else list(agents)
        shown = list(dict.fromkeys(shown))
        self._check_names(shown, task=None)
        if not 1 <= len(shown) <= MOST_CURVES:
            raise InputError(f"One figure shows from 1 to {MOST_CURVES} agents, not {len(shown)}.")
        return curves_figure(self, shown)

    def to_markdown(self) -> str:
        """Return the scoreboards as Markdown."""
        return for_console(
            "\n".join(table.to_markdown(titled=True) for table in self.scoreboards())
        )

    def to_latex(self) -> str:
        """Return tables for booktabs and graphicx, with every ratio against `thompson`.

        The first has all agents. Each of your agents then has one with intervals for each task.
        A table shrinks if it is wider than the line.
        """
        parts = []
        for table in scoreboards.for_a_paper(self):
            comments = [" ".join(line.split()) for line in (table.title, *table.notes)]
            lines = [f"% {comment}" for comment in comments]
            lines += [_SHRINK_TO_THE_LINE + "{%", table.to_latex().rstrip() + "}"]
            parts.append("\n".join(lines) + "\n")
        return "\n".join(parts)

    def __repr__(self) -> str:
        return self.to_markdown()

    def _repr_html_(self) -> str:
        return for_notebook(self.scoreboards(), [str(each) for each in self.failures[:1]])
