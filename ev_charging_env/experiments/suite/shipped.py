"""The built-in agents' results that ship with the package, from `scripts/make_baselines.py`."""

import json
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ...support.arrays import Floats
from ...support.storage import check_format, write_text
from ..specs.setting import Setting
from .tasks import TRIPS, WORLDS

FOLDER = Path(__file__).with_name("baselines")
_FORMAT = "suite results"
_FORMAT_VERSION = 1


def _facts(description: dict[str, Any]) -> dict[str, Any]:
    """Return all that decides a task's runs, apart from our own code."""
    spec = gym.spec(description["env_id"])
    return {
        "registered_options": spec.kwargs,
        "max_episode_steps": spec.max_episode_steps,
        "env_options": description["env_options"],
        "scenario_sha256": description["scenario_sha256"],
    }


def write(agent: str, settings: dict[str, dict[str, Any]], regrets_s: dict[str, Floats]) -> None:
    """Both are by task. A task's regrets are by world and phase."""
    tasks = {
        task: {"facts": _facts(settings[task]), "regret_s": regrets_s[task].round(4).tolist()}
        for task in settings
    }
    header = {"format": f"ev-charging {_FORMAT}", "version": _FORMAT_VERSION}
    text = json.dumps(header | {"agent": agent, "tasks": tasks})
    write_text(FOLDER / f"{agent}.json", text.replace("]]}, ", "]]},\n") + "\n")


class Shipped:
    def __init__(self) -> None:
        self._tasks: dict[str, Any] = {}  # by agent
        for path in sorted(FOLDER.glob("*.json")):
            content = json.loads(path.read_bytes())
            check_format(path, content, _FORMAT, _FORMAT_VERSION)
            self._tasks[content["agent"]] = content["tasks"]

    @property
    def agents(self) -> list[str]:
        return list(self._tasks)

    def regrets_s(
        self, task: str, setting: Setting, trips: int, worlds: list[int]
    ) -> dict[str, Floats]:
        """Return each agent's by world and phase. There are none for any other settings."""
        if trips != TRIPS or max(worlds) >= WORLDS or setting.has_users_code:
            return {}
        facts = _facts(setting.description)
        return {
            agent: np.array(tasks[task]["regret_s"])[worlds]
            for agent, tasks in self._tasks.items()
            if tasks[task]["facts"] == facts
        }
