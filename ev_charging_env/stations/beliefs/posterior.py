"""What the paper's model believes of every station, given the stops so far."""

import math
import weakref
from collections.abc import Sequence
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import check_count, check_number
from .. import gamcon
from ..draws import root_key, subkey, uniform
from ..prior import Prior
from . import censored, conjugate, gittins
from .conjugate import FLOOR_READINGS, GAMMA, LOG_PI, QUEUE_RATE_S, QUEUE_SHAPE, XI
from .sampling import Sample
from .tally import Tally

Costs = tuple[Floats, Floats]
_ENVELOPES, _MODES, _MOMENTS, _GRIDS = 1, 2, 4, 8  # what is kept until a station's next stop


class Posterior(Tally):
    """The posterior of each station's mean queue time and mean seconds per joule.

    `mean`, `mode`, `quantile`, `sample` and `gittins` each return `(queue_s, s_per_j)`, by station.
    The parameters are arrays by station too, with the names that they have in `Prior`.

    Power never falls under half the rated power. The paper takes a reading at that floor as
    exact. With `floor_is_bound` it only says "this low or lower", and is counted in
    `floor_readings`; that posterior has no closed form, and is summed on a grid.

    >>> posterior = Posterior(Prior(), rated_w=[50e3, 150e3])
    >>> posterior.observe(1, queue_s=600, power_share=0.9)
    >>> posterior.mean()[0].tolist(), posterior.queue_shape.tolist()
    ([2400.0, 1500.0], [2.0, 3.0])
    """

    def __init__(
        self, prior: Prior, rated_w: Floats, floor_is_bound: bool = False, seed: int = 0
    ) -> None:
        self._rated_w, self.floor_is_bound = np.array(rated_w, float), bool(floor_is_bound)
        size, power = len(rated_w), (prior.power_log_pi, prior.power_gamma, prior.power_xi)
        self._prior = np.array([prior.queue_shape, prior.queue_rate_s, *power, 0.0])
        super().__init__(np.tile(self._prior, (size, 1)))
        gamcon.fit_envelope(*power, envelope := np.empty(gamcon.ENVELOPE_SIZE))
        self._envelopes = np.tile(envelope, (size, 1))
        self._modes, self._moments = np.empty((2, size)), np.empty((2, size))
        self._grids: dict[int, censored.Slowdowns] = {}
        self._stale, self._listed = np.full(size, ~_ENVELOPES, np.int8), np.empty(size, np.int64)
        self._key, self._plan, self._draws = root_key("agent", check_count("seed", seed)), 0, 0
        self._lent: list[weakref.ref[Sample]] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lent": []}

    def _absorb(self, rows: Floats) -> None:
        for reference in self._lent:  # A sample that is still held is of the posterior as it was.
            if (sample := reference()) is not None:
                sample[0]
        self._lent.clear()
        conjugate.absorb(
            self._table, self._stale, self._prior, self._rated_w, self.floor_is_bound, rows
        )

    def _restore(self, table: Floats) -> None:
        self._current()[:], self._stale[:] = table, -1

    def _changed(self, bit: int) -> Ints:
        self._current()
        return self._listed[: conjugate.take_stale(self._stale, bit, self._listed)]

    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        conjugate.fit_envelopes(self._table, self._changed(_ENVELOPES), self._envelopes)
        return self._table, self._envelopes, self._rated_w

    def _slowdown_moments(self) -> Floats:
        changed = self._changed(_MOMENTS)
        self._moments[:, changed] = censored.slowdown_moments(self._table, self._rated_w, changed)
        return self._moments

    def _floored(self) -> dict[int, censored.Slowdowns]:
        """Return the distribution on the grid at each station with a floor reading."""
        for station in self._changed(_GRIDS).tolist() if self.floor_is_bound else ():
            self._grids.pop(station, None)
            if (row := self._table[station])[FLOOR_READINGS]:
                self._grids[station] = censored.Slowdowns(row, self._rated_w[station])
        return self._grids

    def mean(self) -> Costs:
        """Return the expected costs."""
        slowdown = np.maximum(self._slowdown_moments()[0], 1)
        return self.queue_rate_s / (self.queue_shape - 1), slowdown / self._rated_w

    def std_s_per_j(self) -> Floats:
        """Return the standard deviation of each station's mean seconds per joule."""
        return np.asarray(self._slowdown_moments()[1] / self._rated_w)

    def mode(self) -> Costs:
        """Return the costs at the likeliest parameters, as the paper's greedy agent has them."""
        conjugate.fill_modes(*self._arrays(), self._changed(_MODES), self._modes)
        queue_s, s_per_j = self._modes.copy()
        for station, slowdowns in self._floored().items():
            s_per_j[station] = slowdowns.mode / self._rated_w[station]
        return queue_s, s_per_j

    @cached_property
    def _by_power(self) -> Ints:
        return np.argsort(self._rated_w, kind="stable")

    def quantile(self, level: float) -> Costs:
        """Return costs that the truth is under with chance `level`, so a low level is optimistic.

        As in the paper's BayesUCB, the power deficit's shape is held at its mode.
        """
        upper = 1 - check_number("level", level, 1e-15, 1 - 1e-15, closed=True)
        out, z = np.empty_like(self._modes), NormalDist().inv_cdf(upper)
        conjugate.fill_quantiles(
            *self._arrays(), self._by_power, self._prior[QUEUE_SHAPE], upper, z, out
        )
        for station, slowdowns in self._floored().items():
            out[1, station] = slowdowns.quantile(level) / self._rated_w[station]
        return out[0], out[1]

    def sample(self) -> Sequence[Floats]:
        """Return the costs of one world drawn from the posterior.

        Returned from `Bandit.costs` as it is, it draws only the stations that the search needs.
        """
        key = subkey(self._key, -2, self._draws) if self._draws else self._key
        sample, self._draws = Sample(*self._arrays(), key, self._plan), self._draws + 1
        for station, slowdowns in self._floored().items():
            level = uniform(subkey(key, self._plan, len(self._rated_w) + station))[1]
            sample[1][station] = slowdowns.quantile(level) / self._rated_w[station]
        self._lent = [*(held for held in self._lent if held()), weakref.ref(sample)]
        return sample

    def gittins(self, horizon: float, power_optimism: float = 0.7) -> Costs:
        """Return the sure costs that are as good as a station that may serve `horizon` more stops.

        The queue's is its Gittins index. Power gets `power_optimism` times as many standard
        deviations of optimism as that amounts to.
        """
        out, prior_shape = np.empty_like(self._modes), self._prior[QUEUE_SHAPE]
        gittins.fill_indices(
            self._slowdown_moments(),
            self._table,
            self._rated_w,
            gittins.index_table(prior_shape),
            prior_shape,
            math.log2(check_number("horizon", horizon, 1, closed=True)),
            check_number("power_optimism", power_optimism, closed=True),
            out,
        )
        return out[0], out[1]

    @property
    def queue_shape(self) -> Floats:
        return self._column(QUEUE_SHAPE)

    @property
    def queue_rate_s(self) -> Floats:
        return self._column(QUEUE_RATE_S)

    @property
    def power_log_pi(self) -> Floats:
        return self._column(LOG_PI)

    @property
    def power_gamma(self) -> Floats:
        return self._column(GAMMA)

    @property
    def power_xi(self) -> Floats:
        return self._column(XI)

    @property
    def floor_readings(self) -> Floats:
        return self._column(FLOOR_READINGS)
