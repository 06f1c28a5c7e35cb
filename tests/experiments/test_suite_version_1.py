"""Suite version 1: its frozen tasks, its score, and the results that ship."""

import math

import numpy as np
import pytest
from scipy import stats
from suite_coverage import share_of_intervals_that_cover

from ev_charging_agents import Greedy, Index
from ev_charging_env import InputError, SuiteResults, run_suite
from ev_charging_env.experiments.comparison import FailedRunsWarning
from ev_charging_env.experiments.suite.scope import Scope
from ev_charging_env.experiments.suite.shipped import shipped_agents
from ev_charging_env.experiments.suite.version1 import VERSION_1

SMALL = {"version": 1, "tasks": "Explore,Journeys,Fleet", "trips": 6, "worlds": 2, "jobs": 1}
GOLDEN_HOURS = {
    "Explore": 59.1,
    "WrongPrior": 236.5,
    "Regional": 133.1,
    "Drift": 430.9,
    "Journeys": 74.2,
    "Winter": 56.8,
    "Outages": 48.3,
    "Fleet": 2096.1,
}
GOLDEN_INDEX = [0.7878, 0.7534, 0.828]
# Every task is there, and every agent that needs no torch.
SAMPLE = [
    *(("thompson", task) for task in VERSION_1.names),
    ("adaptive", "Regional"),
    ("bayes-ucb", "Explore"),
    ("booking", "Fleet"),
    ("contextual", "Winter"),
    ("epsilon-greedy", "Journeys"),
    ("general-ppo", "Drift"),
    ("general-ppo", "Winter"),
    ("gp-thompson", "Regional"),
    ("greedy", "WrongPrior"),
    ("index", "Drift"),
    ("meta-ppo", "Explore"),
    ("q-learning", "Explore"),
    ("static", "Journeys"),
]


@pytest.fixture(scope="module")
def shipped():
    return run_suite(version=1)


@pytest.mark.slow
def test_version_1_is_frozen(shipped):
    assert (VERSION_1.trips, VERSION_1.worlds, VERSION_1.added_regret_s) == (500, 50, 30)
    assert shipped.label == "Suite v1"
    assert not shipped.results
    hours = shipped.tasks.query("agent == 'thompson'").set_index("task")["regret_mean_s"] / 3600
    assert hours.round(1).to_dict() == GOLDEN_HOURS
    assert list(shipped.ratio("index")) == pytest.approx(GOLDEN_INDEX, abs=1e-4)
    assert {"maskable-ppo", "dqn", "general-ppo"} < set(shipped.scores.dropna()["agent"])
    assert set(shipped.curves["agent"]) == set(shipped.scores["agent"])


@pytest.mark.slow
@pytest.mark.parametrize(("agent", "task"), SAMPLE)
def test_a_shipped_result_is_what_its_agent_earns_today(agent, task):
    world = (7 * len(agent) + len(task)) % VERSION_1.worlds
    suite = run_suite([agent], version=1, tasks=task, worlds=[world], jobs=1)
    assert suite.results[task].agents == [agent]
    stored_s = shipped_agents(1)[agent].regrets_s[task][[world]]
    np.testing.assert_allclose(suite.regrets_s[task][agent], stored_s, rtol=1e-7, atol=0.01)


@pytest.mark.slow
def test_the_scores_interval_covers_with_real_regrets(shipped):
    assert 0.88 <= share_of_intervals_that_cover(shipped, draws=60) < 1


def test_each_world_has_a_map_of_its_own_and_another_key_has_others():
    digests = [
        VERSION_1.family(task, key).options_of(world)["scenario"].digest
        for task in ("Explore", "Drift", "Fleet")
        for key in ("public", "mine")
        for world in range(2)
    ]
    assert len(set(digests)) == len(digests)


def test_the_prior_is_wrong_by_another_factor_in_each_world():
    family = VERSION_1.family("WrongPrior", "public")
    factors = (
        np.array([family.options_of(w)["world_prior"]["queue_rate_s"] for w in range(8)]) / 2400
    )
    assert len(set(factors)) == 8
    assert factors.min() < 1 < factors.max()
    assert np.all(np.abs(np.log(factors)) >= math.log(2))


def test_the_score_is_a_geometric_mean_with_the_added_regret_and_without_the_fleet():
    suite = run_suite([Index], **SMALL)
    ratios = {}
    for task, trips in (("Explore", 6), ("Journeys", 6), ("Fleet", 50)):
        means_s = suite.results[task].runs.groupby("agent")["regret_s"].mean() + 30 * trips
        ratios[task] = means_s["Index"] / means_s["thompson"]
        assert suite.ratio("Index", task=task).value == pytest.approx(ratios[task])
    assert suite.ratio("Index").value == pytest.approx(stats.gmean(list(ratios.values())[:2]))
    without_one = {"Explore": ratios["Journeys"], "Journeys": ratios["Explore"]}
    assert suite.scores_without_one("Index") == pytest.approx(without_one)
    assert "With one task left out" in str(suite)


def test_a_task_with_no_regret_cannot_decide_the_score():
    def by_agent(mine_s):
        return {"mine": np.full((2, 1), mine_s), "thompson": np.full((2, 1), 570.0)}

    scope = Scope(["Explore", "Drift"], 1, [0, 1], {}, suite_version=1, key="public")
    suite = SuiteResults(
        scope, {"Explore": by_agent(0.0), "Drift": by_agent(570.0)}, ["mine"], {}, None
    )
    assert suite.ratio("mine").value == pytest.approx(math.sqrt(30 / 600))


class NoFleets(Greedy):
    def costs(self):
        assert not self.env.has_wrapper_attr("vehicles"), "Too many."
        return super().costs()


def test_an_agent_keeps_its_score_if_it_skips_or_fails_the_fleet():
    with pytest.warns(FailedRunsWarning, match="Too many"):
        suite = run_suite([NoFleets, "q-learning"], **SMALL)
    assert suite.scores["score"].notna().all()
    assert list(suite.regrets_s["Fleet"]) == ["thompson"]
    with pytest.raises(InputError, match="cannot drive a fleet"):
        run_suite(["q-learning"], **SMALL | {"tasks": "Fleet"})


def test_another_key_is_labelled_and_gets_no_shipped_results():
    settings = {"version": 1, "tasks": "Explore", "worlds": 1, "jobs": 1}
    public = run_suite(key="public", **settings)
    other = run_suite(key="<mine>", **settings)
    assert "index" in public.regrets_s["Explore"]
    assert list(other.regrets_s["Explore"]) == ["thompson"]
    assert "the key '<mine>'" in other.label
    assert other.tasks["regret_mean_s"][0] not in set(public.tasks["regret_mean_s"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"version": 2}, "version"),
        ({"version": 0, "tasks": None, "key": "mine"}, "has no key"),
        ({"key": " "}, "key must be"),
        ({"key": 3}, "key must be"),
        ({"tasks": "Sweden1"}, "Unknown task"),
        ({"trips": 0}, "trips"),
        ({"env_options": {"demand": "holiday"}, "tasks": "Drift"}, "In the task Drift"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_run(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run_suite([Index], out=tmp_path, **SMALL | settings)
    assert not list(tmp_path.iterdir())


def test_version_0_points_to_version_1():
    assert "--suite-version 1" in str(run_suite(tasks="Finland"))
