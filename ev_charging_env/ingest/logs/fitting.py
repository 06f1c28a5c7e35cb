"""From a log of charges to a demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...stations.day import DAY_S
from ...stations.demand.traffic import Demand
from ...support.arrays import Floats
from ...support.errors import InputError
from ..columns.account import Account
from ..columns.groups import rows_by_group
from .charge_log import ChargeLog

_LEAST_CHARGES = 500
_LEAST_SITE_CHARGES = 30
_LEAST_SPREAD_SITES = 3
_OUTAGE_GAPS = 20
_LEAST_OUTAGE_S = 2 * DAY_S


@dataclass(frozen=True)
class Fit:
    demand: Demand
    notes: list[str]
    observed_use: Floats  # the share of plugs in use, by quarter of an hour
    fitted_use: Floats


def _outages(starts_s: Floats) -> Floats:
    """Return the runs of whole days in which a site is so quiet that it was shut or unlogged.

    Each is a row of its first day and the day after its last.
    """
    starts_s = np.sort(starts_s)
    gaps_s = np.diff(starts_s)
    if not gaps_s.size:
        return np.zeros((0, 2))
    usual_s = gaps_s[gaps_s <= np.quantile(gaps_s, 0.98)].mean()
    long = np.flatnonzero(gaps_s > max(_OUTAGE_GAPS * usual_s, _LEAST_OUTAGE_S))
    return np.asarray(np.c_[starts_s[long] // DAY_S + 1, starts_s[long + 1] // DAY_S])


def _service_s(starts_s: Floats, outages: Floats) -> float:
    """Return the whole days from the first start to the last, less those in outages."""
    first_day = starts_s.min() // DAY_S
    end_day = starts_s.max() // DAY_S + 1
    lost_days = np.diff(np.clip(outages, first_day, end_day)).sum()
    return float(end_day - first_day - lost_days) * DAY_S


def _sites(log: ChargeLog, account: Account) -> pd.DataFrame:
    rows = []
    lost_days = 0.0
    for charges in rows_by_group(log.plugs.site):
        starts_s = log.timeline.start_s[charges]
        durations_s = log.timeline.duration_s[charges]
        chargers = log.plugs.charger[charges]
        outages = _outages(starts_s)
        lost_days += np.diff(outages).sum()

        order = np.argsort(chargers, kind="stable")
        numbers, firsts = np.unique(chargers[order], return_index=True)
        service_s = [
            _service_s(some_s, outages) for some_s in np.split(starts_s[order], firsts[1:])
        ]
        site = {
            "charges": len(charges),
            "open_s": log.plugs.counts[numbers] @ service_s,  # of all its plugs
            "busy_s": durations_s.sum(),
            "noise": durations_s @ durations_s / durations_s.sum() ** 2,  # in its load, relatively
            "hand": np.exp(2j * np.pi * starts_s / DAY_S).mean(),  # of a 24-hour clock, at a start
        }
        rows.append(site)
    if lost_days:
        account.assume(
            f"{lost_days:,.0f} site-days in long silences are taken as outages, and do not count."
        )
    return pd.DataFrame(rows)


def _spreads(sites: pd.DataFrame, account: Account) -> dict[str, float]:
    """Return how much sites differ, beyond what their number of charges explains."""
    sites = sites[sites["charges"] >= _LEAST_SITE_CHARGES]
    if len(sites) < _LEAST_SPREAD_SITES:
        account.assume(
            "With so few sites, the spreads between sites are the built-in ones, not fitted."
        )
        return {}
    loads = (sites["busy_s"] / sites["open_s"]).to_numpy()
    load_variance = loads.var(ddof=1) - np.mean(sites["noise"] * loads**2)

    hands = sites["hand"].to_numpy()
    angles = np.angle(hands / hands.mean())
    angle_noise = 0.5 / sites["charges"] / np.maximum(np.abs(hands), 1e-9) ** 2
    angle_variance = angles.var(ddof=1) - np.mean(angle_noise)
    return {
        "load_cv": min(np.sqrt(max(load_variance, 0)) / loads.mean(), 3),
        "shift_std_h": np.sqrt(max(angle_variance, 0)) * 12 / np.pi,
    }


def _modelled_use(demand: Demand) -> Floats:
    """Return the share of plugs in use by quarter of an hour, where nobody has to wait."""
    offered = np.repeat(demand.hourly_profile, 4) * demand.mean_load
    staying = np.exp(-15 / demand.mean_charge_min)
    lags = (np.arange(96)[:, None] - 1 - np.arange(96)) % 96
    return np.asarray((1 - staying) * staying**lags @ offered / (1 - staying**96))


def fit_demand(log: ChargeLog) -> Fit:
    timeline = log.timeline
    account = Account(log.account.taken, list(log.account.notes))
    arrivals = np.bincount((timeline.start_s % DAY_S // 3600).astype(int), minlength=24)
    sites = _sites(log, account)
    open_s = sites["open_s"].sum()
    load = sites["busy_s"].sum() / open_s
    if load > 1:
        raise InputError(
            f"{log.source}: its plugs would be in use {load:.0%} of the time. The log is too short "
            "to show how many there are."
        )
    if log.n_kept < _LEAST_CHARGES:
        account.warn(f"{log.n_kept} charges are few for the shape of a day.")
    demand = Demand(
        mean_charge_min=timeline.duration_s.mean() / 60,
        mean_load=load,
        hourly_profile=(arrivals / arrivals.mean()).tolist(),
        **_spreads(sites, account),
    )
    (in_use,) = timeline.in_use(np.zeros(log.n_kept, int))
    return Fit(demand, account.lines(": "), in_use / (open_s / DAY_S), _modelled_use(demand))
