"""A suite's folder: `suite.json`, and a result folder for each task."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...results.folder import package_versions
from ...results.results import Results, load_results
from ...support.errors import InputError, check_count
from ...support.storage import PathLike, check_format, write_text
from ..specs.agents import AgentSpec
from ..specs.env_options import describe
from .phases import joined_regrets_s
from .report import OUTPUTS
from .results import SuiteResults
from .scope import Scope, checked_key
from .shipped import shipped_agents
from .tasks import BASELINE

Header = dict[str, Any]
_FORMAT_VERSION = 1
_KINDS: dict[str, type] = {
    "env_options": dict,
    "agents": list,
    "agent_sha256": dict,
    "agent_options": dict,
    "shipped_sha256": dict,
    "without_fleets": list,
}


def read_header(path: Path) -> Header | None:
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


def check_may_hold(path: Path, scope: Scope) -> None:
    """Refuse a folder whose tables are of another version or key, as they would be lost."""
    header = read_header(path)
    if header is None:
        return
    held = header.get("suite_version", 0), header.get("key")
    if held != (scope.suite_version, scope.key):
        raise InputError(
            f"{path} holds results for other settings: {header.get('label')}. Choose another "
            "folder."
        )


def _described(agent_options: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return None if JSON cannot give them back as they are."""
    try:
        described = describe(agent_options)
        return described if described == dict(agent_options) else None
    except (InputError, ValueError):  # An array is neither equal nor unequal.
        return None


def new_header(scope: Scope, named: Sequence[AgentSpec], options: Mapping[str, Any]) -> Header:
    shipped = shipped_agents(scope.suite_version)
    return {
        "format": "ev-charging suite",
        "version": _FORMAT_VERSION,
        "label": scope.label,
        **dataclasses.asdict(scope),
        "baseline": BASELINE,
        "added_regret_s": scope.version.added_regret_s,
        "agents": [spec.label for spec in named],
        "agent_sha256": {spec.label: spec.snapshot.digest for spec in named},
        "agent_options": _described(options),
        "trained_beforehand": [spec.label for spec in named if spec.trained_beforehand],
        "without_fleets": [spec.label for spec in named if not spec.drives_fleets],
        "shipped_sha256": {agent: results.sha256 for agent, results in shipped.items()},
        "versions": package_versions(),
    }


def _write_header(path: Path, header: Header) -> None:
    write_text(path / "suite.json", json.dumps(header, indent=1) + "\n")


def begin(path: Path, header: Header) -> None:
    """Say what is about to be run, and remove the tables that this outdates."""
    for name in OUTPUTS:
        (path / name).unlink(missing_ok=True)
    _write_header(path, header)


def finish(path: Path, header: Header, suite: SuiteResults) -> None:
    """Add the scores. JSON has no NaN and no infinity, so those are null."""
    scores = {}
    for agent in suite.agents:
        estimate = suite.ratio(agent)._asdict()
        scores[agent] = {end: x if math.isfinite(x) else None for end, x in estimate.items()}
    _write_header(path, header | {"scores": scores})


def _scope(path: Path, header: Header) -> Scope:
    names = [field.name for field in dataclasses.fields(Scope)]
    try:
        scope = Scope(**{name: header[name] for name in names if name in header})
        check_count("trips", scope.trips, 1)
        is_sound = (
            scope.tasks == scope.version.chosen_tasks(scope.tasks)
            and scope.key == checked_key(scope.version, scope.key)
            and scope.worlds == sorted({check_count("A world", world) for world in scope.worlds})
            and all(isinstance(header.get(name) or kind(), kind) for name, kind in _KINDS.items())
            and header.get("label", scope.label) == scope.label
        )
    except (TypeError, IndexError, InputError) as error:
        raise InputError(f"{path / 'suite.json'} is damaged, or too new: {error}") from error
    if not (is_sound and scope.worlds):
        raise InputError(f"{path / 'suite.json'} is damaged: its label and settings do not fit.")
    return scope


def _check_fits(results: Results, scope: Scope, task: str) -> None:
    """A task's folder may have been filled by another command since."""
    family = scope.version.family(task, scope.key)
    settings = results.manifest["settings"]
    wanted = {
        "trips": scope.episodes(task),
        "env_id": f"EVCharging-{scope.version.task(task).env}-v0",
        "env_options": scope.env_options,
        "worlds_from": family and family.secret,
        "wrappers": None,
        "worlds": scope.worlds,
    }
    for name, value in wanted.items():
        found = results.worlds if name == "worlds" else settings.get(name)
        if found != value:
            raise InputError(
                f"{results.folder} does not belong to its suite.json: {name} is {found!r} there, "
                f"not {value!r}."
            )


def _agents_run_in(task: str, scope: Scope, header: Header, agents: list[str]) -> list[str]:
    if task in scope.fleet_tasks:
        return [agent for agent in agents if agent not in (header.get("without_fleets") or ())]
    return agents


def _task_results(path: Path, scope: Scope, header: Header) -> dict[str, Results]:
    """Leave out what earlier commands left in tasks that the last one had nothing to run in."""
    from_shipped = joined_regrets_s(scope, {}, named=())
    results = {}
    for task in scope.tasks:
        agents = _agents_run_in(task, scope, header, header.get("agents") or [])
        if not agents and BASELINE in from_shipped[task] and "agents" in header:
            continue
        if (path / task / "manifest.json").exists():
            results[task] = load_results(path / task)
            _check_fits(results[task], scope, task)
        elif agents or BASELINE not in from_shipped[task]:
            raise InputError(f"The suite in {path} lacks the runs of {task}.")
    return results


def _named_agents(header: Header, results: Mapping[str, Results]) -> list[str]:
    if header.get("agents") is not None:  # It is an optional field.
        return list(map(str, header["agents"]))
    found = [agent for each in results.values() for agent in each.agents]
    return [agent for agent in dict.fromkeys(found) if agent != BASELINE]


def load_suite(folder: PathLike) -> SuiteResults:
    """Open a suite's folder, of any version, and change nothing in it.

    The scores are worked out anew, from its runs and from the results that ship.

    Args:
        folder: What `run_suite` was given as `out`.

    Returns:
        Its `SuiteResults`.

    Raises:
        InputError: It is no suite's folder, did not finish, or is damaged or of a newer format.
    """
    path = Path(folder)
    header = read_header(path) if (path / "suite.json").is_file() else None
    if header is None:
        hint = " Open it with load_results." if (path / "manifest.json").exists() else ""
        raise InputError(f"{path} is not a suite's folder: it has no suite.json.{hint}")
    scope = _scope(path, header)
    if not (path / "scores.csv").exists():
        raise InputError(f"The suite in {path} did not finish. Run its command again to carry on.")
    results = _task_results(path, scope, header)
    agents = _named_agents(header, results)
    return SuiteResults(scope, joined_regrets_s(scope, results, agents), agents, results, path)


def stored_suite(path: Path) -> SuiteResults | None:
    """Return the scores in a folder, if it holds those of a user's agents."""
    header = read_header(path)
    if header is None or header.get("agents") == []:
        return None
    suite = load_suite(path)
    return suite if suite.agents else None
