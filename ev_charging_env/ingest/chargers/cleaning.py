"""From a raw station list to the stations of a scenario, with a count of all that is dropped."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import KDTree

from ...network.geo import EARTH_RADIUS_M, unit_vectors
from ...support.arrays import Floats
from ...support.errors import InputError, check_number
from ...tabular.quantities import MOST_POWER_W
from ..positions import check_degrees
from ..records import Outlet, Station, StationList, shared

MIN_POWER_KW, MERGE_WITHIN_M = 10.0, 100.0
_MOST_STATUSES = 100
_NO_POWER = "no power given (see --default-power)"


def positions(stations: Sequence[Station]) -> Floats:
    """Return a row of latitudes and a row of longitudes."""
    return np.array(
        [np.fromiter((station[axis] for station in stations), float) for axis in (0, 1)]
    )


def _outlets(station: Station) -> tuple[Outlet, ...]:
    return station.outlets or (Outlet(station.power_w),)


class Sieve:
    """The stations still in, and where each of the others dropped out."""

    def __init__(self, found: StationList) -> None:
        self.found, self.kept = found, list(found.stations)
        self.dropped: dict[str, list[str]] = defaultdict(list)
        self.defaulted = self.slow = 0

    def drop(self, reasons: Iterable[str]) -> None:
        """Drop each station that has a reason."""
        judged, self.kept = zip(self.kept, reasons, strict=True), []
        for station, reason in judged:
            if reason:
                self.dropped[reason].append(station.where)
            else:
                self.kept.append(station)

    def merge(self, into: Sequence[int], reason: str) -> None:
        """Drop each station whose entry is another's index, and give that one its outlets."""
        gained: dict[int, list[Outlet]] = defaultdict(list)
        for index, other in enumerate(into):
            if other != index:
                gained[other] += _outlets(self.kept[index])
        for index, outlets in gained.items():
            self.kept[index] = self.kept[index]._replace(
                outlets=(*_outlets(self.kept[index]), *outlets)
            )
        self.drop([reason * (other != index) for index, other in enumerate(into)])

    def report(self) -> str:
        found = self.found
        lines = [*dict.fromkeys(found.notes)]
        lines += [
            f"{role.capitalize()} from {', '.join(used)}"
            for role, used in sorted(found.columns.items())
        ]
        lines += [
            f"Unknown status {value[:80]!r} in {heading!r}, {count:,} times: taken as open"
            for (heading, value), count in found.unknown_statuses.most_common(_MOST_STATUSES)
        ]
        if (more := len(found.unknown_statuses) - _MOST_STATUSES) > 0:
            lines.append(f"…and {more:,} rarer unknown statuses")
        lines.append(f"Stations: {len(found.stations):,} read")
        if self.defaulted:
            lines.append(f"{self.defaulted:>9,} given the default power")
        if self.slow:
            lines.append(
                f"{self.slow:>9,} given the lower power that is usual for their kind of plug"
            )
        for reason, places in self.dropped.items():
            examples = ", ".join(places[:3]) + ", …" * (len(places) > 3)
            lines.append(f"{len(places):>9,} dropped: {reason} [{examples}]")
        return "\n".join([*lines, f"{len(self.kept):>9,} kept"])

    def require(self, least: int) -> None:
        if len(self.kept) < least:
            raise InputError(f"{self.found.source} has too few usable stations.\n{self.report()}")


def _fault(station: Station, min_power_kw: float) -> str:
    if not (abs(station.lat) <= 90 and abs(station.lon) <= 180) or station[:2] == (0, 0):
        return "no valid position"
    if station.unusable:
        return station.unusable
    if math.isnan(station.power_w):
        return _NO_POWER
    if station.power_w > 10 * MOST_POWER_W:
        return "implausible power"
    return f"under {min_power_kw:g} kW" if station.power_w < max(min_power_kw * 1e3, 1) else ""


def strongest_first(stations: Sequence[Station]) -> list[int]:
    """Order stations by power, and then in a way that the order of the rows cannot change."""
    names = sorted(range(len(stations)), key=lambda index: stations[index].name)
    (lat, lon), power_w = positions(stations), np.fromiter((s.power_w for s in stations), float)
    order: list[int] = np.lexsort((np.argsort(names), lon, lat, -power_w)).tolist()
    return order


def _stronger_neighbours(stations: Sequence[Station], within_m: float) -> list[int]:
    """Return the index of the station that each is merged into, which may be its own."""
    points, into = unit_vectors(*positions(stations)), np.full(len(stations), -1)
    tree, radius = KDTree(points), within_m / EARTH_RADIUS_M
    second_nearest = tree.query(points, [2], distance_upper_bound=radius + 1e-12)[0]
    alone = np.isinf(np.ravel(second_nearest))
    into[alone] = np.flatnonzero(alone)
    for index in strongest_first(stations):
        if into[index] < 0:
            # A station that names its road node is merged there, when it is snapped.
            near = np.array(
                tree.query_ball_point(points[index], 0 if stations[index].node else radius)
            )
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
    check_degrees(found.source, *positions(found.stations))
    sieve = Sieve(found)
    if default_power_kw is not None:
        default_w = check_number("The default power", default_power_kw) * 1e3
        for index, station in enumerate(sieve.kept):
            if math.isnan(station.power_w) and not station.unusable:
                outlets = tuple(
                    o._replace(power_w=min(default_w, o.usual_w)) for o in _outlets(station)
                )
                power_w = max(outlet.power_w for outlet in outlets)
                sieve.kept[index] = station._replace(power_w=power_w, outlets=shared(outlets))
                sieve.defaulted += power_w == default_w
                sieve.slow += power_w < default_w
    sieve.drop([_fault(station, min_power_kw) for station in sieve.kept])
    into = _stronger_neighbours(sieve.kept, merge_within_m)
    sieve.merge(into, "one at least as strong is at the same location")
    return sieve
