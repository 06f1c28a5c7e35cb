"""The built-in agents' results that ship with the package, from `scripts/make_baselines.py`."""

import functools
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ...support.storage import check_format, write_text
from .scope import Scope

_FORMAT = "suite results"
_FORMAT_VERSION = 1


class Shipped(NamedTuple):
    """One agent's results in one version."""

    sha256: str
    regrets_s: dict[str, Floats]  # by task, and then by world and phase


def _folder(suite_version: int) -> Path:
    return Path(__file__).with_name("baselines") / f"v{suite_version}"


def write(suite_version: int, agent: str, regrets_s: Mapping[str, Floats]) -> None:
    tasks = {task: {"regret_s": found_s.round(2).tolist()} for task, found_s in regrets_s.items()}
    header = {"format": f"ev-charging {_FORMAT}", "version": _FORMAT_VERSION}
    text = json.dumps(header | {"agent": agent, "tasks": tasks}, separators=(",", ":"))
    write_text(_folder(suite_version) / f"{agent}.json", text.replace("]]},", "]]},\n") + "\n")


@functools.cache
def shipped_agents(suite_version: int) -> dict[str, Shipped]:
    by_agent = {}
    for path in sorted(_folder(suite_version).glob("*.json")):
        content = check_format(path, json.loads(path.read_bytes()), _FORMAT, _FORMAT_VERSION)
        regrets_s = {task: np.array(held["regret_s"]) for task, held in content["tasks"].items()}
        digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()
        by_agent[content["agent"]] = Shipped(digest, regrets_s)
    return by_agent


def shipped_regrets_s(scope: Scope, task: str) -> dict[str, Floats]:
    """Return each agent's by world and phase. There are none for other settings than its own."""
    version = scope.version
    is_same_problem = not (scope.env_options or scope.has_other_key or task in scope.replaced_tasks)
    if not is_same_problem or scope.trips != version.trips or max(scope.worlds) >= version.worlds:
        return {}
    return {
        agent: shipped.regrets_s[task][scope.worlds]
        for agent, shipped in shipped_agents(version.number).items()
        if task in shipped.regrets_s
    }
