"""The figures of a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..drawing.canvas import Axes, Figure, StrMethodFormatter, plain_style
from ..drawing.maps import INK, SERIES, TIME_COLOURS, shorten, tidy
from .intervals import LEAST_WORLDS
from .results import Results

# Neighbouring agents differ in their dashes as well as their colours.
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (10, 2)))
_BAND_POINTS, _LEAST_BANDED_WORLDS = 16, 20  # With fewer worlds, a band is wildly ragged.
_MOST_BANDS = 6


def _banded(results: Results) -> bool:
    return len(results.worlds) >= _LEAST_BANDED_WORLDS and len(results.agents) <= _MOST_BANDS


def _draw_regret(axes: Axes, title: str, results: Results, published_s: dict[str, float]) -> None:
    lines, agents, finals_h = [], list(results.summary["agent"]), []
    for agent in agents:
        mean_h = np.r_[0, results.regret_curve(agent)[0] / 3600]
        shown = np.unique(np.linspace(0, len(mean_h) - 1, 500).astype(int))
        place = results.agents.index(agent)
        colour, dashes = SERIES[place % len(SERIES)], _DASHES[place % len(_DASHES)]
        lines += axes.plot(shown, mean_h[shown], linestyle=dashes, color=colour, linewidth=2)
        if _banded(results):
            # An interval is slow to find and changes slowly, so it is interpolated as a share.
            trips = np.unique(np.ceil(np.linspace(0, 1, _BAND_POINTS + 1)[1:] ** 2 * shown[-1]))
            known = trips.astype(int)
            shares = results._band(agent, known) / 3600 / np.maximum(mean_h[known], 1e-9)
            band_h = [np.interp(shown, known, np.minimum(s, 1e6)) * mean_h[shown] for s in shares]
            axes.fill_between(shown, band_h[0], band_h[1], color=colour, alpha=0.12, lw=0)
        else:
            ends_h = np.minimum(results._band(agent, shown[-1:]).ravel() / 3600, 1e12)
            beside = shown[-1] * (1.015 + 0.015 * place)
            axes.plot([beside] * 2, ends_h, "_-", color=colour, linewidth=1.5)
        finals_h.append(mean_h[-1])
        if agent in published_s:
            axes.plot(shown[-1], published_s[agent] / 3600, "D", color=colour, clip_on=False)
    # A few worlds give an interval so wide that it would flatten the curves.
    highest_h = max(*finals_h, *(time_s / 3600 for time_s in published_s.values()), 0.01)
    positive_h = [final for final in finals_h if final > 0]
    if positive_h and max(positive_h) > 20 * min(positive_h):
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(positive_h) / 3)))
    axes.set(xlabel="Trips", ylabel="Cumulative regret, hours", xmargin=0.01)
    axes.set_xlim(left=0)
    axes.set_ylim(0, min(axes.get_ylim()[1], 1.5 * highest_h))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.set_title(shorten(title, 60), loc="left", color=INK, weight="bold", parse_math=False)
    tidy(axes, "y")
    # Matplotlib would hide a label that starts with "_", and read "$" as mathematics.
    place_of: dict[str, Any] = {"loc": "upper left"}
    if len(agents) > 5:
        place_of["bbox_to_anchor"] = (1, 1)
    legend = axes.legend(lines, ["agent"] * len(lines), frameon=False, handlelength=3.5, **place_of)
    for text, agent in zip(legend.get_texts(), agents, strict=True):
        text.set(text=shorten(agent), parse_math=False)


@plain_style()
def regret_figure(
    panels: Mapping[str, Results], published_s: Sequence[dict[str, float]] | None = None
) -> Figure:
    """Draw a panel of regret curves under each title, with any published final values."""
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(8, 4.8) if columns == 1 else (11, 4 * rows), layout="constrained")
    for index, (title, results) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_regret(axes, title, results, published_s[index] if published_s else {})
    worlds = len(results.worlds)
    note = f"Mean over {worlds} world{'s' * (worlds > 1)}"
    marks = "bands" if _banded(results) else "bars at the end"
    note += f"; {marks} are 95% intervals." if worlds >= LEAST_WORLDS else "."
    note += " Diamonds are the paper's means." if published_s else ""
    figure.supxlabel(note, fontsize=8, color="#66727c")
    return figure


@plain_style()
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
    tidy(axes, "x")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
