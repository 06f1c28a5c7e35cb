"""Suite version 0: its frozen settings, its score, the results that ship, and its report."""

import copy
import dataclasses
import json
import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from helpers import cli
from scipy import stats
from suite_coverage import share_of_intervals_that_cover

from ev_charging_agents import Greedy, Index
from ev_charging_env import InputError, compare, run_suite
from ev_charging_env.experiments.comparison import FailedRunsWarning
from ev_charging_env.experiments.specs.naming import registered_agents
from ev_charging_env.experiments.suite.phases import regret_by_phase_s
from ev_charging_env.experiments.suite.shipped import shipped_agents
from ev_charging_env.experiments.suite.version0 import VERSION_0

SMALL = {"tasks": ["Finland", "Norway"], "trips": 12, "worlds": 2, "jobs": 1}
GOLDEN_HOURS = {
    "Sweden1": 101.3,
    "Sweden2": 132.0,
    "Norway": 97.0,
    "Finland": 76.6,
    "Sweden1Curve": 134.3,
    "SwedenAny": 296.6,
    "Sweden1Regional": 133.9,
    "Sweden1Worse": 603.2,
    "Sweden1Better": 72.3,
    "Sweden1Drift": 836.6,
    "Sweden1Busy": 149.6,
}
GOLDEN_INDEX = [0.6989, 0.6484, 0.7988]
DEEP = ("ppo", "maskable-ppo", "dqn")


@pytest.fixture(scope="module")
def shipped():
    return run_suite()


@pytest.mark.slow
def test_version_0_is_frozen(shipped):
    assert (VERSION_0.trips, VERSION_0.worlds, VERSION_0.added_regret_s) == (1000, 20, 0)
    assert shipped.label == "Suite v0"
    assert not shipped.results
    hours = shipped.tasks.query("agent == 'thompson'").set_index("task")["regret_mean_s"] / 3600
    assert hours.round(1).to_dict() == GOLDEN_HOURS
    index = shipped.scores.set_index("agent").loc["index"]
    assert index.tolist() == pytest.approx(GOLDEN_INDEX, abs=1e-4)


@pytest.mark.slow
def test_adaptive_leads_and_gp_thompson_gains_from_neighbours(shipped):
    first, second = shipped.scores["agent"][:2]
    assert first == "adaptive"
    assert shipped.ratio("adaptive", second).high < 1
    assert shipped.ratio("gp-thompson", task="Sweden1Regional").high < 1


def a_sample():
    """Each task with `thompson` or `adaptive`, and each agent in some task."""
    names = VERSION_0.names
    agents = [agent for agent in shipped_agents(0) if agent not in DEEP]
    sample = [("thompson", task) for task in names[4:]] + [("contextual", "Sweden1Busy")]
    sample += [("adaptive", task) for task in ("Sweden1Regional", "Sweden1Drift")]
    return sample + [(agent, names[place % 4]) for place, agent in enumerate(agents)]


@pytest.mark.slow
@pytest.mark.parametrize(("agent", "task"), a_sample())
def test_a_shipped_result_is_what_its_agent_earns_today(agent, task):
    assert agent in registered_agents()
    worlds = [(len(agent) + len(task)) % VERSION_0.worlds]
    stored_s = shipped_agents(0)[agent].regrets_s[task][worlds]
    results = compare(task, [agent], worlds=worlds, jobs=1)
    found_s = regret_by_phase_s(results, agent, [10, 30, 100, 300, 1000])
    np.testing.assert_allclose(found_s, stored_s, rtol=1e-7, atol=1e-3)


def test_the_score_is_the_geometric_mean_of_ratios_of_means():
    suite = run_suite([Index], **SMALL)
    ratios = []
    for task in SMALL["tasks"]:
        runs = compare(task, [Index, "thompson"], trips=12, worlds=2, jobs=1).runs
        means_s = runs.groupby("agent")["regret_s"].mean()
        ratios.append(means_s["Index"] / means_s["thompson"])
    scores = suite.scores.set_index("agent")["score"].to_dict()
    assert scores == pytest.approx({"Index": stats.gmean(ratios), "thompson": 1})
    assert "subset" in suite.label
    assert "12 trips" in str(suite)


@pytest.mark.slow
def test_the_scores_interval_covers_with_real_regrets(shipped):
    assert 0.89 <= share_of_intervals_that_cover(shipped, draws=150) < 1


@pytest.mark.slow
def test_shipped_results_serve_only_the_settings_that_made_them(monkeypatch):
    def agents_run(**settings):
        suite = run_suite(["static"], **{"tasks": "Finland", "worlds": [3], "jobs": 1} | settings)
        assert ("index" in set(suite.scores["agent"])) == (
            suite.results["Finland"].agents == ["static"]
        )
        return suite.results["Finland"].agents

    assert agents_run() == ["static"]
    for settings in ({"trips": 999}, {"worlds": [20]}, {"env_options": {"battery_j": 3e8}}):
        assert agents_run(**settings) == ["static", "thompson"]
    spec = gym.spec("EVCharging-Finland-v0")
    changed = dataclasses.replace(spec, kwargs=spec.kwargs | {"charge_at_destination": True})
    monkeypatch.setitem(gym.registry, spec.id, changed)
    assert agents_run() == ["static", "thompson"]


def test_options_never_reach_the_baseline():
    plain = run_suite([Index], **SMALL)
    forgetful = run_suite([Index], agent_options={"forgetting": 0.9}, **SMALL)
    for agent, is_same in (("thompson", True), ("Index", False)):
        regrets_s = [suite.regrets_s["Finland"][agent] for suite in (plain, forgetful)]
        assert np.array_equal(*regrets_s) == is_same


@pytest.mark.parametrize(
    ("agents", "settings", "message"),
    [
        ({"thompson": Greedy}, {}, "another label"),
        (["thompson"], {"agent_options": {"forgetting": 0.1}}, "another label"),
        (["static"], {"agent_options": {"forgetting": 0.1}}, "takes the option"),
        ([], {"agent_options": {"forgetting": 0.1}}, "takes the option"),
        ([Index], {"tasks": "Toy"}, "task"),
        ([Index], {"tasks": None, "env_options": {"drift": 0.1}}, "does not combine"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_run(agents, settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run_suite(agents, out=tmp_path, **SMALL | settings)
    assert not list(tmp_path.iterdir())


class NoNorway(Index):
    def costs(self):
        if len(self.history.visits) == 1100 and self.seed == 1:
            raise RuntimeError("Too far north.")
        return super().costs()


@pytest.mark.slow
def test_an_agent_that_fails_in_one_world_keeps_its_other_tasks(tmp_path):
    label = "=<b>$x^$"
    with pytest.warns(FailedRunsWarning, match="Too far north"):
        suite = run_suite({label: NoNorway}, out=tmp_path, **SMALL)
    assert np.isnan(suite.scores.set_index("agent").loc[label, "score"])
    assert suite.tasks[suite.tasks["agent"] == label]["task"].tolist() == ["Finland"]
    assert "failed on Norway" in str(suite)
    assert "Norway: " in (tmp_path / "failures.txt").read_text()
    assert f"'{label}" in (tmp_path / "scores.csv").read_text()
    for page in ((tmp_path / "report.html").read_text(encoding="utf-8"), suite._repr_html_()):
        assert "<b>" not in page


def test_a_ratio_with_a_misspelt_name_is_refused(shipped):
    with pytest.raises(InputError, match="Did you mean 'adaptive'"):
        shipped.ratio("adaptiv")
    with pytest.raises(InputError, match="Did you mean 'Norway'"):
        shipped.ratio("adaptive", task="Norwa")


def test_results_survive_pickling_and_take_iterators():
    suite = run_suite(iter([Index]), **SMALL | {"tasks": iter(SMALL["tasks"])})
    for twin in (copy.deepcopy(suite), pickle.loads(pickle.dumps(suite))):
        pd.testing.assert_frame_equal(twin.tasks, suite.tasks)
        assert len(twin.results["Norway"].stations)


@pytest.mark.slow
def test_the_command_writes_its_files_and_carries_on(tmp_path):
    (tmp_path / "mine.py").write_text("from ev_charging_agents import Index as Mine\n")
    words = ["suite", "--agents", "mine.py:Mine", "--tasks", "Finland", "--out", "out", "--jobs", 2]
    done = cli(*words, "--worlds", 2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "subset" in done.stdout
    out = tmp_path / "out"
    scores = pd.read_csv(out / "scores.csv", index_col="agent")
    assert list(scores) == ["score", "score_low", "score_high"]
    assert scores.loc["Mine", "score"] == pytest.approx(scores.loc["index", "score"])
    assert "Where Mine loses" in (out / "report.html").read_text(encoding="utf-8")
    assert json.loads((out / "suite.json").read_text())["worlds"] == [0, 1]

    written = {path: path.stat().st_mtime_ns for path in out.glob("Finland/runs/*")}
    run_suite([f"{tmp_path}/mine.py:Mine"], tasks="Finland", worlds=3, out=out, jobs=1)
    assert all(path.stat().st_mtime_ns == time_ns for path, time_ns in written.items())
    with pytest.raises(InputError, match="other settings"):
        run_suite([Index], out=out, **SMALL)
    assert (out / "scores.csv").exists()
    with pytest.raises(InputError, match="no suite"):
        run_suite([Index], out=out / "Finland", **SMALL)
