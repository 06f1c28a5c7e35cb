"""A stored run is reused only if all that decided it is the same."""

import os
import subprocess
import sys

import pytest
from helpers import drive, make, totals

from ev_charging_agents import Static
from ev_charging_env import Agent, Candidates, InputError, compare

TRIPS = 6
WORLDS = 2


class Slot(Agent):
    def __init__(self, env, seed=0, slot=0):
        super().__init__(Candidates(env, size=4), seed)
        self.slot = slot

    def act(self, observation):
        return self.slot


def by_notebook_cell(slot):
    cell = {"__name__": "__main__", "Slot": Slot, "SLOT": slot}
    exec(
        "class Mine(Slot):\n"
        "    def __init__(self, env, seed=0):\n"
        "        global SLOT\n"
        "        super().__init__(env, seed, SLOT)\n"
        "        SLOT = (SLOT + 1) % 4",
        cell,
    )
    return cell["Mine"]


def plain_loop(build, world):
    agent = build(make(world_seed=world), seed=world)
    return totals(drive(agent.env, agent, TRIPS, seed=world), "regret_s").sum()


def regrets(agents, **options):
    options = {"trips": TRIPS, "worlds": WORLDS} | (options or {"jobs": 1})
    return compare("Toy", agents, **options).runs["regret_s"].tolist()


@pytest.mark.slow
def test_stored_runs_are_kept_or_refused_by_how_the_agent_drives(tmp_path, capsys):
    def from_file(env, seed):
        return Slot(env, seed, int((tmp_path / "weights").read_text()))

    def scores(agent, **options):
        return regrets({"mine": agent}, jobs=1, out=tmp_path / "out", **options)

    first = scores(by_notebook_cell(0))
    assert (scores(by_notebook_cell(0)), capsys.readouterr().err) == (first, "")
    (tmp_path / "weights").write_text("0")
    assert scores(from_file) == first
    assert "was edited, but all of its run" in capsys.readouterr().err
    (tmp_path / "weights").write_text("3")
    manifest = (tmp_path / "out" / "manifest.json").read_bytes()
    with pytest.raises(InputError, match=r"now drives otherwise.*--rerun-changed"):
        scores(from_file)
    assert (tmp_path / "out" / "manifest.json").read_bytes() == manifest
    assert scores(from_file, rerun_changed=True) == [
        plain_loop(from_file, w) for w in range(WORLDS)
    ]


@pytest.mark.slow
def test_the_hash_decides_for_an_agent_that_does_not_repeat_itself(tmp_path):
    def unsteady(slots):
        return type("Dice", (Slot,), {"act": lambda self, _: os.urandom(1)[0] % slots})

    options = {"trips": 30, "worlds": 1, "jobs": 1, "out": tmp_path}
    first = compare("Toy", [unsteady(4)], **options).trips
    assert compare("Toy", [unsteady(4)], **options).trips.equals(first)
    assert "Dice is not reproducible" in (tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="not reproducible, and its source or data was edited"):
        compare("Toy", [unsteady(3)], **options)


def test_an_edited_agent_is_checked_whole_however_slow_it_is(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("ev_charging_env.experiments.reuse.check.CHECK_LIMIT_S", 0)
    for name in ("Before", "After"):
        agent = type(name, (Static,), {})
        found = regrets({"mine": agent}, jobs=1, train_trips=3, out=tmp_path)
    assert found == [plain_loop(Static, world) for world in range(WORLDS)]
    assert "all of its runs that are asked for came out the same" in capsys.readouterr().err


@pytest.mark.slow
def test_a_change_to_a_helper_on_the_path_is_noticed(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "sweep.py").write_text(
        "import ev_charging_env as ev\n"
        "class Mine(ev.Agent):\n"
        "    def __init__(self, env, seed=0): super().__init__(ev.Candidates(env), seed)\n"
        "    def act(self, observation): import helper; return helper.SLOT\n"
        "ev.compare('Toy', [Mine], trips=1, worlds=1, jobs=1, out='out')"
    )
    said, options = [], {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": "lib"}, "text": True}
    for text in ("SLOT = 0", "SLOT = 1 + 2"):
        (tmp_path / "lib" / "helper.py").write_text(text)
        said.append(
            subprocess.run([sys.executable, "sweep.py"], capture_output=True, **options).stderr
        )
    assert not said[0]
    assert "agent 'Mine' have changed" in said[1]
