"""Charging power: the rated power less a gamma deficit, but never under half of it.

That half is the *floor*.
"""

import math

from ..support.compiled import inlined
from .gamcon import stirling_remainder

DEFICIT_UNIT_W = 300.0
FLOOR_SHARE = 0.5
_TERMS = 42  # Term k is under 2**-k.


@inlined
def slowdown(alpha: float, beta: float, rated_w: float) -> float:
    """Return E[rated power / power], from 1 to 2, when the deficit is Gamma(α, β).

    Let x be the deficit as a share of the rated power. Above the floor, 1/(1 - x) is a geometric
    series, so the integral is the sum of m(k) / 2**k, where m(k) = E[(2x)**k; x < 1/2]. Neighbours
    obey y·m(k + 1) = (α + k)·m(k) - d, which is run in whichever direction is stable.
    """
    y = beta * rated_w * FLOOR_SHARE / DEFICIT_UNIT_W
    if y <= 0:
        return 2.0
    exponent = alpha * math.log(y / alpha) + alpha - y - stirling_remainder(alpha)
    d = math.exp(exponent) * math.sqrt(alpha / (2 * math.pi))

    if y > alpha and exponent < -30:  # The floor is out of reach, so run upward.
        term = 1.0
        total = 1.0
        for k in range(_TERMS):
            term = ((alpha + k) * term - d) * (0.5 / y)
            total += term
            d /= 2
            if term <= 1e-14:
                break
        return total

    moment = 0.0
    total = 0.0
    highest = int(max(y - alpha + 7.5 * math.sqrt(y) + 12, float(_TERMS)))
    for k in range(highest, -1, -1):
        inverse = 1 / (alpha + k)
        moment = moment * (y * inverse) + d * inverse
        total = moment + total / 2
    at_the_floor = 2 * (1 - moment)
    return min(max(total + at_the_floor, 1.0), 2.0)
