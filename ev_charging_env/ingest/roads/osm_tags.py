"""What OpenStreetMap tags say about a road."""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple, Protocol

from ...tabular import quantities
from .speed_zones import zone_km_h

# The drivable classes, and their speed in km/h where no limit is mapped.
CLASS_SPEEDS_KM_H = {
    "motorway": 110, "motorway_link": 60, "trunk": 90, "trunk_link": 50, "primary": 80,
    "primary_link": 50, "secondary": 70, "secondary_link": 50, "tertiary": 60, "tertiary_link": 40,
    "unclassified": 50, "residential": 30, "living_street": 10,
}  # fmt: skip
FERRY_SPEED_KM_H = 20
#: These are driven only where they lead to a car ferry.
MINOR_SPEEDS_KM_H = {"service": 20, "road": 30}
_UNITS_KM_H = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "bus", "psv"}
_BARRED |= {"delivery", "permit", "employees", "residents"}
_WALLS = {
    "bollard", "block", "jersey_barrier", "chain", "rope", "cycle_barrier", "motorcycle_barrier",
    "kissing_gate", "stile", "horse_stile", "turnstile", "full-height_turnstile", "bus_trap",
    "sump_buster", "debris", "log", "planter", "fence", "wall", "ditch", "tank_trap", "wicket_gate",
}  # fmt: skip
_NO_FIXED_LIMIT = ("signals", "variable")
_MOST_REPORTED_ZONES = 20
SPEED_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
#: Every tag of a way that `passage` reads.
WAY_TAGS = (
    *("highway", "route", "ferry", "duration", "area", "junction"),
    *("oneway", "oneway:motorcar", "oneway:motor_vehicle"),
    *(key + end for key in ("maxspeed", *ACCESS_KEYS) for end in ("", ":forward", ":backward")),
)


class Tags(Protocol):
    def get(self, key: str, /) -> str | None: ...


class Passage(NamedTuple):
    """Speeds along and against a way, 0 where that direction is closed."""

    forward_m_s: float
    backward_m_s: float
    ferry: bool = False
    duration_s: float = 0.0  # of a ferry, if it is mapped
    minor: bool = False
    default_speed: bool = False


@functools.lru_cache(maxsize=4096)
def speed_km_h(maxspeed: str | None) -> float | None:
    """Read a `maxspeed`. Several values give their mean, and one that is no speed gives None.

    >>> [speed_km_h(text) for text in ("SE:rural", "50;70", "DE:zone30", "none", "0", "signals")]
    [70.0, 60.0, 30.0, 130.0, None, None]
    """
    speeds: list[float] = []
    for part in map(str.strip, re.split(r"[;|]", (maxspeed or "").lower())):
        match = re.fullmatch(r"(?:[a-z-]+:(?:zone)?:?)?(\d+(?:[.,]\d+)?)\s*([a-z/]*)", part)
        if match:
            speed = quantities.number(match[1]) * _UNITS_KM_H.get(match[2], 0)
        else:
            speed = zone_km_h(part) or 0
        if 0 < speed <= 300:
            speeds.append(speed)
    return sum(speeds) / len(speeds) if speeds else None


@functools.lru_cache(maxsize=4096)
def _unknown_zones(maxspeed: str | None) -> tuple[str, ...]:
    parts = [part.strip() for part in re.split(r"[;|]", maxspeed or "")]
    is_word = [part for part in parts if re.search(r"[^\W\d]", part)]
    return tuple(p for p in is_word if p.lower() not in _NO_FIXED_LIMIT and not speed_km_h(p))


class UnknownZones:
    """Counts the values of `maxspeed` that mean nothing to us, with the speeds taken instead."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._speeds_km_h: dict[str, set[int]] = defaultdict(set)

    def note(self, maxspeeds: Iterable[str | None], driven: Passage) -> None:
        for maxspeed in maxspeeds:
            for zone in _unknown_zones(maxspeed):
                self._counts[zone] += 1
                speeds_m_s = (driven.forward_m_s, driven.backward_m_s)
                self._speeds_km_h[zone].update(round(3.6 * speed) for speed in speeds_m_s if speed)

    def report(self) -> list[str]:
        lines = []
        for zone, count in self._counts.most_common(_MOST_REPORTED_ZONES):
            speeds = ", ".join(map(str, sorted(self._speeds_km_h[zone])))
            lines.append(
                f"The speed limit {zone[:40]!r} is unknown, on {count:,} road(s). "
                f"Assumed: {speeds} km/h, by each road's class or its other limits."
            )
        if len(self._counts) > len(lines):
            lines.append(f"…and {len(self._counts) - len(lines):,} more unknown speed limits.")
        return lines


def barred(tags: Tags, direction: str = "") -> bool:
    """Say whether the access tags keep ordinary cars out, or out of one direction."""
    for key in ACCESS_KEYS:
        value = tags.get(key)
        if direction:
            value = tags.get(f"{key}:{direction}") or value
        if value:
            return all(part.strip() in _BARRED for part in value.lower().split(";"))
    return False


def ferry_duration_s(tags: Tags) -> float:
    """Return the mapped crossing time (mm, hh:mm, hh:mm:ss or ISO 8601), or 0."""
    text = (tags.get("duration") or "").strip().upper()
    match = re.fullmatch(r"(?:(\d+):)?(\d+)(?::(\d+))?", text)
    match = match or re.fullmatch(r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?", text)
    if not match:
        return 0.0
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return float(3600 * hours + 60 * minutes + seconds)


def _oneway(tags: Tags) -> str:
    value = tags.get("oneway:motorcar") or tags.get("oneway:motor_vehicle") or tags.get("oneway")
    if value:
        return value.lower()
    if tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular"):
        return "yes"
    return "no"


def _ferry(tags: Tags) -> Passage | None:
    names_cars = any(tags.get(key) for key in ACCESS_KEYS if key != "access")
    if not names_cars and (tags.get("ferry") or tags.get("highway")) not in CLASS_SPEEDS_KM_H:
        return None
    speed_m_s = FERRY_SPEED_KM_H / 3.6
    return Passage(speed_m_s, speed_m_s, ferry=True, duration_s=ferry_duration_s(tags))


def _road(tags: Tags) -> Passage | None:
    highway = tags.get("highway") or ""
    usual = CLASS_SPEEDS_KM_H.get(highway) or MINOR_SPEEDS_KM_H.get(highway)
    if not usual:
        return None
    both = speed_km_h(tags.get("maxspeed"))
    forward = speed_km_h(tags.get("maxspeed:forward")) or both
    backward = speed_km_h(tags.get("maxspeed:backward")) or both
    return Passage(
        forward_m_s=(forward or usual) / 3.6,
        backward_m_s=(backward or usual) / 3.6,
        minor=highway in MINOR_SPEEDS_KM_H,
        default_speed=not (forward or backward),
    )


def passage(tags: Tags) -> Passage | None:
    """Return how a car may use a road or a ferry, or None if it may not."""
    oneway = _oneway(tags)
    if oneway == "reversible" or tags.get("area") == "yes":
        return None
    found = _ferry(tags) if tags.get("route") == "ferry" else _road(tags)
    if found is None:
        return None
    if oneway in ("-1", "reverse") or barred(tags, "forward"):
        found = found._replace(forward_m_s=0.0)
    if oneway in ("yes", "true", "1") or barred(tags, "backward"):
        found = found._replace(backward_m_s=0.0)
    if not (found.forward_m_s or found.backward_m_s):
        return None
    return found


def blocks(tags: Tags) -> bool:
    """Say whether a node is a barrier that a car cannot pass."""
    barrier = tags.get("barrier")
    if not barrier or barrier == "no":
        return False
    if any(tags.get(key) for key in ACCESS_KEYS):
        return barred(tags)
    return barrier in _WALLS or tags.get("locked") == "yes"
