"""The figures of a comparison."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..drawing.canvas import Axes, Figure, Line2D, StrMethodFormatter, plain_style
from ..drawing.figures import shorten, tidy
from ..drawing.palette import FAINT, INK, OVERHEAD, SERIES, TIME_COLOURS
from ..support.arrays import Floats, Ints
from . import intervals
from .run_tables import RunTables
from .scoreboard import SAW_WORLD

# Neighbouring agents differ in their dashes as well as their colours.
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (10, 2)))
_CURVE_POINTS = 500
_BAND_POINTS = 16
_LEAST_BANDED_WORLDS = 20  # With fewer worlds, a band is wildly ragged.
_MOST_BANDS = 6


def _banded(results: RunTables) -> bool:
    return len(results.worlds) >= _LEAST_BANDED_WORLDS and len(results.agents) <= _MOST_BANDS


class _Interval(NamedTuple):
    """An agent's interval at some trips. `high_h` is inf where the data set no upper limit."""

    trips: Floats
    low_h: Floats
    high_h: Floats


def _interval_shares(results: RunTables, agent: str, trips: Ints) -> tuple[Floats, Floats]:
    """Return the ends of the cumulative regret's interval at these trips, over its mean."""
    totals_s = [run.trips["regret_s"].cumsum()[trips - 1] for _, _, run in results.finished(agent)]
    means, lows, highs = np.array([intervals.mean(column) for column in np.transpose(totals_s)]).T
    means = np.maximum(means, 1e-9)
    return lows / means, highs / means


def _interval(results: RunTables, agent: str, curve: Line2D) -> _Interval:
    """Return it along the curve if there are bands, or else just beside the curve's end."""
    trips, mean_h = np.array(curve.get_data(), float)
    n_trips = int(trips[-1])
    if not _banded(results):
        low, high = _interval_shares(results, agent, np.array([n_trips]))
        beside = n_trips * (1.015 + 0.015 * results.agents.index(agent))
        return _Interval(np.array([beside]), low * mean_h[-1], high * mean_h[-1])

    # An interval is slow to find and changes slowly, so it is interpolated as a share.
    spacing = np.linspace(0, 1, _BAND_POINTS + 1)[1:] ** 2
    known = np.unique(np.ceil(spacing * n_trips)).astype(int)
    lows, highs = _interval_shares(results, agent, known)
    has_no_limit = np.interp(trips, known, np.isinf(highs)) > 0
    high_h = np.interp(trips, known, np.where(np.isinf(highs), 0, highs)) * mean_h
    low_h = np.interp(trips, known, lows) * mean_h
    return _Interval(trips, low_h, np.where(has_no_limit, np.inf, high_h))


def _draw_interval(axes: Axes, interval: _Interval, colour: Any, top_h: float) -> None:
    """One with no upper limit reaches `top_h`, and has an arrow there."""
    high_h = np.minimum(interval.high_h, top_h)
    if len(interval.trips) > 1:
        axes.fill_between(
            interval.trips, interval.low_h, high_h, color=colour, alpha=0.12, linewidth=0
        )
    else:
        ends_h = np.r_[interval.low_h, high_h]
        axes.plot(np.repeat(interval.trips, 2), ends_h, "_-", color=colour, linewidth=1.5)
    without_limit = interval.trips[np.isinf(interval.high_h)]
    if without_limit.size:
        axes.plot(without_limit[-1], top_h, "^", color=colour)


def _draw_curve(axes: Axes, results: RunTables, agent: str) -> Line2D:
    """Draw an agent's mean cumulative regret."""
    mean_s, _ = results.regret_curve(agent)
    trips = np.unique(np.linspace(0, len(mean_s), _CURVE_POINTS).astype(int))
    mean_h = np.r_[0, mean_s / 3600][trips]
    place = results.agents.index(agent)
    colour = SERIES[place % len(SERIES)]
    dashes = _DASHES[place % len(_DASHES)]
    (line,) = axes.plot(trips, mean_h, linestyle=dashes, color=colour, linewidth=2)
    return line


def _scale_regret(axes: Axes, finals_h: list[float], top_h: float) -> None:
    """The scale is logarithmic if a curve would otherwise lie flat, under others or an interval."""
    positive_h = [final_h for final_h in finals_h if final_h > 0]
    headroom = 1.04
    if positive_h and (top_h > 20 * min(positive_h) or top_h > 4 * max(positive_h)):
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(positive_h) / 3)))
        headroom = 1.3
    axes.set(xlabel="Trips", ylabel="Cumulative regret, hours", xmargin=0.01)
    axes.set_xlim(left=0)
    axes.set_ylim(0, headroom * top_h)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))


def _draw_legend(axes: Axes, lines: list[Line2D], names: list[str]) -> None:
    # Matplotlib would hide a label that starts with "_", and read "$" as mathematics.
    stand_ins = ["agent"] * len(lines)
    legend = axes.legend(
        lines,
        stand_ins,
        loc="upper left",
        bbox_to_anchor=(1, 1) if len(lines) > 5 else None,
        frameon=False,
        handlelength=3.5,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def _draw_regret(axes: Axes, title: str, results: RunTables, published_s: dict[str, float]) -> None:
    lines = {agent: _draw_curve(axes, results, agent) for agent in results.summary["agent"]}
    n_trips = results.manifest["settings"]["trips"]
    for agent, line in lines.items():
        if agent in published_s:
            published_h = published_s[agent] / 3600
            axes.plot(n_trips, published_h, "D", color=line.get_color(), clip_on=False)
    finals_h = list(results.summary["regret_mean_s"] / 3600)
    highest_h = max(*finals_h, max(published_s.values(), default=0) / 3600, 0.01)
    found = {agent: _interval(results, agent, line) for agent, line in lines.items()}
    highs_h = np.concatenate([interval.high_h for interval in found.values()])
    top_h = highs_h[np.isfinite(highs_h)].max(initial=highest_h)
    if np.isinf(highs_h).any():
        top_h *= 1.3
    for agent, interval in found.items():
        _draw_interval(axes, interval, lines[agent].get_color(), top_h)
    _scale_regret(axes, finals_h, top_h)
    if results.of_a_fleet:
        axes.set(xlabel="Days", ylabel="Cumulative regret of the whole fleet, hours")
    axes.set_title(shorten(title, 60), loc="left", color=INK, weight="bold", parse_math=False)
    tidy(axes, "y")
    rows = results.summary.to_dict("records")
    names = [shorten(row["agent"]) + f" {SAW_WORLD}" * row["saw_world"] for row in rows]
    _draw_legend(axes, list(lines.values()), names)


def _caption(results: RunTables) -> str:
    n_worlds = len(results.worlds)
    if n_worlds == 1:
        return "Mean over 1 world."
    if n_worlds < intervals.LEAST_WORLDS:
        return f"Mean over {n_worlds} worlds."
    marks = "bands" if _banded(results) else "bars at the end"
    caption = f"Mean over {n_worlds} worlds; {marks} are 95% intervals."
    if np.isinf(results.summary["regret_high_s"]).any():
        caption += " An arrow has no upper limit."
    return caption


@plain_style()
def regret_figure(
    panels: Mapping[str, RunTables], published_s: Sequence[dict[str, float]] | None = None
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
def time_figure(results: RunTables) -> Figure:
    """Draw how each agent's mean trip splits into driving, queueing and charging."""
    summary = results.summary
    unit_s = 3600 * summary["vehicles"].max() if results.of_a_fleet else 3600
    figure = Figure(figsize=(8, 1.3 + 0.4 * len(summary)), layout="constrained")
    axes = figure.add_subplot()
    places = range(len(summary))
    least_labelled_h = 0.04 * summary["trip_time_s"].max() / unit_s
    left_h = np.zeros(len(summary))
    columns = {"driving": "drive_time_s", "queueing": "queue_time_s", "charging": "charge_time_s"}
    parts_s = {name: summary[column].to_numpy() for name, column in columns.items()}
    rest_s = summary["trip_time_s"].to_numpy() - sum(parts_s.values())
    if np.any(rest_s > 1e-6 * summary["trip_time_s"]):
        parts_s["overhead"] = rest_s
    for name, part_s in parts_s.items():
        hours = part_s / unit_s
        bars = axes.barh(
            places, hours, 0.7, left_h, color=TIME_COLOURS.get(name, OVERHEAD), label=name
        )
        labels = [f"{width:.1f}" if width > least_labelled_h else "" for width in hours]
        axes.bar_label(bars, labels, label_type="center", color="white", fontsize=9)
        left_h = left_h + hours
    axes.set_yticks(places, list(map(shorten, summary["agent"])), parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel("Hours in a mean trip")
    tidy(axes, "x")
    figure.legend(loc="outside upper center", ncols=len(parts_s), frameon=False)
    return figure
