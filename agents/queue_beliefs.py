"""What is believed of each station's mean wait, if the prior itself is in doubt.

Waits are taken as exponential, and their mean lies on a grid. A station's stops are kept as
*evidence*: their likelihood on that grid, apart from any prior. So the prior can be fitted anew
at any time, to all stations together, and then be bent by each station's neighbours.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ev_charging_env import Network, Prior

from .neighbours import Field, Fit, Floats, as_readings, one_thread

# Mean waits, as shares of the one that is usual under the prior that we are told.
_GRID = np.geomspace(1 / 400, 100, 144)
# The priors that are weighed against the told one: their usual waits over its, and their shapes.
_LOG_SCALES = np.linspace(-4, 3, 29)
_SHAPES = np.array([0.7, 1, 1.4, 2, 2.8, 4, 8])
# The chances that a station is drawn anew in a trip, and the log odds of each before any stop.
_HAZARDS = np.array([0, 0.0006, 0.002, 0.005, 0.012, 0.04])
_HAZARD_LOG_ODDS = np.array([0.0, -4, -4, -4, -4, -5])
# The distances within which stations may be alike.
_LENGTHS_KM = (20.0, 50.0, 150.0)
_SHARED = 0.95  # of their variance
_LEAST_LOG_ODDS = 2.0  # that the stops must give for that, before neighbours count
_TINY = 1e-150


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _from_logs(log_weights: Floats) -> Floats:
    return _normalised(np.exp(log_weights - log_weights.max(axis=-1, keepdims=True)) + _TINY)


def _prior_on_grid(shape: Floats, scale: Floats) -> Floats:
    """The queue's rate is gamma, with a mean of 1 / `scale`."""
    ratios = scale[:, None] / _GRID
    return _from_logs(shape[:, None] * (np.log(ratios) - ratios))


class QueueBeliefs:
    def __init__(self, network: Network, told: Prior, least_hazard: float) -> None:
        self._network = network
        self._means_s = _GRID * told.queue_rate_s / told.queue_shape
        self._hazards = 1 - (1 - _HAZARDS) * (1 - least_hazard)
        self._fields: list[Field] = []

        # The told prior comes first, and is as likely as all the others together.
        shapes, log_scales = (part.ravel() for part in np.meshgrid(_SHAPES, _LOG_SCALES))
        others = _from_logs(-0.5 * (log_scales / 1.2) ** 2 - 0.5 * (np.log(shapes / 2) / 0.5) ** 2)
        self._family_log_odds = np.r_[0.0, np.log(others)]
        self._family = _prior_on_grid(np.r_[told.queue_shape, shapes], np.exp(np.r_[0, log_scales]))

        # These have a row for each station that was visited.
        self._stations = np.zeros(0, np.int64)
        self._last_trips = np.zeros(0)
        self._evidence = np.zeros((len(_HAZARDS), 0, len(_GRID)))  # under each hazard
        self._row_of: dict[int, int] = {}

        self._hazard_log_odds = _HAZARD_LOG_ODDS.copy()
        self._prior = self._family[0]
        # Each station's mean and variance in standard scores, by its neighbours, if those help.
        self._nearby = np.zeros((2, 0))
        self._priors = self._station_priors()

    @property
    def _likeliest(self) -> int:
        return int(self._hazard_log_odds.argmax())

    @property
    def hazard(self) -> float:
        """The likeliest chance that a station is drawn anew in a trip."""
        return float(self._hazards[self._likeliest])

    # The prior

    def _scores(self) -> Floats:
        """Return the grid in standard deviations of the rate's cube root, which is near normal."""
        roots = _GRID ** (-1 / 3)
        deviations = roots - self._prior @ roots
        return np.asarray(deviations / np.sqrt(self._prior @ deviations**2 + 1e-12))

    def _station_priors(self) -> Floats:
        """Return a row for each station, or one for all."""
        if not self._nearby.size:
            return np.atleast_2d(self._prior)
        means, variances = self._nearby[:, :, None]
        scores = self._scores()
        tilts = 0.5 * scores**2 - 0.5 * (scores - means) ** 2 / variances
        return _from_logs(np.log(self._prior) + tilts)

    def _prior_of(self, stations: Any) -> Floats:
        return np.asarray(self._priors[stations] if len(self._priors) > 1 else self._priors[0])

    def _fit_prior(self) -> None:
        likelihoods = self._evidence[self._likeliest] @ self._family.T
        log_odds = self._family_log_odds + np.log(likelihoods).sum(axis=0)
        self._prior = _from_logs(log_odds) @ self._family

    def _fit_neighbours(self, trip: int) -> None:
        if not self._fields:
            self._fields = [Field(self._network, km, _SHARED) for km in _LENGTHS_KM]
        beliefs = self._beliefs(self._prior, trip)
        scores = self._scores()
        means = beliefs @ scores
        variances = np.minimum(beliefs @ scores**2 - means**2, 0.9)
        readings = as_readings(self._stations, means, variances)
        best = max((Fit(field, readings) for field in self._fields), key=Fit.log_odds)
        self._nearby = np.zeros((2, 0))
        if best.log_odds() > _LEAST_LOG_ODDS:
            self._nearby = np.array(best.from_the_others())

    def refit(self, trip: int) -> None:
        """Fit the prior, and how alike neighbours are, to the stops so far."""
        self._fit_prior()
        if len(self._stations) > 1:
            with one_thread():
                self._fit_neighbours(trip)
        self._priors = self._station_priors()

    # The stations

    def _add_row(self, station: int, trip: int) -> None:
        self._row_of[station] = len(self._stations)
        self._stations = np.append(self._stations, station)
        self._last_trips = np.append(self._last_trips, trip)
        nothing = np.ones((len(_HAZARDS), 1, len(_GRID)))
        self._evidence = np.concatenate([self._evidence, nothing], axis=1)

    def observe(self, station: int, wait_s: float, trip: int) -> float:
        """Add a stop. Return its wait times the rate that was expected there: on average 1."""
        if station not in self._row_of:
            self._add_row(station, trip)
        row = self._row_of[station]
        prior = self._prior_of(station)

        # Since its last stop, the station may have been drawn anew.
        unchanged = (1 - self._hazards) ** (trip - self._last_trips[row])
        evidence = self._evidence[:, row]
        evidence = evidence * (unchanged / (evidence @ prior))[:, None] + (1 - unchanged)[:, None]
        surprise = wait_s * (evidence[self._likeliest] @ (prior / self._means_s))

        evidence *= np.exp(-np.minimum(wait_s / self._means_s, 300)) / _GRID
        self._hazard_log_odds += np.log(evidence @ prior)
        self._evidence[:, row] = evidence / evidence.max(axis=1, keepdims=True) + _TINY
        self._last_trips[row] = trip
        return float(surprise)

    def _beliefs(self, priors: Floats, trip: int) -> Floats:
        """Return the chance of each mean wait now, at each station that was visited."""
        beliefs = _normalised(self._evidence[self._likeliest] * priors)
        if not self.hazard:
            return beliefs
        unchanged = (1 - self.hazard) ** (trip - self._last_trips[:, None])
        return np.asarray(unchanged * beliefs + (1 - unchanged) * priors)

    def _indices_s(self, beliefs: Floats, patience: float) -> Floats:
        """Return the sure wait that is as good as a try, after which the mean would be known.

        If that is under some limit, the station serves again. The best limit gives the index. A
        narrow belief takes more stops to settle, so it counts fewer later ones for each.
        """
        logs = np.log(_GRID)
        variances = np.maximum(beliefs @ logs**2 - (beliefs @ logs) ** 2, 0)
        later_stops = patience * variances[:, None]
        chances_under = beliefs.cumsum(axis=1)
        waits_under_s = (beliefs * self._means_s).cumsum(axis=1)
        total_s = waits_under_s[:, -1:] + later_stops * waits_under_s
        return np.asarray((total_s / (1 + later_stops * chances_under)).min(axis=1))

    def unvisited_s(self, patience: float) -> Floats:
        """Return each station's index by its prior alone. With no patience, that is its mean."""
        return self._indices_s(self._priors, patience) + np.zeros(self._network.n_stations)

    def with_visited_s(self, unvisited_s: Floats, patience: float, trip: int) -> Floats:
        waits_s = unvisited_s.copy()
        beliefs = self._beliefs(self._prior_of(self._stations), trip)
        waits_s[self._stations] = self._indices_s(beliefs, patience)
        return waits_s

    # Saving

    def get_state(self) -> dict[str, NDArray[Any]]:
        return {
            "visited": self._stations,
            "last_trips": self._last_trips,
            "evidence": self._evidence,
            "hazard_log_odds": self._hazard_log_odds,
            "fitted_prior": self._prior,
            "nearby": self._nearby,
        }

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._stations = np.array(state["visited"])
        self._last_trips = np.array(state["last_trips"])
        self._evidence = np.array(state["evidence"])
        self._hazard_log_odds = np.array(state["hazard_log_odds"])
        self._prior = np.array(state["fitted_prior"])
        self._nearby = np.array(state["nearby"])
        self._row_of = {station: row for row, station in enumerate(self._stations.tolist())}
        self._priors = self._station_priors()
