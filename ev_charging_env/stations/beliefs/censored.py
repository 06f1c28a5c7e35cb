"""The posterior of charging speed when a reading at the floor only says "this low or lower".

That posterior is Gamcon-II on the other readings, times the chance of the floor for each floor
reading. It has no closed form, so it is summed on a grid of the deficit's shape and mean. The
mean is a share of the rated power, which lets all stations use the same grid.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...support import portable
from ...support.arrays import Floats, Ints, Record, Records, as_columns
from ...support.compiled import inlined, kernel
from ..power import DEFICIT_UNIT_W, FLOOR_SHARE, slowdown

_NEGLIGIBLE_LOG_WEIGHT = -12.0
_POWER_FIELDS = ("power_log_pi", "power_gamma", "power_xi", "floor_readings")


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
    steps = np.linspace(-1, 1, size) * math.asinh(reach / width)
    points = portable.exp(centre + width * portable.sinh(steps))
    return points, portable.log(portable.cosh(steps))


@kernel
def _fill_slowdowns(shape: Floats, rate: Floats, slowdowns: Floats) -> None:
    for cell in range(len(slowdowns)):
        slowdowns[cell] = slowdown(shape[cell], rate[cell], DEFICIT_UNIT_W)


@functools.cache
def _grid() -> _Grid:
    from scipy.special import gammaincc, gammaln

    shapes, shape_widths = _axis(centre=1.6, width=1.0, reach=8.0, size=48)
    means, mean_widths = _axis(centre=-1.0, width=0.7, reach=10.0, size=192)
    shape = np.repeat(shapes, means.size)
    rate = np.divide.outer(shapes, means).ravel()
    slowdowns = np.empty(shape.size)
    _fill_slowdowns(shape, rate, slowdowns)
    return _Grid(
        log_area=np.add.outer(shape_widths, mean_widths).ravel() + portable.log(shape),
        shape=shape,
        rate=rate,
        log_normaliser=shape * portable.log(rate) - gammaln(shape),
        log_floor_chance=portable.log(np.maximum(gammaincc(shape, rate * FLOOR_SHARE), 1e-300)),
        slowdown=slowdowns,
    )


@inlined
def _highest(values: Floats) -> float:
    """Return the highest of a multiple of four values. Four maxima need not wait for each other."""
    a = b = c = d = -np.inf
    for cell in range(0, len(values), 4):
        a = max(a, values[cell])
        b = max(b, values[cell + 1])
        c = max(c, values[cell + 2])
        d = max(d, values[cell + 3])
    return max(a, b, c, d)


@kernel
def _fill_log_weights(grid: _Grid, belief: Record, rated_w: float, log_weights: Floats) -> float:
    """Fill in each cell's log posterior weight, and return the highest."""
    unit = DEFICIT_UNIT_W / rated_w
    log_product = belief.power_log_pi + belief.power_xi * math.log(unit)
    total = belief.power_gamma * unit
    count = belief.power_xi
    floor_readings = belief.floor_readings
    for cell in range(len(log_weights)):
        log_weights[cell] = (
            grid.log_area[cell]
            + grid.shape[cell] * log_product
            - grid.rate[cell] * total
            + grid.log_normaliser[cell] * count
            + grid.log_floor_chance[cell] * floor_readings
        )
    return _highest(log_weights)


@kernel
def _sum_moments(
    grid: _Grid,
    beliefs: Records,
    rated_w: Floats,
    stations: Ints,
    log_weights: Floats,
    means: Floats,
    stds: Floats,
) -> None:
    for index in range(len(stations)):
        station = stations[index]
        peak = _fill_log_weights(grid, beliefs[station], rated_w[station], log_weights)
        mass = 0.0
        total = 0.0
        squares = 0.0
        for cell in range(len(log_weights)):
            if log_weights[cell] - peak > _NEGLIGIBLE_LOG_WEIGHT:
                weight = math.exp(log_weights[cell] - peak)
                value = grid.slowdown[cell]
                mass += weight
                total += weight * value
                squares += weight * value * value
        means[index] = total / mass
        stds[index] = math.sqrt(max(squares / mass - (total / mass) ** 2, 0.0))


def _moments(beliefs: Records, rated_w: Floats, stations: Ints) -> tuple[Floats, Floats]:
    grid = _grid()
    means = np.empty(len(stations))
    stds = np.empty(len(stations))
    _sum_moments(grid, beliefs, rated_w, stations, np.empty(grid.shape.size), means, stds)
    return means, stds


def slowdown_moments(beliefs: Records, rated_w: Floats, stations: Ints) -> tuple[Floats, Floats]:
    """Return these stations' posterior mean and standard deviation of E[rated power / power]."""
    if len(stations) <= 256:
        return _moments(beliefs, rated_w, stations)
    # So many are mostly unvisited, and alike. Each distinct one is summed once.
    states = np.c_[as_columns(beliefs[stations], _POWER_FIELDS), rated_w[stations]]
    _, distinct, copy_of = np.unique(states, return_index=True, return_inverse=True, axis=0)
    means, stds = _moments(beliefs, rated_w, stations[distinct])
    return means[copy_of.ravel()], stds[copy_of.ravel()]


class Slowdowns:
    """One station's posterior of E[rated power / power]."""

    def __init__(self, belief: Record, rated_w: float) -> None:
        grid = _grid()
        log_weights = np.empty(grid.shape.size)
        log_weights -= _fill_log_weights(grid, belief, rated_w, log_weights)
        cells = np.flatnonzero(log_weights > _NEGLIGIBLE_LOG_WEIGHT)
        cells = cells[np.argsort(grid.slowdown[cells])]
        weights = np.exp(log_weights[cells])
        self._values = grid.slowdown[cells]
        self._probabilities = (weights.cumsum() - weights / 2) / weights.sum()
        log_density = log_weights - grid.log_area - np.log(grid.rate)  # of the shape and the rate
        self.mode = float(grid.slowdown[log_density.argmax()])

    def quantile(self, probability: float) -> float:
        return float(np.interp(probability, self._probabilities, self._values))
