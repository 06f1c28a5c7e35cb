"""Bandits written as a user would write them."""

import copy

import numpy as np
import pytest
from helpers import drive, make, quick_options, routes
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ev_charging_env import Bandit, History, InputError, Posterior, Prior, compare, trained
from ev_charging_env.envs.registration import env_ids


class LowerBound(Bandit):
    def costs(self):
        seen = self.history
        doubt_s = 1200 * np.sqrt(np.log(self.trip + 1) / np.maximum(seen.visits, 1))
        return seen.mean_queue_s - doubt_s, seen.mean_s_per_j


class Thompson(Bandit):
    def costs(self):
        return self.posterior.sample()


class Jittery(Bandit):
    def __init__(self, env, seed=0, width_s=900, **options):
        super().__init__(env, seed, **options)
        self.width_s = width_s

    def costs(self):
        seen = self.history
        queue_s = self.rng.normal(seen.mean_queue_s, self.width_s / (1 + seen.visits))
        # Negative waits would all be raised to 0. A loaded agent may break such ties another way.
        return np.abs(queue_s), 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", [LowerBound, Thompson, Jittery])
@pytest.mark.parametrize("env_id", env_ids())
def test_a_users_bandit_drives_exploits_and_is_saved_on_every_id(kind, env_id, tmp_path):
    def fresh():
        name = env_id.split("-")[1]
        options = quick_options(env_id)
        if "Fleet" in name:
            options["vehicles"] = 4
        return make(name, on_masked="raise", **options)

    agent = kind(fresh(), 3, *[77] * (kind is Jittery), forgetting=0.01)
    drive(agent.env, agent, 6)
    agent.save(tmp_path / "agent")
    loaded, copied = kind.load(tmp_path / "agent", fresh()), copy.deepcopy(agent)
    observation, info = agent.env.reset()
    assert info["action_mask"][agent.exploit(observation)]
    first, *others = (routes(drive(each.env, each, 6)) for each in (agent, loaded, copied))
    assert others == [first, first]


def test_a_users_thompson_is_ours_and_options_reach_a_subclass():
    class Unpacked(Bandit):
        def costs(self):
            queue_s, s_per_j = self.posterior.sample()
            return queue_s, s_per_j

    class Checking(Jittery):
        def costs(self):
            assert (self.horizon, self.forgetting) == (40, 0.01)
            return 0, 0

    options = {"trips": 40, "worlds": 1, "jobs": 1, "agent_options": {"forgetting": 0.01}}
    summary = compare("Norway", [Thompson, Unpacked, "thompson", Checking], **options).summary
    assert summary["regret_mean_s"].duplicated().tolist() == [False, True, True, False]


def test_a_trained_bandit_plans_for_the_trip_that_it_is_scored_on():
    agent = trained(Thompson(make("Sweden1")).learn(50))
    assert not compare("Sweden2", [agent], trips=2, worlds=1, jobs=1).summary["redirected_share"][0]


def test_an_argument_that_a_file_cannot_hold_is_asked_for(tmp_path):
    Jittery(make(), width_s=np.ones(20)).save(tmp_path / "agent")
    with pytest.raises(InputError, match="'width_s'; give it to load"):
        Jittery.load(tmp_path / "agent", make())
    assert Jittery.load(tmp_path / "agent", make(), width_s=5).width_s == 5


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ((np.where(np.arange(20) == 7, np.nan, 0), 0), r"Mine gave queue_s NaN at station 7 \(\w"),
        ((0, np.nan), "Mine gave s_per_j NaN at station 0"),
        ((np.zeros(19), 0), r"Mine gave queue_s the shape \(19,\).*20 stations"),
        ((0, np.zeros((20, 1))), r"Mine gave s_per_j the shape \(20, 1\)"),
        ((None, 0), "Mine gave queue_s None"),
        (np.zeros(20), r"Mine must return \(queue_s, s_per_j\)"),
        (None, r"Mine must return \(queue_s, s_per_j\)"),
        ((np.inf, 0), "Mine has no route.*shut out 20 stations"),
    ],
)
def test_bad_costs_are_named(costs, message):
    with pytest.raises(InputError, match=message):
        type("Mine", (Bandit,), {"costs": lambda self: costs})(make()).drive(1)


@given(
    st.lists(st.tuples(st.floats(0, 1e5), st.sampled_from([0, 0.5, 0.7, 1])), max_size=20),
    st.sampled_from([0, 0.1]),
)
def test_history_holds_weighted_means_and_deviations(stops, forgetting):
    history = History([50e3, 100e3])
    for stop in stops:
        history.forget(forgetting)
        history.observe(1, *stop)
    weights = (1 - forgetting) ** np.arange(len(stops))[::-1]
    queues_s, shares = np.reshape(stops, (-1, 2)).T

    def moments(values, weights, unseen):
        if not len(values):
            return unseen, 0
        mean = np.average(values, weights=weights)
        return mean, np.average((values - mean) ** 2, weights=weights) ** 0.5

    assert history.visits == pytest.approx([0, weights.sum()])
    found = history.mean_queue_s[1], history.std_queue_s[1]
    assert found == pytest.approx(moments(queues_s, weights, 0), abs=1e-6)
    expected = moments(1 / (shares[shares > 0] * 100e3), weights[shares > 0], 1e-5)
    assert (history.mean_s_per_j[1], history.std_s_per_j[1]) == pytest.approx(expected)
    assert (history.mean_queue_s[0], history.mean_s_per_j[0]) == (0, 1 / 50e3)


@pytest.mark.parametrize("floor_is_bound", [False, True])
def test_samples_quantiles_and_means_are_of_one_posterior(floor_is_bound):
    posterior = Posterior(Prior(), [150e3, 50e3], floor_is_bound)
    for queue_s, share in ((100, 0.5), (2000, 0.8), (500, 0.5), (50, 0.6)):
        posterior.observe(1, queue_s, share)
    truth = stats.invgamma(6, scale=2400 + 2650)
    held, twin = posterior.sample(), copy.deepcopy(posterior)
    queues_s, s_per_j = np.array([posterior.sample() for _ in range(3000)])[:, :, 1].T
    assert stats.kstest(queues_s, truth.cdf).pvalue > 1e-3
    assert posterior.mean()[1][1] == pytest.approx(s_per_j.mean(), abs=4 * stats.sem(s_per_j))
    assert posterior.std_s_per_j()[1] == pytest.approx(s_per_j.std(), rel=0.06)
    for level in (1e-6, 0.1, 0.5, 0.9, 1 - 1e-6):
        assert posterior.quantile(level)[0][1] == pytest.approx(truth.ppf(level), rel=1e-6)
        under = np.mean(s_per_j < posterior.quantile(level)[1][1])
        # The paper's own quantile holds the shape at its mode; test_agents.py checks that one.
        assert not floor_is_bound or under == pytest.approx(level, abs=0.03)
    assert posterior.quantile(0.1)[1][1] < posterior.mode()[1][1] < posterior.quantile(0.9)[1][1]
    posterior.observe(1, 1e6, 1.0)  # A sample that is unpacked late is still of its own time.
    posterior.mean()
    twin.start_plan(0)
    assert np.array_equal(held, twin.sample())
