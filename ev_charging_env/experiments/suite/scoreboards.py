"""The suite's scores as tables for people."""

import itertools
import math
from typing import Any

from ...results import intervals
from ...results.scoreboard import SAW_WORLD, estimate, figure
from ...results.tables import Table
from .scores import Scores
from .tasks import BASELINE

_NEWER_VERSION = (
    "For a paper, use version 1 (--suite-version 1): it has unseen maps, and hides its worlds."
)


def _notes_on_the_score(suite: Scores) -> list[str]:
    scope = suite.scope
    n_worlds = len(scope.worlds)
    notes = [f"A score is the geometric mean over the tasks of regret over {BASELINE}'s."]
    if scope.version.added_regret_s:
        notes.append(
            f"Both sides of each ratio have {scope.version.added_regret_s:g} s a trip added."
        )
    if n_worlds < intervals.LEAST_WORLDS:
        notes.append(f"Lower is better. {n_worlds} world(s) are too few for intervals.")
    else:
        notes.append(f"Lower is better. Brackets hold 95% intervals over {n_worlds} worlds.")
    if scope.tasks != scope.version.names:
        notes.append(f"This subset has {', '.join(scope.tasks)}.")
    for task in scope.fleet_tasks:
        notes.append(
            f"{task} is no part of the score. –: it cannot drive a fleet, or failed there."
        )
    return notes


def _notes_on_agents(suite: Scores) -> list[str]:
    notes = []
    for agent in suite.scores["agent"]:
        objection = suite.objection(agent)
        if objection:
            notes.append(f"{agent} has no score, as {objection}.")
    if suite.objection(BASELINE):
        notes.append(f"So no agent has one, as all scores refer to {BASELINE}.")
    for results in list(suite.results.values())[:1]:
        notes += [*results.manifest.get("borrowed_names", ()), *results.remarks]
    if suite.trained_beforehand:
        names = ", ".join(sorted(suite.trained_beforehand))
        notes.append(f"Trained beforehand, which is not counted: {names}.")
    if suite.not_reproducible:
        notes.append(f"Not reproducible: {', '.join(sorted(suite.not_reproducible))}.")
    return notes


def _name(suite: Scores, agent: str) -> str:
    return f"{agent} {SAW_WORLD}" if agent in suite.saw_world else agent


def _range_without_one(suite: Scores, agent: str) -> str:
    scores = suite.scores_without_one(agent).values()
    if not scores:
        return "–"
    if agent == BASELINE:
        return figure(1.0)
    return f"{figure(min(scores))}–{figure(max(scores))}"


def ranking(suite: Scores) -> Table:
    scope = suite.scope
    rows: list[Any] = list(suite.scores.itertuples())
    ranks = suite.scores["score"].round(9).rank(method="min")
    cells = [
        [
            _name(suite, row.agent) + " ◀" * (row.agent in suite.agents),
            "–" if math.isnan(rank) else f"{rank:.0f}",
            estimate(row.score, row.score_low, row.score_high),
        ]
        for row, rank in zip(rows, ranks, strict=True)
    ]
    notes = [*_notes_on_the_score(suite), *_notes_on_agents(suite)]
    if scope.suite_version == 0:
        notes.append(_NEWER_VERSION)
    table = Table(suite.label, ["Agent", "Rank", "Score"], cells, notes)

    if scope.suite_version > 0 and len(scope.scored_tasks) > 1:
        ranges = [_range_without_one(suite, row.agent) for row in rows]
        table = table.with_column("With one task left out", ranges)
    for task in scope.fleet_tasks:
        table = table.with_column(task, [estimate(*suite.ratio(r.agent, task=task)) for r in rows])
    return table


def by_task(suite: Scores, agent: str) -> Table:
    rows: list[Any] = list(suite.tasks[suite.tasks["agent"] == agent].itertuples())
    cells = []
    for row in rows:
        rival = suite.rival(agent, row.task)
        cells.append(
            [
                f"{row.task}: {suite.scope.version.task(row.task).asks.lower()}",
                figure(row.regret_mean_s / 3600),
                estimate(row.ratio, row.ratio_low, row.ratio_high),
                rival,
                estimate(*suite.ratio(agent, rival, row.task)),
            ]
        )
    header = ["Task", "Regret, h", f"Over {BASELINE}'s", "Best other agent", "Over that one's"]
    return Table(f"{agent}, task by task", header, cells)


def pairs(suite: Scores) -> Table:
    """Compare each of the named agents with each other one, in the same worlds."""
    cells = []
    for agent, other in itertools.combinations(suite.agents, 2):
        ratio = suite.ratio(agent, other)
        resolved = "yes" if intervals.is_resolved(ratio) else "no"
        cells.append([agent, other, estimate(*ratio), resolved])
    return Table("Pair by pair", ["Agent", "Over", "Ratio of scores", "Resolved"], cells)


def for_a_paper(suite: Scores) -> list[Table]:
    """Return all agents' scores and ratios, and each named agent's with their intervals."""
    scope = suite.scope
    ratios = {(row["agent"], row["task"]): row for row in suite.tasks.to_dict("records")}
    cells = []
    for row in suite.scores.to_dict("records"):
        agent = row["agent"]
        name = _name(suite, agent) + " (pretrained)" * (agent in suite.trained_beforehand)
        by_task = [ratios.get((agent, task), {}).get("ratio", math.nan) for task in scope.tasks]
        score = estimate(row["score"], row["score_low"], row["score_high"])
        cells.append([name, score, *map(figure, by_task)])
    notes = [*_notes_on_the_score(suite), *_notes_on_agents(suite)]
    tables = [Table(suite.label, ["Agent", "Score", *scope.tasks], cells, notes)]

    for agent in suite.agents:
        own = [ratios[agent, task] for task in scope.tasks if (agent, task) in ratios]
        cells = [
            [
                row["task"],
                estimate(row["regret_mean_s"], row["regret_low_s"], row["regret_high_s"], 3600),
                estimate(row["ratio"], row["ratio_low"], row["ratio_high"]),
            ]
            for row in own
        ]
        header = ["Task", f"Regret of {agent}, h", f"Over {BASELINE}'s"]
        tables.append(Table(f"{agent}, task by task", header, cells))
    return tables
