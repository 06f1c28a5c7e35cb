"""Machines that are unlike ours: their disks, consoles, styles and keyboards."""

import errno
import fcntl
import itertools
import os
import shutil
import signal
import subprocess
import sys

import matplotlib.style
import numpy as np
import pytest
from helpers import ROOT, make, regrets_in_compare, run_python

from ev_charging_env import compare, load_results
from ev_charging_env.support.storage import read_archive, write_archive, write_text


@pytest.mark.slow
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_disk_without_locks_takes_results(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    found = regrets_in_compare(["greedy"], out=tmp_path)
    assert load_results(tmp_path).runs["regret_s"].tolist() == found


def interrupt_at(moment, work):
    """Press Ctrl-C at the n-th function call of some work. Say whether it was interrupted."""
    calls = itertools.count(1)

    def watch(frame, event, argument):
        if event == "call" and next(calls) == moment:
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        sys.setprofile(watch)
        work()
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
        signal.signal(signal.SIGINT, before)
    if next(calls) <= moment:
        return None  # The work has fewer calls.
    return False


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_ctrl_c_at_any_moment_of_a_write_leaves_the_old_file_or_the_new(tmp_path):
    def write(value):
        write_archive(tmp_path / "a.npz", "run", 1, {}, {"x": np.full(3, value)})
        write_text(tmp_path / "a.txt", str(value))

    interrupted = 0
    for moment in itertools.count(1):
        write(0)
        outcome = interrupt_at(moment, lambda: write(1))
        assert read_archive(tmp_path / "a.npz", "run", 1)[1]["x"].tolist() in ([0] * 3, [1] * 3)
        assert (tmp_path / "a.txt").read_text() in ("0", "1")
        if outcome is None:
            break
        interrupted += outcome
    assert interrupted > 0.95 * (moment - 1) > 50


@pytest.mark.slow
def test_a_users_style_reaches_no_picture_and_is_left_as_it_was(tmp_path):
    def pictures(folder):
        compare("Toy", ["greedy"], trips=3, worlds=1, jobs=1, out=folder)
        env = make(render_mode="rgb_array")
        env.reset(seed=0)
        return [path.read_bytes() for path in sorted(folder.glob("*.png"))], env.render().tobytes()

    expected = pictures(tmp_path / "plain")
    with matplotlib.style.context(["dark_background", {"text.usetex": True, "figure.dpi": 30}]):
        assert pictures(tmp_path / "styled") == expected
        assert matplotlib.rcParams["text.usetex"]


@pytest.mark.slow
def test_results_and_itineraries_print_in_ascii_with_no_backend(tmp_path):
    script = """
    import gymnasium as gym, ev_charging_env as ev
    print(ev.compare("Toy", ["random"], trips=2, worlds=6, jobs=1, out="out"))
    env = gym.make("EVCharging-Sweden1-v0", render_mode="ansi")
    env.reset()
    print(env.render())
    """
    text = run_python(script, tmp_path, PYTHONIOENCODING="ascii", MPLBACKEND="module://missing")
    assert "?" not in text
    assert "Stockholm" in text
    assert (tmp_path / "out/regret.png").exists()


# A stand-in for Python, whose venv is a copy of itself, and whose pip only writes the command.
FAKE_PYTHON = """#!/bin/sh
here=$(cd "$(dirname "$0")" && pwd)
case "$1 $2" in
  "-c import sys"*) exit {too_old} ;;
  "-m venv") rm -rf "$4"; mkdir -p "$4/bin"; cp "$0" "$4/bin/python" ;;
  "-m pip") printf '#!/bin/sh\\necho installed in %s\\n' "$here" > "$here/ev-charging"
            chmod +x "$here/ev-charging" ;;
esac
"""


def test_run_recovers_from_an_old_python_and_from_being_moved(tmp_path):
    def run(folder, too_old):
        python = tmp_path / "python"
        python.write_text(FAKE_PYTHON.format(too_old=int(too_old)))
        python.chmod(0o755)
        environment = os.environ | {"PYTHON": str(python)}
        return subprocess.run([folder / "run"], env=environment, capture_output=True, text=True)

    first = tmp_path / "first"
    first.mkdir()
    for name in ("run", "pyproject.toml"):
        shutil.copy(ROOT / name, first)
    assert "needs Python 3.11" in run(first, too_old=True).stderr
    assert run(first, too_old=False).stdout == f"installed in {first}/.venv/bin\n"
    moved = first.rename(tmp_path / "moved")
    assert run(moved, too_old=False).stdout == f"installed in {moved}/.venv/bin\n"
