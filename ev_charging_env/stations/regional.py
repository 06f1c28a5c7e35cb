"""The paper's stations, but alike where they are near each other: a Gaussian copula.

Each of a station's three parameters has a smooth random field over the map, which is standard
normal at every point. The parameter is the prior's quantile at the field's value there.

A field is a sum of plane waves with normal amplitudes, so it needs no matrix over the stations.
The waves' lengths are drawn so that its correlation is Matérn 3/2: with r = √3 × distance /
`correlation_km`, that is (1 + r) exp(-r). It is 0.48 at that length, and 0.03 at three times it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..network.geo import EARTH_RADIUS_M, unit_vectors
from ..network.graph import Network
from ..support.arrays import Floats
from ..support.compiled import kernel
from ..support.errors import check_count, check_number
from . import gamcon
from .draws import gamma, normal, root_key, subkey
from .model import StationModel, World
from .paper_model import world_with
from .prior import Prior

_WAVES = 256
_LEAST_LEVEL = 1e-12
_LEAST_GAMMA = 1e-290  # A tiny shape would otherwise give 0.


@kernel
def _add_waves(field_key: int, places: Floats, field: Floats) -> None:
    """`places` are in space, in units of the correlation's length."""
    for wave in range(_WAVES):
        # Matérn 3/2's spectrum is Student's distribution with 3 degrees of freedom.
        key, chi = gamma(subkey(field_key, wave, 0), 1.5)
        stretch = math.sqrt(1.5 / chi)
        key, x = normal(key)
        key, y = normal(key)
        key, z = normal(key)
        key, cosine = normal(key)
        key, sine = normal(key)
        for station in range(len(field)):
            phase = x * places[station, 0] + y * places[station, 1] + z * places[station, 2]
            height = cosine * math.cos(stretch * phase) + sine * math.sin(stretch * phase)
            field[station] += height / math.sqrt(_WAVES)


@dataclass(frozen=True)
class RegionalModel(StationModel):
    prior: Prior
    correlation_km: float

    def __post_init__(self) -> None:
        check_number("correlation_km", self.correlation_km, 1e-3, 1e6, closed=True)

    def _probabilities(self, network: Network, seed: int, parameter: str) -> Floats:
        """Return a number for each station, which is uniform between 0 and 1."""
        from scipy.special import ndtr

        radius = EARTH_RADIUS_M / 1e3 / self.correlation_km
        places = radius * unit_vectors(network.lat, network.lon)
        field = np.zeros(network.n_stations)
        _add_waves(root_key(f"regional {parameter}", seed), places, field)
        return np.asarray(np.clip(ndtr(field), _LEAST_LEVEL, 1 - _LEAST_LEVEL))

    def draw_world(self, network: Network, seed: int) -> World:
        from scipy.special import gammaincinv

        seed = check_count("seed", seed)
        prior = self.prior
        queue_rate = gammaincinv(prior.queue_shape, self._probabilities(network, seed, "queue"))
        envelope = gamcon.fitted_envelope(prior.power_log_pi, prior.power_gamma, prior.power_xi)[0]
        alpha = gamcon.shape_quantiles(envelope, self._probabilities(network, seed, "shape"))
        beta = gammaincinv(prior.power_xi * alpha, self._probabilities(network, seed, "rate"))
        return world_with(
            network,
            prior,
            mean_queue_s=np.asarray(prior.queue_rate_s / queue_rate, float),
            deficit_shape=alpha,
            deficit_rate=np.maximum(beta, _LEAST_GAMMA) / prior.power_gamma,
        )
