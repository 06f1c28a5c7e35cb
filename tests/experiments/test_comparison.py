"""Comparisons, their statistics and their reports."""

from concurrent.futures import ThreadPoolExecutor

import loky
import numpy as np
import pandas as pd
import pytest
from helpers import drive, make, totals

from ev_charging_agents import Static, ThompsonSampling
from ev_charging_env import (
    Agent,
    InputError,
    compare,
    load_results,
)


def test_results_are_what_a_plain_loop_gives(tmp_path):
    results = compare("Toy", "thompson,static", trips=30, worlds=5, jobs=1, out=tmp_path)
    trips, summary = (pd.read_csv(tmp_path / name) for name in ("trips.csv", "summary.csv"))
    assert list(trips)[:7] == ["env", "agent", "world", "trip", "regret_s", "trip_time_s", "stops"]
    assert list(summary)[:4] == ["env", "agent", "regret_mean_s", "regret_std_s"]
    finals = []
    for world in range(5):
        env = make(world_seed=world)
        log = drive(env, ThompsonSampling(env, seed=world), 30, seed=world)
        rows = trips.query("agent == 'thompson' and world == @world")
        np.testing.assert_allclose(rows["regret_s"], totals(log, "regret_s"), atol=1e-3)
        np.testing.assert_allclose(rows["trip_time_s"], -3600 * totals(log, "reward"), atol=1e-3)
        assert rows["stops"].tolist() == [len(trip) - 1 for trip in log]
        finals.append(totals(log, "regret_s").sum())
    found = summary.loc[0, ["regret_mean_s", "regret_std_s", "regret_median_s"]].tolist()
    assert found == pytest.approx([np.mean(finals), np.std(finals, ddof=1), np.median(finals)])
    assert summary.loc[1, "ratio"] == pytest.approx(
        summary.loc[1, "regret_mean_s"] / np.mean(finals)
    )
    mean, error = results.regret_curve("thompson")
    assert (mean[-1], error[-1]) == pytest.approx(
        (np.mean(finals), np.std(finals, ddof=1) / 5**0.5)
    )
    pd.testing.assert_frame_equal(load_results(tmp_path).summary, results.summary)


@pytest.mark.slow
def test_the_files_do_not_depend_on_where_the_runs_were_made(tmp_path):
    with ThreadPoolExecutor(3) as threads, loky.ProcessPoolExecutor(2) as processes:
        ways = [{"jobs": 1}, {"jobs": 3}, {"executor": threads}, {"executor": processes}]
        for index, way in enumerate(ways):
            compare("Toy", "thompson,random", trips=20, out=tmp_path / str(index), **way)
    for name in ("trips.csv", "summary.csv", "summary.md", "regret.png"):
        assert len({(folder / name).read_bytes() for folder in tmp_path.iterdir()}) == 1


class Raises(Static):
    ended = 0

    def update(self, *leg):
        self.ended += leg[4]
        if self.seed == 1 and self.ended == 2 and not leg[4]:
            raise KeyError("lost my map")


class Nonsense(Agent):
    def act(self, observation):
        return "north"


def test_a_failing_agent_is_named_with_its_trip_and_the_rest_is_kept(tmp_path):
    with pytest.warns(RuntimeWarning, match="3 of 6 runs failed"):
        results = compare(
            "Toy", [Raises, Nonsense, "greedy"], trips=5, worlds=2, jobs=1, out=tmp_path
        )
    where = [(failure.agent, failure.world, failure.trip) for failure in results.failures]
    assert where == [("Raises", 1, 3), ("Nonsense", 0, 1), ("Nonsense", 1, 1)]
    assert results.summary[["agent", "worlds"]].to_numpy().tolist() == [
        ["Raises", 1],
        ["greedy", 2],
    ]
    text = (tmp_path / "failures.txt").read_text()
    assert 'raise KeyError("lost my map")' in text
    assert "'north' is outside the space" in text
    assert "Raises finished only 1" in results.to_markdown()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"agents": "thomson"}, "Did you mean 'thompson'"),
        ({"agents": "nowhere.py:A"}, "no agent file"),
        ({"agents": "no_such_module:A"}, "No module named"),
        ({"agents": "ev_charging_env:Agent"}, "write act"),
        ({"agents": "greedy(speed=1)"}, "speed"),
        ({"agents": "greedy,greedy"}, "Two agents"),
        ({"agents": ""}, "no agents"),
        ({"agent_options": {"speed": 1}}, "takes the option 'speed'"),
        ({"env": "Sweden3"}, "Unknown environment"),
        ({"env": "Toy", "scenario": "Toy"}, "not both"),
        ({"trips": 0}, "trips"),
        ({"worlds": 10**9}, "worlds"),
        ({"baseline": "oracle"}, "Unknown baseline"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        compare(out=tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()


class OwnLoop(Agent):
    """Follows `static`, but in a loop of its own that reseeds and never stops."""

    def act(self, observation):
        raise NotImplementedError

    def drive(self, trips):
        while True:
            drive(self.env, Static(self.env), 1, seed=123)


@pytest.mark.slow
def test_a_learner_with_its_own_loop_is_scored_exactly_like_any_other():
    trips = compare("Toy", [OwnLoop, "static"], trips=25, worlds=2, jobs=1).trips
    own, plain = (part.drop(columns="agent").to_numpy() for _, part in trips.groupby("agent"))
    assert np.array_equal(own, plain)
