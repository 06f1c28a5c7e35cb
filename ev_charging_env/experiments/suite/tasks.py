"""What a version of the suite is: a table of tasks, their sizes, and the rule of its score."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...envs.registration import short_name
from ...support.errors import InputError, unknown
from ..specs.families import Family
from ..specs.setting import Setting, resolve_setting

BASELINE = "thompson"
PUBLIC_KEY = "public"


@dataclass(frozen=True)
class SuiteTask:
    name: str
    asks: str  # of an agent
    env: str
    #: From a seed to a world's options for `gym.make`. Without it, all worlds have the id's.
    draw_options: Callable[[int], Mapping[str, Any]] | None = None
    #: Of a fleet. A fleet is scored beside the other tasks, and not in their mean.
    vehicles: int | None = None

    def episodes(self, trips: int) -> int:
        """Return the length of a run: for a fleet, the days in which it drives so many trips."""
        return math.ceil(trips / (self.vehicles or 1))


@dataclass(frozen=True)
class SuiteVersion:
    number: int
    tasks: tuple[SuiteTask, ...]
    trips: int
    worlds: int
    #: A phase of learning ends at each of these times a power of ten, from `first_phase_end` on.
    phase_digits: tuple[int, ...]
    first_phase_end: int
    #: So much regret a trip is added to both sides of each ratio.
    added_regret_s: float = 0.0

    @property
    def names(self) -> list[str]:
        return [task.name for task in self.tasks]

    @property
    def has_key(self) -> bool:
        return any(task.draw_options for task in self.tasks)

    def task(self, name: str) -> SuiteTask:
        if name not in self.names:
            raise unknown("task", name, self.names)
        return self.tasks[self.names.index(name)]

    def chosen_tasks(self, names: str | Iterable[str] | None) -> list[str]:
        """Return them in the suite's order."""
        if names is None:
            return self.names
        if isinstance(names, str):
            names = [name for name in names.split(",") if name.strip()]
        by_lower_case = {name.lower(): name for name in self.names}
        chosen = set()
        for name in names:
            lower_case = short_name(str(name).strip()).lower()
            if lower_case not in by_lower_case:
                raise unknown("task", name, self.names)
            chosen.add(by_lower_case[lower_case])
        if not chosen:
            raise InputError("There are no tasks to run.")
        return [name for name in self.names if name in chosen]

    def phase_ends(self, episodes: int) -> list[int]:
        """Return the last trip of each phase."""
        marks = (digit * 10**power for power in itertools.count() for digit in self.phase_digits)
        earlier = itertools.takewhile(lambda mark: mark < episodes, marks)
        return [*(mark for mark in earlier if mark >= self.first_phase_end), episodes]

    def family(self, name: str, key: str | None) -> Family | None:
        """Return what gives a task's worlds their maps and their seeds, if it has its own."""
        draw_options = self.task(name).draw_options
        if draw_options is None:
            return None
        secret = json.dumps({"suite": self.number, "key": key, "task": name})
        return Family.sealed(name, draw_options, secret)

    def setting(
        self, name: str, key: str | None, options: Mapping[str, Any], first_world: int
    ) -> Setting:
        family = self.family(name, key)
        return resolve_setting(self.task(name).env, family, options, first_world=first_world)
