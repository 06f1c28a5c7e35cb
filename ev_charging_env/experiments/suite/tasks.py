"""Version 0 of the suite. Any change here makes another version."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...envs.registration import short_name
from ...support.errors import InputError, unknown

VERSION = 0
TRIPS = 1000
WORLDS = 20
BASELINE = "thompson"
#: What each task asks of an agent.
TASKS = {
    "Sweden1": "Explore well",
    "Sweden2": "Explore well",
    "Norway": "Explore well",
    "Finland": "Explore well",
    "Sweden1Curve": "Choose the charge",
    "SwedenAny": "Carry knowledge between journeys",
    "Sweden1Regional": "Learn from neighbours",
    "Sweden1Worse": "Doubt the prior",
    "Sweden1Better": "Doubt the prior",
    "Sweden1Drift": "Follow change",
    "Sweden1Busy": "Read the clock",
}


def chosen_tasks(tasks: str | Iterable[str] | None) -> list[str]:
    """Return them in the suite's order.

    >>> chosen_tasks("norway, EVCharging-Sweden1-v0")
    ['Sweden1', 'Norway']
    """
    if tasks is None:
        return list(TASKS)
    if isinstance(tasks, str):
        tasks = [name for name in tasks.split(",") if name.strip()]
    by_lower_case = {task.lower(): task for task in TASKS}
    chosen = set()
    for name in tasks:
        key = short_name(str(name).strip()).lower()
        if key not in by_lower_case:
            raise unknown("task", name, TASKS)
        chosen.add(by_lower_case[key])
    if not chosen:
        raise InputError("There are no tasks to run.")
    return [task for task in TASKS if task in chosen]


@dataclass(frozen=True)
class Scope:
    """What a score was measured on."""

    tasks: list[str]
    trips: int
    worlds: list[int]
    env_options: Mapping[str, Any]  # as a manifest describes them
    replaced_tasks: Sequence[str] = ()  # whose ids were registered anew

    def departures(self) -> list[str]:
        """Say how it differs from the whole suite."""
        found = []
        if self.tasks != list(TASKS):
            found.append(f"a subset of {len(self.tasks)} of its {len(TASKS)} tasks")
        if self.trips != TRIPS:
            found.append(f"{self.trips:,} trips")
        if self.worlds != list(range(WORLDS)):
            found.append(f"{len(self.worlds)} world(s) from seed {self.worlds[0]}")
        if self.env_options:
            found.append(f"changed {', '.join(self.env_options)}")
        if self.replaced_tasks:
            found.append(f"{', '.join(self.replaced_tasks)} registered anew")
        return found

    @property
    def label(self) -> str:
        if self.departures():
            return f"Not the suite's own score: {'; '.join(self.departures())}"
        return f"Suite v{VERSION}"
