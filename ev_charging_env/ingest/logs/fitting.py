"""From a log of charges to a demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...stations.day import DAY_S
from ...stations.demand.traffic import Demand
from ...support.arrays import Floats
from ...support.errors import InputError
from ...tabular.table import words
from .charges import ChargeLog

_LEAST_SITE_CHARGES, _LEAST_SPREAD_SITES = 30, 3
_MOST_OVERLAP = 0.02
_OUTAGE_GAPS, _LEAST_OUTAGE_S = 20, 2 * DAY_S


@dataclass(frozen=True)
class Fit:
    demand: Demand
    notes: list[str]
    observed_use: Floats  # the share of plugs in use, by quarter of an hour
    fitted_use: Floats


def _overlap_s(charges: pd.DataFrame) -> tuple[float, int]:
    """Return the time that pairs of these charges overlap, and the most that do at once."""
    times_s = np.r_[charges["end_s"], charges["start_s"]]
    order = np.argsort(times_s, kind="stable")
    at_once = np.repeat([-1, 1], len(charges))[order].cumsum()
    return float(np.diff(times_s[order]) @ (at_once * (at_once - 1) / 2)[:-1]), int(at_once.max())


def _shares_one_supply(
    chargers: list[pd.DataFrame], spans_s: list[float], peak: float
) -> list[bool]:
    """Say of each charger whether its connectors serve one vehicle at a time, as a rapid one's
    do. They then overlap far less than plugs that are used independently."""
    verdicts = []
    for charges, span_s in zip(chargers, spans_s, strict=True):
        busy_s = charges.groupby("plug")["duration_s"].sum().to_numpy()
        by_chance_s = (busy_s.sum() ** 2 - busy_s @ busy_s) / 2 / span_s * peak
        verdicts.append(_overlap_s(charges)[0] < 0.5 * by_chance_s)
    return verdicts


def _span_s(starts_s: Floats, outages: Floats) -> float:
    """Return the whole days from the first start to the last, less those in outages."""
    first, last = starts_s.min() // DAY_S, starts_s.max() // DAY_S + 1
    lost = np.clip(outages, first, last)
    return float(last - first - np.sum(lost[:, 1] - lost[:, 0])) * DAY_S


def _outages(starts_s: Floats) -> Floats:
    """Return the runs of whole days in which a site is so quiet that it was shut or unlogged."""
    gaps_s = np.diff(starts_s := np.sort(starts_s))
    if not gaps_s.size:
        return np.zeros((0, 2))
    usual_s = gaps_s[gaps_s <= np.quantile(gaps_s, 0.98)].mean()
    long = np.flatnonzero(gaps_s > max(_OUTAGE_GAPS * usual_s, _LEAST_OUTAGE_S))
    return np.asarray(np.c_[starts_s[long] // DAY_S + 1, starts_s[long + 1] // DAY_S])


def _sites(log: ChargeLog, frame: pd.DataFrame, profile: Floats, notes: list[str]) -> pd.DataFrame:
    """Return each site's plugs, their time in service, its time in use and its hour of the day."""
    rows, lost_days, merged = [], 0.0, 0
    for _, site in frame.groupby("site"):
        outages = _outages(site["start_s"].to_numpy())
        lost_days += np.sum(outages[:, 1] - outages[:, 0])
        chargers = [charges for _, charges in site.groupby("charger")]
        spans_s = [_span_s(charges["start_s"].to_numpy(), outages) for charges in chargers]
        plugs = np.array([charges["plug"].nunique() for charges in chargers])
        if "charger" in log.columns:
            single = _shares_one_supply(chargers, spans_s, float(np.mean(profile**2)))
            plugs, merged = np.where(single, 1, plugs), merged + sum(single)
        elif "plug" not in log.columns:
            plugs[:] = _overlap_s(site)[1]
        durations_s, turn = (
            site["duration_s"].to_numpy(),
            np.exp(2j * np.pi * site["start_s"].to_numpy() / DAY_S),
        )
        noise = durations_s @ durations_s / durations_s.sum() ** 2
        rows.append(
            (plugs.sum(), plugs @ spans_s, durations_s.sum(), noise, turn.mean(), len(site))
        )
    ids = " with ".join(log.heading(role) for role in ("charger", "plug") if role in log.columns)
    sites = pd.DataFrame(rows, columns=["plugs", "open_s", "busy_s", "noise", "turn", "charges"])
    site_ids = log.heading("site") if "site" in log.columns else "no column, so all is one site"
    notes.append(f"Site: {site_ids} ({len(sites)})")
    notes.append(
        f"Plug: {ids or 'no column, so the most charges at once at each site'} "
        f"({sites['plugs'].sum()})"
    )
    if merged:
        notes.append(
            f"{merged} chargers count as one plug each, as their connectors are seldom "
            f"in use together."
        )
    if lost_days:
        notes.append(
            f"{lost_days:,.0f} site-days in long silences are taken as outages, and do not count."
        )
    return sites


def _spreads(sites: pd.DataFrame, notes: list[str]) -> dict[str, float]:
    """Return how much sites differ, beyond what their number of charges explains."""
    sites = sites[sites["charges"] >= _LEAST_SITE_CHARGES]
    if len(sites) < _LEAST_SPREAD_SITES:
        notes.append(
            "With so few sites, the spreads between sites are the built-in ones, not fitted."
        )
        return {}
    loads, turn = (sites["busy_s"] / sites["open_s"]).to_numpy(), sites["turn"].to_numpy()
    load_variance = loads.var(ddof=1) - np.mean(sites["noise"] * loads**2)
    angles = np.angle(turn / turn.mean())
    angle_variance = angles.var(ddof=1) - np.mean(
        0.5 / sites["charges"] / np.maximum(np.abs(turn), 1e-9) ** 2
    )
    return {
        "load_cv": min(np.sqrt(max(load_variance, 0)) / loads.mean(), 3),
        "shift_std_h": np.sqrt(max(angle_variance, 0)) * 12 / np.pi,
    }


def _use_by_time(frame: pd.DataFrame, open_s: float) -> Floats:
    """Return the share of plugs that are in use at the start of each quarter of an hour."""
    first, last = (
        np.ceil(frame[name].to_numpy() / 900).astype(int) for name in ("start_s", "end_s")
    )
    changes = np.bincount(first % 96, minlength=200) - np.bincount(
        first % 96 + last - first, minlength=200
    )
    return np.asarray(np.bincount(np.arange(200) % 96, changes.cumsum()) / (open_s / DAY_S))


def _modelled_use(demand: Demand) -> Floats:
    """Return the same for the fitted day, at a site where nobody has to wait."""
    offered, kept = (
        np.repeat(demand.hourly_profile, 4) * demand.mean_load,
        np.exp(-15 / demand.mean_charge_min),
    )
    lags = (np.arange(96)[:, None] - 1 - np.arange(96)) % 96
    return np.asarray((1 - kept) * kept**lags @ offered / (1 - kept**96))


def fit_demand(log: ChargeLog) -> Fit:
    frame = pd.DataFrame(log.charges)
    frame["end_s"] = frame["start_s"] + frame["duration_s"]
    arrivals = np.bincount((frame["start_s"] % DAY_S // 3600).astype(int), minlength=24)
    if arrivals[0] == len(frame) > 1:
        raise InputError(
            f"{log.source}: every charge starts in the hour after midnight. Name the "
            f"time of day too, as in --start-column 'Day+Hour'."
        )
    profile, notes = arrivals / arrivals.mean(), [*log.notes]
    notes += [
        f"{role.capitalize()}: {log.heading(role)}"
        for role in ("start", "end", "duration")
        if role in log.columns
    ]
    if "energy" in log.columns:
        units, mean = set(words(log.heading("energy"))) & {"wh", "kwh"}, frame["energy"].mean()
        in_wh = units == {"wh"} or (not units and mean > 500)
        notes.append(
            f"Energy: {log.heading('energy')} in {'Wh' if in_wh else 'kWh'}; "
            f"{mean / (1000 if in_wh else 1):.1f} kWh a charge"
        )
    sites = _sites(log, frame, profile, notes)
    load, open_s = sites["busy_s"].sum() / sites["open_s"].sum(), sites["open_s"].sum()
    if load > 1:
        raise InputError(
            f"{log.source}: its plugs would be in use {load:.0%} of the time, so one id must stand "
            "for several. Name the columns with --site-column and --plug-column."
        )
    if log.columns.keys() & {"charger", "plug"}:
        plugs = frame.groupby(["site", "charger", "plug"])
        share = sum(_overlap_s(charges)[0] for _, charges in plugs) / frame["duration_s"].sum()
        if share > _MOST_OVERLAP:
            notes.append(
                f"Warning: charges at one plug overlap for {share:.0%} of their time. If one id "
                "stands for several plugs, the load is too high: see --site-column, --plug-column."
            )
    if len(frame) < 500:
        notes.append(f"Warning: {len(frame)} charges are few for the shape of a day.")
    spreads = _spreads(sites, notes)
    demand = Demand(
        mean_charge_min=frame["duration_s"].mean() / 60,
        mean_load=load,
        hourly_profile=profile.tolist(),
        **spreads,
    )
    return Fit(demand, notes, _use_by_time(frame, open_s), _modelled_use(demand))
