"""The manual as a site: it builds without a warning, and leaves nothing out."""

import html
import inspect
import re
import subprocess
import sys
import tomllib

import pytest
import typer.main
import yaml
from helpers import ROOT

import ev_charging_agents
import ev_charging_env
from ev_charging_env import fleet_v0
from ev_charging_env.cli import app
from ev_charging_env.envs.registration import env_ids, short_name

PACKAGES = [ev_charging_env, ev_charging_agents, fleet_v0]


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_every_public_name_has_a_docstring_of_its_own(package):
    for name in package.__all__:
        text = getattr(package, name).__doc__
        assert text, name
        assert not inspect.cleandoc(text).startswith(f"{name}("), name


def test_the_citation_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == project["version"]


@pytest.mark.slow
def test_the_site_builds_and_has_every_id_name_and_command(tmp_path):
    command = [sys.executable, ROOT / "scripts" / "manual" / "build.py", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]

    def page(name):
        return html.unescape((tmp_path / f"{name}.html").read_text(encoding="utf-8"))

    for env_id in env_ids():
        assert env_id in page(f"ids/{short_name(env_id)}")
        assert (tmp_path / "_images" / f"{short_name(env_id)}.png").stat().st_size > 10_000
    reference = "".join(page(f"reference/{name}") for name in ("environments", "agents", "fleet"))
    for package in PACKAGES:
        for name in package.__all__:
            assert f'id="{package.__name__}.{name}"' in reference
    for name in typer.main.get_command(app).commands:
        assert f"Usage: ev-charging {name}" in page("reference/commands")

    assert "correlation_km" in (tmp_path / "searchindex.js").read_text(encoding="utf-8")
    for path in tmp_path.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]*"https?://', path.read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "heading", "version", "top"),
    [
        ("docs/scoreboard.md", "# The scoreboard", 1, None),
        ("docs/scoreboard.md", "## Version 0", 0, None),
        ("README.md", "## Use it", 1, 1),
    ],
)
def test_the_scoreboards_are_those_that_ship(place, heading, version, top):
    scores = ev_charging_env.run_suite(version=version).scores
    section = (ROOT / place).read_text(encoding="utf-8").split(heading)[1].split("\n## ")[0]
    shown = dict(re.findall(r"^\| `([a-z-]+)`[^|]*\| ([\d.]+)", section, re.MULTILINE))
    assert set(scores["agent"][:top]) <= set(shown)
    right = scores.set_index("agent")["score"]
    assert shown == {agent: f"{right[agent]:.2f}" for agent in shown}
