"""Coordinates: both in one value, and degrees told from what is often mistaken for them."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..tabular.headings import plain_words
from ..tabular.quantities import degrees

LAT_FIRST = "lat,lon"
LON_FIRST = "lon,lat"
_WKT = re.compile(
    r"(?i)(?:srid=\d+;)?\s*(?:multi)?point\s*z?m?\s*\(+\s*([^\s,()]+)[\s,]+([^\s,()]+)"
)
_SEPARATORS = (r"\s*[;|/]\s*", r"(?<=[NSEWnsew])[\s,]+(?=[\d-])", r"\s*,\s+", r"\s+", ",")
_ORDER_BY_LETTER = {"N": LAT_FIRST, "S": LAT_FIRST, "E": LON_FIRST, "W": LON_FIRST}
_AFTER_AN_ADDRESS = re.compile(r"\n\s*(\([^()]+\))$")


class Pair(NamedTuple):
    first: float
    second: float
    order: str  # if its format gives it
    usual_order: str  # for its format


def as_number(value: Any) -> float:
    """Read a value of JSON."""
    if isinstance(value, dict) and len(value) == 1:  # MongoDB's {"$numberDouble": "22"}
        (value,) = value.values()
    return value if type(value) is float else degrees(str(value))


def middle(points: Iterable[tuple[Any, Any]]) -> tuple[float, float]:
    distinct = {(as_number(lat), as_number(lon)) for lat, lon in points}
    if not distinct:
        return math.nan, math.nan
    lats, lons = zip(*distinct, strict=True)
    return math.fsum(lats) / len(distinct), math.fsum(lons) / len(distinct)


def geojson_point(coordinates: Any) -> tuple[float, float]:
    """Return the (lat, lon) in the middle of a GeoJSON geometry."""
    points = [coordinates or []]
    while points and points[0] and isinstance(points[0][0], list):
        points = [inner for outer in points for inner in outer]
    return middle((point[1], point[0]) for point in points if point)


def pair(cell: str) -> Pair | None:
    """Read two coordinates, or return None.

    >>> tuple(pair("POINT (11.9 57.7)")), tuple(pair("57,7; 11,9"))
    ((11.9, 57.7, 'lon,lat', 'lon,lat'), (57.7, 11.9, '', 'lat,lon'))
    """
    if match := _AFTER_AN_ADDRESS.search(cell):
        cell = match[1]
    if len(cell) > 200:
        return None
    if match := _WKT.match(cell):
        return Pair(degrees(match[1]), degrees(match[2]), LON_FIRST, LON_FIRST)
    for separator in _SEPARATORS:
        parts = [part.strip("\"'") for part in re.split(separator, cell.strip("()[] "))]
        if len(parts) not in (2, 3):
            continue
        values = list(map(degrees, parts))
        if not any(map(math.isnan, values)):
            letters = re.sub("[^NSEW]", "", parts[0].upper())
            order = {"N": LAT_FIRST, "S": LAT_FIRST, "E": LON_FIRST, "W": LON_FIRST}.get(
                letters, ""
            )
            usual_order = LON_FIRST if cell.startswith("[") else LAT_FIRST
            return Pair(values[0], values[1], order, usual_order)
    return None


def order_in(heading: str) -> str:
    """Return the order that a heading gives, or ""."""
    letters = plain_words(heading).replace(" ", "")
    if re.search("(lon|lng).*lat|xy", letters):
        return LON_FIRST
    if re.search("lat.*(lon|lng)|yx|google", letters):
        return LAT_FIRST
    return ""


def not_degrees(lat: Floats, lon: Floats) -> str:
    """Say what is wrong with coordinates that are mostly projected, or mostly swapped."""
    given = np.isfinite(lat) & np.isfinite(lon)
    lat, lon = lat[given], lon[given]
    projected = np.maximum(np.abs(lat), np.abs(lon)) > 360
    if 2 * projected.sum() >= lat.size > 0:
        first = projected.argmax()
        return (
            f"positions such as ({lat[first]:.0f}, {lon[first]:.0f}) look like projected "
            "coordinates in metres, or have lost their decimal mark. Convert them to degrees of "
            "latitude and longitude (WGS 84, EPSG:4326)."
        )
    swapped = (np.abs(lat) > 90) & (np.abs(lon) <= 90)
    if 2 * swapped.sum() >= lat.size > 0:
        return (
            f"a latitude of {lat[swapped.argmax()]:g} is impossible. Latitude and longitude look "
            "swapped."
        )
    return ""
