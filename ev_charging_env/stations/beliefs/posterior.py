"""What the paper's model believes of every station, given the stops so far."""

import math
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Floats, Ints, Records, as_columns
from ...support.errors import InputError, check_array, check_count, check_number, from_columns
from .. import gamcon
from ..draws import root_key, subkey, uniform
from ..prior import Prior
from . import below_floor, censored, conjugate, gittins
from .sampling import Sample, Source
from .tally import Tally

Costs = tuple[Floats, Floats]
# The columns of a saved table. The format fixes their order.
_SAVED_COLUMNS = (
    "queue_shape",
    "queue_rate_s",
    "power_log_pi",
    "power_gamma",
    "power_xi",
    "floor_readings",
)


class Posterior(Tally):
    """The posterior of each station's mean queue time and mean seconds per joule.

    `mean`, `mode`, `quantile`, `sample` and `gittins` each return `(queue_s, s_per_j)`, by station.
    The parameters are arrays by station too, with the names that they have in `Prior`.

    In the paper, power never falls under half the rated power, and a reading at that floor is
    taken as exact. With `floor_is_bound` it only says "this low or lower", and is counted in
    `floor_readings`; that posterior has no closed form, and is summed on a grid. Where readings
    do fall under the floor, all costs gain what those add to 1 / power.

    >>> posterior = Posterior(Prior(), rated_w=[50e3, 150e3])
    >>> posterior.observe(1, queue_s=600, power_share=0.9)
    >>> posterior.mean()[0].tolist(), posterior.queue_shape.tolist()
    ([2400.0, 1500.0], [2.0, 3.0])

    Args:
        prior: What is believed of every station before any stop.
        rated_w: Each station's rated power.
        floor_is_bound: Read half the rated power as a bound.
        seed: The seed of `sample`.
    """

    def __init__(
        self, prior: Prior, rated_w: ArrayLike, floor_is_bound: bool = False, seed: int = 0
    ) -> None:
        if not isinstance(prior, Prior):
            raise InputError(f"prior must be a Prior, not {prior!r}.")
        super().__init__(rated_w)
        size = self._n_stations
        self.floor_is_bound = bool(floor_is_bound)
        self._prior_shape = prior.queue_shape
        self._priors = np.zeros(1, conjugate.BELIEF)  # one belief: that of an unvisited station
        for name, value in vars(prior).items():
            self._priors[name] = value
        self._beliefs = np.repeat(self._priors, size)
        self._any_below_floor = False

        # What follows from the beliefs, and which of it is stale.
        envelope = gamcon.fitted_envelope(prior.power_log_pi, prior.power_gamma, prior.power_xi)
        self._envelopes = np.repeat(envelope, size)
        self._mode_queue_s = np.empty(size)
        self._mode_s_per_j = np.empty(size)
        self._mean_slowdown = np.empty(size)
        self._std_slowdown = np.empty(size)
        self._grids: dict[int, censored.Slowdowns] = {}
        self._stale = np.full(size, conjugate.EVERYTHING ^ conjugate.ENVELOPES, np.int8)
        self._listed = np.empty(size, np.int64)

        self._source = Source(self._beliefs, self._envelopes, self.rated_w)
        self._key = root_key("agent", check_count("seed", seed))
        self._plan = 0
        self._samples_in_plan = 0
        self._lent: list[weakref.ref[Sample]] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lent": []}

    # Keeping up to date

    def _draw_lent_samples(self) -> None:
        """A sample that is still held must be of the posterior as it was."""
        for reference in self._lent:
            sample = reference()
            if sample is not None:
                sample.draw()
        self._lent.clear()

    def _absorb(self, stops: Records) -> None:
        self._draw_lent_samples()
        self._any_below_floor |= conjugate.absorb(
            self._beliefs, self._stale, self.rated_w, bool(self.floor_is_bound), stops
        )

    def _fade(self, share: float) -> None:
        self._draw_lent_samples()
        conjugate.fade(self._beliefs, self._stale, self._priors, share)

    def _take_stale(self, kind: int) -> Ints:
        self._catch_up()
        count = conjugate.take_stale(self._stale, kind, self._listed)
        return self._listed[:count]

    def _refit_envelopes(self) -> None:
        self._catch_up()
        conjugate.refit_envelopes(self._beliefs, self._stale, self._envelopes)

    def _refit_moments(self) -> None:
        stations = self._take_stale(conjugate.MOMENTS)
        mean, std = censored.slowdown_moments(self._beliefs, self.rated_w, stations)
        self._mean_slowdown[stations] = mean
        self._std_slowdown[stations] = std

    def _floored(self) -> dict[int, censored.Slowdowns]:
        """Return the distribution on the grid at each station with a floor reading."""
        if self.floor_is_bound:
            for station in self._take_stale(conjugate.GRIDS).tolist():
                self._grids.pop(station, None)
                belief = self._beliefs[station]
                if belief["floor_readings"]:
                    self._grids[station] = censored.Slowdowns(belief, self.rated_w[station])
        return self._grids

    def _add_excess(
        self, s_per_j: Floats, estimate: Callable[[below_floor.Excess], Floats]
    ) -> None:
        """Add an estimate of what readings under the floor cost."""
        if self._any_below_floor:
            excess = below_floor.excess_of(self._beliefs, self._priors["power_xi"].item())
            s_per_j[excess.stations] += estimate(excess) / self.rated_w[excess.stations]

    def _parameter(self, name: str) -> Floats:
        self._catch_up()
        return np.array(self._beliefs[name])

    # Costs

    def mean(self) -> Costs:
        """Return the expected costs."""
        self._refit_moments()
        queue_s = self.queue_rate_s / (self.queue_shape - 1)
        s_per_j = np.maximum(self._mean_slowdown, 1) / self.rated_w
        self._add_excess(s_per_j, lambda excess: excess.mean)
        return queue_s, s_per_j

    def std_s_per_j(self) -> Floats:
        """Return the standard deviation of each station's mean seconds per joule."""
        self._refit_moments()
        excess_std = np.zeros(self._n_stations)
        self._add_excess(excess_std, lambda excess: excess.std)
        return np.hypot(self._std_slowdown / self.rated_w, excess_std)

    def mode(self) -> Costs:
        """Return the costs at the likeliest parameters, as the paper's greedy agent has them."""
        self._refit_envelopes()
        conjugate.refit_modes(
            self._beliefs,
            self._stale,
            self._envelopes,
            self.rated_w,
            self._mode_queue_s,
            self._mode_s_per_j,
        )
        s_per_j = self._mode_s_per_j.copy()
        for station, slowdowns in self._floored().items():
            s_per_j[station] = slowdowns.mode / self.rated_w[station]
        self._add_excess(s_per_j, lambda excess: excess.mean)
        return self._mode_queue_s.copy(), s_per_j

    @cached_property
    def _by_power(self) -> Ints:
        return np.argsort(self.rated_w, kind="stable")

    def quantile(self, level: float) -> Costs:
        """Return costs that the truth is under with chance `level`, so a low level is optimistic.

        As in the paper's BayesUCB, the power deficit's shape is held at its mode.

        Args:
            level: A probability between 0 and 1.

        Returns:
            `(queue_s, s_per_j)`, by station.

        Raises:
            InputError: The level is out of range.
        """
        rate_probability = 1 - check_number("level", level, 1e-15, 1 - 1e-15, closed=True)
        queue_s = np.empty(self._n_stations)
        s_per_j = np.empty(self._n_stations)
        self._refit_envelopes()
        conjugate.fill_quantiles(
            self._beliefs,
            self._envelopes,
            self.rated_w,
            self._by_power,
            self._prior_shape,
            rate_probability,
            NormalDist().inv_cdf(rate_probability),
            queue_s,
            s_per_j,
        )
        for station, slowdowns in self._floored().items():
            s_per_j[station] = slowdowns.quantile(level) / self.rated_w[station]
        self._add_excess(s_per_j, lambda excess: excess.quantile(level))
        return queue_s, s_per_j

    def start_plan(self, number: int) -> None:
        """Make the next samples follow from this number, however many were drawn before.

        Args:
            number: The plan's number.
        """
        self._plan = check_count("The plan's number", number, 0, 2**62)
        self._samples_in_plan = 0

    def _draw_excess(self, key: int, excess: below_floor.Excess) -> Floats:
        streams = (2 * self._n_stations + excess.stations).tolist()
        return excess.quantile([uniform(subkey(key, self._plan, stream))[1] for stream in streams])

    def sample(self) -> Sequence[Floats]:
        """Return the costs of one world drawn from the posterior.

        Returned from `Bandit.costs` as it is, it draws only the stations that the search needs.
        """
        key = self._key
        if self._samples_in_plan:
            key = subkey(key, -2, self._samples_in_plan)
        self._samples_in_plan += 1

        self._refit_envelopes()
        sample = Sample(self._source, key, self._plan)
        for station, slowdowns in self._floored().items():
            _, draw = uniform(subkey(key, self._plan, self._n_stations + station))
            _, s_per_j = sample
            s_per_j[station] = slowdowns.quantile(draw) / self.rated_w[station]
        if self._any_below_floor:
            _, s_per_j = sample
            self._add_excess(s_per_j, partial(self._draw_excess, key))
        self._lent = [reference for reference in self._lent if reference() is not None]
        self._lent.append(weakref.ref(sample))
        return sample

    def gittins(self, horizon: float, power_optimism: float = 0.7) -> Costs:
        """Return the sure costs that are as good as a station that may serve `horizon` more stops.

        The queue's is its Gittins index. Power gets `power_optimism` times as many standard
        deviations of optimism as that amounts to.

        Args:
            horizon: The number of stops that a station may serve, at least 1.
            power_optimism: The share of that optimism that power gets.

        Returns:
            `(queue_s, s_per_j)`, by station.

        Raises:
            InputError: A number is out of range.
        """
        horizon = check_number("horizon", horizon, 1, closed=True)
        power_optimism = check_number("power_optimism", power_optimism, 0, 1e6, closed=True)
        queue_s = np.empty(self._n_stations)
        s_per_j = np.empty(self._n_stations)
        self._refit_moments()
        gittins.fill_indices(
            self._beliefs,
            self._mean_slowdown,
            self._std_slowdown,
            self.rated_w,
            gittins.index_table(self._prior_shape),
            self._prior_shape,
            math.log2(horizon),
            power_optimism,
            queue_s,
            s_per_j,
        )
        hoped_probability = 0.5 * horizon ** (-power_optimism / 2)  # the median, at the last stop
        self._add_excess(s_per_j, lambda excess: excess.quantile(hoped_probability))
        return queue_s, s_per_j

    # Parameters

    @property
    def queue_shape(self) -> Floats:
        return self._parameter("queue_shape")

    @property
    def queue_rate_s(self) -> Floats:
        return self._parameter("queue_rate_s")

    @property
    def power_log_pi(self) -> Floats:
        return self._parameter("power_log_pi")

    @property
    def power_gamma(self) -> Floats:
        return self._parameter("power_gamma")

    @property
    def power_xi(self) -> Floats:
        return self._parameter("power_xi")

    @property
    def floor_readings(self) -> Floats:
        return self._parameter("floor_readings")

    # Saving

    def to_arrays(self) -> dict[str, Floats]:
        """Return all that it holds, as arrays by name."""
        self._catch_up()
        arrays = {
            "table": as_columns(self._beliefs, _SAVED_COLUMNS),
            "prior": as_columns(self._priors, _SAVED_COLUMNS)[0],
        }
        if self._any_below_floor:
            arrays["below_floor"] = as_columns(self._beliefs, below_floor.FIELDS)
        return arrays

    def _check_possible(self, beliefs: Records) -> None:
        """Refuse beliefs that no stops could have led to. Drawing from them might never end."""
        size = self._n_stations
        prior = self._priors[0]
        # Stops only add to these. Forgetting may round them a hair below the prior.
        for name in ("queue_shape", "queue_rate_s", "power_gamma", "power_xi", "floor_readings"):
            check_array(f"its damaged {name}", beliefs[name], size, prior[name] * (1 - 1e-9), 1e100)
        n_readings = beliefs["power_xi"] + beliefs["floor_readings"] - prior["power_xi"]
        check_array("its damaged count of readings", n_readings, size, -1, 1e12)
        xi = beliefs["power_xi"]
        spread = np.log(beliefs["power_gamma"] / xi) - beliefs["power_log_pi"] / xi
        check_array("its damaged spread of power", spread, size, -1e-6, 2e3)

    def restore(self, arrays: Mapping[str, Floats]) -> None:
        """Take back what `to_arrays` returned, under the same prior.

        Args:
            arrays: What `to_arrays` returned.

        Raises:
            InputError: The arrays are damaged, or are of another prior.
        """
        if not np.array_equal(arrays["prior"], self.to_arrays()["prior"]):
            raise InputError("it was learned under another prior than this environment's.")
        size = self._n_stations
        beliefs = from_columns("table", arrays["table"], _SAVED_COLUMNS, conjugate.BELIEF, size)
        if "below_floor" in arrays:
            table = arrays["below_floor"]
            excess = from_columns("below_floor", table, below_floor.FIELDS, beliefs.dtype, size)
            for name in below_floor.FIELDS:
                check_array(f"its damaged {name}", excess[name], size, 0)
                beliefs[name] = excess[name]
        self._check_possible(beliefs)
        self._any_below_floor = "below_floor" in arrays
        self._draw_lent_samples()
        self._beliefs[:] = beliefs
        self._stale[:] = conjugate.EVERYTHING
