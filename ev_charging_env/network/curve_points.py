"""The points of a charging curve, as a user gives them."""

from collections.abc import Sequence

import numpy as np

from ..support.errors import InputError

Curve = tuple[tuple[float, float], ...]
_LEAST_PEAK_W = 1400.0
_MOST_POINTS = 1001


def _fault_in(given: Sequence[Sequence[float]]) -> str | None:
    """Return what a curve must do, and does not."""
    not_pairs = f"be 'typical' or up to {_MOST_POINTS:,} pairs of numbers, [share, watts]"
    try:
        shares, watts = np.array(given, float).T
    except (TypeError, ValueError):
        return not_pairs
    if shares.ndim != 1 or len(shares) > _MOST_POINTS or not np.isfinite([shares, watts]).all():
        return not_pairs
    if np.any(np.diff(shares) <= 0):
        return "be sorted by share, with no share twice"
    if len(shares) == 0 or shares[0] != 0 or shares[-1] != 1:
        return "span the shares of the usable battery from 0 to 1"
    if watts.min() <= 0:
        return "stay above zero watts, or a charge would never end"
    if watts.max() < _LEAST_PEAK_W:
        return "be in watts, and this one looks like kilowatts"
    return None


def checked_curve(given: Sequence[Sequence[float]]) -> Curve:
    fault = _fault_in(given)
    if fault:
        raise InputError(f"charging_curve must {fault}: {given!r:.200}.")
    return tuple((share, watts) for share, watts in np.array(given, float).tolist())
