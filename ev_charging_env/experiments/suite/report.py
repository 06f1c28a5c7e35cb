"""The suite's files, and the report on why an agent loses."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...drawing.figures import pdf, png
from ...drawing.regret_map import LEAST_BEST_SHARE, RegretPanel, often_best, regret_map_figure
from ...results.report import Picture, write_report
from ...results.scoreboard import figure
from ...results.table_files import as_csv
from ...results.tables import Table
from ...support.arrays import Floats, Records
from ...support.storage import write_bytes, write_text
from ..specs.setting import Setting
from .figures import grid_figure, phases_figure, ranking_figure
from .results import SuiteResults
from .scoreboards import pairs
from .tasks import BASELINE

OUTPUTS = (
    "scores.csv",
    "tasks.csv",
    "curves.csv",
    "scores.tex",
    "ranking.pdf",
    "tasks.pdf",
    "curves.pdf",
    "report.html",
    "failures.txt",
)
_EARLY_SHARE = 0.1  # of the trips
_MAPPED_TASKS = 2


def _stations_by_world(suite: SuiteResults, agent: str, task: str) -> list[Records]:
    runs = [finished.run for finished in suite.results[task].finished(agent)]
    return [run.stations for run in runs if run.stations is not None]


def _behind_s(suite: SuiteResults, agent: str, task: str) -> Floats:
    """Return the regret beyond that of the best other agent, by world and phase."""
    by_agent = suite.regrets_s[task]
    return np.asarray(by_agent[agent] - by_agent[suite.rival(agent, task)])


def _reasons(suite: SuiteResults, agent: str, tasks: list[str]) -> Table:
    trips = suite.scope.trips
    ends = suite.scope.version.phase_ends(trips)
    n_early = max(sum(end <= _EARLY_SHARE * trips for end in ends), 1)
    rows = []
    for task in tasks:
        behind_h = _behind_s(suite, agent, task).mean(axis=0) / 3600
        by_world = _stations_by_world(suite, agent, task)
        tried = np.mean([np.sum(stations["visits"] > 0) for stations in by_world])
        n_missing = sum(not often_best(each, trips)["visits"].all() for each in by_world)
        parts_h = [behind_h[:n_early].sum(), behind_h[n_early:].sum()]
        rows.append(
            [
                task,
                suite.rival(agent, task),
                *(f"{part_h:+,.1f}" for part_h in parts_h),
                figure(float(tried)),
                f"{n_missing} of {len(by_world)}",
            ]
        )
    header = ["Task", "Best other agent", f"Behind it by trip {ends[n_early - 1]:,}, h", "Later, h"]
    header += ["Stations tried", "Worlds with a best one untried"]
    notes = [
        "An agent that falls behind early pays too much for its first look around.",
        "One that falls behind later, with a station of the best route untried, explores too "
        "little.",
        "If it has tried them all, it keeps exploring, or gave up on one after bad luck.",
    ]
    return Table(f"Why {agent} loses", header, rows, notes)


def _panel(suite: SuiteResults, agent: str, task: str, setting: Setting) -> RegretPanel:
    """Map the world in which the agent is farthest behind."""
    place = int(_behind_s(suite, agent, task).sum(axis=1).argmax())
    stations = _stations_by_world(suite, agent, task)[place]
    lost_h = figure(stations["regret_s"].sum() / 3600)
    world = suite.scope.worlds[place]
    rules = setting.task_in(world)
    title = f"{task}, world {world}: {lost_h} h lost"
    return RegretPanel(title, rules.scenario, rules.journeys, stations, suite.scope.trips)


def _about_agent(
    suite: SuiteResults, agent: str, settings: Mapping[str, Setting]
) -> list[Table | Picture]:
    finished = [task for task in suite.scope.tasks if agent in suite.regrets_s[task]]
    tasks = [task for task in finished if task in suite.scope.scored_tasks]
    if not tasks:
        return []

    def shortfall(task: str) -> float:
        return float(np.nan_to_num(suite.ratio(agent, suite.rival(agent, task), task).value))

    weakest = sorted(tasks, key=shortfall, reverse=True)[:_MAPPED_TASKS]
    panels = [_panel(suite, agent, task, settings[task]) for task in weakest]
    when = f"Red is {agent}, blue the best other agent in each task, and dotted grey {BASELINE}."
    where = (
        "These are its weakest tasks, in the world where it is farthest behind the best other "
        "agent. A leg's regret goes to the station where it ends. Where the best route changes, "
        f"a station is marked if it lay on it in {LEAST_BEST_SHARE:.0%} of the trips."
    )
    return [
        _reasons(suite, agent, tasks),
        Picture(f"When {agent} loses", png(phases_figure(suite, agent, finished)), when),
        Picture(f"Where {agent} loses", png(regret_map_figure(panels)), where),
    ]


def _write_tables(path: Path, suite: SuiteResults) -> None:
    write_text(path / "tasks.csv", as_csv(suite.tasks))
    write_text(path / "curves.csv", as_csv(suite.curves))
    write_text(path / "scores.tex", suite.to_latex())
    write_text(path / "scores.csv", as_csv(suite.scores))
    failures = [
        f"{task}: {failure}"
        for task, results in suite.results.items()
        for failure in results.failures
    ]
    if failures:
        write_text(path / "failures.txt", "\n\n".join(failures) + "\n")


def _write_figures(path: Path, suite: SuiteResults) -> list[Picture]:
    """Write each as a PDF, and return it for the report."""
    figures = []
    if (suite.scores["score"] > 0).any():
        figures.append(("ranking", "The ranking", ranking_figure(suite)))
    if not suite.tasks.empty:
        figures.append(("tasks", "Agents by tasks", grid_figure(suite)))
        figures.append(("curves", "Regret, trip by trip", suite.plot_curves()))
    for name, _, drawn in figures:
        write_bytes(path / f"{name}.pdf", pdf(drawn))
    return [Picture(title, png(drawn)) for _, title, drawn in figures]


def write_outputs(path: Path, suite: SuiteResults, settings: Mapping[str, Setting]) -> None:
    _write_tables(path, suite)
    ranking, *by_task = suite.scoreboards()
    sections: list[Table | Picture] = [ranking, *_write_figures(path, suite)]
    if len(suite.agents) > 1:
        sections.append(pairs(suite))
    for agent, table in zip(suite.agents, by_task, strict=True):
        sections += [table, *_about_agent(suite, agent, settings)]

    scope = suite.scope
    subtitle = (
        f"{len(scope.tasks)} of {len(scope.version.tasks)} tasks · {scope.trips:,} trips · "
        f"{len(scope.worlds)} paired worlds"
    )
    credits = [credit for setting in settings.values() for credit in setting.credits]
    results = list(suite.results.values())
    write_report(path / "report.html", "The suite", subtitle, sections, results, credits)
