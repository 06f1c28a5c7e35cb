"""Charging curves: the most power that a battery takes as it fills.

A stop's nominal time integrates 1 / min(rated power, curve). Times the rated power, that is its
*work*: the energy that would take as long at full power. With no curve, work is plain energy, so
a stop always takes its work times the station's seconds per joule.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support import portable
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError, unknown
from .vehicle import Vehicle

Curve = tuple[tuple[float, float], ...]
CurveLike = str | Sequence[Sequence[float]] | None
# The median car's share of its peak at 10, 20, … 80% charge, in chargeprice's open-ev-data (MIT).
_TYPICAL = (1.0, 1.0, 0.99, 0.93, 0.80, 0.66, 0.53, 0.49)
_TYPICAL_PEAK_W, _LEAST_PEAK_W, _MOST_POINTS = 150e3, 1400.0, 1001
_START_J, _SHARE, _SLOPE, _WORK_J = range(4)


def as_curve(given: CurveLike, vehicle: Vehicle) -> Curve:
    """Return the checked points of a curve, or none if there is no curve."""
    if given is None:
        return ()
    if isinstance(given, str):
        if given != "typical":
            raise unknown("charging_curve", given, ["typical"])
        peak_w = vehicle.max_power_w or _TYPICAL_PEAK_W
        return tuple((n / (len(_TYPICAL) - 1), share * peak_w) for n, share in enumerate(_TYPICAL))
    try:
        shares, watts = np.array(given, float).T
        fine = (
            shares.ndim == 1 and np.isfinite([shares, watts]).all() and len(shares) <= _MOST_POINTS
        )
    except (TypeError, ValueError):
        fine = False
    if not fine:
        fault = f"be 'typical' or up to {_MOST_POINTS:,} pairs of numbers, [share, watts]"
    elif np.any(np.diff(shares) <= 0):
        fault = "be sorted by share, with no share twice"
    elif (shares[0], shares[-1]) != (0, 1):
        fault = "span the shares of the usable battery from 0 to 1"
    elif watts.min() <= 0:
        fault = "stay above zero watts, or a charge would never end"
    elif watts.max() < _LEAST_PEAK_W:
        fault = "be in watts, and this one looks like kilowatts"
    else:
        return tuple(zip(shares.tolist(), watts.tolist(), strict=True))
    raise InputError(f"charging_curve must {fault}: {given!r:.200}.")


class WorkTables(NamedTuple):
    """Stations of one rated power are of one kind. With no curve, all arrays are empty."""

    kinds: Ints
    pieces: Floats  # by kind: straight pieces of min(rated power, curve), as shares of the former
    level_work_j: Floats  # by kind: the work from empty to each charge level


@kernel
def work_from_empty_j(pieces: Floats, kind: int, held_j: float) -> float:
    index, span = 0, pieces.shape[1]
    while span > 1:
        half = span >> 1
        index += half * (pieces[kind, index + half, _START_J] <= held_j)
        span -= half
    flat_j = (held_j - pieces[kind, index, _START_J]) / pieces[kind, index, _SHARE]
    rise = flat_j * pieces[kind, index, _SLOPE]
    stretch = math.log1p(rise) / rise if rise else 1.0
    return float(pieces[kind, index, _WORK_J] + flat_j * stretch)


def work_tables(curve: Curve, rated_w: Floats, levels_j: Floats) -> WorkTables:
    if not curve:
        return WorkTables(np.zeros(0, np.int64), np.zeros((0, 0, 4)), np.zeros((0, 0)))
    (shares, watts), (powers_w, kinds) = np.array(curve).T, np.unique(rated_w, return_inverse=True)
    rows = []
    for power_w in powers_w:
        above = watts - power_w
        cut = np.flatnonzero(above[:-1] * above[1:] < 0)
        crossings = shares[cut] - above[cut] * np.diff(shares)[cut] / np.diff(above)[cut]
        knots = np.union1d(shares, crossings)
        taken, knots_j = (
            np.minimum(np.interp(knots, shares, watts) / power_w, 1),
            knots * levels_j[-1],
        )
        rise = np.diff(taken) / taken[:-1]
        stretch = np.divide(portable.log1p(rise), rise, out=np.ones_like(rise), where=rise != 0)
        work_j = np.cumsum(np.diff(knots_j) / taken[:-1] * stretch)
        rows.append(
            np.c_[
                knots_j[:-1], taken[:-1], np.diff(taken) / np.diff(knots_j), np.r_[0, work_j[:-1]]
            ]
        )
    most = max(map(len, rows))
    pieces = np.array([np.pad(row, ((0, most - len(row)), (0, 0)), "edge") for row in rows])
    level_work_j = [
        [work_from_empty_j(pieces, kind, j) for j in levels_j] for kind in range(len(rows))
    ]
    return WorkTables(kinds, pieces, np.array(level_work_j))
