"""Intervals, and what the scoreboard claims from them."""

import numpy as np
import pytest

from ev_charging_env import (
    compare,
)
from ev_charging_env.results import intervals


@pytest.mark.slow
@pytest.mark.parametrize(("worlds", "least"), [(5, 0.89), (20, 0.91), (100, 0.92)])
def test_intervals_cover_the_truth_about_as_often_as_they_claim(worlds, least):
    rng, hits, repeats = np.random.RandomState(0), np.zeros(2), 400
    for _ in range(repeats):
        shared, own, other = rng.lognormal(0, 0.5, (3, worlds))
        mean = intervals.mean(shared * own)
        ratio = intervals.paired_ratio(2 * shared * own, shared * other)
        hits += mean.low < np.exp(0.25) < mean.high, ratio.low < 2 < ratio.high
    assert np.all((least < hits / repeats) & (hits / repeats < 0.985)), hits / repeats


def test_an_interval_stays_within_reach_of_its_data_or_has_no_upper_end():
    rng = np.random.RandomState(0)
    ends = []
    for _ in range(100):
        regrets = rng.lognormal(0, 1.5, 5)
        estimate = intervals.mean(regrets)
        assert 0 <= estimate.low < estimate.value < estimate.high
        ends.append(estimate.high / regrets.max())
    ends = np.array(ends)
    assert np.all((ends <= 10) | np.isinf(ends))
    assert 0 < np.isinf(ends).sum() < 100


@pytest.mark.parametrize("informative", range(5))
def test_few_informative_worlds_resolve_nothing(informative):
    baseline = np.arange(1.0, 21)
    regrets = baseline.copy()
    regrets[:informative] *= 3
    assert np.isnan(intervals.paired_ratio(regrets, baseline)[1:]).all()


def test_a_difference_is_called_resolved_only_when_it_is():
    agents = {"a": "thompson", "twin": "thompson", "oracle": "oracle", "random": "random"}
    results = compare("Toy", agents, trips=10, jobs=1)
    assert results.summary["resolved"].tolist() == [False, False, True, True]
    assert "not resolved" in results.to_markdown()
    assert "too few for intervals" in str(compare("Toy", agents, trips=2, worlds=2, jobs=1))


@pytest.mark.slow
def test_intervals_cover_the_truth_on_real_heavy_tailed_runs():
    """The truth is the mean of many worlds, from which each trial draws a few."""
    runs = compare("Toy", ["greedy", "thompson"], trips=60, worlds=300, jobs=1).runs
    greedy, thompson = (rows["regret_s"].to_numpy() for _, rows in runs.groupby("agent"))
    assert greedy.max() > 5 * greedy.mean()
    truths = (greedy.mean(), greedy.mean() / thompson.mean())
    rng = np.random.RandomState(0)
    for n_worlds in (5, 10, 20):
        covered = []
        for _ in range(250):
            worlds = rng.randint(300, size=n_worlds)
            mean = intervals.mean(greedy[worlds])
            ratio = intervals.paired_ratio(greedy[worlds], thompson[worlds])
            for estimate, truth in zip((mean, ratio), truths, strict=True):
                if not np.isnan(estimate.low):
                    covered.append(estimate.low <= truth <= estimate.high)
        assert len(covered) > 150
        assert np.mean(covered) > 0.88, n_worlds


@pytest.mark.parametrize(("baseline", "advised"), [("oracle", False), ("thompson", True)])
def test_more_worlds_are_advised_only_where_they_can_help(baseline, advised):
    text = str(compare("Toy", [baseline, "bayes-ucb"], trips=10, jobs=1, baseline=baseline))
    assert ("not resolved by these worlds" in text) == advised
