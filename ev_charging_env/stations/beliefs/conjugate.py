"""The kernels of the conjugate posterior, over a table with a belief for each station."""

import math

import numpy as np

from ...support.arrays import Floats, Ints, Record, Records, record_type
from ...support.compiled import inlined, kernel
from .. import gamcon
from ..power import DEFICIT_UNIT_W, FLOOR_SHARE, slowdown
from .quantiles import gamma_quantile

#: The parameters of `Prior`, after one station's stops.
BELIEF = record_type(
    queue_shape=float,
    queue_rate_s=float,
    power_log_pi=float,
    power_gamma=float,
    power_xi=float,
    floor_readings=float,
    excess_sum=float,  # These two are explained in `below_floor`.
    excess_squares=float,
)
#: What follows from a belief is kept until it changes. A bit marks each kind that is then stale.
ENVELOPES = 1
MODES = 2
MOMENTS = 4
GRIDS = 8
EVERYTHING = ENVELOPES | MODES | MOMENTS | GRIDS

_LEAST_DEFICIT_W = 1.0  # A deficit of 0 would make π 0 for good.


@kernel
def absorb(
    beliefs: Records, stale: Ints, rated_w: Floats, floor_is_bound: bool, stops: Records
) -> bool:
    """Take in these stops. Say whether any gave less than the floor."""
    any_below_floor = False
    for index in range(len(stops)):
        stop = stops[index]
        belief = beliefs[stop.station]
        stale[stop.station] = EVERYTHING
        belief.queue_shape += 1
        belief.queue_rate_s += stop.queue_s
        if stop.power_share == 0:
            continue  # Nothing was charged, so nothing was learned about the power.
        if stop.power_share < FLOOR_SHARE:
            excess = 1 / stop.power_share - 1 / FLOOR_SHARE
            belief.excess_sum += excess
            belief.excess_squares += excess * excess
            any_below_floor = True
        if floor_is_bound and stop.power_share <= FLOOR_SHARE:
            belief.floor_readings += 1
            continue
        deficit_w = max((1 - stop.power_share) * rated_w[stop.station], _LEAST_DEFICIT_W)
        deficit = deficit_w / DEFICIT_UNIT_W
        belief.power_log_pi += math.log(deficit)
        belief.power_gamma += deficit
        belief.power_xi += 1
    return any_below_floor


@kernel
def fade(beliefs: Records, stale: Ints, priors: Records, share: float) -> None:
    """Move every belief this share of the way back to the prior."""
    prior = priors[0]
    for station in range(len(beliefs)):
        belief = beliefs[station]
        if belief.queue_shape != prior.queue_shape:
            stale[station] = EVERYTHING
            belief.queue_shape -= share * (belief.queue_shape - prior.queue_shape)
            belief.queue_rate_s -= share * (belief.queue_rate_s - prior.queue_rate_s)
            belief.power_log_pi -= share * (belief.power_log_pi - prior.power_log_pi)
            belief.power_gamma -= share * (belief.power_gamma - prior.power_gamma)
            belief.power_xi -= share * (belief.power_xi - prior.power_xi)
            belief.floor_readings -= share * belief.floor_readings
            belief.excess_sum -= share * belief.excess_sum
            belief.excess_squares -= share * belief.excess_squares


@kernel
def take_stale(stale: Ints, kind: int, stations: Ints) -> int:
    """List the stations at which this kind is stale, and mark it fresh. Return their number."""
    count = 0
    for station in range(len(stale)):
        if stale[station] & kind:
            stale[station] ^= kind
            stations[count] = station
            count += 1
    return count


@kernel
def refit_envelopes(beliefs: Records, stale: Ints, envelopes: Records) -> None:
    for station in range(len(stale)):
        if stale[station] & ENVELOPES:
            stale[station] ^= ENVELOPES
            belief = beliefs[station]
            gamcon.fit_envelope(
                belief.power_log_pi, belief.power_gamma, belief.power_xi, envelopes[station]
            )


@kernel
def refit_modes(
    beliefs: Records,
    stale: Ints,
    envelopes: Records,
    rated_w: Floats,
    queue_s: Floats,
    s_per_j: Floats,
) -> None:
    for station in range(len(stale)):
        if stale[station] & MODES:
            stale[station] ^= MODES
            belief = beliefs[station]
            alpha = envelopes[station].mode
            beta = (belief.power_xi * alpha - 1) / belief.power_gamma
            queue_s[station] = belief.queue_rate_s / (belief.queue_shape - 1)
            s_per_j[station] = slowdown(alpha, beta, rated_w[station]) / rated_w[station]


@inlined
def _quantile_costs(
    belief: Record, alpha: float, rated_w: float, probability: float, z: float
) -> tuple[float, float]:
    queue_s = belief.queue_rate_s / gamma_quantile(belief.queue_shape, probability, z)
    beta = gamma_quantile(belief.power_xi * alpha, probability, z) / belief.power_gamma
    return queue_s, slowdown(alpha, beta, rated_w) / rated_w


@kernel
def fill_quantiles(
    beliefs: Records,
    envelopes: Records,
    rated_w: Floats,
    by_power: Ints,
    prior_shape: float,
    probability: float,
    z: float,
    queue_s: Floats,
    s_per_j: Floats,
) -> None:
    """Give the costs at this quantile of the two rates. `z` is the normal quantile there."""
    twin = np.int64(-1)  # The last unvisited station. The next has its costs, if it has its power.
    for station in by_power:
        if beliefs[station].queue_shape == prior_shape:
            if twin >= 0 and rated_w[twin] == rated_w[station]:
                queue_s[station] = queue_s[twin]
                s_per_j[station] = s_per_j[twin]
                continue
            twin = station
        queue_s[station], s_per_j[station] = _quantile_costs(
            beliefs[station], envelopes[station].mode, rated_w[station], probability, z
        )
