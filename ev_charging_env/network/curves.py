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
from ..support.arrays import Floats, Ints, Records, record_type
from ..support.compiled import inlined
from ..support.errors import unknown
from .curve_points import Curve, checked_curve
from .vehicle import Vehicle

CurveLike = str | Sequence[Sequence[float]] | None
# The median car's share of its peak at 10, 20, … 80% charge, in chargeprice's open-ev-data (MIT).
_TYPICAL = (1.0, 1.0, 0.99, 0.93, 0.80, 0.66, 0.53, 0.49)
_TYPICAL_PEAK_W = 150e3

#: A straight piece of min(rated power, curve), as a share of the rated power.
_PIECE = record_type(
    start_j=float,  # the energy in the battery where it starts
    share=float,  # there
    slope=float,  # of the share, per joule
    work_j=float,  # from empty to its start
)


def as_curve(given: CurveLike, vehicle: Vehicle) -> Curve:
    """Return the checked points of a curve, by default the vehicle's own, or else none."""
    if given is None:
        return checked_curve(vehicle.charging_curve) if vehicle.charging_curve else ()
    if isinstance(given, str):
        if given != "typical":
            raise unknown("charging_curve", given, ["typical"])
        peak_w = vehicle.max_power_w or _TYPICAL_PEAK_W
        return tuple((n / (len(_TYPICAL) - 1), share * peak_w) for n, share in enumerate(_TYPICAL))
    return checked_curve(given)


class WorkTables(NamedTuple):
    """Stations of one rated power are of one kind."""

    kinds: Ints  # by station
    pieces: Records  # by kind, in order
    level_work_j: Floats  # by kind: the work from empty to each charge level


@inlined
def work_from_empty_j(pieces: Records, kind: int, held_j: float) -> float:
    # Binary search with no branch, as the processor could not predict one.
    index = 0
    span = pieces.shape[1]
    while span > 1:
        half = span >> 1
        index += half * (pieces[kind, index + half].start_j <= held_j)
        span -= half
    piece = pieces[kind, index]

    flat_j = (held_j - piece.start_j) / piece.share
    rise = flat_j * piece.slope
    if rise == 0:
        return float(piece.work_j + flat_j)
    return float(piece.work_j + flat_j * (math.log1p(rise) / rise))


def _pieces(curve: Curve, rated_w: float, battery_j: float) -> Records:
    shares, watts = np.array(curve).T

    # The pieces meet at the curve's points, and where it crosses the rated power.
    above_w = watts - rated_w
    cut = np.flatnonzero(above_w[:-1] * above_w[1:] < 0)
    crossings = shares[cut] - above_w[cut] * np.diff(shares)[cut] / np.diff(above_w)[cut]
    knots = np.union1d(shares, crossings)
    knots_j = knots * battery_j
    taken = np.minimum(np.interp(knots, shares, watts) / rated_w, 1)

    rise = np.diff(taken) / taken[:-1]
    stretch = np.divide(portable.log1p(rise), rise, out=np.ones_like(rise), where=rise != 0)
    work_j = np.cumsum(np.diff(knots_j) / taken[:-1] * stretch)

    pieces = np.zeros(len(rise), _PIECE)
    pieces["start_j"] = knots_j[:-1]
    pieces["share"] = taken[:-1]
    pieces["slope"] = np.diff(taken) / np.diff(knots_j)
    pieces["work_j"][1:] = work_j[:-1]
    return pieces


def work_tables(curve: Curve, rated_w: Floats, levels_j: Floats) -> WorkTables | None:
    if not curve:
        return None
    powers_w, kinds = np.unique(rated_w, return_inverse=True)
    rows = [_pieces(curve, power_w, levels_j[-1]) for power_w in powers_w]
    pieces = np.zeros((len(rows), max(map(len, rows))), _PIECE)
    level_work_j = np.zeros((len(rows), len(levels_j)))
    for kind, row in enumerate(rows):
        pieces[kind] = row[-1]  # A short row ends in repeats of its last piece.
        pieces[kind, : len(row)] = row
        level_work_j[kind] = [work_from_empty_j(pieces, kind, level_j) for level_j in levels_j]
    return WorkTables(kinds=kinds, pieces=pieces, level_work_j=level_work_j)
