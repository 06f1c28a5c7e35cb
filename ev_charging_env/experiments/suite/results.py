"""What a run of the suite returns: its scores, with their scoreboards and chart."""

import math
from typing import TYPE_CHECKING, Any

from ...results import intervals
from ...results.scoreboard import SAW_WORLD, estimate, figure
from ...results.tables import Table, for_notebook
from ...support.console import for_console
from .scores import Scores
from .tasks import BASELINE, TASKS

if TYPE_CHECKING:
    from ...drawing.canvas import Figure


class SuiteResults(Scores):
    """What `run_suite` returns.

    Attributes:
        scores: A DataFrame with a row for each agent, the best first, as in `scores.csv`.
        tasks: A DataFrame with a row for each task and agent, as in `tasks.csv`.
        label: "Suite v0", or else how this run differs from that.
        agents: The agents that you named.
        saw_world: For each agent that saw the hidden world, how it did. It has no score.
        results: By task, the `Results` of the agents that were run.
        failures: The runs that did not finish.
        folder: Where the files lie, or None.
    """

    def _notes(self) -> list[str]:
        n_worlds = len(self.scope.worlds)
        notes = [f"A score is the geometric mean over the tasks of regret over {BASELINE}'s."]
        if n_worlds < intervals.LEAST_WORLDS:
            notes.append(f"Lower is better. {n_worlds} world(s) are too few for intervals.")
        else:
            notes.append(f"Lower is better. Brackets hold 95% intervals over {n_worlds} worlds.")
        if self.scope.tasks != list(TASKS):
            notes.append(f"This subset has {', '.join(self.scope.tasks)}.")
        for agent in self.scores["agent"]:
            objection = self.objection(agent)
            if objection:
                notes.append(f"{agent} has no score, as {objection}.")
        if self.objection(BASELINE):
            notes.append(f"So no agent has one, as all scores refer to {BASELINE}.")
        for results in list(self.results.values())[:1]:
            notes += [*results.manifest.get("borrowed_names", ()), *results.remarks]

        beforehand = {"meta-ppo"} & set(self.scores["agent"])
        unsteady = set()
        for results in self.results.values():
            beforehand |= set(results.manifest["trained_beforehand"])
            unsteady |= set(results.manifest["not_reproducible"]) & set(results.agents)
        if beforehand:
            names = ", ".join(sorted(beforehand))
            notes.append(f"Trained beforehand, which is not counted: {names}.")
        if unsteady:
            notes.append(f"Not reproducible: {', '.join(sorted(unsteady))}.")
        return notes

    def _row_name(self, agent: str) -> str:
        words = [agent]
        if agent in self.saw_world:
            words.append(SAW_WORLD)
        if agent in self.agents:
            words.append("◀")
        return " ".join(words)

    def _ranking(self) -> Table:
        rows: list[Any] = list(self.scores.itertuples())
        ranks = self.scores["score"].round(9).rank(method="min")
        cells = [
            [
                self._row_name(row.agent),
                "–" if math.isnan(rank) else f"{rank:.0f}",
                estimate(row.score, row.score_low, row.score_high),
            ]
            for row, rank in zip(rows, ranks, strict=True)
        ]
        return Table(self.label, ["Agent", "Rank", "Score"], cells, self._notes())

    def _by_task(self, agent: str) -> Table:
        rows: list[Any] = list(self.tasks[self.tasks["agent"] == agent].itertuples())
        cells = []
        for row in rows:
            rival = self.rival(agent, row.task)
            cells.append(
                [
                    f"{row.task}: {TASKS[row.task].lower()}",
                    figure(row.regret_mean_s / 3600),
                    estimate(row.ratio, row.ratio_low, row.ratio_high),
                    rival,
                    estimate(*self.ratio(agent, rival, row.task)),
                ]
            )
        header = ["Task", "Regret, h", f"Over {BASELINE}'s", "Best other agent", "Over that one's"]
        return Table(f"{agent}, task by task", header, cells)

    def scoreboards(self) -> list[Table]:
        """Return the ranking, and then a table for each agent that you named."""
        return [self._ranking(), *map(self._by_task, self.agents)]

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the agents by the tasks."""
        from .figures import grid_figure

        return grid_figure(self)

    def to_markdown(self) -> str:
        """Return the scoreboards as Markdown."""
        return for_console(
            "\n".join(table.to_markdown(titled=True) for table in self.scoreboards())
        )

    def __repr__(self) -> str:
        return self.to_markdown()

    def _repr_html_(self) -> str:
        return for_notebook(self.scoreboards(), [str(each) for each in self.failures[:1]])
