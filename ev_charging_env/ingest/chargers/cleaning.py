"""From a raw station list to the stations of a scenario, with a count of all that is dropped."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import KDTree

from ...network.geo import EARTH_RADIUS_M, unit_vectors
from ...support.arrays import Floats
from ...support.errors import InputError, check_number
from ...tabular.powers import MOST_POWER_W
from ..columns.deciding import Question
from ..outlets import Outlet, shared
from ..positions import not_degrees
from ..records import UNREADABLE_POWER, Station, StationList
from .ratings import GUESSED_KW

MIN_POWER_KW = 10.0
MERGE_WITHIN_M = 100.0
_NO_POWER = "no power given (see --default-power)"
_NO_POSITION = "no valid position"


def positions(stations: Sequence[Station]) -> tuple[Floats, Floats]:
    lat = np.fromiter((station.lat for station in stations), float)
    lon = np.fromiter((station.lon for station in stations), float)
    return lat, lon


def _outlets(station: Station) -> tuple[Outlet, ...]:
    return station.outlets or (Outlet(station.power_w),)


class Sieve:
    """The stations still in, and where each of the others dropped out."""

    def __init__(self, found: StationList) -> None:
        self.found = found
        self.kept = list(found.stations)
        self.dropped: dict[str, list[str]] = defaultdict(list)
        self.n_defaulted = 0
        self.n_slow = 0  # They got less than the default power.

    def drop(self, reasons: Iterable[str]) -> None:
        """Drop each station that has a reason."""
        kept = []
        for station, reason in zip(self.kept, reasons, strict=True):
            if reason:
                self.dropped[reason].append(station.where)
            else:
                kept.append(station)
        self.kept = kept

    def merge(self, into: Sequence[int], reason: str) -> None:
        """Drop each station whose entry is another's index, and give that one its outlets."""
        gained: dict[int, list[Outlet]] = defaultdict(list)
        reasons = [""] * len(into)
        for index, other in enumerate(into):
            if other != index:
                gained[other] += _outlets(self.kept[index])
                reasons[index] = reason
        for index, outlets in gained.items():
            station = self.kept[index]
            self.kept[index] = station._replace(outlets=(*_outlets(station), *outlets))
        self.drop(reasons)

    def give_default(self, default_w: float) -> None:
        """Give a power to the stations that state none, but no more than their kind usually has."""
        for index, station in enumerate(self.kept):
            if not math.isnan(station.power_w) or station.unusable:
                continue
            outlets = [o._replace(power_w=min(default_w, o.usual_w)) for o in _outlets(station)]
            power_w = max(outlet.power_w for outlet in outlets)
            self.kept[index] = station._replace(power_w=power_w, outlets=shared(tuple(outlets)))
            if power_w < default_w:
                self.n_slow += 1
            else:
                self.n_defaulted += 1

    def report(self) -> str:
        n_read = len(self.found.stations)
        lines = self.found.account.lines(" from ")
        for reason in (_NO_POWER, _NO_POSITION, UNREADABLE_POWER):
            share = len(self.dropped.get(reason, ())) / max(n_read, 1)
            if share > 0.2:
                lines.append(f"Warning: {share:.0%} of the rows are lost: {reason}.")
        lines.append(f"Stations: {n_read:,} read")
        if self.n_defaulted:
            lines.append(f"{self.n_defaulted:>9,} given the default power")
        if self.n_slow:
            usual = "given the lower power that is usual for their kind of plug"
            lines.append(f"{self.n_slow:>9,} {usual}")
        for reason, places in self.dropped.items():
            examples = [*places[:3], "…"] if len(places) > 3 else places
            lines.append(f"{len(places):>9,} dropped: {reason} [{', '.join(examples)}]")
        return "\n".join([*lines, f"{len(self.kept):>9,} kept"])

    def require(self, least: int) -> None:
        if len(self.kept) >= least:
            return
        text = f"{self.found.source} has too few usable stations.\n{self.report()}"
        n_powerless = len(self.dropped.get(_NO_POWER, ()))
        if n_powerless >= least:
            outcome = f"up to {n_powerless:,} more rows, at a power that is your own assumption"
            raise Question(text, [{"default_power_kw": GUESSED_KW}], [outcome])
        raise InputError(text)


def _fault(station: Station, min_power_kw: float) -> str:
    on_the_globe = abs(station.lat) <= 90 and abs(station.lon) <= 180
    if not on_the_globe or station.lat == station.lon == 0:
        return _NO_POSITION
    if station.unusable:
        return station.unusable
    if math.isnan(station.power_w):
        return _NO_POWER
    if station.power_w > MOST_POWER_W:
        return "implausible power"
    if station.power_w < max(min_power_kw * 1e3, 1):
        return f"under {min_power_kw:g} kW"
    return ""


def strongest_first(stations: Sequence[Station]) -> list[int]:
    """Order stations by power, and then in a way that the order of the rows cannot change."""
    by_name = sorted(range(len(stations)), key=lambda index: stations[index].name)
    lat, lon = positions(stations)
    power_w = np.fromiter((station.power_w for station in stations), float)
    order: list[int] = np.lexsort((np.argsort(by_name), lon, lat, -power_w)).tolist()
    return order


def _stronger_neighbours(stations: Sequence[Station], within_m: float) -> list[int]:
    """Return the index of the station that each is merged into, which may be its own."""
    points = unit_vectors(*positions(stations))
    tree = KDTree(points)
    radius = within_m / EARTH_RADIUS_M
    to_next, _ = tree.query(points, [2], distance_upper_bound=radius + 1e-12)
    alone = np.isinf(np.ravel(to_next))
    into = np.where(alone, np.arange(len(stations)), -1)
    for index in strongest_first(stations):
        if into[index] < 0:
            # A station that names its road node is merged there, when it is snapped.
            reach = 0 if stations[index].node else radius
            near = np.array(tree.query_ball_point(points[index], reach))
            into[near[into[near] < 0]] = index
    return list(into.tolist())


def clean(
    found: StationList,
    min_power_kw: float = MIN_POWER_KW,
    default_power_kw: float | None = None,
    merge_within_m: float = MERGE_WITHIN_M,
) -> Sieve:
    """Drop the unusable and the weak, and keep the strongest at each location."""
    check_number("The least power", min_power_kw, closed=True)
    check_number("The merging distance", merge_within_m, closed=True)
    fault = not_degrees(*positions(found.stations))
    if fault:
        raise InputError(f"{found.source}: {fault}")
    sieve = Sieve(found)
    if default_power_kw is not None:
        sieve.give_default(check_number("The default power", default_power_kw) * 1e3)
    sieve.drop([_fault(station, min_power_kw) for station in sieve.kept])
    into = _stronger_neighbours(sieve.kept, merge_within_m)
    sieve.merge(into, "one at least as strong is at the same location")
    return sieve
