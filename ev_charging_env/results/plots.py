"""The figures of a comparison."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..drawing.canvas import Axes, Figure, Line2D, StrMethodFormatter, plain_style
from ..drawing.figures import shorten, tidy
from ..drawing.palette import FAINT, INK, SERIES, TIME_COLOURS
from ..support.arrays import Floats, Ints
from . import intervals
from .results import Results

# Neighbouring agents differ in their dashes as well as their colours.
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (10, 2)))
_CURVE_POINTS = 500
_BAND_POINTS = 16
_LEAST_BANDED_WORLDS = 20  # With fewer worlds, a band is wildly ragged.
_MOST_BANDS = 6
_OFF_THE_CHART = 1e6  # times the mean: where an interval with no upper end is drawn to


def _banded(results: Results) -> bool:
    return len(results.worlds) >= _LEAST_BANDED_WORLDS and len(results.agents) <= _MOST_BANDS


def _interval_shares(results: Results, agent: str, trips: Ints) -> tuple[Floats, Floats]:
    """Return the ends of the cumulative regret's interval at these trips, over its mean."""
    totals_s = [run.trips["regret_s"].cumsum()[trips - 1] for _, _, run in results.finished(agent)]
    means, lows, highs = np.array([intervals.mean(column) for column in np.transpose(totals_s)]).T
    means = np.maximum(means, 1e-9)
    return lows / means, np.minimum(highs / means, _OFF_THE_CHART)


def _draw_curve(axes: Axes, results: Results, agent: str) -> Line2D:
    """Draw an agent's mean cumulative regret, with its interval."""
    mean_s, _ = results.regret_curve(agent)
    n_trips = len(mean_s)
    trips = np.unique(np.linspace(0, n_trips, _CURVE_POINTS).astype(int))
    mean_h = np.r_[0, mean_s / 3600][trips]
    place = results.agents.index(agent)
    colour = SERIES[place % len(SERIES)]
    dashes = _DASHES[place % len(_DASHES)]
    (line,) = axes.plot(trips, mean_h, linestyle=dashes, color=colour, linewidth=2)

    if _banded(results):
        # An interval is slow to find and changes slowly, so it is interpolated as a share.
        spacing = np.linspace(0, 1, _BAND_POINTS + 1)[1:] ** 2
        known = np.unique(np.ceil(spacing * n_trips)).astype(int)
        lows, highs = _interval_shares(results, agent, known)
        low_h = np.interp(trips, known, lows) * mean_h
        high_h = np.interp(trips, known, highs) * mean_h
        axes.fill_between(trips, low_h, high_h, color=colour, alpha=0.12, linewidth=0)
    else:
        ends_h = np.ravel(_interval_shares(results, agent, trips[-1:])) * mean_h[-1]
        beside = n_trips * (1.015 + 0.015 * place)
        axes.plot([beside, beside], ends_h, "_-", color=colour, linewidth=1.5)
    return line


def _scale_regret(axes: Axes, finals_h: list[float], highest_h: float) -> None:
    positive_h = [final_h for final_h in finals_h if final_h > 0]
    if positive_h and max(positive_h) > 20 * min(positive_h):
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(positive_h) / 3)))
    axes.set(xlabel="Trips", ylabel="Cumulative regret, hours", xmargin=0.01)
    axes.set_xlim(left=0)
    # A few worlds give an interval so wide that it would flatten the curves.
    _, top_h = axes.get_ylim()
    axes.set_ylim(0, min(top_h, 1.5 * highest_h))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))


def _draw_legend(axes: Axes, lines: dict[str, Line2D]) -> None:
    # Matplotlib would hide a label that starts with "_", and read "$" as mathematics.
    stand_ins = ["agent"] * len(lines)
    legend = axes.legend(
        list(lines.values()),
        stand_ins,
        loc="upper left",
        bbox_to_anchor=(1, 1) if len(lines) > 5 else None,
        frameon=False,
        handlelength=3.5,
    )
    for text, agent in zip(legend.get_texts(), lines, strict=True):
        text.set(text=shorten(agent), parse_math=False)


def _draw_regret(axes: Axes, title: str, results: Results, published_s: dict[str, float]) -> None:
    lines = {agent: _draw_curve(axes, results, agent) for agent in results.summary["agent"]}
    n_trips = results.manifest["settings"]["trips"]
    for agent, line in lines.items():
        if agent in published_s:
            published_h = published_s[agent] / 3600
            axes.plot(n_trips, published_h, "D", color=line.get_color(), clip_on=False)
    finals_h = list(results.summary["regret_mean_s"] / 3600)
    highest_h = max(*finals_h, max(published_s.values(), default=0) / 3600, 0.01)
    _scale_regret(axes, finals_h, highest_h)
    if results.of_a_fleet:
        axes.set(xlabel="Days", ylabel="Cumulative regret of the whole fleet, hours")
    axes.set_title(shorten(title, 60), loc="left", color=INK, weight="bold", parse_math=False)
    tidy(axes, "y")
    _draw_legend(axes, lines)


def _caption(results: Results) -> str:
    n_worlds = len(results.worlds)
    if n_worlds == 1:
        return "Mean over 1 world."
    if n_worlds < intervals.LEAST_WORLDS:
        return f"Mean over {n_worlds} worlds."
    marks = "bands" if _banded(results) else "bars at the end"
    return f"Mean over {n_worlds} worlds; {marks} are 95% intervals."


@plain_style()
def regret_figure(
    panels: Mapping[str, Results], published_s: Sequence[dict[str, float]] | None = None
) -> Figure:
    """Draw a panel of regret curves under each title, with any published final values."""
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    size = (8, 4.8) if columns == 1 else (11, 4 * rows)
    figure = Figure(figsize=size, layout="constrained")
    for index, (title, results) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_regret(axes, title, results, published_s[index] if published_s else {})
    caption = _caption(results)
    if published_s:
        caption += " Diamonds are the paper's means."
    figure.supxlabel(caption, fontsize=8, color=FAINT)
    return figure


@plain_style()
def time_figure(results: Results) -> Figure:
    """Draw how each agent's mean trip splits into driving, queueing and charging."""
    summary = results.summary
    unit_s = 3600 * summary["vehicles"].max() if results.of_a_fleet else 3600
    figure = Figure(figsize=(8, 1.3 + 0.4 * len(summary)), layout="constrained")
    axes = figure.add_subplot()
    places = range(len(summary))
    least_labelled_h = 0.04 * summary["trip_time_s"].max() / unit_s
    left_h = np.zeros(len(summary))
    columns = {"driving": "drive_time_s", "queueing": "queue_time_s", "charging": "charge_time_s"}
    for name, column in columns.items():
        hours = summary[column].to_numpy() / unit_s
        bars = axes.barh(places, hours, 0.7, left_h, color=TIME_COLOURS[name], label=name)
        labels = [f"{width:.1f}" if width > least_labelled_h else "" for width in hours]
        axes.bar_label(bars, labels, label_type="center", color="white", fontsize=9)
        left_h = left_h + hours
    axes.set_yticks(places, list(map(shorten, summary["agent"])), parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel("Hours in a mean trip")
    tidy(axes, "x")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
