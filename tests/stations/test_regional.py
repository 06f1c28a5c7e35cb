"""Worlds in which stations that are near each other are alike."""

import tracemalloc

import numpy as np
import pytest
from helpers import make
from scipy import stats

from ev_charging_env import InputError, Network, PaperModel, Prior
from ev_charging_env.stations.regional import RegionalModel

KM = 1 / 111.195  # in degrees of latitude


def in_a_line(places_km):
    size = len(places_km)
    return Network(
        lat=50 + KM * np.array(places_km, float),
        lon=np.full(size, 10.0),
        power_w=np.full(size, 150e3),
        tail=np.array([0]),
        head=np.array([1]),
        time_s=np.ones(1),
        energy_j=np.ones(1),
    )


def by_world(model, network, name, worlds):
    return np.array([getattr(model.draw_world(network, seed), name) for seed in range(worlds)])


@pytest.mark.slow
@pytest.mark.parametrize("prior", [Prior(), Prior(queue_shape=5, power_log_pi=5, power_xi=1.5)])
def test_each_station_keeps_the_priors_distribution(prior):
    far_apart = in_a_line(np.arange(300) * 10)
    regional = [RegionalModel(prior, 1).draw_world(far_apart, seed) for seed in range(20)]
    plain = [PaperModel(prior).draw_world(far_apart, seed) for seed in range(20)]
    for name in ("mean_queue_s", "deficit_shape", "deficit_rate", "mean_s_per_j"):
        ours, theirs = (np.ravel([getattr(w, name) for w in some]) for some in (regional, plain))
        assert stats.ks_2samp(ours, theirs).statistic < 0.035, name


@pytest.mark.slow
def test_the_correlation_falls_with_distance_as_stated():
    places_km = np.array([0, 10, 50, 150, 600])
    queues_s = by_world(RegionalModel(Prior(), 50), in_a_line(places_km), "mean_queue_s", 1000)
    levels = stats.norm.ppf(stats.invgamma(2, scale=2400).cdf(queues_s))
    assert stats.kstest(levels[:, 2], "norm").pvalue > 0.01
    r = np.sqrt(3) * places_km / 50
    np.testing.assert_allclose(np.corrcoef(levels.T)[0], (1 + r) * np.exp(-r), atol=0.08)


def test_neighbours_charge_alike_too():
    s_per_j = by_world(RegionalModel(Prior(), 50), in_a_line([0, 3]), "mean_s_per_j", 30)
    assert stats.spearmanr(*s_per_j.T).statistic > 0.9


def test_a_world_of_many_stations_needs_no_matrix_over_them():
    network = in_a_line(np.linspace(0, 2000, 20_000))
    model = RegionalModel(Prior(), 50)
    model.draw_world(in_a_line([0, 1]), 0)
    tracemalloc.start()
    model.draw_world(network, 0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10e6


def test_the_world_prior_applies_and_zero_is_no_correlation():
    usual = make(correlation_km=50).unwrapped.world
    worse = make(correlation_km=50, world_prior={"queue_rate_s": 7200}).unwrapped.world
    np.testing.assert_allclose(worse.mean_queue_s, 3 * usual.mean_queue_s)
    plain = make().unwrapped.world.mean_queue_s
    assert np.array_equal(make(correlation_km=0).unwrapped.world.mean_queue_s, plain)


@pytest.mark.parametrize("length", [-1, float("nan"), float("inf"), "far", [50]])
def test_a_length_that_cannot_be_is_refused(length):
    with pytest.raises(InputError, match="correlation_km"):
        make(correlation_km=length)
