"""The result folder: a manifest, and a file for each finished run."""

from __future__ import annotations

import contextlib
import hashlib
import json
import platform
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from ..support.errors import InputError
from ..support.storage import check_format, read_archive, write_archive, write_text
from .records import Run

FORMAT_VERSION = 1
_RULES = 2  # Since these, `static` finishes unfinished trips, and every agent is trained.
_PACKAGES = ("ev-charging-env", "gymnasium", "numba", "numpy", "scipy")
_RL_PACKAGES = ("torch", "stable-baselines3", "sb3-contrib")
_OUTPUTS: tuple[str, ...] = ("trips.csv", "summary.*", "timings.csv", "report.html", "failures.txt")
_OUTPUTS += ("regret.png", "exploration.png")


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES + _RL_PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _comparable(setting: Any) -> Any:
    """Leave out the hash that release 1.0 kept of a station model; evidence has replaced it."""
    if not isinstance(setting, dict):
        return setting
    return {
        k: _comparable(v) for k, v in setting.items() if k != "sha256" or "class" not in setting
    }


class ResultFolder:
    """In the manifest, `fingerprints` gives the key that names each agent's files."""

    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path, self.manifest = path, manifest
        keys = list(manifest["fingerprints"].values())
        self._sharing = {a for a, key in manifest["fingerprints"].items() if keys.count(key) > 1}

    @classmethod
    def open(cls, path: Path) -> ResultFolder:
        file = path / "manifest.json"
        if not file.is_file():
            raise InputError(f"{path} is not a result folder: it has no manifest.json.")
        try:
            manifest = json.loads(file.read_bytes())
        except (ValueError, RecursionError) as error:
            raise InputError(f"{file} is cut off or damaged: {error}") from error
        check_format(file, manifest, "results", FORMAT_VERSION)
        parts = {"settings": dict, "fingerprints": dict, "agents": list, "worlds": list}
        for part, kind in parts.items():
            if not isinstance(manifest.get(part), kind):
                raise InputError(f"{file} is damaged: it lacks {part!r}.")
        return cls(path, manifest)

    @classmethod
    def take_up(cls, path: Path, settings: dict[str, Any]) -> ResultFolder:
        """Open a locked folder whose runs have these settings, or begin one. Write nothing yet."""
        if not (path / "manifest.json").exists():
            if in_the_way := [file for pattern in _OUTPUTS for file in path.glob(pattern)]:
                raise InputError(f"{in_the_way[0]} would be overwritten. Choose another folder.")
            header = {"format": "ev-charging results", "version": FORMAT_VERSION}
            return cls(path, header | {"settings": settings, "fingerprints": {}})
        folder = cls.open(path)
        for name, value in settings.items():
            if _comparable(before := folder.manifest["settings"].get(name)) != value:
                raise InputError(
                    f"{path} holds results for other settings: {name} is {before!r} there, and "
                    f"{value!r} now. Choose another folder."
                )
        return folder

    def source_hash(self, agent: str) -> str | None:
        hashes: dict[str, str] = self.manifest.get("source_hashes", {})
        return hashes.get(agent)

    def enter(self, agent: str, source_hash: str, afresh: bool, reproducible: bool) -> None:
        """Note an agent of the next command. A new key leaves its stored runs behind, unharmed."""
        keys, manifest = self.manifest["fingerprints"], self.manifest
        if afresh or agent not in keys or self.shares_runs(agent):
            keys[agent] = hashlib.sha256(json.dumps([agent, keys.get(agent)]).encode()).hexdigest()
            self._sharing.discard(agent)
        manifest.setdefault("source_hashes", {})[agent] = source_hash
        others = set(manifest.get("not_reproducible", ())) - {agent}
        manifest["not_reproducible"] = sorted(others if reproducible else others | {agent})

    def save(self, request: dict[str, Any]) -> None:
        """Write the manifest, with the agents, worlds and baseline that are asked for now."""
        versions, history = _versions(), self.manifest.get("versions", [])
        self.manifest |= request | {"versions": history + [versions] * (versions not in history)}
        write_text(self.path / "manifest.json", json.dumps(self.manifest, indent=1) + "\n")

    def shares_runs(self, agent: str) -> bool:
        """Say whether release 1.0 took this agent and another for the same, rightly or not."""
        return agent in self._sharing

    def outdated(self, agents: Iterable[str]) -> list[str]:
        """Say which agents have runs from release 1.0 that today's rules would score otherwise."""
        notes = []
        for agent in agents:
            if self.shares_runs(agent):
                why = "shared its runs with another agent"
            elif any(run.by_old_rules for _, run in self._whole_runs(agent)):
                why = "has runs with unfinished trips that went unscored, or with no training"
            else:
                continue
            notes.append(f"Under release 1.0, {agent} {why}; compare makes those runs again.")
        return notes

    def clear_outputs(self) -> None:
        """Remove the tables and pictures, which are about to be outdated. The runs stay."""
        for pattern in _OUTPUTS:
            names = [pattern.replace("*", suffix) for suffix in ("csv", "md", "tex")]
            for name in names:
                (self.path / name).unlink(missing_ok=True)

    def _run_file(self, agent: str, world: int | str) -> Path:
        identity = json.dumps([self.manifest["settings"], self.manifest["fingerprints"].get(agent)])
        name = hashlib.sha256(identity.encode()).hexdigest()[:16]
        return self.path / "runs" / f"{name}-{world}.npz"

    def store(self, agent: str, world: int, run: Run) -> None:
        header = {
            "agent": agent,
            "world": world,
            "wall_time_s": run.wall_time_s,
            "train_wall_time_s": run.train_wall_time_s,
            "rules": _RULES,
        }
        arrays = {"trips": run.trips, "final_trips": run.final_trips, "legs": run.legs}
        write_archive(self._run_file(agent, world), "run", FORMAT_VERSION, header, arrays)

    def load(self, agent: str, world: int) -> Run | None:
        """Return a finished run, or None if there is no file for it."""
        if not (file := self._run_file(agent, world)).exists():
            return None
        header, arrays = read_archive(file, "run", FORMAT_VERSION)
        times_s = header["wall_time_s"], header["train_wall_time_s"]
        trips, final_trips = arrays["trips"], arrays["final_trips"]
        untrained = len(final_trips) > 0 and not header["train_wall_time_s"]
        unfinished = trips["truncated"].any() or final_trips["truncated"].any()
        by_old_rules = "rules" not in header and bool(untrained or unfinished)
        return Run(trips, final_trips, arrays["legs"], *times_s, by_old_rules)

    def _whole_runs(self, agent: str) -> Iterator[tuple[int, Run]]:
        files = (self.path / "runs").glob(self._run_file(agent, "*").name)
        endings = (file.stem.partition("-")[2] for file in files)
        for world in sorted(int(ending) for ending in endings if ending.isdecimal()):
            with contextlib.suppress(InputError):
                if run := self.load(agent, world):
                    yield world, run

    def stored_runs(self, agent: str) -> Iterator[tuple[int, Run]]:
        """Yield the agent's own runs that need not be made again, in any world."""
        runs = () if self.shares_runs(agent) else self._whole_runs(agent)
        return ((world, run) for world, run in runs if not run.by_old_rules)
