"""The posterior of charging speed when a reading at the floor only says "this low or lower".

That posterior is Gamcon-II on the other readings, times the chance of the floor for each floor
reading. It has no closed form, so it is summed on a grid of the deficit's shape and mean. The
mean is a share of the rated power, which lets all stations use the same grid.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from .posterior import FLOOR_READINGS, GAMMA, LOG_PI, XI, Posterior
from .power import DEFICIT_UNIT_W, FLOOR_SHARE, slowdown
from .prior import Prior

_NEGLIGIBLE_LOG_WEIGHT = -12.0


class _Grid(NamedTuple):
    """Per cell, the log posterior's coefficient for each statistic, and the slowdown there."""

    log_area: Floats
    shape: Floats
    rate: Floats
    log_normaliser: Floats
    log_floor_chance: Floats
    slowdown: Floats


def _axis(centre: float, width: float, reach: float, size: int) -> tuple[Floats, Floats]:
    """Return points that are dense near exp(`centre`) and sparse far out, and their log widths."""
    steps = np.linspace(-1, 1, size) * np.arcsinh(reach / width)
    return np.exp(centre + width * np.sinh(steps)), np.log(np.cosh(steps))


@functools.cache
def _grid() -> _Grid:
    from scipy.special import gammaincc, gammaln

    shapes, shape_widths = _axis(centre=1.6, width=1.0, reach=8.0, size=48)
    means, mean_widths = _axis(centre=-1.0, width=0.7, reach=10.0, size=192)
    shape, rate = np.repeat(shapes, means.size), np.divide.outer(shapes, means).ravel()
    return _Grid(
        log_area=np.add.outer(shape_widths, mean_widths).ravel() + np.log(shape),
        shape=shape,
        rate=rate,
        log_normaliser=shape * np.log(rate) - gammaln(shape),
        log_floor_chance=np.log(np.maximum(gammaincc(shape, rate * FLOOR_SHARE), 1e-300)),
        slowdown=np.array([slowdown(a, b, DEFICIT_UNIT_W) for a, b in np.c_[shape, rate]]),
    )


@kernel
def _sum_moments(
    grid: _Grid, table: Floats, rated_w: Floats, stations: Ints, scratch: Floats, out: Floats
) -> None:
    for index, station in enumerate(stations):
        row, unit = table[station], DEFICIT_UNIT_W / rated_w[station]
        log_product, total = row[LOG_PI] + row[XI] * math.log(unit), row[GAMMA] * unit
        count, floors = row[XI], row[FLOOR_READINGS]
        for cell in range(len(scratch)):
            scratch[cell] = (
                grid.log_area[cell]
                + grid.shape[cell] * log_product
                - grid.rate[cell] * total
                + grid.log_normaliser[cell] * count
                + grid.log_floor_chance[cell] * floors
            )
        peak = -np.inf
        for cell in range(len(scratch)):
            if scratch[cell] > peak:
                peak = scratch[cell]
        mass = first = second = 0.0
        for cell in range(len(scratch)):
            if scratch[cell] - peak > _NEGLIGIBLE_LOG_WEIGHT:
                weight, value = math.exp(scratch[cell] - peak), grid.slowdown[cell]
                mass += weight
                first += weight * value
                second += weight * value * value
        out[0, index] = first / mass
        out[1, index] = math.sqrt(max(second / mass - (first / mass) ** 2, 0.0))


def slowdown_moments(posterior: Posterior, stations: Ints) -> Floats:
    """Return two rows: the posterior mean and standard deviation of E[rated power / power]."""
    grid, copy_of = _grid(), np.arange(len(stations))
    if len(stations) > 256:  # So many are mostly unvisited, and alike.
        states = np.c_[posterior.table[stations], posterior.rated_w[stations]]
        _, distinct, copy_of = np.unique(states, True, True, axis=0)
        stations = stations[distinct]
    moments, scratch = np.empty((2, len(stations))), np.empty(grid.shape.size)
    _sum_moments(grid, posterior.table, posterior.rated_w, stations, scratch, moments)
    return moments[:, copy_of.ravel()]


def prior_costs(prior: Prior, rated_w: Floats) -> tuple[Floats, Floats]:
    """Return each station's expected queue time and seconds per joule before any visit."""
    mean_slowdown = slowdown_moments(Posterior(prior, rated_w), np.arange(len(rated_w)))[0]
    return np.full(len(rated_w), prior.mean_queue_s), np.maximum(mean_slowdown, 1) / rated_w
