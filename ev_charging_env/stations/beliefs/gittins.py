"""Gittins indices for an exponential cost whose rate has a gamma posterior.

A station's index is the sure queue time that is just as good as stopping there with the option of
coming back. The problem has no scale, so the index is the posterior mean times a share that
depends on the posterior's shape and the horizon alone. A horizon H stands for a discount of
1 - 1/H.
"""

import functools
import math

import numpy as np

from ...support.arrays import Floats, Records
from ...support.compiled import inlined, kernel

_N_HORIZONS = 21  # 1, 2, 4, ...
_N_VISITS = 64
_LOOKAHEAD = 400  # visits
_LOG_MEANS = np.linspace(-1.5, 6, 3001)


@kernel
def _solve(
    prior_shape: float,
    discount: float,
    log_means: Floats,
    means: Floats,
    value: Floats,
    ahead: Floats,
    shares: Floats,
) -> None:
    """Step back from the last visit, valuing each posterior mean against a sure cost of 1.

    Fill in `shares`, by visits. `means`, `value` and `ahead` are room to work in.
    """
    size = len(means)
    spacing = log_means[1] - log_means[0]
    for i in range(size):
        means[i] = math.exp(log_means[i])
        value[i] = min(means[i] - 1, 0.0) / (1 - discount)

    for visits in range(_LOOKAHEAD, -1, -1):
        # One more wait multiplies the mean by exp of an Exponential(shape)...
        shape = prior_shape + visits
        decay = math.exp(-shape * spacing)
        slope_weight = (1 - decay) / (shape * spacing) - decay
        ahead[size - 1] = value[size - 1]
        for i in range(size - 2, -1, -1):
            within = (1 - decay) * value[i] + slope_weight * (value[i + 1] - value[i])
            ahead[i] = within + decay * ahead[i + 1]

        # ...and by (shape - 1) / shape, which is a drop of so many places on the grid.
        drop = math.log(shape / (shape - 1)) / spacing
        whole = int(drop)
        part = drop % 1
        previous = -1.0
        for i in range(size):
            if i > whole:
                future = (1 - part) * ahead[i - whole] + part * ahead[i - whole - 1]
            else:
                future = (means[i] - 1) / (1 - discount)  # So low a mean is never given up.
            total = means[i] - 1 + discount * future
            breaks_even = previous < 0 <= total
            if breaks_even and visits < len(shares):
                shares[visits] = math.exp(spacing * total / (total - previous) - log_means[i])
            value[i] = min(total, 0.0)
            previous = total


@functools.lru_cache(maxsize=8)
def index_table(prior_shape: float) -> Floats:
    """Return the index as a share of the mean, by log2 of the horizon and by visits."""
    table = np.full((_N_HORIZONS, _N_VISITS + 1), math.exp(-_LOG_MEANS[-1]))
    means, value, ahead = np.empty((3, _LOG_MEANS.size))
    for row in range(_N_HORIZONS):
        _solve(prior_shape, 1 - 0.5**row, _LOG_MEANS, means, value, ahead, table[row])
    return table


@inlined
def index_share(table: Floats, prior_shape: float, visits: float, log2_horizon: float) -> float:
    """Interpolate the table. Past its last visit, use the scaling of the normal limit."""
    shrink = 1.0
    if visits > _N_VISITS:
        ratio = (prior_shape + _N_VISITS) / (prior_shape + visits)
        visits = _N_VISITS
        log2_horizon += math.log2(ratio)
        shrink = math.sqrt(ratio)

    y = min(max(log2_horizon, 0.0), _N_HORIZONS - 1.0)
    row = min(int(y), _N_HORIZONS - 2)
    column = min(int(visits), _N_VISITS - 1)
    down = y - row
    across = visits - column
    left = table[row, column] + down * (table[row + 1, column] - table[row, column])
    right = table[row, column + 1] + down * (table[row + 1, column + 1] - table[row, column + 1])
    return float(1 - shrink * (1 - left - across * (right - left)))


@kernel
def fill_indices(
    beliefs: Records,
    mean_slowdown: Floats,
    std_slowdown: Floats,
    rated_w: Floats,
    table: Floats,
    prior_shape: float,
    log2_horizon: float,
    power_optimism: float,
    queue_s: Floats,
    s_per_j: Floats,
) -> None:
    # Most stations are unvisited, so theirs is worked out once.
    unvisited_share = index_share(table, prior_shape, 0.0, log2_horizon)
    unvisited_deviations = -power_optimism * math.log(unvisited_share) * math.sqrt(prior_shape)
    for station in range(len(rated_w)):
        shape = beliefs[station].queue_shape
        share = unvisited_share
        deviations = unvisited_deviations
        if shape > prior_shape:
            share = index_share(table, prior_shape, shape - prior_shape, log2_horizon)
            deviations = -power_optimism * math.log(share) * math.sqrt(shape)
        queue_s[station] = share * beliefs[station].queue_rate_s / (shape - 1)
        slowdown = mean_slowdown[station] - deviations * std_slowdown[station]
        s_per_j[station] = max(slowdown, 1.0) / rated_w[station]
