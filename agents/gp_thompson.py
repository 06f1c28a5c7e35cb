"""Thompson sampling that learns from a station's neighbours too.

After Sandberg, Åkerblom and Haghir Chehreghani (arXiv 2312.12676), who put a Gaussian process on
the costs of a combinatorial bandit.
"""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, poch

from ev_charging_env import Bandit, Posterior, check_number

from .neighbours import Field, Fit, Floats, Ints, as_readings, one_thread

_LEAST_SHARE = 1e-3  # of the prior's mean, for the cube root of a rate that is drawn
_MOST_SLOWDOWN = 2 + 1e-9  # the paper's rated power over the power, at its floor


def _queue_moments(posterior: Posterior) -> tuple[Floats, Floats]:
    """Return the mean and deviation of the cube root of each queue's rate, which is near normal."""
    scale = posterior.queue_rate_s ** (-1 / 3)
    mean = poch(posterior.queue_shape, 1 / 3)
    square = poch(posterior.queue_shape, 2 / 3)
    return scale * mean, scale * np.sqrt(np.maximum(square - mean**2, 1e-18))


def _power_moments(posterior: Posterior) -> tuple[Floats, Floats]:
    _, s_per_j = posterior.mean()
    return s_per_j, np.maximum(posterior.std_s_per_j(), 1e-9 * s_per_j)


class GPThompson(Bandit):
    """Draws all queues together from one Gaussian process over the map, and powers from another.

    Args:
        correlation_km: The distance at which it expects a correlation of about a half.
        shared: The share of a station's variance that it expects neighbours to have in common.
    """

    floor_is_bound = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        correlation_km: float = 50.0,
        shared: float = 0.95,
        horizon: int | None = None,
        forgetting: float = 0.0,
    ) -> None:
        super().__init__(env, seed, horizon=horizon, forgetting=forgetting)
        self._field = Field(
            env.get_wrapper_attr("network"),
            check_number("correlation_km", correlation_km, 1e-3, 1e6, closed=True),
            check_number("shared", shared, 0, 1, closed=True),
        )
        self._queue_prior = _queue_moments(self.posterior)
        self._power_prior = _power_moments(self.posterior)

    def _drawn(
        self, prior: tuple[Floats, Floats], posterior: tuple[Floats, Floats], seen: Ints
    ) -> Floats:
        """Both hold a mean and a deviation for each station on its own."""
        prior_mean, prior_deviation = prior
        mean, deviation = posterior
        readings = as_readings(
            seen,
            means=((mean - prior_mean) / prior_deviation)[seen],
            variances=(deviation / prior_deviation)[seen] ** 2,
        )
        # By way of uniform numbers, which no NumPy upgrade changes.
        normals = ndtri(np.maximum(self.rng.random(sum(self._field.features.shape)), 1e-300))
        with one_thread():
            scores = Fit(self._field, readings).draw(normals)
        return prior_mean + prior_deviation * scores

    def costs(self) -> Sequence[ArrayLike]:
        seen = np.flatnonzero(self.history.visits)
        roots = self._drawn(self._queue_prior, _queue_moments(self.posterior), seen)
        usual_root, _ = self._queue_prior
        queue_s = np.maximum(roots, _LEAST_SHARE * usual_root) ** -3

        # A station that is slower than the prior allows is faulty, and says nothing of others.
        mean, deviation = _power_moments(self.posterior)
        is_faulty = mean * self.posterior.rated_w > _MOST_SLOWDOWN
        s_per_j = self._drawn(self._power_prior, (mean, deviation), seen[~is_faulty[seen]])
        return queue_s, np.where(is_faulty, mean, s_per_j)
