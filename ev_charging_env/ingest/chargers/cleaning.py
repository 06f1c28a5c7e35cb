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
from ..records import Station, StationList

MIN_POWER_KW, MERGE_WITHIN_M = 10.0, 100.0
_NO_POWER = "no power given (see --default-power)"


def positions(stations: Sequence[Station]) -> Floats:
    """Return a row of latitudes and a row of longitudes."""
    return np.array([station[:2] for station in stations]).reshape(-1, 2).T


class Sieve:
    """The stations still in, and where each of the others dropped out."""

    def __init__(self, found: StationList) -> None:
        self.found, self.kept = found, list(found.stations)
        self.dropped: dict[str, list[str]] = defaultdict(list)
        self.defaulted = 0

    def drop(self, reasons: Iterable[str]) -> None:
        """Drop each station that has a reason."""
        judged = list(zip(self.kept, reasons, strict=True))
        self.kept = [station for station, reason in judged if not reason]
        for station, reason in judged:
            if reason:
                self.dropped[reason].append(station.where)

    def report(self) -> str:
        lines = [*self.found.notes, f"Stations: {len(self.found.stations):,} read"]
        if self.defaulted:
            lines.append(f"{self.defaulted:>9,} given the default power")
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
    return sorted(range(len(stations)), key=lambda i: (-stations[i].power_w, *stations[i][:4]))


def _weaker_neighbours(stations: Sequence[Station], within_m: float) -> list[bool]:
    points = unit_vectors(*positions(stations))
    tree, weaker = KDTree(points), np.zeros(len(stations), bool)
    for index in strongest_first(stations):
        if not weaker[index]:
            # A station that names its road node is merged there, when it is snapped.
            radius_m = 0 if stations[index].node else within_m
            weaker[tree.query_ball_point(points[index], radius_m / EARTH_RADIUS_M)] = True
            weaker[index] = False
    return list(weaker)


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
                sieve.kept[index] = station._replace(power_w=default_w)
                sieve.defaulted += 1
    sieve.drop([_fault(station, min_power_kw) for station in sieve.kept])
    reason = "one at least as strong is at the same location"
    sieve.drop(reason * bool(weak) for weak in _weaker_neighbours(sieve.kept, merge_within_m))
    return sieve
