"""Both coordinates in one cell: pairs, WKT and GeoJSON points."""

import json
import math
import re
from typing import Any

from ...tabular import quantities
from .fields import plain_words

LAT_FIRST, LON_FIRST = "lat,lon", "lon,lat"
#: Two coordinates; their order, if the format gives it; and the order usual for that format.
Pair = tuple[float, float, str, str]
_WKT = re.compile(
    r"(?i)(?:srid=\d+;)?\s*(?:multi)?point\s*z?m?\s*\(+\s*([^\s,()]+)[\s,]+([^\s,()]+)"
)
_SEPARATORS = (r"\s*[;|/]\s*", r"(?<=[NSEWnsew])[\s,]+(?=[\d-])", r"\s*,\s+", r"\s+", ",")


def number(value: Any) -> float:
    if isinstance(value, dict) and len(value) == 1:  # MongoDB's {"$numberDouble": "22"}
        (value,) = value.values()
    return value if type(value) is float else quantities.degrees(str(value))


def middle(points: list[tuple[Any, Any]]) -> tuple[float, float]:
    distinct = {(number(lat), number(lon)) for lat, lon in points} or {(math.nan, math.nan)}
    lat, lon = (math.fsum(axis) / len(distinct) for axis in zip(*distinct, strict=True))
    return lat, lon


def geojson_point(coordinates: Any) -> tuple[float, float]:
    """Return the (lat, lon) in the middle of a GeoJSON geometry."""
    points = [coordinates or []]
    while points and points[0] and isinstance(points[0][0], list):
        points = [inner for outer in points for inner in outer]
    return middle([(point[1], point[0]) for point in points if point])


def pair(value: Any) -> Pair | None:
    """Read two coordinates, or return None.

    >>> pair("POINT (11.9 57.7)"), pair("57,7; 11,9")
    ((11.9, 57.7, 'lon,lat', 'lon,lat'), (57.7, 11.9, '', 'lat,lon'))
    """
    if isinstance(value, str) and value.lstrip().startswith("{"):
        try:
            value = json.loads(value.replace("'", '"'))
        except (ValueError, RecursionError):
            return None
    if isinstance(value, dict):
        known = {plain_words(key)[:3]: part for key, part in value.items()}
        try:
            lat, lon = (
                geojson_point(known["coo"])
                if "coo" in known
                else (known["lat"], known.get("lon", known.get("lng")))
            )
        except (KeyError, IndexError, TypeError):
            return None
        return number(lat), number(lon), LAT_FIRST, LAT_FIRST
    if isinstance(value, list):
        return (number(value[0]), number(value[1]), "", LON_FIRST) if len(value) in (2, 3) else None
    if not isinstance(value, str) or len(value) > 200:
        return None
    if match := _WKT.match(value):
        return number(match[1]), number(match[2]), LON_FIRST, LON_FIRST
    for separator in _SEPARATORS:
        parts = re.split(separator, value.strip("()[] "))
        if len(parts) in (2, 3) and not any(
            math.isnan(number(part.strip("\"'"))) for part in parts
        ):
            first, second = (number(part.strip("\"'")) for part in parts[:2])
            letters = re.sub("[^NSEW]", "", parts[0].upper())
            order = "" if not letters else LAT_FIRST if letters in "NS" else LON_FIRST
            return first, second, order, LON_FIRST if value.startswith("[") else LAT_FIRST
    return None


def order_in(heading: str) -> str:
    """Return the order that a heading gives, or ""."""
    letters = plain_words(heading).replace(" ", "")
    if re.search("(lon|lng).*lat|xy", letters):
        return LON_FIRST
    return LAT_FIRST if re.search("lat.*(lon|lng)|yx|google", letters) else ""
