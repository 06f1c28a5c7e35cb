"""Bootstrap intervals for means and paired ratios of regret.

Regret is very skewed between worlds, and the plain percentile bootstrap covers far too seldom
with few of them. These are studentised (bootstrap-t) intervals on the log scale.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..support.arrays import Floats

LEVEL = 0.95
#: An interval needs so many worlds. A ratio's needs so many in which the two agents differ.
LEAST_WORLDS = 5
#: A mean's needs so many with any regret.
LEAST_WORLDS_WITH_REGRET = 3
# Fewer worlds have few distinct resamples, so the interval is widened to hold Student's too.
_FEW_WORLDS = 10
# An upper end this many times beyond the data says only that the data set no limit.
_REACH = 10
# A resample of a few like worlds has almost no spread, and would stretch the interval without end.
_LEAST_ERROR_SHARE = 0.2
_RESAMPLES = 4000
_DRAWS_AT_ONCE = 200_000


class Estimate(NamedTuple):
    """Both ends are NaN if there is no interval. `high` is inf if the data set no upper limit."""

    value: float
    low: float = math.nan
    high: float = math.nan


def is_resolved(ratio: Estimate) -> bool:
    """Say whether a ratio's interval leaves out 1."""
    return bool(ratio.low > 1 or ratio.high < 1)


def _log_ratio(top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
    """Return the estimate and its standard error. The last two axes are worlds and columns."""
    top_mean = top.mean(-2, keepdims=True)
    bottom_mean = bottom.mean(-2, keepdims=True)
    influence = (top / top_mean - bottom / bottom_mean).mean(-1)
    error = influence.std(-1, ddof=1) / np.sqrt(top.shape[-2])
    return np.log(top_mean / bottom_mean).mean((-2, -1)), error


def _pivots(top: Floats, bottom: Floats) -> Floats:
    """Return how many of its own standard errors each resample lies from the estimate."""
    centre, error = _log_ratio(top, bottom)
    rng = np.random.RandomState(0)
    n_worlds = len(top)
    at_once = max(_DRAWS_AT_ONCE // top.size, 1)
    pivots = []
    for start in range(0, _RESAMPLES, at_once):
        worlds = rng.randint(n_worlds, size=(min(at_once, _RESAMPLES - start), n_worlds))
        resampled, resampled_error = _log_ratio(top[worlds], bottom[worlds])
        resampled_error = np.maximum(resampled_error, _LEAST_ERROR_SHARE * error)
        without_regret = np.isinf(resampled)
        pivots.append(np.where(without_regret, resampled, (resampled - centre) / resampled_error))
    return np.concatenate(pivots)


def _with_interval(value: float, top: Floats, bottom: Floats) -> Estimate:
    if value == 0:
        return Estimate(value, value, value)
    error = float(_log_ratio(top, bottom)[1])
    if error < 1e-12:
        return Estimate(value, value, value)

    tail = (1 - LEVEL) / 2
    least, most = np.nanquantile(_pivots(top, bottom), [tail, 1 - tail], method="nearest")
    if len(top) < _FEW_WORLDS:
        student = stdtrit(len(top) - 1, 1 - tail)
        least = min(least, -student)
        most = max(most, student)
    low = float(value * np.exp(-most * error))
    high = float(value * np.exp(-least * error))

    # For a mean, this is the worst world.
    farthest = value * np.max(top / top.mean(0)) * np.max(bottom / bottom.mean(0))
    if high > _REACH * farthest:
        high = math.inf
    return Estimate(value, low, high)


def _as_table(values: ArrayLike) -> Floats:
    return np.asarray(values, float).reshape(np.shape(values)[0], -1)


@np.errstate(all="ignore")
def paired_ratio(values: ArrayLike, baseline: ArrayLike) -> Estimate:
    """Return mean(values) / mean(baseline), with a 95% interval from resampling worlds.

    Rows are worlds. With several columns, the result is the geometric mean of their ratios.
    """
    top = _as_table(values)
    bottom = _as_table(baseline)
    if not bottom.mean(0).all():
        return Estimate(math.nan)
    value = float(np.prod(top.mean(0) / bottom.mean(0)) ** (1 / top.shape[1]))
    differing = ~np.isclose(top, bottom, rtol=1e-9, atol=0).all(axis=1)
    if differing.sum() < LEAST_WORLDS:
        return Estimate(value)
    return _with_interval(value, top, bottom)


@np.errstate(all="ignore")
def mean(values: ArrayLike) -> Estimate:
    """Return the mean over worlds, with a 95% interval from resampling them."""
    top = _as_table(values)
    value = float(top.mean())
    if len(top) < LEAST_WORLDS or np.sum(top > 0) < LEAST_WORLDS_WITH_REGRET:
        return Estimate(value)
    return _with_interval(value, top, np.ones_like(top))
