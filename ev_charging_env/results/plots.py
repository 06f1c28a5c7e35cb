"""The figures of a comparison."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ..drawing.maps import INK, TIME_COLOURS, shorten
from .results import Results

# Told apart with any kind of colour vision; past eight agents the dashes differ too.
_COLOURS = ("#d55e00", "#e69f00", "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#333333", "#999933")


def _tidy(axes: Axes, grid: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis=grid, color="#e6e9ec")
    axes.set_axisbelow(True)


def _draw_regret(axes: Axes, results: Results, published_s: dict[str, float]) -> None:
    lines, agents, finals_h = [], list(results.summary["agent"]), []
    for agent in agents:
        mean_h, error_h = (curve / 3600 for curve in results.regret_curve(agent))
        shown = np.unique(np.linspace(0, len(mean_h), 500).astype(int))
        mean_h, error_h = np.r_[0, mean_h][shown], np.r_[0, error_h][shown]
        lap, place = divmod(results.agents.index(agent), len(_COLOURS))
        colour, dashes = _COLOURS[place], ("-", "--", ":")[lap % 3]
        lines += axes.plot(shown, mean_h, dashes, color=colour, linewidth=2)
        axes.fill_between(shown, mean_h - error_h, mean_h + error_h, color=colour, alpha=0.15, lw=0)
        finals_h.append(mean_h[-1])
        if agent in published_s:
            axes.plot(shown[-1], published_s[agent] / 3600, "D", color=colour, clip_on=False)
    positive_h = [final for final in finals_h if final > 0]
    if positive_h and max(positive_h) > 40 * min(positive_h):
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(positive_h) / 3)))
    axes.set(xlabel="Trips", ylabel="Cumulative regret, hours", xmargin=0)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.set_title(shorten(results.env, 60), loc="left", color=INK, weight="bold", parse_math=False)
    _tidy(axes, "y")
    # Matplotlib would hide a label that starts with "_", and read "$" as mathematics.
    place_of: dict[str, Any] = {"loc": "upper left"}
    if len(agents) > 5:
        place_of["bbox_to_anchor"] = (1, 1)
    legend = axes.legend(lines, ["agent"] * len(lines), frameon=False, **place_of)
    for text, agent in zip(legend.get_texts(), agents, strict=True):
        text.set(text=shorten(agent), parse_math=False)


def regret_figure(
    panels: Sequence[Results], published_s: Sequence[dict[str, float]] | None = None
) -> Figure:
    """Draw a panel of regret curves for each comparison, with any published final values."""
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(8, 4.8) if columns == 1 else (11, 4 * rows), layout="constrained")
    for index, results in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_regret(axes, results, published_s[index] if published_s else {})
    note = f"Mean over {len(panels[0].worlds)} worlds; bands are ±1 standard error."
    note += " Diamonds are the paper's means." if published_s else ""
    figure.supxlabel(note, fontsize=8, color="#66727c")
    return figure


def time_figure(results: Results) -> Figure:
    """Draw how each agent's mean trip splits into driving, queueing and charging."""
    summary = results.summary
    figure = Figure(figsize=(8, 1.3 + 0.4 * len(summary)), layout="constrained")
    axes, left_h = figure.add_subplot(), np.zeros(len(summary))
    columns = ("drive_time_s", "queue_time_s", "charge_time_s")
    for column, (name, colour) in zip(columns, TIME_COLOURS.items(), strict=True):
        hours = summary[column].to_numpy() / 3600
        bars = axes.barh(range(len(summary)), hours, 0.7, left_h, color=colour, label=name)
        wide = hours > 0.04 * summary["trip_time_s"].max() / 3600
        labels = [f"{h:.1f}" if fits else "" for h, fits in zip(hours, wide, strict=True)]
        axes.bar_label(bars, labels, label_type="center", color="white", fontsize=9)
        left_h = left_h + hours
    axes.set_yticks(range(len(summary)), list(map(shorten, summary["agent"])), parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel("Hours in a mean trip")
    _tidy(axes, "x")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
