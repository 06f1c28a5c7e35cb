"""The summary as tables for people."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from .intervals import LEAST_WORLDS
from .records import FINAL_TRIPS
from .tables import Table


def figure(value: float) -> str:
    """Format a number with three significant digits, or all of its whole ones.

    >>> [figure(value) for value in (0.0, 0.456, 12.34, 4567.8, math.nan)]
    ['0', '0.456', '12.3', '4,568', '–']
    """
    if not math.isfinite(value) or value > 1e12:
        return "–" if math.isnan(value) else "∞"
    digits = 2 - math.floor(math.log10(value)) if value > 0 else 0
    return f"{value:,.{min(max(digits, 0), 3)}f}"


def _estimate(value: float, low: float, high: float, unit: float = 1) -> str:
    bounds = (
        "" if math.isnan(low) or low == high else f" ({figure(low / unit)}–{figure(high / unit)})"
    )
    return figure(value / unit) + bounds


def _share(value: float) -> str:
    return f"{value:.1%}" if value else "0"


def _unfinished(count: int, share: float) -> str:
    return f"{count:,} ({share:.1%})" if count else "0"


def _ratio(row: Any) -> str:
    if row.agent == row.baseline:
        return "baseline"
    return _estimate(row.ratio, row.ratio_low, row.ratio_high) + ("" if row.resolved else " ?")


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
    if summary.empty:
        return []
    rows: list[Any] = list(summary.itertuples())
    first, worlds = rows[0], int(summary["worlds"].max())

    def table(title: str, columns: dict[str, list[str]], timing: str, notes: list[str]) -> Table:
        if runs is not None:
            seconds = runs.groupby("agent")[timing].mean()
            columns["Wall time, s"] = [f"{seconds[row.agent]:,.1f}" for row in rows]
        cells = zip((row.agent for row in rows), *columns.values(), strict=True)
        title = f"{first.env}: {title}" if named else title.capitalize()
        return Table(title, ["Agent", *columns], list(cells), notes)

    notes = [f"Means over {worlds} paired world{'s' * (worlds > 1)}"]
    notes[0] += ", with 95% intervals." if worlds >= LEAST_WORLDS else "; too few for intervals."
    if any(not row.resolved and row.agent != row.baseline for row in rows):
        notes.append(f"?: the difference from {first.baseline} is not resolved; add worlds.")
    notes += [f"{r.agent} finished only {r.worlds} of them." for r in rows if r.worlds < worlds]
    if any(row.unfinished_trips or row.final_unfinished_trips for row in rows):
        notes.append("Unfinished trips were finished by static, and that regret is included.")
    notes += remarks
    learning = {
        "Regret, h": [
            _estimate(r.regret_mean_s, r.regret_low_s, r.regret_high_s, 3600) for r in rows
        ],
        "Median, h": [figure(r.regret_median_s / 3600) for r in rows],
        f"Ratio to {first.baseline}": [_ratio(r) for r in rows],
        "Unfinished": [_unfinished(r.unfinished_trips, r.truncated_share) for r in rows],
        "Redirected": [_share(r.redirected_share) for r in rows],
    }
    tables = [
        table(f"regret over {first.trips:,} trips of learning", learning, "wall_time_s", notes)
    ]
    if first.train_trips:
        final = {
            "Final regret a trip, min": [
                _estimate(r.final_regret_mean_s, r.final_regret_low_s, r.final_regret_high_s, 60)
                for r in rows
            ],
            "Unfinished": [
                _unfinished(r.final_unfinished_trips, r.final_truncated_share) for r in rows
            ],
            "Redirected": [_share(r.final_redirected_share) for r in rows],
        }
        note = f"A fresh agent trains for {first.train_trips:,} trips, then drives {FINAL_TRIPS} "
        note += "without exploring or learning."
        tables.append(table("the final policy", final, "train_wall_time_s", [note]))
    return tables
