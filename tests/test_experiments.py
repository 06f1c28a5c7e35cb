"""Comparisons, their statistics and their reports."""

import csv
import html
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import loky
import numpy as np
import pandas as pd
import pytest
from helpers import cli, drive, make, totals

from ev_charging_agents import Static, ThompsonSampling
from ev_charging_env import Agent, InputError, compare, load_results, load_scenario
from ev_charging_env.results import intervals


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


@pytest.mark.parametrize(("worlds", "least"), [(5, 0.89), (20, 0.91), (100, 0.92)])
def test_intervals_cover_the_truth_about_as_often_as_they_claim(worlds, least):
    rng, hits, repeats = np.random.RandomState(0), np.zeros(2), 400
    for _ in range(repeats):
        shared, own, other = rng.lognormal(0, 0.5, (3, worlds))
        mean = intervals.mean(shared * own)
        ratio = intervals.paired_ratio(2 * shared * own, shared * other)
        hits += mean.low < np.exp(0.25) < mean.high, ratio.low < 2 < ratio.high
    assert np.all((least < hits / repeats) & (hits / repeats < 0.985)), hits / repeats


def test_a_few_like_worlds_do_not_stretch_an_interval_without_end():
    estimate = intervals.mean([95, 96, 97, 250, 330])
    assert 50 < estimate.low < estimate.value < estimate.high < 10_000


def test_a_difference_is_called_resolved_only_when_it_is():
    agents = {"a": "thompson", "twin": "thompson", "oracle": "oracle", "random": "random"}
    results = compare("Toy", agents, trips=10, jobs=1)
    assert results.summary["resolved"].tolist() == [False, False, True, True]
    assert "not resolved" in results.to_markdown()
    assert "too few for intervals" in str(compare("Toy", agents, trips=2, worlds=2, jobs=1))


def test_names_stay_text_everywhere(tmp_path):
    names = ["=cmd|' /C calc'!A0", "<script>alert(1)</script>", r"_$\frac{a$ & 5%, \"b\""]
    scenario = replace(load_scenario("Toy"), name="@<img src=x onerror=alert(1)>$^$")
    agents = dict.fromkeys(names, "static")
    results = compare(scenario=scenario, agents=agents, trips=3, worlds=1, jobs=1, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "<img src=x" not in page
    assert all(name in html.unescape(page) for name in names)
    assert "http" not in page.replace("http-equiv", "").split("base64,")[0]
    for file in ("trips.csv", "summary.csv", "timings.csv"):
        rows = list(csv.DictReader((tmp_path / file).read_text().splitlines()))
        assert {row["agent"] for row in rows} == {"'" + names[0], *names[1:]}
        assert rows[0]["env"] == "'" + scenario.name
    assert results.summary["agent"].tolist() == names
    assert r"\_\$\textbackslash{}frac\{a\$ \& 5\%" in results.to_latex()
    assert r"=cmd\|" in results.to_markdown()
    assert r"\<script\>" in results.to_markdown()


def test_reproduce_writes_the_papers_tables_and_a_report_that_a_browser_shows(tmp_path):
    done = cli("reproduce", "--worlds", 2, "--trips", 10, "--jobs", 1, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "out" / "table2.csv", index_col=0)
    assert table.loc["thompson", "Sweden1, paper"] == "560 ± 340"
    ours_s = load_results(tmp_path / "out" / "Sweden1").summary["regret_mean_s"][2]
    assert float(table.loc["thompson", "Sweden1, ours"].split()[0]) == pytest.approx(
        ours_s / 1e3, rel=0.01
    )
    for name in ("table1.md", "table3.tex", "regret.png", "exploration.png"):
        assert (tmp_path / "out" / name).stat().st_size > 200
    if not (browser := shutil.which("chromium")):
        pytest.skip("The files are right, but there is no chromium to show the report")
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "dump-dom",
    ]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"user-data-dir={tmp_path / 'profile'}"]
    url = (tmp_path / "out" / "report.html").as_uri()
    shown = subprocess.run(
        [browser, *(f"--{flag}" for flag in flags), url],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    assert shown.count("<table>") == 7
    assert shown.count('src="data:image/png') == shown.count("src=") == 6
    assert "OpenStreetMap contributors" in shown


def test_options_reach_the_env_and_the_agents_from_the_command_line(tmp_path):
    done = cli(
        *("compare", "--env", "toy", "--agents", "greedy,static,index(horizon=7)", "--trips", 40),
        *("--worlds", 1, "--first-world", 4, "--jobs", 1, "--agent-option", "forgetting=0.5"),
        *(
            "--env-option",
            'world_prior={"queue_rate_s": 9000}',
            "--env-option",
            "charge_levels=[0.5]",
        ),
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    expected = compare(
        "Toy",
        "greedy(forgetting=0.5),static,index(horizon=7, forgetting=0.5)",
        trips=40,
        worlds=[4],
        jobs=1,
        env_options={"world_prior": {"queue_rate_s": 9000}, "charge_levels": 2},
    )
    (folder,) = (tmp_path / "results").iterdir()
    assert load_results(folder).trips["trip_time_s"].equals(expected.trips["trip_time_s"])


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


def test_the_command_line_lists_its_ids_and_ends_a_mistake_in_one_message(tmp_path):
    listed = cli("list").stdout
    assert all(
        word in listed for word in ("EVCharging-Finland-v0", "Helsinki to Vaasa", "bayes-ucb")
    )
    done = cli("compare", "--env", "EVCharging-Sweden3-v0", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: Unknown environment")
    assert done.stderr.count("\n") == 1
    done = cli("compare", "--agents", "greedy(forgetting=5)", "--jobs", 1, cwd=tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "forgetting must be" in done.stderr
