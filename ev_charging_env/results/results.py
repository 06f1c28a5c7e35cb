"""The results of a comparison, read run by run so that memory stays flat."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..support.arrays import Floats, Ints
from ..support.errors import unknown
from ..support.storage import PathLike, replacing, write_text
from ..tabular.writing import text_cell
from . import intervals
from .folder import ResultFolder
from .records import TRIP, Failure, Run
from .scoreboard import scoreboards
from .tables import Table

_TIMINGS = ["wall_time_s", "train_wall_time_s"]
_SPENT = ["trip_time_s", "drive_time_s", "queue_time_s", "charge_time_s", "stops"]
_FIELDS = list(TRIP.names or ())
SUMMARY_COLUMNS = [
    *("env", "agent", "regret_mean_s", "regret_std_s", "regret_median_s"),
    *("regret_low_s", "regret_high_s", "baseline", "ratio", "ratio_low", "ratio_high", "resolved"),
    *("worlds", "trips", *_SPENT, "truncated_share", "redirected_share"),
    *("train_trips", "final_regret_mean_s", "final_regret_low_s", "final_regret_high_s"),
    *("final_truncated_share", "final_redirected_share"),
    *("unfinished_trips", "final_unfinished_trips"),
]


def _measure(run: Run) -> dict[str, float]:
    figures = {"regret_s": run.trips["regret_s"].sum()}
    figures |= {name: run.trips[name].mean() for name in _SPENT}
    for prefix, trips in (("", run.trips), ("final_", run.final_trips)):
        some = len(trips) > 0
        redirected = trips["redirected_steps"].sum() / trips["steps"].sum() if some else np.nan
        figures[f"{prefix}truncated_share"] = trips["truncated"].mean() if some else np.nan
        figures[f"{prefix}redirected_share"] = redirected
        figures[f"{prefix}unfinished_trips"] = int(trips["truncated"].sum())
    figures["final_regret_s"] = run.final_trips["regret_s"].mean() if some else np.nan
    return figures | {name: getattr(run, name) for name in _TIMINGS}


class Results:
    """What `compare` returns. `summary`, `runs` and `trips` are pandas DataFrames.

    `folder` is where the files lie, and `failures` lists the runs that did not finish.
    """

    def __init__(self, store: ResultFolder, failures: Sequence[Failure] = ()) -> None:
        self._store, self.folder, self.failures = store, store.path, list(failures)
        self._settings: dict[str, Any] = store.manifest["settings"]
        self._owner: object = None  # a temporary folder that lives as long as this does
        self._outdated: list[str] = []
        self.env: str = self._settings["env"]
        self.agents: list[str] = store.manifest["agents"]
        self.worlds: list[int] = store.manifest["worlds"]
        self.baseline: str = store.manifest["baseline"]

    def _finished(self, *agents: str) -> Iterator[tuple[str, int, Run]]:
        for agent in agents or self.agents:
            for world in self.worlds:
                if (run := self._store.load(agent, world)) is not None:
                    yield agent, world, run

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its cumulative regret, means per trip, and wall time."""
        rows = [
            {"env": self.env, "agent": agent, "world": world, **_measure(run)}
            for agent, world, run in self._finished()
        ]
        return pd.DataFrame(rows, columns=list(rows[0]) if rows else ["env", "agent", "world"])

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each trip, as in `trips.csv`."""
        frames = [
            pd.DataFrame(run.trips).assign(
                env=self.env, agent=agent, world=world, trip=np.arange(len(run.trips)) + 1
            )
            for agent, world, run in self._finished()
        ]
        columns = ["env", "agent", "world", "trip", *_FIELDS]
        return pd.concat(frames or [pd.DataFrame(columns=columns)], ignore_index=True)[columns]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each agent, as in `summary.csv`."""
        by_agent = {name: runs.set_index("world") for name, runs in self.runs.groupby("agent")}
        rows = []
        for agent in filter(by_agent.__contains__, self.agents):
            runs = by_agent[agent]
            regret_s, base = runs["regret_s"], by_agent.get(self.baseline, runs[:0])["regret_s"]
            both = regret_s.index.intersection(base.index)
            ratio = intervals.Estimate(np.nan, np.nan, np.nan)
            if len(both):
                ratio = intervals.paired_ratio(regret_s[both], base[both])
            mean, final = intervals.mean(regret_s), intervals.mean(runs["final_regret_s"])
            row: dict[Any, Any] = {
                **runs.drop(columns=["env", "agent"]).mean().to_dict(),
                **{"env": self.env, "agent": agent, "baseline": self.baseline, "worlds": len(runs)},
                **{name: self._settings[name] for name in ("trips", "train_trips")},
                **dict(zip(("ratio", "ratio_low", "ratio_high"), ratio, strict=True)),
                **runs[["unfinished_trips", "final_unfinished_trips"]].sum().to_dict(),
                "regret_std_s": regret_s.std(),
                "regret_median_s": regret_s.median(),
                "resolved": bool(ratio.low > 1 or ratio.high < 1),
            }
            for name, estimate in (("regret", mean), ("final_regret", final)):
                names = (f"{name}_{part}_s" for part in ("mean", "low", "high"))
                row |= dict(zip(names, estimate, strict=True))
            rows.append(row)
        return pd.DataFrame(rows, columns=SUMMARY_COLUMNS)

    def regret_curve(self, agent: str) -> tuple[Floats, Floats]:
        """Return the mean cumulative regret after each trip, and its standard error."""
        if agent not in self.agents:
            raise unknown("agent", agent, self.agents)
        total, squares = np.zeros((2, self._settings["trips"]))
        count = 0
        for _, _, run in self._finished(agent):
            curve = run.trips["regret_s"].cumsum()
            total, squares, count = total + curve, squares + curve**2, count + 1
        mean = total / max(count, 1)
        variance = np.maximum(squares - total * mean, 0) / max(count - 1, 1)
        return mean, np.sqrt(variance / max(count, 1))

    def _band(self, agent: str, trips: Ints) -> Floats:
        """Return the low and high ends of the mean cumulative regret's interval at these trips."""
        totals_s = np.array(
            [r.trips["regret_s"].cumsum()[trips - 1] for *_, r in self._finished(agent)]
        )
        return np.array([intervals.mean(column)[1:] for column in totals_s.T]).T

    def _scoreboards(self, timed: bool = False, named: bool = True) -> list[Table]:
        unsteady = set(self._store.manifest.get("not_reproducible", ())) & set(self.agents)
        notes = [
            f"{a} is not reproducible: two drives with one seed differ." for a in sorted(unsteady)
        ]
        if beforehand := self._store.manifest.get("trained_beforehand"):
            notes.append(f"Trained beforehand, which is not counted: {', '.join(beforehand)}.")
        notes += self._outdated
        return scoreboards(self.summary, self.runs if timed else None, notes, named)

    def to_markdown(self) -> str:
        return "\n".join(table.to_markdown() for table in self._scoreboards())

    def to_latex(self) -> str:
        return "\n".join(table.to_latex() for table in self._scoreboards())

    def __str__(self) -> str:
        """The scoreboard, and why each agent that is missing from it failed."""
        scored, stored = set(self.summary["agent"]), self.folder / "failures.txt"
        firsts = {f.agent: f for f in reversed(self.failures) if f.agent not in scored}
        reasons = [str(failure) for failure in reversed(firsts.values())]
        if scored:
            return "\n".join([self.to_markdown(), *reasons])
        if not reasons and stored.is_file():
            reasons = [stored.read_text(encoding="utf-8")]
        return "\n\n".join(["No run finished.", *reasons])

    def _write_tables(self) -> None:
        with replacing(self.folder / "trips.csv") as file:
            file.write(",".join(["env", "agent", "world", "trip", *_FIELDS]).encode() + b"\n")
            numbers = ",".join("%.3f" if name.endswith("_s") else "%d" for name in _FIELDS)
            for agent, world, run in self._finished():
                start = io.StringIO()
                csv.writer(start).writerow([text_cell(self.env), text_cell(agent), world])
                prefix, trips = start.getvalue().rstrip(), enumerate(run.trips.tolist(), start=1)
                file.write("".join(f"{prefix},{n},{numbers % row}\n" for n, row in trips).encode())
        timings = self.runs.reindex(columns=["env", "agent", "world", *_TIMINGS])
        for name, frame in (("summary.csv", self.summary), ("timings.csv", timings)):
            safe = frame.map(lambda cell: text_cell(cell) if isinstance(cell, str) else cell)
            text = safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")
            write_text(self.folder / name, text)
        write_text(self.folder / "summary.md", self.to_markdown())
        write_text(self.folder / "summary.tex", self.to_latex())
        if self.failures:
            write_text(self.folder / "failures.txt", "\n\n".join(map(str, self.failures)) + "\n")


def load_results(folder: PathLike) -> Results:
    """Open a result folder, finished or not."""
    results = Results(store := ResultFolder.open(Path(folder)))
    results._outdated = store.outdated(results.agents)
    return results
