"""The Gaussian process against dense algebra, and what `adaptive` infers against the truth."""

import numpy as np
import pytest
from helpers import drive, make, totals
from scipy import stats

from ev_charging_agents import Adaptive, GPThompson, Index, ThompsonSampling
from ev_charging_agents.neighbours import Field, Fit, Readings
from ev_charging_agents.queue_beliefs import QueueBeliefs
from ev_charging_env import InputError, PaperModel, Prior, World
from ev_charging_env.network.geo import distance_m

READINGS = Readings(
    np.array([2, 5, 6, 11]), np.array([1.0, -0.5, 2, 0.3]), np.array([0.2, 1, 3, 0.1])
)


@pytest.fixture(scope="module")
def field():
    return Field(make().unwrapped.network, length_km=40, shared=0.8)


def covariance_of(field):
    return field.features @ field.features.T + np.diag(field.own_variances)


def dense_posterior(covariance, readings):
    across = covariance[:, readings.stations]
    gain = across @ np.linalg.inv(across[readings.stations] + np.diag(readings.variances))
    return gain @ readings.values, covariance - gain @ across.T


def test_the_features_give_a_matern_correlation(field):
    network = make().unwrapped.network
    apart_m = distance_m(network.lat[:, None], network.lon[:, None], network.lat, network.lon)
    reach = np.sqrt(3) * apart_m / 40e3
    matern = 0.8 * (1 + reach) * np.exp(-reach) + 0.2 * np.eye(20)
    np.testing.assert_allclose(covariance_of(field), matern, atol=0.08)


def test_draws_have_the_posteriors_mean_and_covariance(field):
    fit = Fit(field, READINGS)
    size = sum(field.features.shape)
    centre = fit.draw(np.zeros(size))
    slopes = np.array([fit.draw(normals) - centre for normals in np.eye(size)])
    mean, covariance = dense_posterior(covariance_of(field), READINGS)
    np.testing.assert_allclose(centre, mean, atol=1e-10)
    np.testing.assert_allclose(slopes.T @ slopes, covariance, atol=1e-10)


def test_a_stations_prior_leaves_out_its_own_reading(field):
    means, variances = Fit(field, READINGS).from_the_others()
    for station in range(20):
        others = Readings(*(part[READINGS.stations != station] for part in READINGS))
        mean, covariance = dense_posterior(covariance_of(field), others)
        assert means[station] == pytest.approx(mean[station])
        assert variances[station] == pytest.approx(covariance[station, station])


def test_the_odds_are_a_ratio_of_normal_densities(field):
    among = covariance_of(field)[np.ix_(READINGS.stations, READINGS.stations)]
    together, alone = (
        stats.multivariate_normal(cov=prior + np.diag(READINGS.variances)).logpdf(READINGS.values)
        for prior in (among, np.eye(4))
    )
    assert Fit(field, READINGS).log_odds() == pytest.approx(together - alone)


def test_before_any_fit_the_beliefs_are_the_conjugate_posteriors():
    beliefs = QueueBeliefs(make().unwrapped.network, Prior(), least_hazard=0)
    for wait_s in (100, 700, 400):
        beliefs.observe(3, wait_s, trip=1)
    means_s = beliefs.with_visited_s(beliefs.unvisited_s(0), patience=0, trip=1)
    assert means_s[3] == pytest.approx((2400 + 1200) / 4, rel=1e-3)
    assert means_s[4] == pytest.approx(2400, rel=0.03)  # The grid cuts the prior's long tail.


def driven(name, trips, kind=Adaptive, **options):
    agent = kind(make(name, world_seed=1000, **options), horizon=trips)
    regret_s = totals(drive(agent.env, agent, trips), "regret_s").sum()
    return agent, regret_s


def guesses_and_truth_s(name):
    """Show the beliefs five stops at every sixth station, and ask about all the others."""
    env = make(name, world_seed=1000).unwrapped
    beliefs = QueueBeliefs(env.network, env.prior, least_hazard=0)
    shown = np.arange(env.network.n_stations) % 6 == 0
    for station in np.flatnonzero(shown).tolist():
        for visit in range(5):
            beliefs.observe(station, env.world.stop(station, 5 * station + visit)[0], trip=1)
    beliefs.refit(trip=1)
    return beliefs.unvisited_s(0)[~shown], env.world.mean_queue_s[~shown]


@pytest.mark.parametrize(("name", "mean_s"), [("Sweden1Better", 600), ("Sweden1Worse", 7200)])
def test_it_finds_the_true_prior_and_no_likeness_of_neighbours(name, mean_s):
    guesses_s, _ = guesses_and_truth_s(name)
    assert guesses_s == pytest.approx(mean_s, rel=0.25)
    assert np.ptp(guesses_s) == 0


def test_it_knows_untried_stations_by_their_neighbours():
    assert stats.spearmanr(*guesses_and_truth_s("Sweden1Regional")).statistic > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("drift", [0, 0.005])
def test_it_finds_the_rate_of_change(drift):
    agent, _ = driven("Sweden1", 500, drift=drift)
    assert agent.queues.hazard == pytest.approx(drift, rel=0.7)


class Rush(World):
    factors = np.array([1, 1, 5, 1])

    def __init__(self, plain):
        self.plain = plain
        self.mean_queue_s = np.outer(plain.mean_queue_s, self.factors)
        self.mean_s_per_j = plain.mean_s_per_j

    def stop_at(self, station, seed, hour):
        queue_s, power_w = self.plain.stop(station, seed)
        return queue_s * self.factors[int(hour // 6)], power_w


class RushModel(PaperModel):
    timed = True

    def draw_world(self, network, seed):
        return Rush(super().draw_world(network, seed))


@pytest.mark.slow
def test_it_finds_the_hours_that_matter():
    # The truth is 5. It takes this many trips to outweigh the belief that all hours are alike.
    agent, _ = driven("Toy", 3000, station_model=RushModel())
    by_hour_s = agent.exploit_costs()[0].mean(axis=0)
    assert 4 < by_hour_s[12:18].mean() / by_hour_s[:12].mean() < 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "learner", "rival"),
    [("Sweden1Regional", GPThompson, ThompsonSampling), ("Sweden1Better", Adaptive, Index)],
)
def test_it_loses_less_where_it_is_meant_to(name, learner, rival):
    assert driven(name, 200, learner)[1] < 0.8 * driven(name, 200, rival)[1]


@pytest.mark.parametrize("options", [{"shared": 1.5}, {"correlation_km": 0}])
def test_bad_settings_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        GPThompson(make(), **options)
