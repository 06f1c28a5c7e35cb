"""What the readers return."""

import functools
import math
import operator
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..network.graph import MAX_PLUGS, Graph

OSM_CREDIT = "© OpenStreetMap contributors, ODbL 1.0"
# Reasons to drop a station that its source gives.
CLOSED, PLANNED, PRIVATE = "closed", "planned", "private"
NOT_A_CHARGER, NOT_LIVE = "not a car charger", "unpublished or marked as a duplicate"
UNREADABLE_POWER = "unreadable power"


_ABOUT_AS_STRONG = 0.75


class Outlet(NamedTuple):
    """Plugs of one power, and the vehicles that they serve at once. What is unknown is NaN."""

    power_w: float
    vehicles: float = math.nan
    usual_w: float = math.inf  # for a slow kind of plug, where the power is unknown


@functools.lru_cache(maxsize=4096)
def shared(outlets: tuple[Outlet, ...]) -> tuple[Outlet, ...]:
    """Return an equal tuple that a million stations can share."""
    return outlets


def strong(outlets: Sequence[Outlet]) -> list[Outlet]:
    """Return the outlets of about the highest power, or of the fastest kind, the best first."""
    powered = [outlet for outlet in outlets if outlet.power_w > 0]
    strength = operator.attrgetter("power_w" if powered else "usual_w")
    ranked = sorted(powered or outlets, key=strength, reverse=True)
    return [o for o in ranked if strength(o) >= _ABOUT_AS_STRONG * strength(ranked[0])]


def plugs(outlets: Sequence[Outlet]) -> int:
    """Count the vehicles that can charge at once at about the highest power; 0 if unknown."""
    counts = [outlet.vehicles for outlet in strong(outlets)]
    if not any(0 < count < math.inf for count in counts):
        return 0
    return min(round(sum(count if 0 <= count < math.inf else 1 for count in counts)), MAX_PLUGS)


class Station(NamedTuple):
    """A row of a station list. An unknown position or power is NaN."""

    lat: float
    lon: float
    power_w: float
    name: str = ""
    unusable: str = ""  # the reason, if the source gives one
    where: str = ""  # its line or id, for messages
    node: str = ""  # the road node, in the authors' CSV
    outlets: tuple[Outlet, ...] = ()


@dataclass
class StationList:
    source: str
    stations: list[Station] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    columns: dict[str, dict[str, None]] = field(
        default_factory=lambda: defaultdict(dict)
    )  # by role
    unknown_statuses: Counter[tuple[str, str]] = field(default_factory=Counter)  # by heading, value

    def credit(self, line: str) -> None:
        if line not in self.credits:
            self.credits.append(line)


@dataclass
class Roads:
    graph: Graph
    counts: Counter[str] = field(default_factory=Counter)
    credits: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    node_index: dict[str, int] = field(default_factory=dict)  # by id, in the authors' CSV
    stations: StationList | None = None  # those mapped in the same file
    unknown_limits: list[str] = field(default_factory=list)  # a line of the report for each


def strongest(powers_w: list[float]) -> float:
    return max((power_w for power_w in powers_w if power_w > 0), default=math.nan)
