"""What the readers return."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ..network.graph import Graph

OSM_CREDIT = "© OpenStreetMap contributors, ODbL 1.0"
# Reasons to drop a station that its source gives.
CLOSED, PLANNED, PRIVATE = "closed", "planned", "private"
NOT_A_CHARGER, NOT_LIVE = "not a car charger", "unpublished or marked as a duplicate"
UNREADABLE_POWER = "unreadable power"


class Station(NamedTuple):
    """A row of a station list. An unknown position or power is NaN."""

    lat: float
    lon: float
    power_w: float
    name: str = ""
    unusable: str = ""  # the reason, if the source gives one
    where: str = ""  # its line or id, for messages
    node: str = ""  # the road node, in the authors' CSV


@dataclass
class StationList:
    source: str
    stations: list[Station] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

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


def strongest(powers_w: list[float]) -> float:
    return max((power_w for power_w in powers_w if power_w > 0), default=math.nan)
