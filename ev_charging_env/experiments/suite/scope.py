"""What a score was measured on, and whether that is the suite's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...support.errors import InputError, check_count
from .tasks import PUBLIC_KEY, SuiteVersion
from .version0 import VERSION_0
from .version1 import VERSION_1

VERSIONS = (VERSION_0, VERSION_1)
_MOST_KEY_LENGTH = 1000


def suite_version(number: int) -> SuiteVersion:
    return VERSIONS[check_count("The suite's version", number, 0, len(VERSIONS) - 1)]


def checked_key(version: SuiteVersion, key: str | None) -> str | None:
    if key is None:
        return PUBLIC_KEY if version.has_key else None
    if not version.has_key:
        raise InputError(
            f"Suite version {version.number} has no key. Ask for version 1, or for other worlds."
        )
    if not isinstance(key, str) or not key.strip() or len(key) > _MOST_KEY_LENGTH:
        raise InputError(f"key must be a text of 1 to {_MOST_KEY_LENGTH:,} signs, not {key!r:.80}.")
    return key


@dataclass(frozen=True)
class Scope:
    tasks: list[str]
    trips: int
    worlds: list[int]
    env_options: Mapping[str, Any]  # as a manifest describes them
    replaced_tasks: Sequence[str] = ()  # whose ids were registered anew
    suite_version: int = 0
    key: str | None = None

    @property
    def version(self) -> SuiteVersion:
        return suite_version(self.suite_version)

    @property
    def scored_tasks(self) -> list[str]:
        """Those that the score is a mean of."""
        return [task for task in self.tasks if not self.version.task(task).vehicles]

    @property
    def fleet_tasks(self) -> list[str]:
        return [task for task in self.tasks if task not in self.scored_tasks]

    @property
    def has_other_key(self) -> bool:
        return self.key not in (None, PUBLIC_KEY)

    def episodes(self, task: str) -> int:
        """Return the trips of a run, or for a fleet, its days."""
        return self.version.task(task).episodes(self.trips)

    def trips_an_episode(self, task: str) -> int:
        return int(self.env_options.get("vehicles", self.version.task(task).vehicles or 1))

    def phase_ends(self, task: str) -> list[int]:
        return self.version.phase_ends(self.episodes(task))

    def added_regret_s(self, task: str) -> float:
        """Return what is added to a whole run's regret, on both sides of a ratio."""
        return self.version.added_regret_s * self.episodes(task) * self.trips_an_episode(task)

    def departures(self) -> list[str]:
        """Say how it differs from the whole suite."""
        version = self.version
        found = []
        if self.has_other_key:
            found.append(f"the key {self.key!r}")
        if self.tasks != version.names:
            found.append(f"a subset of {len(self.tasks)} of its {len(version.tasks)} tasks")
        if self.trips != version.trips:
            found.append(f"{self.trips:,} trips")
        if self.worlds != list(range(version.worlds)):
            first = "number" if version.has_key else "seed"
            found.append(f"{len(self.worlds)} world(s) from {first} {self.worlds[0]}")
        if self.env_options:
            found.append(f"changed {', '.join(sorted(self.env_options))}")
        if self.replaced_tasks:
            found.append(f"{', '.join(self.replaced_tasks)} registered anew")
        return found

    @property
    def label(self) -> str:
        if not self.departures():
            return f"Suite v{self.suite_version}"
        which = f"v{self.suite_version} with " if self.suite_version else ""
        return f"Not the suite's own score: {which}{'; '.join(self.departures())}"
