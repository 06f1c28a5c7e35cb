"""The Gamcon-II distribution of a gamma's shape α and rate β: its mode and exact draws.

With the paper's π, γ and ξ, β given α is Gamma(ξα, γ), and the log density of α is

    α ln π - ξα ln γ - ξ ln Γ(α) + ln Γ(ξα).

Those terms cancel to many digits at high counts. Stirling's formula removes the part that cancels:

    -ξ·spread·α + (ξ - 1)/2 · ln α - ξ s(α) + s(ξα),    spread = ln(γ/ξ) - ln(π)/ξ,

where s is the remainder of that formula. The density is proper if spread > 0, and log-concave
if ξ > 1.
"""

import math

import numpy as np

from ..support.arrays import Floats, Record, Records, record_type
from ..support.compiled import inlined, kernel
from .draws import gamma, uniform

#: A curve over the density of α: flat between two edges, and a tangent of the log beyond each.
ENVELOPE = record_type(
    mode=float,  # of α
    peak=float,  # the log density there
    spread=float,
    xi=float,
    gamma=float,
    left=float,
    right=float,
    left_scale=float,  # the run in which the tangent falls by 1
    right_scale=float,
)
_MOST_TRIES = 1000
_TAIL_SCALES = 20  # So far beyond its edges, the envelope is under 1e-8 of its peak.
_HALF_LOG_TWO_PI = 0.9189385332046728


@inlined
def stirling_remainder(x: float) -> float:
    """Return what ln Γ(x) has beyond Stirling's formula."""
    if x < 10:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - _HALF_LOG_TWO_PI
    r = 1 / (x * x)
    inner = 1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - r * 691 / 360360))
    return (1 / 12 - r * (1 / 360 - r * inner)) / x


@inlined
def _log_minus_digamma(x: float) -> float:
    # Step up by the recurrence to where the asymptotic series is exact.
    start = x
    total = 0.0
    while x < 10:
        total += 1 / x
        x += 1
    if x != start:
        total += math.log(start / x)
    r = 1 / (x * x)
    inner = 1 / 252 - r * (1 / 240 - r * (1 / 132 - r * 691 / 32760))
    return total + 0.5 / x + r * (1 / 12 - r * (1 / 120 - r * inner))


@inlined
def _log_density(alpha: float, spread: float, xi: float) -> float:
    remainders = stirling_remainder(xi * alpha) - xi * stirling_remainder(alpha)
    return (xi - 1) / 2 * math.log(alpha) - xi * spread * alpha + remainders


@inlined
def _spread_with_mode(alpha: float, xi: float) -> float:
    """Return the spread at which `alpha` is the mode."""
    return _log_minus_digamma(alpha) - _log_minus_digamma(xi * alpha)


@inlined
def _mode(spread: float, xi: float) -> float:
    # The spread is nearly proportional to 1/α, so the secant method on 1/α takes a few steps.
    old = 0.0
    old_error = -spread
    new = 2 * spread / (1 - 1 / xi)
    for _ in range(50):
        error = _spread_with_mode(1 / new, xi) - spread
        if abs(error) < 1e-12 * spread or error == old_error:
            break
        step = error * (new - old) / (error - old_error)
        old = new
        old_error = error
        new -= step
    return 1 / new


@inlined
def _tangent(point: float, peak: float, spread: float, xi: float) -> tuple[float, float]:
    """Return where the tangent at `point` rises to `peak`, and the run in which it falls by 1."""
    slope = xi * (_spread_with_mode(point, xi) - spread)
    edge = point + (peak - _log_density(point, spread, xi)) / slope
    return edge, 1 / abs(slope)


@kernel
def fit_envelope(log_pi: float, gamma_sum: float, xi: float, envelope: Record) -> None:
    """Find the mode of α, and all that `draw` needs."""
    # Equal readings drive the spread towards 0; rounding must not take it below.
    spread = max(math.log(gamma_sum / xi) - log_pi / xi, 1e-12)
    mode = _mode(spread, xi)
    peak = _log_density(mode, spread, xi)
    envelope.mode = mode
    envelope.peak = peak
    envelope.spread = spread
    envelope.xi = xi
    envelope.gamma = gamma_sum

    widen = 1 + 1.8 / math.sqrt(xi - 1)  # Tangents about this far out waste the fewest draws.
    envelope.left, envelope.left_scale = _tangent(mode / widen, peak, spread, xi)
    envelope.right, envelope.right_scale = _tangent(mode * widen, peak, spread, xi)


def fitted_envelope(log_pi: float, gamma_sum: float, xi: float) -> Records:
    """Return an array of one envelope."""
    envelopes = np.zeros(1, ENVELOPE)
    fit_envelope(log_pi, gamma_sum, xi, envelopes[0])
    return envelopes


def shape_quantiles(envelope: Record, probabilities: Floats) -> Floats:
    """Return the quantiles of α, from its density on a fine grid."""
    spread = float(envelope["spread"])
    xi = float(envelope["xi"])
    most = envelope["right"] + _TAIL_SCALES * envelope["right_scale"]
    least = max(envelope["left"] - _TAIL_SCALES * envelope["left_scale"], 1e-9 * most)
    edges = np.linspace(least, most, 4001)
    middles = (edges[:-1] + edges[1:]) / 2
    peak = float(envelope["peak"])
    masses = np.cumsum([math.exp(_log_density(a, spread, xi) - peak) for a in middles.tolist()])
    return np.asarray(np.interp(probabilities, np.r_[0, masses / masses[-1]], edges))


@inlined
def draw(key: int, envelope: Record) -> tuple[int, float, float]:
    """Draw α by rejection, then β. Return the next key, α and β."""
    left = envelope.left
    right = envelope.right
    area = envelope.left_scale + right - left + envelope.right_scale
    for _ in range(_MOST_TRIES):
        # Draw a point under the envelope: in its flat part, or else in one of its tails.
        key, u = uniform(key)
        alpha = left - envelope.left_scale + u * area
        height = 1.0
        if alpha < left:
            height = 1 - (left - alpha) / envelope.left_scale
            alpha = left + envelope.left_scale * math.log(height)
        elif alpha > right:
            height = 1 - (alpha - right) / envelope.right_scale
            alpha = right - envelope.right_scale * math.log(height)

        if 0 < alpha < math.inf:
            key, u = uniform(key)
            density = math.exp(_log_density(alpha, envelope.spread, envelope.xi) - envelope.peak)
            if u * height <= density:
                key, beta = gamma(key, envelope.xi * alpha)
                return key, alpha, beta / envelope.gamma

    # Most tries succeed, unless the density is narrower than a float can tell.
    key, beta = gamma(key, envelope.xi * envelope.mode)
    return key, envelope.mode, beta / envelope.gamma
