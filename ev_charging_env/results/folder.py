"""The result folder: a manifest, and a file for each finished run."""

from __future__ import annotations

import contextlib
import hashlib
import json
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock

from ..support.errors import InputError
from ..support.storage import PARTIAL_SUFFIX, check_format, read_archive, write_archive, write_text
from .records import Run

FORMAT_VERSION = 1
_PACKAGES = ("ev-charging-env", "gymnasium", "numba", "numpy", "scipy")
_RL_PACKAGES = ("torch", "stable-baselines3", "sb3-contrib")
_OUTPUTS = ("trips.csv", "summary.*", "timings.csv", "regret.png", "report.html", "failures.txt")


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES + _RL_PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a folder for this process. The system lets go of the lock if the process dies."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; the results need a folder.")
    path.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"Another process is writing to {path}. Wait for it, or choose another folder."
        ) from None
    try:
        for folder in (path, path / "runs"):
            for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        yield
    finally:
        lock.release()


class ResultFolder:
    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path, self.manifest = path, manifest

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
    def prepare(
        cls,
        path: Path,
        settings: dict[str, Any],
        fingerprints: dict[str, str],
        request: dict[str, Any],
        rerun_changed: bool,
    ) -> ResultFolder:
        """Start a locked folder, or take it up again if its runs fit this request."""
        known: dict[str, str] = {}
        history = []
        if (path / "manifest.json").exists():
            old = cls.open(path).manifest
            known, history = old["fingerprints"], old.get("versions", [])
            for name, value in settings.items():
                if (before := old["settings"].get(name)) != value:
                    raise InputError(
                        f"{path} holds results for other settings: {name} is {before!r} there, and "
                        f"{value!r} now. Choose another folder."
                    )
            changed = [name for name, new in fingerprints.items() if known.get(name, new) != new]
            if changed and not rerun_changed:
                raise InputError(
                    f"The source or options of agent {changed[0]!r} have changed since its runs "
                    f"in {path}. Choose another folder, or run it afresh with --rerun-changed."
                )
        elif in_the_way := [file for pattern in _OUTPUTS for file in path.glob(pattern)]:
            raise InputError(f"{in_the_way[0]} would be overwritten. Choose another folder.")
        versions = _versions()
        manifest = {
            "format": "ev-charging results",
            "version": FORMAT_VERSION,
            "settings": settings,
            **request,
            "fingerprints": known | fingerprints,
            "versions": history if versions in history else [*history, versions],
        }
        write_text(path / "manifest.json", json.dumps(manifest, indent=1) + "\n")
        return cls(path, manifest)

    def clear_outputs(self) -> None:
        """Remove the tables and pictures, which are about to be outdated. The runs stay."""
        for pattern in _OUTPUTS:
            names = [pattern.replace("*", suffix) for suffix in ("csv", "md", "tex")]
            for name in names:
                (self.path / name).unlink(missing_ok=True)

    def _run_file(self, agent: str, world: int) -> Path:
        # Named by the agent's fingerprint, so that a run of older code can never be picked up.
        identity = json.dumps([self.manifest["settings"], self.manifest["fingerprints"][agent]])
        return (
            self.path / "runs" / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}-{world}.npz"
        )

    def store(self, agent: str, world: int, run: Run) -> None:
        header = {
            "agent": agent,
            "world": world,
            "wall_time_s": run.wall_time_s,
            "train_wall_time_s": run.train_wall_time_s,
        }
        arrays = {"trips": run.trips, "final_trips": run.final_trips, "legs": run.legs}
        write_archive(self._run_file(agent, world), "run", FORMAT_VERSION, header, arrays)

    def load(self, agent: str, world: int) -> Run | None:
        """Return a finished run, or None if there is no file for it."""
        if not (file := self._run_file(agent, world)).exists():
            return None
        header, arrays = read_archive(file, "run", FORMAT_VERSION)
        times_s = header["wall_time_s"], header["train_wall_time_s"]
        return Run(arrays["trips"], arrays["final_trips"], arrays["legs"], *times_s)

    def holds(self, agent: str, world: int) -> bool:
        """Say whether a run is there and whole."""
        try:
            return self.load(agent, world) is not None
        except InputError:
            return False
