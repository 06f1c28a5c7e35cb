"""The suite's charts."""

import itertools
import math
import textwrap
from typing import Any

import numpy as np

from ...drawing.canvas import Axes, Figure, FuncFormatter, LogNorm, plain_style
from ...drawing.figures import shorten, tidy
from ...drawing.palette import FAINT, INK, ROUTE, SERIES
from ...results.scoreboard import SAW_WORLD
from ...results.scoreboard import figure as as_text
from .phases import phase_ends
from .scores import Scores
from .tasks import BASELINE, TASKS

_FULL_COLOUR = 5.0  # at this ratio, or its inverse
_PLAIN_NUMBERS = "{:g}".format


def _name_agents(axes: Axes, suite: Scores, agents: list[str]) -> None:
    names = [shorten(agent, 28) + f" {SAW_WORLD}" * (agent in suite.saw_world) for agent in agents]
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


def _name_groups(axes: Axes, tasks: list[str]) -> None:
    """Write above each group of columns what its tasks ask."""
    first = 0
    for asks, group in itertools.groupby(tasks, TASKS.get):
        size = len(list(group))
        words = textwrap.fill(str(asks), 10 * size)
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
    _name_groups(axes, tasks)
    names = [task.replace("Sweden1", "Sweden1\n").strip() for task in tasks]
    axes.set_xticks(range(len(tasks)), names, size=8)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    caption = f"Regret over {BASELINE}'s; each task's best is bold. {suite.label}."
    figure.supxlabel(textwrap.fill(caption, int(15 * size[0])), size=8, color=FAINT)
    return figure


def _draw_phases(axes: Axes, suite: Scores, agent: str, task: str) -> None:
    edges = np.array([0, *phase_ends(suite.scope.trips)])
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
    axes.set_ylim(bottom=0)
    is_clear = edges[1:] < edges[-1] / 2  # of the last tick's label
    axes.set_xticks([*edges[1:][is_clear], edges[-1]])
    axes.minorticks_off()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: _PLAIN_NUMBERS(value)))
    axes.tick_params(labelsize=8)
    tidy(axes, "y")


@plain_style()
def phases_figure(suite: Scores, agent: str, tasks: list[str]) -> Figure:
    columns = min(len(tasks), 4)
    rows = math.ceil(len(tasks) / columns)
    figure = Figure(figsize=(max(2.5 * columns, 5), 0.6 + 2 * rows), layout="constrained")
    for index, task in enumerate(tasks):
        _draw_phases(figure.add_subplot(rows, columns, index + 1), suite, agent, task)
    figure.supxlabel("Trips, to the end of each phase", size=9)
    figure.supylabel("Regret a trip, minutes", size=9)
    return figure
