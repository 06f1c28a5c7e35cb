"""The conjugate posterior of every station."""

import math

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from . import gamcon
from .power import DEFICIT_UNIT_W, FLOOR_SHARE
from .prior import Prior

# Columns of a posterior's table. Saved agents hold them in this order.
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
def _fit_envelopes(table: Floats, stations: Ints, envelopes: Floats) -> None:
    for station in stations:
        row = table[station]
        gamcon.fit_envelope(row[LOG_PI], row[GAMMA], row[XI], envelopes[station])


class Posterior:
    """Each station's posterior parameters, as the rows of `table`.

    If `censored`, readings at the floor are only counted. Otherwise they are taken as exact, as
    in the paper.
    """

    def __init__(self, prior: Prior, rated_w: Floats, censored: bool = False) -> None:
        self.rated_w, self.censored = np.array(rated_w), censored
        power = (prior.power_log_pi, prior.power_gamma, prior.power_xi)
        self.prior_row = np.array([prior.queue_shape, prior.queue_rate_s, *power, 0.0])
        self.table = np.tile(self.prior_row, (len(rated_w), 1))
        self.prior_envelope = np.empty(gamcon.ENVELOPE_SIZE)
        gamcon.fit_envelope(*power, self.prior_envelope)
        self.envelopes = np.tile(self.prior_envelope, (len(rated_w), 1))
        self._changed = set(range(len(rated_w)))

    def observe(self, station: int, queue_s: float, power_share: float) -> None:
        """Add a stop. A `power_share` of 0 means that nothing was charged."""
        _observe(self.table[station], self.rated_w[station], queue_s, power_share, self.censored)
        self._changed.add(station)

    def visited(self) -> Ints:
        return np.flatnonzero(self.table[:, QUEUE_SHAPE] != self.prior_row[QUEUE_SHAPE])

    def forget(self, share: float) -> None:
        """Take this share off the weight of every stop so far."""
        visited = self.visited()
        self.table[visited] -= share * (self.table[visited] - self.prior_row)
        self._changed.update(visited.tolist())

    def restore(self, table: Floats) -> None:
        self.table[:] = table
        self._changed.update(range(len(table)))

    def refresh(self) -> Ints:
        """Bring `envelopes` up to date. Return the stations that changed since the last call."""
        changed = np.fromiter(self._changed, np.int64, len(self._changed))
        self._changed.clear()
        _fit_envelopes(self.table, changed, self.envelopes)
        return changed
