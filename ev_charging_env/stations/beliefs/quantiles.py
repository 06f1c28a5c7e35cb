"""Quantiles of the gamma distribution, for many shapes at one probability."""

import math

from ...support.compiled import inlined


@inlined
def _cdf_and_density(shape: float, x: float) -> tuple[float, float]:
    """Return P(X < x), and the density of ln X there."""
    density = math.exp(shape * math.log(x) - x - math.lgamma(shape))
    term = 1 / shape
    total = term
    while term > 1e-15 * total:
        shape += 1
        term *= x / shape
        total += term
    return density * total, density


@inlined
def gamma_quantile(shape: float, probability: float, z: float) -> float:
    """Return the quantile of Gamma(shape, 1) at this `probability`, to seven digits.

    `z` is the standard normal quantile at that probability.
    """
    root = math.sqrt(shape)
    z2 = z * z
    # The Cornish-Fisher expansion in powers of 1/√shape, from its last term to its first.
    x = -z * (((3753 * z2 + 4353) * z2 - 289517) * z2 - 289717) / 146966400
    x = x / root + (((12 * z2 - 243) * z2 - 923) * z2 + 1472) / 204120
    x = x / root + z * ((9 * z2 + 256) * z2 - 433) / 38880
    x = x / root - ((3 * z2 + 7) * z2 - 16) / 810
    x = x / root + z * (z2 - 7) / 36
    x = x / root + (z2 - 1) / 3 + z * root + shape
    if shape > 6 + 1.5 * z2:
        return x

    # At a small shape the expansion is too rough, so refine it by Newton's method.
    if shape < 1 or z < 0:  # The expansion is no guide; start under the quantile.
        x = math.exp((math.log(probability) + math.lgamma(shape + 1)) / shape)
    for _ in range(100):
        if x < 1e-290:
            break
        below, density = _cdf_and_density(shape, x)
        step = min(max((probability - below) / density, -0.5), 0.5)  # in ln x
        x *= math.exp(step)
        if abs(step) < 5e-5:
            break
    return x
