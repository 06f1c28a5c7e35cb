"""A Gaussian process over the stations' places, which is standard normal at each of them.

A station's value is a part that it shares with its neighbours, and a part of its own. The shared
part has a Matérn 3/2 correlation. It is a weighted sum of at most 256 features (Nyström's method),
so no matrix over all stations is needed. What the features miss counts as the stations' own.
"""

import contextlib
import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from threadpoolctl import ThreadpoolController

from ev_charging_env import Network

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
_EARTH_RADIUS_KM = 6371.0
_MOST_FEATURES = 256
_LEAST_PRECISION = 1e-3


@functools.cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def one_thread() -> contextlib.AbstractContextManager[Any]:
    """Do the algebra inside this. NumPy's and SciPy's threads otherwise slow it eightfold."""
    limit: contextlib.AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


class Readings(NamedTuple):
    """What the stops say of some stations, as if each value had been measured with normal noise."""

    stations: Ints
    values: Floats
    variances: Floats  # of the noise


def as_readings(stations: Ints, means: Floats, variances: Floats) -> Readings:
    """Return the readings that would turn a standard normal into posteriors with these moments."""
    precisions = np.maximum(1 / np.maximum(variances, 1e-9) - 1, _LEAST_PRECISION)
    return Readings(stations, means * (1 + precisions) / precisions, 1 / precisions)


def _features(network: Network, length_km: float) -> Floats:
    north = np.radians(network.lat)
    east = np.radians(network.lon)
    places = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]

    # Each anchor is the station that lies farthest from those before it.
    anchors = [0]
    correlations = []
    gaps_km = np.full(len(places), np.inf)
    while True:
        chords = np.linalg.norm(places - places[anchors[-1]], axis=1)
        distances_km = np.round(_EARTH_RADIUS_KM * chords, 6)
        reach = np.sqrt(3) * distances_km / length_km
        correlations.append((1 + reach) * np.exp(-reach))
        gaps_km = np.minimum(gaps_km, distances_km)
        if len(anchors) == _MOST_FEATURES or gaps_km.max() < length_km / 3:
            break
        anchors.append(int(gaps_km.argmax()))

    by_anchor = np.array(correlations)
    factor = cholesky(by_anchor[:, anchors], lower=True)
    return np.ascontiguousarray(solve_triangular(factor, by_anchor, lower=True).T)


class Field:
    """`shared` is the share of a station's variance that it may have in common with others."""

    def __init__(self, network: Network, length_km: float, shared: float) -> None:
        self.features = np.sqrt(shared) * _features(network, length_km)
        self.own_variances = np.maximum(1 - np.sum(self.features**2, axis=1), 1e-6)


class Fit:
    """A field, given some readings."""

    def __init__(self, field: Field, readings: Readings) -> None:
        self._field = field
        self._readings = readings
        self._precisions = 1 / (field.own_variances[readings.stations] + readings.variances)
        scaled = field.features[readings.stations] * np.sqrt(self._precisions)[:, None]
        precision = scaled.T @ scaled  # of the features' weights
        precision[np.diag_indices_from(precision)] += 1
        self._factor = cholesky(precision.T, lower=True, overwrite_a=True, check_finite=False)
        self._whitened = self._solve(scaled.T @ (np.sqrt(self._precisions) * readings.values))

    def _solve(self, values: Floats, transposed: bool = False) -> Floats:
        solved = solve_triangular(
            self._factor, values, trans="T" if transposed else "N", lower=True, check_finite=False
        )
        return np.asarray(solved)

    def log_odds(self) -> float:
        """Say how much likelier the readings are than if stations had nothing in common."""
        readings = self._readings
        alone = 1 / (1 + readings.variances)
        misfit = (self._precisions - alone) @ readings.values**2 - self._whitened @ self._whitened
        volume = np.log(self._precisions / alone).sum() - 2 * np.log(self._factor.diagonal()).sum()
        return float(volume - misfit) / 2

    def from_the_others(self) -> tuple[Floats, Floats]:
        """Return each station's mean and variance, given every reading but its own."""
        whitened_features = self._solve(self._field.features.T)
        means = self._whitened @ whitened_features
        variances = np.sum(whitened_features**2, axis=0)

        stations, values, _ = self._readings
        own_weights = variances[stations] * self._precisions
        means[stations] = (means[stations] - own_weights * values) / (1 - own_weights)
        variances[stations] /= 1 - own_weights
        return means, variances + self._field.own_variances

    def draw(self, normals: Floats) -> Floats:
        """Draw every station's value. `normals` has one for each station, and for each feature."""
        field = self._field
        for_stations, for_features = np.split(normals, [len(field.features)])
        means = field.features @ self._solve(self._whitened + for_features, transposed=True)
        variances = field.own_variances.copy()

        stations, values, _ = self._readings
        gains = variances[stations] * self._precisions
        means[stations] += gains * (values - means[stations])
        variances[stations] *= 1 - gains
        return np.asarray(means + np.sqrt(variances) * for_stations)
