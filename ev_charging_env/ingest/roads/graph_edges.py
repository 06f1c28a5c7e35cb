"""What the attributes of an osmnx or networkx edge say about a road."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...network.geo import distance_m
from ...support.errors import InputError
from . import osm_tags
from .osm_tags import Passage

Place = tuple[float, float]
Attributes = Mapping[str, Any]
_MOST_MIXES = 256  # of the tags of the ways that were merged into one edge


class Link(NamedTuple):
    """A stretch of road in its way's own direction, which may be driven both ways."""

    tail: int
    head: int
    length_m: float
    way: str
    passage: Passage
    bends: list[Place]


def values_of(data: Attributes, key: str) -> list[str]:
    """Return an attribute's values. osmnx gives merged edges a list, saved as its repr."""
    value = data.get(key)
    if isinstance(value, list | tuple | set):
        return sorted(map(str, value))
    if value is None or value != value:  # NaN differs from itself.
        return []
    text = str(value).strip()
    if text.startswith("["):
        return re.findall(r"[^\s\[\]',][^\[\]',]*", text)
    return [text]


def _number(data: Attributes, key: str, where: str) -> float | None:
    values = values_of(data, key)
    if not values:
        return None
    try:
        number = sum(map(float, values)) / len(values)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{where} has {key}={data[key]!r}; it must be a number of at least 0.")
    return number


def _mean_if_all_open(speeds_m_s: list[float]) -> float:
    if not all(speeds_m_s):
        return 0.0
    return sum(speeds_m_s) / len(speeds_m_s)


def _passage(data: Attributes, from_osm: bool, keeps_oneway: bool) -> Passage | None:
    """Read an edge's tags. One that was merged from several ways is as closed as any of them."""
    tags = {key: values_of(data, key) for key in osm_tags.WAY_TAGS}
    tags = {key: values for key, values in tags.items() if values}
    if not from_osm:
        tags["highway"] = ["unclassified"]
    if not keeps_oneway:
        # osmnx has made the directions, but for a circular junction, which it does not know.
        tags["oneway"] = ["yes" if tags.get("junction") == ["circular"] else "no"]
    for key in osm_tags.SPEED_KEYS:
        if key in tags:
            tags[key] = [";".join(tags[key])]

    readings = []
    for values in itertools.islice(itertools.product(*tags.values()), _MOST_MIXES):
        reading = osm_tags.passage(dict(zip(tags, values, strict=True)))
        if reading is None:
            return None
        readings.append(reading)
    if len({reading.ferry for reading in readings}) > 1:
        return None
    return max(readings, key=lambda reading: reading.minor)._replace(
        forward_m_s=_mean_if_all_open([reading.forward_m_s for reading in readings]),
        backward_m_s=_mean_if_all_open([reading.backward_m_s for reading in readings]),
    )


def _stated_speed_m_s(data: Attributes, length_m: float, where: str) -> float:
    """Return the graph's own speed, or 0."""
    time_s = _number(data, "travel_time", where)
    speed_km_h = _number(data, "speed_kph", where)
    if time_s and length_m:
        return length_m / time_s
    return (speed_km_h or 0) / 3.6


def _at_speed(passage: Passage, speed_m_s: float) -> Passage:
    return passage._replace(
        forward_m_s=speed_m_s if passage.forward_m_s else 0.0,
        backward_m_s=speed_m_s if passage.backward_m_s else 0.0,
        default_speed=False,
    )


def _bends(data: Attributes, start: Place) -> list[Place]:
    """Return the points of an edge's geometry between its ends."""
    numbers = re.findall(r"-?\d+\.?\d*(?:e-?\d+)?", str(data.get("geometry", "")))
    line = [(float(lat), float(lon)) for lon, lat in zip(numbers[::2], numbers[1::2], strict=False)]
    if line and math.dist(line[0], start) > math.dist(line[-1], start):
        line.reverse()
    return line[1:-1]


class EdgeReader(NamedTuple):
    places: list[Place]  # by node
    from_osm: bool
    is_directed: bool
    unknown_zones: osm_tags.UnknownZones

    def link(self, tail: int, head: int, data: Attributes, where: str) -> Link | None:
        """Return None for an edge that is closed to cars."""
        # With osmnx.settings.all_oneway, an edge stands for both directions, and keeps its tag.
        turned = values_of(data, "reversed")
        keeps_oneway = bool(turned) and not {"True", "False"} & set(values_of(data, "oneway"))
        is_against_its_way = turned == ["True"]
        if keeps_oneway and data.get("oneway") in ("-1", "reverse"):
            is_against_its_way = True

        passage = _passage(data, self.from_osm, keeps_oneway)
        if passage is None:
            return None
        if self.is_directed and not keeps_oneway:
            if is_against_its_way:
                passage = passage._replace(forward_m_s=0.0)
            else:
                passage = passage._replace(backward_m_s=0.0)
            if not (passage.forward_m_s or passage.backward_m_s):
                return None

        length_m = _number(data, "length", where)
        if length_m is None:
            length_m = float(distance_m(*self.places[tail], *self.places[head]))
        stated_m_s = _stated_speed_m_s(data, length_m, where)
        if stated_m_s and not passage.duration_s:  # A ferry's duration comes before a guess.
            passage = _at_speed(passage, stated_m_s)
        elif not passage.ferry:
            limits = [";".join(values_of(data, key)) for key in osm_tags.SPEED_KEYS]
            self.unknown_zones.note(limits, passage)

        if is_against_its_way:
            tail, head = head, tail
        way = ",".join(values_of(data, "osmid"))
        return Link(tail, head, length_m, way, passage, _bends(data, self.places[tail]))
