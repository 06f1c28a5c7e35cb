"""The distributions, against mpmath's values, quadrature and SciPy."""

import math

import mpmath
import numpy as np
import pytest
from helpers import make
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from ev_charging_env import InputError, Posterior, Prior
from ev_charging_env.stations import draws, gamcon
from ev_charging_env.stations.beliefs.quantiles import gamma_quantile
from ev_charging_env.stations.power import slowdown


def envelope_of(log_pi, gamma, xi):
    return gamcon.fitted_envelope(float(log_pi), float(gamma), float(xi))[0]


def refitted_envelope(posterior):
    posterior.mode()
    return posterior._envelopes[0]


def sample(envelope, size):
    return np.array([gamcon.draw(draws.subkey(1, i, 0), envelope)[1:] for i in range(size)]).T


def alpha_cdf(log_pi, gamma, xi, low, high):
    """Integrate the paper's formula for the density, at 40 digits."""
    grid = np.linspace(low, high, 1500)
    with mpmath.workdps(40):
        slope = mpmath.mpf(log_pi) - xi * mpmath.log(gamma)
        logs = [
            a * slope - xi * mpmath.loggamma(a) + mpmath.loggamma(xi * a)
            for a in map(mpmath.mpf, grid)
        ]
        peak = max(logs)
        density = [float(mpmath.exp(value - peak)) for value in logs]
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    return lambda alpha: np.interp(alpha, grid, cdf / cdf[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "mode", "mean", "deviation"),
    [
        ((13.5, 300, 3), 3.376131, 6.523742, 4.490682),
        ((58.9, 1300, 13), 6.377553, 7.410362, 2.736668),
        ((4523, 100300, 1003), 5.380810, 5.391216, 0.2335517),
    ],
)
def test_gamcon_has_the_known_mode_and_moments(parameters, mode, mean, deviation):
    envelope = envelope_of(*parameters)
    alpha = sample(envelope, 100_000)[0]
    assert envelope.mode == pytest.approx(mode, rel=1e-6)
    assert alpha.mean() == pytest.approx(mean, abs=4 * deviation / alpha.size**0.5)
    assert alpha.std() == pytest.approx(deviation, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 1, 10, 1000, 100_000])
@pytest.mark.parametrize("rated_w", [350e3, 50e3, 11e3], ids=["no floor", "some", "all floor"])
def test_the_sampler_matches_quadrature_at_any_count(count, rated_w):
    posterior = Posterior(Prior(), np.array([rated_w]))
    for deficit in np.random.RandomState(0).gamma(8, 12, count):
        posterior.observe(0, 1.0, max(0.5, 1 - 300 * deficit / rated_w))
    log_pi, gamma, xi = posterior.power_log_pi[0], posterior.power_gamma[0], posterior.power_xi[0]
    alpha, beta = sample(refitted_envelope(posterior), 20_000)
    reach = 12 * alpha.std()
    cdf = alpha_cdf(log_pi, gamma, xi, max(alpha.mean() - reach, 1e-9), alpha.mean() + reach)
    assert stats.kstest(alpha, cdf).pvalue > 1e-3
    assert stats.kstest(special.gammainc(xi * alpha, gamma * beta), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.2, 1.0, 2.0, 1e6])
def test_gamma_draws_follow_the_gamma_distribution(shape):
    values = [draws.gamma(draws.subkey(2, i, 0), shape)[1] for i in range(30_000)]
    assert stats.kstest(values, stats.gamma(shape).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("rated_w", "alpha", "beta", "power_w"),
    [
        (150000, 4, 0.04, 118061.99),
        (50000, 4, 0.04, 27613.704),
        (350000, 0.5, 0.005, 314615.87),
        (22000, 12, 0.1, 11000.409),
    ],
)
def test_mean_charging_speed_has_the_known_values(rated_w, alpha, beta, power_w):
    assert rated_w / slowdown(float(alpha), beta, float(rated_w)) == pytest.approx(
        power_w, rel=1e-7
    )


@given(st.floats(-4, 13), st.floats(-9, 4))
def test_mean_charging_speed_equals_quadrature(log_alpha, log_mean_share):
    alpha, mean = math.exp(log_alpha), math.exp(log_mean_share)
    marks = [x for z in (-8, -2, 0, 2, 8, 40, 400) if 0 < (x := mean * (1 + z / alpha**0.5)) < 0.5]
    tail = integrate.quad(
        lambda x: special.gammaincc(alpha, alpha * x / mean) / (1 - x) ** 2,
        0,
        0.5,
        points=marks or None,
    )[0]
    assert slowdown(alpha, alpha / mean, 300.0) == pytest.approx(1 + tail, rel=1e-7)


@given(st.floats(-3, 14), st.integers(1, 10**6))
def test_gamma_quantiles_equal_scipys(log_shape, trip):
    shape, level = math.exp(log_shape), 1 - 1 / (trip + 1)
    expected = special.gammaincinv(shape, level)
    assert gamma_quantile(shape, level, special.ndtri(level)) == pytest.approx(expected, rel=1e-6)


def test_a_reading_at_full_power_leaves_the_posterior_proper():
    posterior = Posterior(Prior(), np.array([150e3]))
    posterior.observe(0, 0.0, 1.0)
    assert np.isfinite(posterior.power_log_pi).all()
    assert sample(refitted_envelope(posterior), 100).min() > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rated_w", "count"), [(50e3, 0), (50e3, 3), (50e3, 200), (22e3, 20), (150e3, 30)]
)
def test_the_censored_posterior_equals_brute_force_integration(rated_w, count):
    posterior, floor = Posterior(Prior(), np.array([rated_w]), floor_is_bound=True), rated_w / 600
    deficits = np.random.RandomState(1).gamma(4, 22, count)
    for deficit in deficits:
        posterior.observe(0, 1.0, max(0.5, 1 - 300 * deficit / rated_w))
    alpha, beta = np.meshgrid(np.geomspace(0.05, 80, 250), np.geomspace(1e-5, 3, 500))
    # The paper's prior, times the area of a cell, times each reading's likelihood.
    log_weight = 13.5 * alpha - 300 * beta + 3 * (alpha * np.log(beta) - special.gammaln(alpha))
    log_weight += np.log(alpha)
    reading = stats.gamma(alpha, scale=1 / beta)
    log_weight += sum(reading.logpdf(deficit) for deficit in deficits[deficits < floor])
    log_weight += np.sum(deficits >= floor) * np.log(reading.sf(floor) + 1e-300)
    weight = np.exp(log_weight - log_weight.max())
    values = np.vectorize(slowdown)(alpha, beta, rated_w)
    mean = np.average(values, weights=weight)
    deviation = np.average((values - mean) ** 2, weights=weight) ** 0.5
    found = posterior.mean()[1][0] * rated_w, posterior.std_s_per_j()[0] * rated_w
    assert found[0] == pytest.approx(mean, rel=1e-3)
    assert found[1] == pytest.approx(deviation, rel=0.02)


def test_worlds_are_drawn_from_the_prior():
    world = make("Sweden1", world_seed=3, prior={"queue_shape": 3}).unwrapped.world
    assert stats.kstest(1 / world.mean_queue_s, stats.gamma(3, scale=1 / 2400).cdf).pvalue > 1e-3
    assert stats.kstest(world.deficit_shape, alpha_cdf(13.5, 300, 3, 1e-9, 80)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"power_log_pi": 14}, "improper.*under 13.8"),
        ({"queue_rate_s": -1}, "queue_rate_s.*-1"),
        ({"power_gamma": math.nan}, "power_gamma.*nan"),
        ({"queue_shape": 1}, "queue_shape.*above 1"),
        ({"queue_shap": 3}, "Did you mean 'queue_shape'"),
    ],
)
def test_a_bad_prior_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        make(prior=fields)
