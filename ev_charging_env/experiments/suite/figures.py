"""The suite's charts."""

import itertools
import math
import textwrap
from typing import Any

import numpy as np

from ...drawing.canvas import Axes, Figure, FuncFormatter, Line2D, LogNorm, plain_style
from ...drawing.figures import shorten, tidy
from ...drawing.palette import FAINT, INK, ROUTE, SERIES
from ...results.scoreboard import SAW_WORLD
from ...results.scoreboard import figure as as_text
from .scope import Scope
from .scores import Scores
from .tasks import BASELINE

MOST_CURVES = len(SERIES)
_FULL_COLOUR = 5.0  # at this ratio, or its inverse
_PLAIN_NUMBERS = "{:g}".format


def _row_name(suite: Scores, agent: str) -> str:
    return shorten(agent, 28) + f" {SAW_WORLD}" * (agent in suite.saw_world)


def _name_agents(axes: Axes, suite: Scores, agents: list[str]) -> None:
    names = [_row_name(suite, agent) for agent in agents]
    axes.set_yticks(range(len(agents)), names, parse_math=False)
    for label, agent in zip(axes.get_yticklabels(), agents, strict=True):
        if agent in suite.agents:
            label.set(weight="bold", color=ROUTE)


@plain_style()
def ranking_figure(suite: Scores) -> Figure:
    scores = suite.scores[suite.scores["score"] > 0]
    figure = Figure(figsize=(8, 1.1 + 0.3 * len(scores)), layout="constrained")
    axes = figure.add_subplot(xscale="log")
    places = np.arange(len(scores))
    colours = [ROUTE if agent in suite.agents else INK for agent in scores["agent"]]
    highs = scores["score_high"].to_numpy()
    has_no_limit = np.isinf(highs)
    farthest = np.nanmax([*highs[~has_no_limit], *scores["score"]])
    highs = np.where(has_no_limit, 1.5 * farthest, highs)
    axes.hlines(places, scores["score_low"], highs, colours, linewidth=2)
    axes.scatter(highs[has_no_limit], places[has_no_limit], 30, INK, marker=">")
    axes.scatter(scores["score"], places, 36, colours, zorder=3)
    axes.axvline(1, color=FAINT, linewidth=0.8)
    _name_agents(axes, suite, list(scores["agent"]))
    axes.invert_yaxis()
    caption = "Score, with its 95% interval. Lower is better."
    if has_no_limit.any():
        caption += " An arrow has no upper limit."
    axes.set_xlabel(caption)
    low, high = axes.get_xlim()
    firsts = (1, 2, 5) if high < 1000 * low else (1,)
    ticks = [first * 10.0**power for power in range(-6, 7) for first in firsts]
    axes.set_xticks([tick for tick in ticks if low <= tick <= high])
    axes.minorticks_off()
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _PLAIN_NUMBERS(value)))
    tidy(axes, "x")
    return figure


def _name_groups(axes: Axes, scope: Scope) -> None:
    """Write above each group of columns what its tasks ask."""
    first = 0
    for asks, group in itertools.groupby(scope.tasks, lambda task: scope.version.task(task).asks):
        size = len(list(group))
        words = textwrap.fill(asks, 10 * size, break_long_words=False)
        axes.text(first + (size - 1) / 2, -0.65, words, ha="center", va="bottom", size=8.5)
        if first:
            axes.axvline(first - 0.5, color="white", linewidth=5)
        first += size


@plain_style()
def grid_figure(suite: Scores) -> Figure:
    tasks = suite.scope.tasks
    agents = list(suite.scores["agent"])
    by_task = suite.tasks.pivot_table(index="agent", columns="task", values="ratio")
    ratios = by_task.reindex(index=agents, columns=tasks).to_numpy(float)

    size = (max(1.9 + 0.75 * len(tasks), 6), 1.7 + 0.33 * len(agents))
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    shown = np.clip(ratios, 1 / _FULL_COLOUR, _FULL_COLOUR)
    colours = LogNorm(1 / _FULL_COLOUR**1.4, _FULL_COLOUR**1.4)
    axes.imshow(shown, cmap="RdBu_r", norm=colours, aspect="auto")
    is_honest = np.array([agent not in suite.saw_world for agent in agents])
    least = np.nan_to_num(ratios[is_honest], nan=np.inf).min(axis=0, initial=np.inf)
    for (row, column), ratio in np.ndenumerate(ratios):
        text = f"{ratio:.2f}" if ratio < 10 else as_text(ratio)
        is_dark = abs(math.log(shown[row, column])) > 0.8 * math.log(_FULL_COLOUR)
        label = axes.text(column, row, text, ha="center", va="center", size=9)
        label.set_color("white" if is_dark else INK)
        if ratio == least[column] and is_honest[row]:
            label.set_fontweight("bold")

    _name_agents(axes, suite, agents)
    _name_groups(axes, suite.scope)
    names = [task.replace("Sweden1", "Sweden1\n").strip() for task in tasks]
    axes.set_xticks(range(len(tasks)), names, size=8)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    caption = f"Regret over {BASELINE}'s; each task's best is bold. {suite.label}."
    figure.supxlabel(textwrap.fill(caption, int(15 * size[0])), size=8, color=FAINT)
    return figure


def _draw_phases(axes: Axes, suite: Scores, agent: str, task: str) -> None:
    edges = suite.scope.trips_an_episode(task) * np.array([0, *suite.scope.phase_ends(task)])
    rival = suite.rival(agent, task)
    styles: dict[str, dict[str, Any]] = {
        BASELINE: {"color": FAINT, "linestyle": ":"},
        rival: {"color": SERIES[0], "linestyle": "--"},
        agent: {"color": ROUTE, "linewidth": 2},
    }
    for name, style in styles.items():
        if name in suite.regrets_s[task]:
            a_trip_min = suite.regrets_s[task][name].mean(axis=0) / np.diff(edges) / 60
            axes.plot(edges[1:], a_trip_min, marker=".", **style)
    axes.set_title(task, loc="left", size=9, weight="bold", color=INK, pad=15)
    if rival != agent:
        label = axes.text(0, 1.03, shorten(rival, 24), size=8, color=SERIES[0], parse_math=False)
        label.set_transform(axes.transAxes)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.set_ylim(0, 1.4 * max(axes.dataLim.ymax, 1))
    ticks = [edges[-1]]
    for edge in edges[:0:-1]:
        if edge < ticks[-1] / 2.9:  # Nearer labels would touch.
            ticks.append(edge)
    axes.set_xticks(ticks)
    axes.minorticks_off()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: _PLAIN_NUMBERS(value)))
    axes.tick_params(labelsize=8)
    tidy(axes, "y")


def _panel_for_each(tasks: list[str]) -> tuple[Figure, dict[str, Axes]]:
    columns = min(len(tasks), 4)
    rows = math.ceil(len(tasks) / columns)
    figure = Figure(figsize=(max(2.5 * columns, 5), 0.6 + 2 * rows), layout="constrained")
    panels = {task: figure.add_subplot(rows, columns, n + 1) for n, task in enumerate(tasks)}
    return figure, panels


@plain_style()
def phases_figure(suite: Scores, agent: str, tasks: list[str]) -> Figure:
    figure, panels = _panel_for_each(tasks)
    for task, axes in panels.items():
        _draw_phases(axes, suite, agent, task)
    figure.supxlabel("Trips, to the end of each phase", size=9)
    figure.supylabel("Regret a trip, minutes", size=9)
    return figure


def _draw_curves(axes: Axes, suite: Scores, agents: list[str], task: str) -> None:
    curves = suite.curves[suite.curves["task"] == task]
    for agent, colour in zip(agents, SERIES, strict=False):
        curve = curves[curves["agent"] == agent]
        trips = suite.scope.trips_an_episode(task) * np.r_[0, curve["trip"]]
        mean_h = np.r_[0, curve["regret_mean_s"]] / 3600
        error_h = np.r_[0, curve["regret_error_s"]] / 3600
        axes.plot(trips, mean_h, color=colour)
        axes.fill_between(trips, mean_h - error_h, mean_h + error_h, color=colour, alpha=0.15, lw=0)
    axes.set_title(task, loc="left", size=9, weight="bold", color=INK)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.tick_params(labelsize=8)
    tidy(axes, "y")


@plain_style()
def curves_figure(suite: Scores, agents: list[str]) -> Figure:
    figure, panels = _panel_for_each(suite.scope.tasks)
    for task, axes in panels.items():
        _draw_curves(axes, suite, agents, task)
    lines = [Line2D([], [], color=colour) for colour in SERIES[: len(agents)]]
    legend = figure.legend(
        lines,
        [" "] * len(agents),  # A legend would leave out a name that starts with "_".
        loc="outside upper center",
        ncols=min(len(panels) + 1, 4),
        frameon=False,
        fontsize=9,
    )
    for text, agent in zip(legend.get_texts(), agents, strict=True):
        text.set(text=_row_name(suite, agent), parse_math=False)
    figure.supxlabel("Trips. Bands are one standard error over the worlds.", size=9)
    figure.supylabel("Regret so far, hours", size=9)
    return figure
