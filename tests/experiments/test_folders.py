"""A command that is refused, or that only looks, changes nothing in a folder."""

import errno
import fcntl
import os
import shutil

import pandas as pd
import pytest
from helpers import ROOT, cli

from ev_charging_agents import Index
from ev_charging_env import InputError, compare, load_results, reproduce, run_suite

SMALL = {"trips": 5, "worlds": 1, "jobs": 1}
SOURCE = """
from ev_charging_env import Bandit

class Mine(Bandit):
    def costs(self):
        is_finland = len(self.history.visits) == 550
        return self.posterior.{}() if is_finland else self.posterior.mode()
"""


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    stamps = {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}
    return stamps, sorted(folder.rglob("*"))


@pytest.mark.slow
@pytest.mark.parametrize("command", ["compare", "suite", "reproduce"])
def test_a_change_that_shows_only_in_the_last_task_is_refused_before_any_writing(command, tmp_path):
    out = tmp_path / "out"

    def run(method, worlds):
        (tmp_path / "mine.py").write_text(SOURCE.format(method))
        agents = [f"{tmp_path}/mine.py:Mine"]
        settings = SMALL | {"worlds": worlds}
        if command == "compare":
            compare("Finland", agents, out=out, **settings)
        elif command == "suite":
            run_suite(agents, tasks="Norway,Finland", out=out, **settings)
        else:
            reproduce(out, agents, **settings)

    run("mode", worlds=1)
    (out / ".lock").unlink()
    (out / ".left.partial").touch()
    before = contents(out)
    with pytest.raises(InputError, match="changed"):
        run("sample", worlds=2)
    assert contents(out) == before


def test_someone_elses_folder_is_left_as_it_is(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    before = contents(tmp_path)
    for command in (
        lambda: compare("Toy", ["greedy"], out=tmp_path, **SMALL),
        lambda: run_suite([Index], tasks="Finland", out=tmp_path, **SMALL),
        lambda: reproduce(tmp_path, ["greedy"], **SMALL),
    ):
        with pytest.raises(InputError, match="another folder"):
            command()
        assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_suite_with_no_agents_shows_what_the_folder_holds(tmp_path):
    made = run_suite([Index], tasks="Finland", worlds=1, jobs=1, out=tmp_path)
    before = contents(tmp_path)
    for settings in ({}, {"tasks": "Finland", "worlds": 1}):
        pd.testing.assert_frame_equal(run_suite(out=tmp_path, **settings).scores, made.scores)
    with pytest.raises(InputError, match="other settings"):
        run_suite(out=tmp_path, tasks="Norway")
    load_results(tmp_path / "Finland").to_markdown()
    assert contents(tmp_path) == before


def test_a_suite_folder_of_release_1_2_opens(tmp_path):
    out = shutil.copytree(ROOT / "tests/released/suite-1", tmp_path / "out")
    scores = run_suite(out=out).scores.set_index("agent")["score"]
    assert scores["Second"] == pytest.approx(25.5176077)
    assert pd.isna(scores["oracle"])


def test_a_killed_jobs_marker_shuts_no_one_out_on_a_disk_without_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(fcntl, "flock", refuse)
    (tmp_path / ".lock").write_text("4242\nanother-host\n")
    assert len(compare("Toy", ["greedy"], out=tmp_path, **SMALL).runs) == 1


@pytest.mark.slow
@pytest.mark.parametrize("words", [["compare", "--env", "Toy"], ["suite", "--tasks", "Finland"]])
def test_other_worlds_get_another_default_folder(words, tmp_path):
    words = [*words, "--agents", "greedy", "--trips", 2, "--worlds", 1, "--jobs", 1]
    for first, n_folders in ((0, 1), (1000, 2), (0, 2)):
        assert cli(*words, "--first-world", first, cwd=tmp_path).returncode == 0
        assert len(list(tmp_path.glob("results/*/report.html"))) == n_folders


@pytest.mark.slow
def test_fit_writes_neither_file_if_it_cannot_write_both(tmp_path):
    (tmp_path / "demand.png").mkdir()
    done = cli("fit", "log.csv", cwd=tmp_path)
    assert "demand.png is a folder" in done.stderr
