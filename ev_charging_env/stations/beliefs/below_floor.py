"""What readings under half the rated power add to a station's cost.

The paper's model never gives less than half, so its slowdown (the rated power over the power) is
at most 2. A reading's *excess* is what its slowdown has above 2. The mean excess is estimated apart
from that model, as if the prior were one more reading with none. Its doubt is that of a gamma with
the readings' own spread. In the paper's worlds there is never any excess.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Floats, Ints, Records

#: The fields of a belief that sum the excesses, and their squares.
FIELDS = ("excess_sum", "excess_squares")


class Excess(NamedTuple):
    """The mean excess, at the stations that have shown any."""

    stations: Ints
    mean: Floats
    std: Floats

    def quantile(self, probabilities: ArrayLike) -> Floats:
        from scipy.special import gammaincinv

        shape = (self.mean / self.std) ** 2
        return np.asarray(gammaincinv(shape, np.asarray(probabilities, float)) * self.mean / shape)


def excess_of(beliefs: Records, prior_xi: float) -> Excess:
    stations = np.flatnonzero((beliefs["excess_sum"] > 0) & (beliefs["excess_squares"] > 0))
    slow = beliefs[stations]
    n_readings = slow["power_xi"] - prior_xi + slow["floor_readings"]
    return Excess(
        stations=stations,
        mean=slow["excess_sum"] / (n_readings + 1),
        std=np.sqrt(slow["excess_squares"]) / (n_readings + 1),
    )
