"""The command line."""

import os
import shutil
import subprocess

import pandas as pd
import pytest
from helpers import cli

from ev_charging_env import compare, load_results


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
