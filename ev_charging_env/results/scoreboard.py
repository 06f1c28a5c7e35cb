"""The summary as tables for people."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .intervals import LEAST_WORLDS
from .records import FINAL_TRIPS
from .tables import Table

#: A row of the summary, with its columns as attributes.
Row = Any
#: It follows the name of such an agent, in tables and in pictures.
SAW_WORLD = "(saw the hidden world)"


def figure(value: float) -> str:
    """Format a number with three significant digits, or all of its whole ones.

    >>> [figure(value) for value in (0.0, 0.456, 12.34, 4567.8, math.nan)]
    ['0', '0.456', '12.3', '4,568', '–']
    """
    if math.isnan(value):
        return "–"
    if value > 1e12:
        return "∞"
    if value == 0:
        return "0"
    digits = 2 - math.floor(math.log10(abs(value)))
    return f"{value:,.{min(max(digits, 0), 3)}f}"


def estimate(value: float, low: float, high: float, unit: float = 1) -> str:
    if math.isnan(low) or low == high:
        return figure(value / unit)
    return f"{figure(value / unit)} ({figure(low / unit)}–{figure(high / unit)})"


def _name(row: Row) -> str:
    if row.saw_world:
        return f"{row.agent} {SAW_WORLD}"
    return str(row.agent)


def _share(value: float) -> str:
    return f"{value:.1%}" if value else "0"


def _unfinished(count: int, share: float) -> str:
    return f"{count:,} ({share:.1%})" if count else "0"


def _is_open(row: Row) -> bool:
    """Say whether an agent has a ratio to the baseline that is not resolved."""
    return row.agent != row.baseline and not row.resolved and not math.isnan(row.ratio)


def _ratio(row: Row) -> str:
    if row.agent == row.baseline:
        return "baseline"
    text = estimate(row.ratio, row.ratio_low, row.ratio_high)
    return f"{text} ?" if _is_open(row) else text


def _notes_on_intervals(rows: list[Row]) -> list[str]:
    worlds = max(row.worlds for row in rows)
    means = "Means over 1 paired world" if worlds == 1 else f"Means over {worlds} paired worlds"
    if worlds < LEAST_WORLDS:
        return [f"{means}; too few for intervals."]
    notes = [f"{means}, with 95% intervals."]
    if any(row.regret_mean_s > 0 and math.isnan(row.regret_low_s) for row in rows):
        notes.append("A mean has no interval if too few worlds had any regret.")
    if any(math.inf in (row.regret_high_s, row.ratio_high) for row in rows):
        notes.append("∞: these worlds set no upper limit.")
    return notes


def _notes_on_ratios(rows: list[Row]) -> list[str]:
    baseline = rows[0].baseline
    notes = []
    open_rows = [row for row in rows if _is_open(row)]
    if open_rows:
        # No number of worlds tells an agent from its twin.
        any_differs = any(not math.isclose(row.ratio, 1) for row in open_rows)
        ending = " by these worlds." if any_differs else ": these worlds show none."
        notes.append(f"?: the difference from {baseline} is not resolved{ending}")
    if any(row.agent != baseline and math.isnan(row.ratio) for row in rows):
        has_runs = any(row.agent == baseline for row in rows)
        trouble = "has no regret to compare with" if has_runs else "finished no run"
        notes.append(f"–: {baseline} {trouble}. For ratios, choose another baseline.")
    return notes


def _notes(rows: list[Row]) -> list[str]:
    notes = _notes_on_intervals(rows) + _notes_on_ratios(rows)
    worlds = max(row.worlds for row in rows)
    for row in rows:
        if row.worlds < worlds:
            notes.append(f"{row.agent} finished only {row.worlds} of the worlds.")
    if any(row.unfinished_trips or row.final_unfinished_trips for row in rows):
        notes.append("Unfinished trips were finished by static, and that regret is included.")
    return notes


def _fleet_table(rows: list[Row], remarks: Sequence[str]) -> Table:
    header = ["Agent", "Regret a vehicle, min", "Worst tenth, min", f"Ratio to {rows[0].baseline}"]
    header += ["Others' wait, h", "Turned away", "Unfinished", "Redirected"]
    cells = [
        [
            _name(row),
            estimate(row.vehicle_regret_s, row.vehicle_regret_low_s, row.vehicle_regret_high_s, 60),
            figure(row.worst_tenth_s / 60),
            _ratio(row),
            figure(row.others_wait_s / 3600),
            figure(row.others_turned_away),
            _unfinished(row.unfinished_trips, row.truncated_share),
            _share(row.redirected_share),
        ]
        for row in rows
    ]
    notes = [
        "Regret is against trips with no waiting, which no fleet may be able to reach.",
        "The other drivers' waits, and those of them who turn away, are what a day's fleet adds.",
    ]
    days = "1 day" if rows[0].trips == 1 else f"{rows[0].trips:,} days"
    title = f"regret over {days} of {rows[0].vehicles:,.0f} vehicles"
    return Table(title, header, cells, [*_notes(rows), *notes, *remarks])


def _learning_table(rows: list[Row], remarks: Sequence[str]) -> Table:
    ratio_heading = f"Ratio to {rows[0].baseline}"
    header = ["Agent", "Regret, h", "Median, h", ratio_heading, "Unfinished", "Redirected"]
    cells = [
        [
            _name(row),
            estimate(row.regret_mean_s, row.regret_low_s, row.regret_high_s, 3600),
            figure(row.regret_median_s / 3600),
            _ratio(row),
            _unfinished(row.unfinished_trips, row.truncated_share),
            _share(row.redirected_share),
        ]
        for row in rows
    ]
    title = f"regret over {rows[0].trips:,} trips of learning"
    return Table(title, header, cells, [*_notes(rows), *remarks])


def _outage_table(rows: list[Row]) -> Table:
    header = ["Agent", "Failed stops in 1,000 trips", "Strandings in 1,000 trips"]
    header.append("Regret in the worst twentieth, min")
    cells = [
        [
            _name(row),
            figure(row.failed_stops_per_1000),
            estimate(row.strandings_per_1000, row.strandings_low, row.strandings_high),
            estimate(
                row.worst_twentieth_s, row.worst_twentieth_low_s, row.worst_twentieth_high_s, 60
            ),
        ]
        for row in rows
    ]
    note = "Regret is against trips on which every station works. Even oracle has some."
    return Table("outages", header, cells, [note])


def _final_table(rows: list[Row]) -> Table:
    header = ["Agent", "Final regret a trip, min", "Unfinished", "Redirected"]
    cells = [
        [
            _name(row),
            estimate(row.final_regret_mean_s, row.final_regret_low_s, row.final_regret_high_s, 60),
            _unfinished(row.final_unfinished_trips, row.final_truncated_share),
            _share(row.final_redirected_share),
        ]
        for row in rows
    ]
    note = (
        f"A fresh agent trains for {rows[0].train_trips:,} trips, then drives {FINAL_TRIPS} "
        "without exploring or learning."
    )
    return Table("the final policy", header, cells, [note])


def scoreboards(
    summary: pd.DataFrame,
    runs: pd.DataFrame | None = None,
    remarks: Sequence[str] = (),
    named: bool = True,
) -> list[Table]:
    """Return the regret while learning and, apart from it, that of the final policies.

    With `runs`, the tables also show the mean wall time of a run. If `named`, their titles
    start with the environment's name.
    """
    rows: list[Row] = list(summary.itertuples())
    if not rows:
        return []
    first_table = _fleet_table if "vehicles" in summary else _learning_table
    by_timing = {"wall_time_s": first_table(rows, remarks)}
    if rows[0].train_trips:
        by_timing["train_wall_time_s"] = _final_table(rows)

    timed_tables: list[tuple[str | None, Table]] = list(by_timing.items())
    if "strandings_per_1000" in summary:
        timed_tables.insert(1, (None, _outage_table(rows)))

    tables = []
    for timing, table in timed_tables:
        if runs is not None and timing:
            seconds = runs.groupby("agent")[timing].mean()
            cells = [f"{seconds[row.agent]:,.1f}" for row in rows]
            table = table.with_column("Wall time, s", cells)
        title = f"{rows[0].env}: {table.title}" if named else table.title.capitalize()
        tables.append(Table(title, table.header, table.rows, table.notes))
    return tables
