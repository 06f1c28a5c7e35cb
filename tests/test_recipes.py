"""The recipes for other libraries. Those that need a download run under `./run recipes`."""

import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from helpers import ROOT

PAGE = (ROOT / "docs" / "clients.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^## ([^\n]+)\n.*?```py\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))
#: The arguments of each call of pip.
INSTALLS = {
    "stable-baselines3": [],
    "PettingZoo": [],
    "CleanRL": ["--no-deps --ignore-requires-python cleanrl==1.2.0", "tensorboard"],
    "TorchRL": ["torchrl==0.15.0"],
    "Tianshou": ["tianshou==2.1.0"],
    "TorchRL on a fleet": ["torchrl==0.15.0"],
    "Tianshou on a fleet": ["tianshou==2.1.0"],
    "SuperSuit": [],
    "RLlib": ["ray[rllib]==2.61.0"],
    "Optuna": ["optuna==5.1.0"],
    "Minari": ["minari[create,hdf5]==0.5.4"],
}


def python_with(name):
    """Return a Python with our packages and one library, as their pins may clash."""
    folder = Path(sys.prefix) / "recipes" / name.split()[0]
    places = {"base": folder, "platbase": folder}
    python = Path(sysconfig.get_path("scripts", "venv", places)) / "python"
    if not folder.exists():
        venv.create(folder, with_pip=True)
    ours = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    (Path(sysconfig.get_path("purelib", "venv", places)) / "ours.pth").write_text(ours)
    for arguments in INSTALLS[name]:
        subprocess.run([python, "-m", "pip", "install", "--quiet", *arguments.split()], check=True)
    return python


def test_each_library_has_a_recipe_in_the_version_that_is_run():
    assert RECIPES.keys() == INSTALLS.keys()
    for version in re.findall(r"==([\d.]+)", str(INSTALLS)):
        assert version in PAGE


@pytest.mark.slow
@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_runs(name, tmp_path):
    python = sys.executable
    if INSTALLS[name]:
        if not os.environ.get("EV_CHARGING_RECIPES"):
            pytest.skip("It installs a large library; run ./run recipes")
        python = python_with(name)
    (tmp_path / "recipe.py").write_text(RECIPES[name], encoding="utf-8")
    settings = {"MINARI_DATASETS_PATH": str(tmp_path), "RAY_USAGE_STATS_ENABLED": "0"}
    done = subprocess.run(
        [python, "recipe.py"],
        cwd=tmp_path,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert done.stdout
