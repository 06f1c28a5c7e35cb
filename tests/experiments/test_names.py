"""Nothing stands in for a built-in agent or task unnoticed, and no one task decides a score."""

import dataclasses
import math
import sys

import gymnasium as gym
import numpy as np
import pytest
from helpers import regrets_in_compare

from ev_charging_agents import Greedy, ThompsonSampling
from ev_charging_env import InputError, SuiteResults, compare, run_suite
from ev_charging_env.experiments.suite.scope import Scope
from ev_charging_env.support.errors import NameClashWarning

SMALL = {"trips": 5, "worlds": 1, "jobs": 1}


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    def install(package, name, target, first=False):
        folder = tmp_path / package
        info = folder / f"{package}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[ev_charging.agents]\n{name} = {target}\n")
        paths = [str(folder), *sys.path] if first else [*sys.path, str(folder)]
        monkeypatch.setattr(sys, "path", paths)

    return install


@pytest.mark.parametrize("first", [True, False])
def test_a_plugin_cannot_take_a_built_in_name(plugin, first):
    plugin("mylab", "thompson", "ev_charging_agents:Static", first)
    with pytest.warns(NameClashWarning, match="mylab also registers"):
        assert regrets_in_compare(["thompson"]) == regrets_in_compare([ThompsonSampling])


def test_two_plugins_with_one_name_are_refused_only_when_it_is_asked_for(plugin):
    plugin("one", "mine", "ev_charging_agents:Static")
    assert regrets_in_compare(["mine"]) == regrets_in_compare(["static"])
    plugin("two", "mine", "ev_charging_agents:Greedy")
    assert regrets_in_compare(["static"])
    with pytest.raises(InputError, match=r"Static \(one\) or .*Greedy \(two\)"):
        regrets_in_compare(["mine"])


def test_a_borrowed_label_is_reported():
    assert "not the built-in" in str(compare("Toy", {"thompson": Greedy}, **SMALL))
    assert "not the built-in" not in str(compare("Toy", {"greedy": Greedy}, **SMALL))


@pytest.mark.parametrize("change", [("costs", Greedy.costs), ("floor_is_bound", True)])
def test_a_patched_baseline_is_refused(change, monkeypatch):
    monkeypatch.setattr(ThompsonSampling, *change)
    with pytest.raises(InputError, match="has been changed"):
        run_suite([Greedy], tasks="Finland", **SMALL)


def test_a_task_that_was_registered_anew_is_reported(monkeypatch):
    spec = gym.spec("EVCharging-Finland-v0")
    monkeypatch.setitem(
        gym.registry, spec.id, dataclasses.replace(spec, kwargs={"scenario": "Toy"})
    )
    with pytest.warns(NameClashWarning, match="registered anew"):
        suite = run_suite([Greedy], tasks="Finland", **SMALL)
    assert "Finland registered anew" in suite.label


def scored(mine_s, baseline_s):
    """Return a suite of two tasks, in the second of which these are the regrets a trip."""

    def regrets_s(a_trip_s):
        return np.full((2, 1), 10.0 * a_trip_s)

    by_task = {
        "Norway": {"mine": regrets_s(5000), "thompson": regrets_s(500)},
        "Finland": {"mine": regrets_s(mine_s), "thompson": regrets_s(baseline_s)},
    }
    return SuiteResults(Scope(list(by_task), 10, [0, 1], {}), by_task, ["mine"], {}, None)


@pytest.mark.parametrize(
    "regrets_s", [(0, 500), (1e-4, 500), (3, 500), (500, 0), (500, 1e-4), (0, 0)]
)
def test_a_task_with_next_to_no_regret_withholds_the_score(regrets_s):
    suite = scored(*regrets_s)
    assert math.isnan(suite.scores.set_index("agent").loc["mine", "score"])
    assert "no regret, or next to none, on Finland" in str(suite)


def test_a_task_with_little_regret_still_counts():
    assert scored(50, 500).ratio("mine").value == pytest.approx(1)


def test_no_shipped_score_is_withheld():
    assert run_suite().scores["score"].notna().all()


def test_a_name_stays_text_in_the_titles():
    assert "<b>" not in run_suite({"<b>": Greedy}, tasks="Finland", **SMALL).to_markdown().replace(
        "\\<", ""
    )
