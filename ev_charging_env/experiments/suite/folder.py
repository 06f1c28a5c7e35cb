"""A suite's folder: `suite.json`, and a result folder for each task."""

import dataclasses
import json
from pathlib import Path
from typing import Any

from ...results.results import Results, load_results
from ...support.errors import InputError
from ...support.storage import check_format, write_text
from ..specs.setting import resolve_setting
from .phases import joined_regrets_s
from .report import OUTPUTS
from .results import SuiteResults
from .shipped import Shipped
from .tasks import BASELINE, VERSION, Scope

_FORMAT_VERSION = 1


def read_header(path: Path) -> dict[str, Any] | None:
    """Return what `suite.json` says, or None if a suite may begin in this folder."""
    file = path / "suite.json"
    if not file.exists():
        for name in (*OUTPUTS, "manifest.json"):
            if (path / name).exists():
                raise InputError(f"{path} holds {name}, but no suite. Choose another folder.")
        return None
    try:
        header = json.loads(file.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is cut off or damaged: {error}") from error
    return check_format(file, header, "suite", _FORMAT_VERSION)


def begin(path: Path, scope: Scope, agents: list[str]) -> None:
    """Say what is about to be run, and remove the tables that this outdates."""
    for name in OUTPUTS:
        (path / name).unlink(missing_ok=True)
    header = {
        "format": "ev-charging suite",
        "version": _FORMAT_VERSION,
        "suite_version": VERSION,
        "label": scope.label,
        **dataclasses.asdict(scope),
        "agents": agents,
    }
    write_text(path / "suite.json", json.dumps(header, indent=1) + "\n")


def _scope(path: Path, header: dict[str, Any]) -> Scope:
    names = [field.name for field in dataclasses.fields(Scope)]
    try:
        return Scope(**{name: header[name] for name in names if name in header})
    except TypeError as error:
        raise InputError(f"{path / 'suite.json'} is damaged: {error}.") from error


def _task_results(path: Path, scope: Scope) -> dict[str, Results]:
    held = [task for task in scope.tasks if (path / task / "manifest.json").exists()]
    return {task: load_results(path / task) for task in held}


def stored_suite(path: Path) -> SuiteResults | None:
    """Return the scores in a folder, if it holds those of a user's agents. Change nothing."""
    header = read_header(path)
    if header is None:
        return None
    scope = _scope(path, header)
    results = _task_results(path, scope)
    agents = header.get("agents")
    if agents is None:  # It is an optional field.
        found = [agent for each in results.values() for agent in each.agents]
        agents = [agent for agent in dict.fromkeys(found) if agent != BASELINE]
    if not agents:
        return None
    if not (path / "scores.csv").exists() or list(results) != scope.tasks:
        raise InputError(f"The suite in {path} did not finish. Run its command again to carry on.")

    shipped = Shipped()
    shipped_s: dict[str, Any] = {task: {} for task in scope.tasks}
    if not scope.env_options and not scope.replaced_tasks:
        for task in scope.tasks:
            setting = resolve_setting(task, None, {})
            shipped_s[task] = shipped.regrets_s(task, setting, scope.trips, scope.worlds)
    return SuiteResults(scope, joined_regrets_s(shipped_s, results), agents, results, path)
