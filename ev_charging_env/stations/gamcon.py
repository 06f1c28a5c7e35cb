"""The Gamcon-II distribution of a gamma's shape α and rate β: its mode and exact draws.

With the paper's π, γ and ξ, β given α is Gamma(ξα, γ), and the log density of α is

    α ln π - ξα ln γ - ξ ln Γ(α) + ln Γ(ξα).

Those terms cancel to many digits at high counts. Stirling's formula removes the part that cancels:

    -ξ·spread·α + (ξ - 1)/2 · ln α - ξ s(α) + s(ξα),    spread = ln(γ/ξ) - ln(π)/ξ,

where s is the remainder of that formula. The density is proper if spread > 0, and log-concave
if ξ > 1.
"""

import math

from ..support.arrays import Floats
from ..support.compiled import kernel
from .draws import gamma, uniform

# Slots of an envelope: flat between two edges, and a tangent of the log density beyond each.
MODE, _SPREAD, _XI, _GAMMA, _PEAK, _LEFT, _RIGHT, _LEFT_SCALE, _RIGHT_SCALE = range(9)
ENVELOPE_SIZE = 9


@kernel
def stirling_remainder(x: float) -> float:
    if x < 10:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - 0.9189385332046728
    r = 1 / (x * x)
    inner = 1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - r * 691 / 360360))
    return (1 / 12 - r * (1 / 360 - r * inner)) / x


@kernel
def _log_minus_digamma(x: float) -> float:
    start, total = x, 0.0
    while x < 10:
        total += 1 / x
        x += 1
    if x != start:
        total += math.log(start / x)
    r = 1 / (x * x)
    inner = 1 / 252 - r * (1 / 240 - r * (1 / 132 - r * 691 / 32760))
    return total + 0.5 / x + r * (1 / 12 - r * (1 / 120 - r * inner))


@kernel
def _log_density(alpha: float, spread: float, xi: float) -> float:
    remainders = stirling_remainder(xi * alpha) - xi * stirling_remainder(alpha)
    return (xi - 1) / 2 * math.log(alpha) - xi * spread * alpha + remainders


@kernel
def _spread_with_mode(alpha: float, xi: float) -> float:
    return _log_minus_digamma(alpha) - _log_minus_digamma(xi * alpha)


@kernel
def _mode(spread: float, xi: float) -> float:
    # The spread is nearly proportional to 1/α, so the secant method on 1/α takes a few steps.
    old, old_error = 0.0, -spread
    new = 2 * spread / (1 - 1 / xi)
    for _ in range(50):
        error = _spread_with_mode(1 / new, xi) - spread
        if abs(error) < 1e-12 * spread or error == old_error:
            break
        old, old_error, new = new, error, new - error * (new - old) / (error - old_error)
    return 1 / new


@kernel
def _tangent(point: float, peak: float, spread: float, xi: float) -> tuple[float, float]:
    """Return where the tangent at `point` rises to `peak`, and the run in which it falls by 1."""
    slope = xi * (_spread_with_mode(point, xi) - spread)
    return point + (peak - _log_density(point, spread, xi)) / slope, 1 / abs(slope)


@kernel
def fit_envelope(log_pi: float, gamma_sum: float, xi: float, envelope: Floats) -> None:
    """Find the mode of α, and all that `draw` needs."""
    # Equal readings drive the spread towards 0; rounding must not take it below.
    spread = max(math.log(gamma_sum / xi) - log_pi / xi, 1e-12)
    mode = _mode(spread, xi)
    peak = _log_density(mode, spread, xi)
    widen = 1 + 1.8 / math.sqrt(xi - 1)
    envelope[MODE], envelope[_PEAK], envelope[_SPREAD] = mode, peak, spread
    envelope[_XI], envelope[_GAMMA] = xi, gamma_sum
    envelope[_LEFT], envelope[_LEFT_SCALE] = _tangent(mode / widen, peak, spread, xi)
    envelope[_RIGHT], envelope[_RIGHT_SCALE] = _tangent(mode * widen, peak, spread, xi)


@kernel
def draw(key: int, envelope: Floats) -> tuple[int, float, float]:
    """Draw α by rejection, then β. Return the next key, α and β."""
    left, right, xi = envelope[_LEFT], envelope[_RIGHT], envelope[_XI]
    left_scale, right_scale = envelope[_LEFT_SCALE], envelope[_RIGHT_SCALE]
    while True:
        key, u = uniform(key)
        alpha, height = left - left_scale + u * (left_scale + right - left + right_scale), 1.0
        if alpha < left:
            height = 1 - (left - alpha) / left_scale
            alpha = left + left_scale * math.log(height)
        elif alpha > right:
            height = 1 - (alpha - right) / right_scale
            alpha = right - right_scale * math.log(height)
        if 0 < alpha < math.inf:
            key, u = uniform(key)
            density = math.exp(_log_density(alpha, envelope[_SPREAD], xi) - envelope[_PEAK])
            if u * height <= density:
                key, beta = gamma(key, xi * alpha)
                return key, alpha, beta / envelope[_GAMMA]
