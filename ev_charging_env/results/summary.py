"""From runs to the figures of each run, and of each agent."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..support.arrays import Records
from . import intervals
from .intervals import Estimate
from .records import Run

TIMINGS = ("wall_time_s", "train_wall_time_s")
_MEANS_A_TRIP = ("trip_time_s", "drive_time_s", "queue_time_s", "charge_time_s", "stops")
SUMMARY_COLUMNS = (
    "env",
    "agent",
    "regret_mean_s",
    "regret_std_s",
    "regret_median_s",
    "regret_low_s",
    "regret_high_s",
    "baseline",
    "ratio",
    "ratio_low",
    "ratio_high",
    "resolved",
    "worlds",
    "trips",
    *_MEANS_A_TRIP,
    "truncated_share",
    "redirected_share",
    "train_trips",
    "final_regret_mean_s",
    "final_regret_low_s",
    "final_regret_high_s",
    "final_truncated_share",
    "final_redirected_share",
    "unfinished_trips",
    "final_unfinished_trips",
    "saw_world",
)
#: With outages, a summary also has these. The worst twentieth is the mean regret of those trips.
OUTAGE_COLUMNS = (
    "failed_stops_per_1000",
    "strandings_per_1000",
    "strandings_low",
    "strandings_high",
    "worst_twentieth_s",
    "worst_twentieth_low_s",
    "worst_twentieth_high_s",
)
#: A fleet's summary also has these. The first four are for one vehicle, and the others for a day.
FLEET_COLUMNS = (
    "vehicle_regret_s",
    "vehicle_regret_low_s",
    "vehicle_regret_high_s",
    "worst_tenth_s",
    "vehicles",
    "others_wait_s",
    "others_turned_away",
)


def _mean(values: Records) -> float:
    return float(values.mean()) if len(values) else math.nan


def _mishaps(trips: Records, prefix: str) -> dict[str, float]:
    return {
        f"{prefix}truncated_share": _mean(trips["truncated"]),
        f"{prefix}redirected_share": _mean(trips["redirected_steps"]) / _mean(trips["steps"]),
        f"{prefix}unfinished_trips": int(trips["truncated"].sum()),
    }


def _outage_figures(run: Run) -> dict[str, float]:
    """A fleet's trip is a day, of which the figures are for one vehicle."""
    vehicles = 1 if run.days is None else _mean(run.days["vehicles"])
    regrets_s = np.sort(run.trips["regret_s"])
    return {
        "failed_stops_per_1000": 1000 * _mean(run.trips["failed_stops"]) / vehicles,
        "strandings_per_1000": 1000 * _mean(run.trips["strandings"]) / vehicles,
        "worst_twentieth_s": _mean(regrets_s[-math.ceil(len(regrets_s) / 20) :]) / vehicles,
    }


def run_figures(run: Run) -> dict[str, float]:
    figures = {"regret_s": run.trips["regret_s"].sum()}
    figures |= {name: _mean(run.trips[name]) for name in _MEANS_A_TRIP}
    figures |= _mishaps(run.trips, "")
    figures |= _mishaps(run.final_trips, "final_")
    figures["final_regret_s"] = _mean(run.final_trips["regret_s"])
    figures |= {name: getattr(run, name) for name in TIMINGS}
    figures["saw_world"] = bool(run.saw_world)
    if "strandings" in (run.trips.dtype.names or ()):
        figures |= _outage_figures(run)
    if run.days is not None:
        figures |= {name: _mean(run.days[name]) for name in run.days.dtype.names or ()}
        figures["vehicle_regret_s"] = figures["regret_s"] / run.days["vehicles"].sum()
    return figures


def _ratio(runs: pd.DataFrame, baseline_runs: pd.DataFrame | None) -> Estimate:
    if baseline_runs is None:
        return Estimate(math.nan)
    both = runs.index.intersection(baseline_runs.index)
    if both.empty:
        return Estimate(math.nan)
    ratio = intervals.paired_ratio(runs["regret_s"][both], baseline_runs["regret_s"][both])
    if runs is baseline_runs and len(both) >= intervals.LEAST_WORLDS:
        return Estimate(ratio.value, ratio.value, ratio.value)
    return ratio


def agent_figures(runs: pd.DataFrame, baseline_runs: pd.DataFrame | None) -> dict[Any, Any]:
    """Sum up an agent's runs. Both frames have a row of `run_figures` for each world."""
    regret = intervals.mean(runs["regret_s"])
    final = intervals.mean(runs["final_regret_s"])
    ratio = _ratio(runs, baseline_runs)
    figures = runs.mean(numeric_only=True).to_dict()
    if "vehicle_regret_s" in runs:
        a_vehicle = intervals.mean(runs["vehicle_regret_s"])
        figures["vehicle_regret_low_s"] = a_vehicle.low
        figures["vehicle_regret_high_s"] = a_vehicle.high
    if "strandings_per_1000" in runs:
        _, figures["strandings_low"], figures["strandings_high"] = intervals.mean(
            runs["strandings_per_1000"]
        )
        worst = intervals.mean(runs["worst_twentieth_s"])
        figures["worst_twentieth_low_s"] = worst.low
        figures["worst_twentieth_high_s"] = worst.high
    return figures | {
        "worlds": len(runs),
        "regret_mean_s": regret.value,
        "regret_low_s": regret.low,
        "regret_high_s": regret.high,
        "regret_std_s": runs["regret_s"].std(),
        "regret_median_s": runs["regret_s"].median(),
        "ratio": ratio.value,
        "ratio_low": ratio.low,
        "ratio_high": ratio.high,
        "resolved": intervals.is_resolved(ratio),
        "final_regret_mean_s": final.value,
        "final_regret_low_s": final.low,
        "final_regret_high_s": final.high,
        "unfinished_trips": int(runs["unfinished_trips"].sum()),
        "final_unfinished_trips": int(runs["final_unfinished_trips"].sum()),
        "saw_world": bool(runs["saw_world"].any()),
    }
