"""What the readers return."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..network.graph import Graph
from .columns.account import Account
from .outlets import Outlet, shared, strongest

OSM_CREDIT = "© OpenStreetMap contributors, ODbL 1.0"
# Reasons to drop a station that its source gives.
CLOSED = "closed"
PLANNED = "planned"
PRIVATE = "private"
NO_PLUGS = "it has no plugs"
NOT_A_CHARGER = "not a car charger"
NOT_LIVE = "unpublished or marked as a duplicate"
REPEATED = "repeats an earlier row"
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
    outlets: tuple[Outlet, ...] = ()


def station_at(
    place: tuple[float, float], outlets: Sequence[Outlet], *, name: str, unusable: str, where: str
) -> Station:
    lat, lon = place
    power_w = strongest(outlet.power_w for outlet in outlets)
    return Station(lat, lon, power_w, name, unusable, where, outlets=shared(tuple(outlets)))


@dataclass
class StationList:
    source: str
    stations: list[Station] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    account: Account = field(default_factory=Account)

    def credit(self, line: str) -> None:
        if line not in self.credits:
            self.credits.append(line)

    def extend(self, other: "StationList") -> None:
        self.stations += other.stations
        self.account.notes += other.account.notes
        for line in other.credits:
            self.credit(line)
        for meaning, columns in other.account.taken.items():
            for column in columns:
                self.account.take(meaning, column)


@dataclass
class Roads:
    graph: Graph
    counts: Counter[str] = field(default_factory=Counter)
    credits: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    node_index: dict[str, int] = field(default_factory=dict)  # by id, in the authors' CSV
    stations: StationList | None = None  # those mapped in the same file
    has_own_costs: bool = False  # True if the file gave their times and energies.
    unknown_limits: list[str] = field(default_factory=list)  # a line of the report for each
