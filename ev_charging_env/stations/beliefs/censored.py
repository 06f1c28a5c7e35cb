"""The posterior of charging speed when a reading at the floor only says "this low or lower".

That posterior is Gamcon-II on the other readings, times the chance of the floor for each floor
reading. It has no closed form, so it is summed on a grid of the deficit's shape and mean. The
mean is a share of the rated power, which lets all stations use the same grid.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import kernel
from ..power import DEFICIT_UNIT_W, FLOOR_SHARE, slowdown
from .conjugate import FLOOR_READINGS, GAMMA, LOG_PI, XI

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
def _fill_log_weights(grid: _Grid, row: Floats, rated_w: float, out: Floats) -> float:
    """Return the highest."""
    unit = DEFICIT_UNIT_W / rated_w
    log_product, total = row[LOG_PI] + row[XI] * math.log(unit), row[GAMMA] * unit
    count, floors = row[XI], row[FLOOR_READINGS]
    for cell in range(len(out)):
        out[cell] = (
            grid.log_area[cell]
            + grid.shape[cell] * log_product
            - grid.rate[cell] * total
            + grid.log_normaliser[cell] * count
            + grid.log_floor_chance[cell] * floors
        )
    a = b = c = d = -np.inf  # Four at a time, so that each need not wait for the last.
    for cell in range(0, len(out), 4):
        a, b = max(a, out[cell]), max(b, out[cell + 1])
        c, d = max(c, out[cell + 2]), max(d, out[cell + 3])
    return max(a, b, c, d)


@kernel
def _sum_moments(
    grid: _Grid, table: Floats, rated_w: Floats, stations: Ints, scratch: Floats, out: Floats
) -> None:
    for index, station in enumerate(stations):
        peak = _fill_log_weights(grid, table[station], rated_w[station], scratch)
        mass = first = second = 0.0
        for cell in range(len(scratch)):
            if scratch[cell] - peak > _NEGLIGIBLE_LOG_WEIGHT:
                weight, value = math.exp(scratch[cell] - peak), grid.slowdown[cell]
                mass += weight
                first += weight * value
                second += weight * value * value
        out[0, index] = first / mass
        out[1, index] = math.sqrt(max(second / mass - (first / mass) ** 2, 0.0))


def slowdown_moments(table: Floats, rated_w: Floats, stations: Ints) -> Floats:
    """Return two rows: the posterior mean and standard deviation of E[rated power / power]."""
    grid, copy_of = _grid(), np.arange(len(stations))
    if len(stations) > 256:  # So many are mostly unvisited, and alike.
        states = np.c_[table[stations], rated_w[stations]]
        _, distinct, copy_of = np.unique(states, True, True, axis=0)
        stations = stations[distinct]
    moments, scratch = np.empty((2, len(stations))), np.empty(grid.shape.size)
    _sum_moments(grid, table, rated_w, stations, scratch, moments)
    return moments[:, copy_of.ravel()]


class Slowdowns:
    """One station's posterior of E[rated power / power]."""

    def __init__(self, row: Floats, rated_w: float) -> None:
        grid, log_weights = _grid(), np.empty(_grid().shape.size)
        log_weights -= _fill_log_weights(grid, row, rated_w, log_weights)
        cells = np.flatnonzero(log_weights > _NEGLIGIBLE_LOG_WEIGHT)
        cells = cells[np.argsort(grid.slowdown[cells])]
        weights, self._values = np.exp(log_weights[cells]), grid.slowdown[cells]
        self._levels = (weights.cumsum() - weights / 2) / weights.sum()
        log_density = log_weights - grid.log_area - np.log(grid.rate)  # of the shape and the rate
        self.mode = float(grid.slowdown[log_density.argmax()])

    def quantile(self, level: float) -> float:
        return float(np.interp(level, self._levels, self._values))
