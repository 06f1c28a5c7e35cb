"""What OpenStreetMap tags say about a charger."""

import math
import re
from collections.abc import Mapping

from ...tabular.powers import LEAST_POWER_W, power
from ...tabular.quantities import number
from .. import outlets, records
from ..columns.vocabulary import usual_power_w
from ..outlets import Outlet
from ..records import Station
from ..roads.osm_tags import ACCESS_KEYS, barred
from . import states

POWER_TAGS = "OpenStreetMap's socket:*:output, or else the station's output"
_SOCKET = re.compile(r"socket:(?P<kind>[^:]+)(:output)?")
_SITE_OUTPUTS = ("charging_station:output", "output", "maxpower")


def _output_w(text: str) -> float:
    output = power(text, mark=".")
    bare_unit_w = 1.0 if output.value >= LEAST_POWER_W else 1e3
    return output.watts(bare_unit_w) or math.nan


def _sockets(tags: Mapping[str, str]) -> list[Outlet]:
    matches = filter(None, map(_SOCKET.fullmatch, tags))
    sockets = []
    for kind in dict.fromkeys(match["kind"] for match in matches):
        count = tags.get(f"socket:{kind}", "")
        if count not in ("no", "0"):
            power_w = _output_w(tags.get(f"socket:{kind}:output", ""))
            sockets.append(
                Outlet(power_w, number(count), usual_power_w(kind), outlets.cable_of(kind))
            )
    return sockets


def _outlets(tags: Mapping[str, str]) -> list[Outlet]:
    found = _sockets(tags)
    # The site's figure may be the sum of its plugs, so it only stands in for them.
    site_w = outlets.strongest(_output_w(tags[key]) for key in _SITE_OUTPUTS if key in tags)
    if site_w > 0 and not any(outlet.power_w > 0 for outlet in found):
        found = [outlet._replace(power_w=site_w) for outlet in outlets.strong(found)]
        found = found or [Outlet(site_w)]
    capacity = number(tags.get("capacity", ""))
    if capacity > 0:
        whole = not outlets.plugs(found)
        return outlets.limited(found or [Outlet(math.nan)], capacity, whole)
    return outlets.with_alternatives(found)


def _unusable(tags: Mapping[str, str]) -> str:
    def marked(*stages: str) -> bool:
        return any(tags.get(stage) == "yes" or f"{stage}:amenity" in tags for stage in stages)

    status = states.status(tags.get("operational_status", ""))
    if marked("proposed", "planned", "construction"):
        return records.PLANNED
    if marked("disused", "abandoned", "removed"):
        return records.CLOSED
    if status not in (None, states.OPEN):
        return str(status)
    if tags.get("amenity", "charging_station") != "charging_station":
        return records.NOT_A_CHARGER
    # At a charger, motorcar=yes says what it is for, and does not open a private one to all.
    if barred({"access": tags.get("access", "")}):
        return records.PRIVATE
    if not barred(tags) or tags.get("hgv") in ("yes", "designated"):
        return ""
    rule = next(tags[key] for key in ACCESS_KEYS if tags.get(key))
    return records.NOT_A_CHARGER if rule == "no" else records.PRIVATE


def charger(tags: Mapping[str, str], place: tuple[float, float], where: str) -> Station:
    """Return the station that an `amenity=charging_station` describes."""
    name = tags.get("name") or tags.get("operator") or ""
    station = records.station_at(
        place, _outlets(tags), name=name, unusable=_unusable(tags), where=where
    )
    states_power = any(
        key in _SITE_OUTPUTS or re.fullmatch("socket:.+:output", key) for key in tags
    )
    if states_power and math.isnan(station.power_w) and not station.unusable:
        return station._replace(unusable=records.UNREADABLE_POWER)
    return station
