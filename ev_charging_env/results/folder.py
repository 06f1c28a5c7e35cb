"""The result folder: a manifest, and a file for each finished run."""

from __future__ import annotations

import contextlib
import hashlib
import json
import platform
from collections import Counter
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from ..support.errors import InputError
from ..support.storage import check_format, read_archive, write_archive, write_text
from .records import Run, as_trips

FORMAT_VERSION = 1
_RULES = 2  # Since these, `static` finishes unfinished trips, and every agent is trained.
_PACKAGES = (
    "ev-charging-env",
    "gymnasium",
    "numba",
    "numpy",
    "scipy",
    "torch",
    "stable-baselines3",
    "sb3-contrib",
)
_OPTIONAL_SETTINGS = ("wrappers", "worlds_from")
_OUTPUTS = (
    "trips.csv",
    "summary.csv",
    "summary.md",
    "summary.tex",
    "timings.csv",
    "report.html",
    "failures.txt",
    "regret.png",
    "exploration.png",
)


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _comparable(setting: Any) -> Any:
    """Leave out the hash that release 1.0 kept of a station model; evidence has replaced it."""
    if not isinstance(setting, dict):
        return setting
    kept = {name: _comparable(value) for name, value in setting.items()}
    if "class" in kept:
        kept.pop("sha256", None)
    return kept


def _hash(parts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


class Standing(NamedTuple):
    """What is known of an agent's stored runs."""

    source_hash: str  # of all that decides a run
    unchecked_worlds: list[int]  # Their runs are from another hash, and were not driven since.
    reproducible: bool = True
    afresh: bool = False  # Its stored runs are to be left behind, unharmed.


class ResultFolder:
    """In the manifest, `fingerprints` gives the key that names each agent's files."""

    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.given_path = path
        self.path = path.absolute()  # The working folder may change.
        self.manifest = manifest
        # Release 1.0 took some agents for the same, rightly or not, and gave them one key.
        keys = manifest["fingerprints"]
        uses = Counter(keys.values())
        self._sharing = {agent for agent, key in keys.items() if uses[key] > 1}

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
            for name in _OUTPUTS:
                if (path / name).exists():
                    raise InputError(f"{path / name} would be overwritten. Choose another folder.")
            if any(path.glob("runs/*.npz")):
                raise InputError(
                    f"{path} holds runs, but no manifest.json to say what made them. Choose "
                    "another folder."
                )
            header = {"format": "ev-charging results", "version": FORMAT_VERSION}
            return cls(path, header | {"settings": settings, "fingerprints": {}})
        folder = cls.open(path)
        for name in dict.fromkeys([*settings, *_OPTIONAL_SETTINGS]):
            value = settings.get(name)
            before = folder.manifest["settings"].get(name)
            if _comparable(before) != value:
                raise InputError(
                    f"{path} holds results for other settings: {name} is {before!r} there, and "
                    f"{value!r} now. Choose another folder."
                )
        return folder

    # The manifest

    def standing(self, agent: str) -> Standing:
        return Standing(
            source_hash=self.manifest.get("source_hashes", {}).get(agent, ""),
            unchecked_worlds=self.manifest.get("unchecked_worlds", {}).get(agent, []),
            reproducible=agent not in self.manifest.get("not_reproducible", ()),
        )

    def enter(self, agent: str, standing: Standing) -> None:
        """Note an agent of the next command."""
        manifest = self.manifest
        keys = manifest["fingerprints"]
        if standing.afresh or agent not in keys or agent in self._sharing:
            keys[agent] = _hash([agent, keys.get(agent)])
            self._sharing.discard(agent)
        manifest.setdefault("source_hashes", {})[agent] = standing.source_hash
        manifest.setdefault("unchecked_worlds", {})[agent] = standing.unchecked_worlds
        unsteady = set(manifest.get("not_reproducible", ())) - {agent}
        if not standing.reproducible:
            unsteady.add(agent)
        manifest["not_reproducible"] = sorted(unsteady)

    def save(self, request: dict[str, Any]) -> None:
        """Write the manifest, with the agents, worlds and baseline that are asked for now."""
        history = self.manifest.setdefault("versions", [])
        if history[-1:] != [package_versions()]:
            history.append(package_versions())
        self.manifest |= request
        write_text(self.path / "manifest.json", json.dumps(self.manifest, indent=1) + "\n")

    def outdated(self, agents: Iterable[str]) -> list[str]:
        """Say which agents have runs from release 1.0 that today's rules would score otherwise."""
        notes = []
        for agent in agents:
            if agent in self._sharing:
                why = "shared its runs with another agent"
            elif any(run.by_old_rules for _, run in self._whole_runs(agent)):
                why = "has runs with unfinished trips that went unscored, or with no training"
            else:
                continue
            notes.append(f"Under release 1.0, {agent} {why}; compare makes those runs again.")
        return notes

    @property
    def was_watched(self) -> bool:
        """Whether its last command noted which runs saw the hidden world."""
        return bool(self.manifest.get("watched"))

    def clear_outputs(self) -> None:
        """Remove the tables and pictures, which are about to be outdated. The runs stay."""
        for name in _OUTPUTS:
            (self.path / name).unlink(missing_ok=True)

    # The runs

    def _run_file(self, agent: str, world: int | str) -> Path:
        name = _hash([self.manifest["settings"], self.manifest["fingerprints"].get(agent)])[:16]
        return self.path / "runs" / f"{name}-{world}.npz"

    def store(self, agent: str, world: int, run: Run) -> None:
        header = {
            "agent": agent,
            "world": world,
            "wall_time_s": run.wall_time_s,
            "train_wall_time_s": run.train_wall_time_s,
            "rules": _RULES,
            "saw_world": run.saw_world,
            "scenario_sha256": run.scenario_sha256,
        }
        arrays = {"trips": run.trips, "final_trips": run.final_trips, "legs": run.legs}
        if run.stations is not None:
            arrays["stations"] = run.stations
        if run.days is not None:
            arrays["days"] = run.days
        write_archive(self._run_file(agent, world), "run", FORMAT_VERSION, header, arrays)

    def load(self, agent: str, world: int) -> Run | None:
        """Return a finished run, or None if there is no file for it."""
        file = self._run_file(agent, world)
        if not file.exists():
            return None
        header, arrays = read_archive(file, "run", FORMAT_VERSION)
        trips = as_trips(arrays["trips"])
        final_trips = as_trips(arrays["final_trips"])
        untrained = len(final_trips) > 0 and not header["train_wall_time_s"]
        unfinished = trips["truncated"].any() or final_trips["truncated"].any()
        return Run(
            trips=trips,
            final_trips=final_trips,
            legs=arrays["legs"],
            wall_time_s=header["wall_time_s"],
            train_wall_time_s=header["train_wall_time_s"],
            by_old_rules="rules" not in header and bool(untrained or unfinished),
            stations=arrays.get("stations"),
            days=arrays.get("days"),
            saw_world=header.get("saw_world", ""),
            scenario_sha256=header.get("scenario_sha256", ""),
        )

    def worlds_on_disk(self, agent: str) -> list[int]:
        files = (self.path / "runs").glob(self._run_file(agent, "*").name)
        endings = (file.stem.partition("-")[2] for file in files)
        return sorted(int(ending) for ending in endings if ending.isdecimal())

    def _whole_runs(self, agent: str) -> Iterator[tuple[int, Run]]:
        for world in self.worlds_on_disk(agent):
            try:
                run = self.load(agent, world)
            except InputError:  # A damaged run is made again.
                continue
            if run is not None:
                yield world, run

    def stored_runs(self, agent: str) -> Iterator[tuple[int, Run]]:
        """Yield the agent's own runs that need not be made again, in any world."""
        if agent not in self._sharing:
            for world, run in self._whole_runs(agent):
                if not run.by_old_rules:
                    yield world, run
