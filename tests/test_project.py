"""The README, the manual, the examples and the packaging, as a newcomer meets them."""

import ast
import os
import re
import shutil
import site
import subprocess
import sys
import zipfile

import pytest
from helpers import ROOT

import ev_charging_env

EXAMPLES = {
    "quick_start.py": ([], "Trip 200 lost"),
    "custom_agent.py": ([], "| LowerBound |"),
    "from_osmnx.py": ([], "South harbour to North cape"),
    "train_maskable_ppo.py": (["512"], "| my model |"),
    "train_across_maps.py": (["64", "1", "2"], "| my policy ◀ |"),
    "fleet_maskable_ppo.py": (["ToyFleet", "1"], "| dispatcher |"),
    "fleet_shared_policy.py": (["ToyFleet", "1"], "| shared policy |"),
    "bandits_against_rl.py": (["4"], "Final regret a trip"),
}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def output(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("name", [path.name for path in sorted((ROOT / "examples").glob("*.py"))])
def test_an_example_runs(name, tmp_path):
    arguments, expected = EXAMPLES[name]
    assert expected in output(sys.executable, ROOT / "examples" / name, *arguments, cwd=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    if code := "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)):
        (tmp_path / "page.py").write_text(code, encoding="utf-8")
        assert output(sys.executable, "page.py", cwd=tmp_path)


@pytest.mark.slow
def test_the_wheel_is_small_and_runs_outside_the_checkout_without_the_extras(tmp_path):
    source = tmp_path / "source"
    for name in ("ev_charging_env", "agents"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    output(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    files = zipfile.ZipFile(wheel).infolist()
    atlas_bytes = sum(file.compress_size for file in files if "atlas/data/" in file.filename)
    assert 0 < atlas_bytes < 10e6
    assert wheel.stat().st_size - atlas_bytes < 10e6
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    assert list((tmp_path / "site").glob("*.dist-info/licenses/**/NOTICE.md"))

    # -S leaves out the editable install; a None in sys.modules makes a package seem missing.
    paths = os.pathsep.join([str(tmp_path / "site"), *site.getsitepackages()])
    missing = ["torch", "stable_baselines3", "sb3_contrib", "osmium", "openpyxl", "distributed"]
    missing.append("pettingzoo")
    start = f"import sys; sys.modules.update(dict.fromkeys({missing})); import ev_charging_env.cli"
    command = [sys.executable, "-S", "-c", f"{start} as cli; cli.main()", "compare", "--jobs", "1"]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": paths}}
    agents = "bayes-ucb,meta-ppo"  # The last reads its weights from the wheel.
    assert "bayes-ucb" in output(
        *command, "--agents", agents, "--trips", 5, "--worlds", 1, **options
    )
    assert list(tmp_path.glob("results/Sweden1-*/report.html"))
    refused = subprocess.run(
        [*command, "--agents", "ppo"], capture_output=True, text=True, **options
    )
    assert refused.stderr.endswith('pip install ".[rl]"\n')
    assert "Traceback" not in refused.stderr
    plan = [*command[:4], "plan", "Los Angeles", "San Francisco"]
    assert "Harris Ranch" in output(*plan, **options)


def test_the_built_in_agents_use_only_public_names():
    for path in (ROOT / "agents").glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        own |= {
            n.attr for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)
        }
        for node in nodes:
            if isinstance(node, ast.Import):
                assert not any("ev_charging_env" in alias.name for alias in node.names), path
            elif isinstance(node, ast.ImportFrom) and "ev_charging_env" in (node.module or ""):
                assert node.module == "ev_charging_env", path
                assert {alias.name for alias in node.names} <= set(ev_charging_env.__all__), path
            elif isinstance(node, ast.Attribute) and re.fullmatch(r"task|_[a-z]\w*", node.attr):
                assert node.attr in own, (path, node.attr)
