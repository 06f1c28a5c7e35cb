"""Opening a suite's folder again, pairing two, and verifying one."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from typer.testing import CliRunner

from ev_charging_agents import Greedy, Index, Static
from ev_charging_env import InputError, PaperModel, compare, load_suite, run_suite
from ev_charging_env.cli import app
from ev_charging_env.experiments.suite import report
from ev_charging_env.results.folder import ResultFolder

pytestmark = pytest.mark.slow
SMALL = {"version": 1, "tasks": "Explore,Drift,Fleet", "trips": 12, "worlds": 5, "jobs": 1}
RELEASED = ROOT / "tests" / "released"
SOURCE = """
from ev_charging_env import Bandit

class Mine(Bandit):
    def __init__(self, env, seed=0, level=0.5):
        super().__init__(env, seed)
        self.level = level

    def costs(self):
        return self.posterior.quantile(self.level)
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("suite")
    (home / "mine.py").write_text(SOURCE)
    agents = [f"{home}/mine.py:Mine", "q-learning"]
    return run_suite(agents, out=home / "out", agent_options={"level": 0.2}, **SMALL)


@pytest.fixture
def folder(made, tmp_path, monkeypatch):
    shutil.copytree(made.folder.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "out"


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def verify(*words):
    return command("verify", "out", "--agents", "mine.py:Mine", "--jobs", 1, "--runs", 1, *words)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit_header(folder, **changes):
    header = json.loads((folder / "suite.json").read_text())
    (folder / "suite.json").write_text(json.dumps(header | changes))


def test_a_folder_opens_as_it_was_returned_and_nothing_in_it_changes(made, folder):
    before = contents(folder)
    suite = load_suite(folder)
    for table in ("scores", "tasks", "curves"):
        pd.testing.assert_frame_equal(getattr(suite, table), getattr(made, table))
    assert (suite.label, suite.agents, str(suite)) == (made.label, made.agents, str(made))
    assert verify().exit_code == 0
    assert contents(folder) == before


def test_the_header_holds_what_a_reader_needs(made):
    header = json.loads((made.folder / "suite.json").read_text())
    assert (header["suite_version"], header["key"]) == (1, "public")
    assert header["agents"] == list(header["agent_sha256"]) == ["Mine", "q-learning"]
    assert header["agent_options"] == {"level": 0.2}
    assert {"ev-charging-env", "numpy", "python"} <= set(header["versions"])
    assert header["scores"]["Mine"]["value"] == made.ratio("Mine").value


def test_curves_are_the_running_sums_of_the_trips(made):
    trips = made.results["Drift"].trips.query("agent == 'Mine'")
    so_far_s = trips.pivot(index="trip", columns="world", values="regret_s").cumsum()
    curve = made.curves.query("agent == 'Mine' and task == 'Drift'").set_index("trip")
    assert curve.index.tolist() == [1, 2, 3, 5, 7, 10, 12]
    np.testing.assert_allclose(curve["regret_mean_s"], so_far_s.mean(axis=1)[curve.index])
    np.testing.assert_allclose(curve["regret_error_s"], so_far_s.sem(axis=1)[curve.index])


def test_tables_come_as_latex_against_thompson_and_figures_as_pdf(made):
    latex = (made.folder / "scores.tex").read_text(encoding="utf-8")
    assert latex == made.to_latex() == command("scores", made.folder, "--latex").stdout
    assert "thompson & 1.00 & 1.00 & 1.00 & 1.00" in latex
    assert latex.isascii() or all(line.isascii() for line in latex.splitlines() if line[:1] != "%")
    for name in ("ranking", "tasks", "curves"):
        content = (made.folder / f"{name}.pdf").read_bytes()
        assert content.startswith(b"%PDF")
        assert b"/Type3" not in content


def test_two_folders_are_compared_in_the_same_worlds():
    small = SMALL | {"tasks": "Explore,Drift"}
    first = run_suite({"mine": Greedy, "same": Index}, **small)
    joined = first.beside(run_suite({"mine": Index, "same": Index}, **small))
    assert joined.agents == ["mine", "same", "mine (2)"]
    assert joined.ratio("mine", "mine (2)") == first.ratio("mine", "same")
    with pytest.raises(InputError, match="key differ"):
        first.beside(run_suite(key="other", **small))


def test_the_command_shows_two_folders_pair_by_pair(made, folder):
    assert "Pair by pair" in command("scores", folder, made.folder).stdout


def test_a_folder_of_another_key_or_version_is_not_replaced(folder):
    before = contents(folder)
    for settings in (SMALL | {"key": "other"}, {"tasks": "Finland", "trips": 3, "jobs": 1}):
        with pytest.raises(InputError, match="other settings"):
            run_suite([Greedy], out=folder, **settings)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda out: (out / "suite.json").unlink(), "no suite.json"),
        (lambda out: (out / "suite.json").write_text("{"), "damaged"),
        (lambda out: (out / "scores.csv").unlink(), "did not finish"),
        (lambda out: shutil.rmtree(out / "Drift"), "lacks the runs of Drift"),
        (lambda out: edit_header(out, label="Suite v1"), "do not fit"),
        (lambda out: edit_header(out, version=2), "newer"),
        (lambda out: edit_header(out, suite_version=2), "too new"),
        (lambda out: edit_header(out, worlds=[]), "damaged"),
        (lambda out: edit_header(out, tasks=["Explore", "Drift", "Winter"]), "lacks the runs"),
        (lambda out: shutil.copy(out / "Drift/manifest.json", out / "Explore"), "not belong"),
    ],
)
def test_a_damaged_folder_is_refused(folder, damage, message):
    damage(folder)
    with pytest.raises(InputError, match=message):
        load_suite(folder)


def test_a_result_folder_is_sent_to_load_results(tmp_path):
    with pytest.raises(InputError, match="load_results"):
        load_suite(compare("Toy", ["static"], trips=1, worlds=1, jobs=1, out=tmp_path).folder)


@pytest.mark.parametrize("table", ["scores", "tasks", "curves", "Drift/summary"])
def test_verify_fails_on_an_edited_table(folder, table):
    frame = pd.read_csv(folder / f"{table}.csv")
    column = "score" if table == "scores" else "regret_mean_s"
    frame.loc[frame["agent"] == "Mine", column] *= 0.999
    frame.to_csv(folder / f"{table}.csv", index=False)
    done = verify()
    assert done.exit_code == 1
    assert f"{table}.csv" in done.stderr


def test_verify_says_what_it_lacks(folder, tmp_path):
    scores = folder / "scores.csv"
    scores.write_text(scores.read_text().replace(",", ";"))
    edit_header(folder, agent_options=None)
    done = verify()
    assert "first line must have agent,score,score_low,score_high" in done.stderr
    assert "give them with --agent-option" in " ".join(done.stdout.split())

    options = {"station_model": PaperModel()}
    run_suite(tasks="Finland", trips=1, worlds=1, jobs=1, env_options=options, out=tmp_path / "own")
    with pytest.raises(InputError, match="station_model, which it does not hold"):
        command("verify", tmp_path / "own")


def test_verify_fails_on_a_header_that_misstates_the_rules(folder):
    edit_header(folder, added_regret_s=0)
    assert "added_regret_s is 0, but the suite's is 30" in verify().stderr


def test_verify_notes_shipped_results_that_have_changed_since(tmp_path):
    run_suite(["static"], version=1, tasks="Explore", worlds=1, jobs=1, out=tmp_path)
    assert "that ship for" not in command("verify", tmp_path, "--jobs", 1).stdout
    edit_header(tmp_path, shipped_sha256={"index": "0" * 64})
    assert "that ship for index are not" in command("verify", tmp_path, "--jobs", 1).stdout


def forge(folder, agent, worlds, factor):
    """Change some runs, and write all tables anew, so that only driving again can tell."""
    store = ResultFolder.open(folder / "Drift")
    for world in worlds:
        run = store.load(agent, world)
        run.trips["regret_s"] *= factor
        store.store(agent, world, run)
    suite = load_suite(folder)
    report._write_tables(folder, suite)
    (folder / "Drift" / "summary.csv").unlink()
    edit_header(folder, scores={a: suite.ratio(a)._asdict() for a in suite.agents})


@pytest.mark.parametrize(
    ("agent", "worlds", "factor", "runs"),
    [("Mine", range(5), 0.99, 1), ("Mine", [3], 0.99, 5), ("thompson", [2], 100, 1)],
)
def test_verify_fails_on_forged_runs(folder, agent, worlds, factor, runs):
    forge(folder, agent, worlds, factor)
    done = verify("--runs", runs)
    assert done.exit_code == 1
    assert f"{agent} in Drift, world" in done.stderr
    assert ".csv" not in done.stderr


def test_verify_fails_on_another_agent_and_only_notes_an_edit_that_changes_nothing(folder):
    (folder.parent / "mine.py").write_text(SOURCE + "\nUNUSED = 1\n")
    done = verify()
    assert (done.exit_code, "hash of the source" in done.stdout) == (0, True)
    assert "drives otherwise" in verify("--agent-option", "level=0.9").stderr


def test_verify_asks_for_the_agent_and_refuses_a_stranger(folder):
    with pytest.raises(InputError, match="where to find Mine"):
        command("verify", "out")
    with pytest.raises(InputError, match="no runs of greedy"):
        command("verify", "out", "--agents", "mine.py:Mine,greedy")
    with pytest.raises(InputError, match="own key"):
        verify("--key", "public")


def test_verify_is_told_which_label_is_which_agent(tmp_path):
    agents = {"ours, a=1": Greedy, "ours, a": Index, "no :) prior": Static}
    run_suite(agents, version=1, tasks="Explore", trips=12, worlds=1, jobs=1, out=tmp_path)

    def verify_as(text):
        return command("verify", tmp_path, "--agents", text, "--jobs", 1)

    done = verify_as("no :) prior=static, ours, a=1=greedy,ours, a=ev_charging_agents:Index")
    assert done.exit_code == 0
    assert "not checked" not in done.stdout
    assert verify_as("ours, a=1=index,ours, a=greedy").exit_code == 1
    for text, message in (
        ("greedy,index", "which is which"),
        ("ours, a=greedy,ours, a=index", "Both greedy and index"),
        ("ours, a=", "Name an agent"),
    ):
        with pytest.raises(InputError, match=message):
            verify_as(text)


def test_verify_tells_apart_two_classes_of_one_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "first.py").write_text(SOURCE)
    (tmp_path / "second.py").write_text(SOURCE.replace("0.5", "0.05"))
    agents = "first.py:Mine,second.py:Mine"
    suite = run_suite(agents, version=1, tasks="Explore", trips=12, worlds=1, jobs=1, out="out")
    assert suite.ratio(*suite.agents).value != 1
    assert command("verify", "out", "--agents", agents, "--jobs", 1).exit_code == 0


def test_verify_scores_on_fresh_worlds_with_a_key(folder):
    done = verify("--key", "a reviewer's")
    agents = [f"{folder.parent}/mine.py:Mine"]
    fresh = run_suite(agents, key="a reviewer's", agent_options={"level": 0.2}, **SMALL)
    assert f"{fresh.ratio('Mine').value:.2f}"[:-1] in done.stdout.split("On fresh worlds")[1]
    assert fresh.ratio("Mine") != load_suite(folder).ratio("Mine")


def test_a_folder_of_release_1_2_opens_and_all_but_its_rank_for_the_oracle_is_verified(tmp_path):
    out = shutil.copytree(RELEASED / "suite-1", tmp_path / "out")
    stored = pd.read_csv(out / "scores.csv", index_col="agent")["score"]
    found = load_suite(out).scores.set_index("agent")["score"]
    assert found.dropna().to_dict() == pytest.approx(stored.drop("oracle").to_dict())
    agents = ["--agents", f"{RELEASED}/mine.py:Second"]
    *faults, _ = command("verify", out, *agents, "--jobs", 1).stderr.strip().splitlines()
    assert {"oracle" in fault for fault in faults if "━" not in fault} == {True}
    with pytest.raises(InputError, match="has no key"):
        command("verify", out, *agents, "--key", "x")


def test_a_folder_of_release_1_3_opens_and_is_verified():
    out = RELEASED / "suite-1.3"
    assert load_suite(out).scope.key == "kept"
    assert command("verify", out, "--jobs", 1).exit_code == 0
