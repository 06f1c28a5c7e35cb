"""Sweeps that are interrupted, extended and spread out, with real processes."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, cli

from ev_charging_agents import Static
from ev_charging_env import InputError, compare, load_results

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

# Notes each run that it starts. While the file "hold" exists, it stalls in world 3.
AGENT = """
import os, pathlib, time
import ev_charging_agents
from sidekick import STALLED_WORLD

HERE = pathlib.Path(os.environ["SIGNALS"])

class Mine(ev_charging_agents.ThompsonSampling):
    def drive(self, trips):
        with (HERE / "started").open("a") as log:
            print(self.seed, os.getpid(), file=log)
        while self.seed == STALLED_WORLD and (HERE / "hold").exists():
            (HERE / "stalled").write_text(str(os.getpid()))
            time.sleep(0.05)
        super().drive(trips)

class Deadly(Mine):
    def drive(self, trips):
        os._exit(9) if self.seed == 1 else super().drive(trips)
"""


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


class Sweep:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        (folder / "code").mkdir()
        (folder / "code" / "mine.py").write_text(AGENT)
        (folder / "code" / "sidekick.py").write_text("STALLED_WORLD = 3\n")
        self.environ = os.environ | {"SIGNALS": str(folder)}
        self.options = {"cwd": folder / "code", "env": self.environ}
        self.arguments = ["compare", "--env", "Toy", "--trips", "400", "--worlds", "6"]
        self.arguments += ["--agents", "mine.py:Mine,greedy", "--out", str(self.out)]

    def run(self, *more, **options):
        return cli(*self.arguments, *more, **self.options, **options)

    def start_and_stall(self, *more):
        (self.folder / "hold").touch()
        self.process = subprocess.Popen(
            [*COMMAND, *self.arguments, *more],
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A shell starts background jobs with SIGINT ignored, and children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **self.options,
        )
        stalled = self.folder / "stalled"
        worker = until(lambda: stalled.exists() and stalled.read_text())
        until(lambda: len(list((self.out / "runs").glob("*.npz"))) >= 4)
        return int(worker)

    def release(self):
        (self.folder / "hold").unlink()

    def started(self):
        log = self.folder / "started"
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return sorted(int(line.split()[0]) for line in lines)

    def tables(self):
        return [(self.out / name).read_bytes() for name in ("trips.csv", "summary.csv")]


@pytest.fixture
def sweep(tmp_path):
    sweep = Sweep(tmp_path)
    yield sweep
    if hasattr(sweep, "process"):
        sweep.process.kill()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    sweep = Sweep(tmp_path_factory.mktemp("unbroken"))
    assert sweep.run("--jobs", "1").returncode == 0
    return sweep.tables()


@pytest.mark.slow
@pytest.mark.parametrize("ctrl_c", [True, False], ids=["Ctrl-C", "kill -9"])
def test_a_stopped_sweep_leaves_no_worker_and_picks_up_where_it_was(sweep, unbroken, ctrl_c):
    worker = psutil.Process(sweep.start_and_stall("--jobs", "2"))
    os.killpg(sweep.process.pid, signal.SIGINT) if ctrl_c else sweep.process.kill()
    said = sweep.process.communicate(timeout=60)[1]
    assert not ctrl_c or (sweep.process.returncode == 130 and "Traceback" not in said), said
    until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    kept = set(load_results(sweep.out).runs.query("agent == 'Mine'")["world"])
    sweep.release()
    sweep.started()
    assert sweep.run("--jobs", "1").returncode == 0
    assert kept
    again = Counter(sweep.started()) - Counter(set(range(6)) - kept)
    assert again.total() == 1  # One stored run is driven again, as evidence.
    assert set(again) <= kept
    assert sweep.tables() == unbroken


@pytest.mark.slow
def test_a_second_process_is_turned_away_and_a_dead_worker_is_replaced(sweep, unbroken):
    worker = sweep.start_and_stall("--jobs", "2")
    assert "Another process is writing" in sweep.run().stderr
    os.kill(worker, signal.SIGKILL)
    sweep.release()
    said = sweep.process.communicate(timeout=120)[1]
    assert sweep.process.returncode == 0, said
    assert sweep.tables() == unbroken


@pytest.mark.slow
def test_a_run_that_always_kills_its_worker_fails_alone(sweep):
    done = sweep.run("--agents", "mine:Deadly", "--worlds", "3", "--jobs", "2")
    assert done.returncode == 1
    assert "'Deadly' failed in world 1" in done.stderr
    assert load_results(sweep.out).runs["world"].tolist() == [0, 2]


@pytest.mark.slow
@pytest.mark.parametrize("limit", [5_000, 100_000], ids=["in a run", "in the tables"])
def test_a_full_disk_ends_in_a_message_and_loses_nothing(sweep, unbroken, limit):
    import resource

    def fill_disk():  # Writes past this size fail, as they do on a full disk.
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    done = sweep.run("--jobs", "1", preexec_fn=fill_disk)
    assert done.returncode == 1
    assert "Make room" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(sweep.out.rglob("*.partial"))
    assert sweep.run("--jobs", "1").returncode == 0
    assert sweep.tables() == unbroken


@pytest.mark.slow
def test_only_what_is_new_runs_and_nothing_is_mixed(sweep, unbroken):
    sweep.run("--agents", "mine.py:Mine", "--worlds", "4", "--jobs", "1")
    assert sweep.started() == [0, 1, 2, 3]
    next((sweep.out / "runs").glob("*-2.npz")).write_bytes(b"PK cut off")
    sweep.run("--jobs", "1")
    assert sweep.started() in ([0, 2, 4, 5], [1, 2, 4, 5], [2, 3, 4, 5])
    assert "trips is 400 there, and 50 now" in sweep.run("--trips", "50").stderr
    assert sweep.tables() == unbroken


@pytest.mark.slow
def test_a_sweep_that_dies_at_any_write_resumes_to_the_same_files(tmp_path, monkeypatch):
    class Mine(Static):
        pass

    def run(out):
        compare("Toy", [Mine, "greedy"], trips=3, worlds=2, jobs=1, out=out)
        timed = ("timings.csv", "report.html")
        files = {f.name: f.read_bytes() for f in out.glob("[!.]*.*") if f.name not in timed}
        return files, sorted(file.name for file in out.glob("runs/*"))

    def rename_or_die(source, target):
        if not next(fuse):
            raise KeyboardInterrupt
        return rename(source, target)

    rename, expected = Path.replace, run(tmp_path / "whole")
    for writes in range(13):  # the manifest, four runs and the outputs
        fuse = iter(range(writes, -1, -1))
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", rename_or_die)
            run(tmp_path / str(writes))
        assert run(tmp_path / str(writes)) == expected


def test_foreign_newer_and_differently_set_folders_are_refused(tmp_path):
    settings = {"agents": "static", "trips": 1, "worlds": 1, "jobs": 1, "out": tmp_path}
    (tmp_path / "trips.csv").write_text("my own")
    with pytest.raises(InputError, match="would be overwritten"):
        compare("Toy", **settings)
    (tmp_path / "trips.csv").unlink()
    compare("Toy", **settings)
    with pytest.raises(InputError, match="other settings: env_options"):
        compare("Toy", env_options={"drift": 0.1}, **settings)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert len(manifest["settings"]["scenario_sha256"]) == 64
    assert "numpy" in manifest["versions"][0]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"version": 2}))
    with pytest.raises(InputError, match="newer"):
        load_results(tmp_path)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_and_has_no_agent_file_gives_the_local_results(
    sweep, unbroken
):
    home = sweep.folder / "cluster"
    home.mkdir()
    options = {"cwd": home, "env": sweep.environ, "stderr": subprocess.DEVNULL}
    dask, here = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    here += ["--dashboard-address", "127.0.0.1:0"]
    processes = [
        subprocess.Popen(
            [*dask, "scheduler", *here, "--port", "0", "--scheduler-file", "at.json"], **options
        )
    ]
    try:
        file = home / "at.json"
        address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
        worker = [*dask, "worker", address, *here, "--nthreads", "1", "--no-nanny"]
        processes.append(subprocess.Popen(worker, **options))
        doomed = sweep.start_and_stall("--scheduler", address)
        # The worker that takes over joins late, and the agent's files are gone by then.
        shutil.rmtree(sweep.folder / "code")
        processes.append(subprocess.Popen(worker, **options))
        os.kill(doomed, signal.SIGKILL)
        sweep.release()
        said = sweep.process.communicate(timeout=120)[1]
        assert sweep.process.returncode == 0, said
        assert sweep.tables() == unbroken
    finally:
        for process in processes:
            process.kill()
            process.wait()
