"""Bootstrap intervals for means and paired ratios of regret.

Regret is very skewed between worlds, and the plain percentile bootstrap covers far too seldom
with few of them. These are studentised (bootstrap-t) intervals on the log scale.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats

LEVEL = 0.95
LEAST_WORLDS = 5
_RESAMPLES, _DRAWS_AT_ONCE = 4000, 200_000
# A resample of a few like worlds has almost no spread, and would stretch the interval without end.
_LEAST_ERROR_SHARE = 0.2


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def _log_ratio(top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
    """Return the estimate and its standard error. The last two axes are worlds and columns."""
    top_mean, bottom_mean = top.mean(-2, keepdims=True), bottom.mean(-2, keepdims=True)
    influence = (top / top_mean - bottom / bottom_mean).mean(-1)
    error = influence.std(-1, ddof=1) / np.sqrt(top.shape[-2])
    return np.log(top_mean / bottom_mean).mean((-2, -1)), error


def paired_ratio(values: ArrayLike, baseline: ArrayLike) -> Estimate:
    """Return mean(values) / mean(baseline), with a 95% interval from resampling worlds.

    Rows are worlds. With several columns, the result is the geometric mean of their ratios.
    With fewer than five worlds there is no interval.
    """
    top, bottom = (np.asarray(x, float).reshape(np.shape(x)[0], -1) for x in (values, baseline))
    if not bottom.mean(0).all():
        return Estimate(np.nan, np.nan, np.nan)
    value = float(np.prod(top.mean(0) / bottom.mean(0)) ** (1 / top.shape[1]))
    if len(top) < LEAST_WORLDS:
        return Estimate(value, np.nan, np.nan)
    with np.errstate(all="ignore"):
        centre, error = _log_ratio(top, bottom)
        if not error > 1e-12:
            return Estimate(value, value, value)
        rng, pivots = np.random.RandomState(0), []
        batch = max(_DRAWS_AT_ONCE // top.size, 1)
        for start in range(0, _RESAMPLES, batch):
            worlds = rng.randint(len(top), size=(min(batch, _RESAMPLES - start), len(top)))
            resampled, resampled_error = _log_ratio(top[worlds], bottom[worlds])
            resampled_error = np.maximum(resampled_error, _LEAST_ERROR_SHARE * error)
            infinite = np.isinf(resampled)  # a resample of worlds with no regret
            pivots.append(np.where(infinite, resampled, (resampled - centre) / resampled_error))
        tails = [(1 + LEVEL) / 2, (1 - LEVEL) / 2]
        low, high = np.nanquantile(np.concatenate(pivots), tails, method="nearest")
        return Estimate(
            value, float(value * np.exp(-low * error)), float(value * np.exp(-high * error))
        )


def mean(values: ArrayLike) -> Estimate:
    return paired_ratio(values, np.ones(np.shape(values)))
