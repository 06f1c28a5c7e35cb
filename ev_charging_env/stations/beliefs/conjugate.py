"""The kernels of the conjugate posterior, over a table with a row for each station."""

import math

from ...support.arrays import Floats, Ints
from ...support.compiled import kernel
from .. import gamcon
from ..power import DEFICIT_UNIT_W, FLOOR_SHARE, slowdown
from .quantiles import gamma_quantile
from .tally import FORGET

# Columns of the table. Saved agents hold them in this order.
QUEUE_SHAPE, QUEUE_RATE_S, LOG_PI, GAMMA, XI, FLOOR_READINGS = range(6)
_LEAST_DEFICIT_W = 1.0  # A deficit of 0 would make π 0 for good.


@kernel
def _observe(
    row: Floats, rated_w: float, queue_s: float, power_share: float, censored: bool
) -> None:
    row[QUEUE_SHAPE] += 1
    row[QUEUE_RATE_S] += queue_s
    if power_share <= 0:
        return
    if censored and power_share <= FLOOR_SHARE:
        row[FLOOR_READINGS] += 1
    else:
        deficit = max((1 - power_share) * rated_w, _LEAST_DEFICIT_W) / DEFICIT_UNIT_W
        row[LOG_PI] += math.log(deficit)
        row[GAMMA] += deficit
        row[XI] += 1


@kernel
def absorb(
    table: Floats, stale: Ints, prior: Floats, rated_w: Floats, censored: bool, rows: Floats
) -> None:
    """Add the rows of a `Tally`, and set every bit of `stale` at the stations that change."""
    for row in rows:
        station = int(row[0])
        if station != FORGET:
            _observe(table[station], rated_w[station], row[1], row[2], censored)
            stale[station] = -1
            continue
        for other in range(len(table)):
            if table[other, QUEUE_SHAPE] != prior[QUEUE_SHAPE]:
                for column in range(len(prior)):
                    table[other, column] -= row[1] * (table[other, column] - prior[column])
                stale[other] = -1


@kernel
def take_stale(stale: Ints, bit: int, stations: Ints) -> int:
    """List the stations at which this bit is set, and clear it. Return their number."""
    count = 0
    for station in range(len(stale)):
        if stale[station] & bit:
            stale[station] ^= bit
            stations[count] = station
            count += 1
    return count


@kernel
def fit_envelopes(table: Floats, stations: Ints, envelopes: Floats) -> None:
    for station in stations:
        row = table[station]
        gamcon.fit_envelope(row[LOG_PI], row[GAMMA], row[XI], envelopes[station])


@kernel
def fill_modes(
    table: Floats, envelopes: Floats, rated_w: Floats, stations: Ints, out: Floats
) -> None:
    for station in stations:
        row, alpha = table[station], envelopes[station, gamcon.MODE]
        beta = (row[XI] * alpha - 1) / row[GAMMA]
        out[0, station] = row[QUEUE_RATE_S] / (row[QUEUE_SHAPE] - 1)
        out[1, station] = slowdown(alpha, beta, rated_w[station]) / rated_w[station]


@kernel
def fill_quantiles(
    table: Floats,
    envelopes: Floats,
    rated_w: Floats,
    by_power: Ints,
    prior_shape: float,
    level: float,
    z: float,
    out: Floats,
) -> None:
    """Give the costs at this quantile of the two rates. `z` is the normal quantile there."""
    twin = -1  # The last unvisited station; the next has its costs if it has its rated power.
    for station in by_power:
        if table[station, QUEUE_SHAPE] == prior_shape:
            if twin >= 0 and rated_w[twin] == rated_w[station]:
                out[0, station], out[1, station] = out[0, twin], out[1, twin]
                continue
            twin = station
        row, alpha = table[station], envelopes[station, gamcon.MODE]
        beta = gamma_quantile(row[XI] * alpha, level, z) / row[GAMMA]
        out[0, station] = row[QUEUE_RATE_S] / gamma_quantile(row[QUEUE_SHAPE], level, z)
        out[1, station] = slowdown(alpha, beta, rated_w[station]) / rated_w[station]
