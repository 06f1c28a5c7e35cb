"""What OpenStreetMap tags say about a road or a charger."""

import functools
import math
import re
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ...tabular import quantities
from .. import records
from ..records import Station

# The drivable classes, and their speed in km/h where no limit is mapped.
CLASS_SPEEDS_KM_H = {
    "motorway": 110, "motorway_link": 60, "trunk": 90, "trunk_link": 50, "primary": 80,
    "primary_link": 50, "secondary": 70, "secondary_link": 50, "tertiary": 60, "tertiary_link": 40,
    "unclassified": 50, "residential": 30, "living_street": 10,
}  # fmt: skip
FERRY_SPEED_KM_H = 20
_ZONES_KM_H = {
    "urban": 50, "rural": 80, "trunk": 90, "motorway": 110, "living_street": 10, "walk": 7,
    "bicycle_road": 30, "none": 130, "nsl_single": 97, "nsl_dual": 113, "nsl_restricted": 48,
    "se:rural": 70, "de:rural": 100, "at:rural": 100, "fi:motorway": 120, "gb:motorway": 113,
    "de:motorway": 130, "dk:motorway": 130, "at:motorway": 130, "fr:motorway": 130,
}  # fmt: skip
_UNITS_KM_H = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "bus", "psv"}
_BARRED |= {"delivery", "permit", "employees", "residents"}


class Tags(Protocol):
    def get(self, key: str, /) -> str | None: ...


class Passage(NamedTuple):
    """Speeds along and against a way, 0 where that direction is closed."""

    forward_m_s: float
    backward_m_s: float
    ferry: bool
    default_speed: bool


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
            speed = _ZONES_KM_H.get(part) or _ZONES_KM_H.get(part.rpartition(":")[2], 0)
        if 0 < speed <= 300:
            speeds.append(speed)
    return sum(speeds) / len(speeds) if speeds else None


def barred(tags: Tags) -> bool:
    """Say whether the access tags keep ordinary cars out."""
    for key in _ACCESS_KEYS:
        if value := tags.get(key):
            return all(part.strip() in _BARRED for part in value.lower().split(";"))
    return False


def ferry_duration_s(tags: Tags) -> float:
    """Return the mapped crossing time (mm, hh:mm, hh:mm:ss or ISO 8601), or 0."""
    text = (tags.get("duration") or "").strip().upper()
    match = re.fullmatch(r"(?:(\d+):)?(\d+)(?::(\d+))?", text)
    match = match or re.fullmatch(r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?", text)
    parts = match.groups() if match else (0, 0, 0)
    return float(sum(int(n or 0) * unit for n, unit in zip(parts, (3600, 60, 1), strict=True)))


def passage(tags: Tags) -> Passage | None:
    """Return how a car may use a road or a ferry, or None if it may not."""
    highway, oneway = tags.get("highway"), (tags.get("oneway") or "").lower()
    ferry = tags.get("route") == "ferry"
    if barred(tags) or oneway == "reversible" or tags.get("area") == "yes":
        return None
    if ferry:
        carries_cars = any(tags.get(key) for key in _ACCESS_KEYS[:3])
        if not carries_cars and (tags.get("ferry") or highway) not in CLASS_SPEEDS_KM_H:
            return None
        forward: float = FERRY_SPEED_KM_H
        backward, default = forward, False
    elif highway in CLASS_SPEEDS_KM_H:
        both = speed_km_h(tags.get("maxspeed"))
        along, against = (speed_km_h(tags.get(f"maxspeed:{d}")) for d in ("forward", "backward"))
        forward = along or both or CLASS_SPEEDS_KM_H[highway]
        backward = against or both or CLASS_SPEEDS_KM_H[highway]
        default = not (both or along or against)
    else:
        return None
    implied = highway == "motorway" or tags.get("junction") in ("roundabout", "circular")
    if oneway in ("-1", "reverse"):
        forward = 0
    elif oneway in ("yes", "true", "1") or (implied and not oneway):
        backward = 0
    return Passage(forward / 3.6, backward / 3.6, ferry, default)


def _output_w(text: str) -> float:
    value, unit_w = quantities.power(text, mark=".")
    return value * (unit_w or (1.0 if value >= quantities.LEAST_POWER_W else 1e3))


def charger(tags: Mapping[str, str], lat: float, lon: float, where: str) -> Station:
    """Return the station that an `amenity=charging_station` describes."""
    plugs = [text for key, text in tags.items() if re.fullmatch(r"socket:.+:output", key)]
    site = [tags[key] for key in ("charging_station:output", "output", "maxpower") if key in tags]
    # The site's figure may be the sum of its plugs, so it only stands in for them.
    power_w = records.strongest([_output_w(text) for text in plugs])
    if math.isnan(power_w):
        power_w = records.strongest([_output_w(text) for text in site])

    def marked(*states: str) -> bool:
        return any(tags.get(state) == "yes" or f"{state}:amenity" in tags for state in states)

    unusable = ""
    if marked("proposed", "planned", "construction"):
        unusable = records.PLANNED
    elif marked("disused", "abandoned", "removed") or tags.get("operational_status") in (
        "closed",
        "broken",
        "out_of_order",
    ):
        unusable = records.CLOSED
    elif tags.get("amenity", "charging_station") != "charging_station" or (
        tags.get("motorcar") == "no" and tags.get("hgv") not in ("yes", "designated")
    ):
        unusable = records.NOT_A_CHARGER
    elif tags.get("access") in _BARRED:
        unusable = records.PRIVATE
    elif math.isnan(power_w) and (plugs or site):
        unusable = records.UNREADABLE_POWER
    name = tags.get("name") or tags.get("operator") or ""
    return Station(lat, lon, power_w, name, unusable, where)
