"""What OpenStreetMap tags say about a charger."""

import math
import re
from collections.abc import Mapping

from ...tabular import quantities
from .. import records
from ..records import Outlet, Station
from ..roads.osm_tags import ACCESS_KEYS, barred
from . import meanings
from .plugs import limited

POWER_TAGS = "OpenStreetMap's socket:*:output, or else the station's output"


def _output_w(text: str) -> float:
    value, unit_w = quantities.power(text, mark=".")
    return value * (unit_w or (1.0 if value >= quantities.LEAST_POWER_W else 1e3)) or math.nan


def _outlets(tags: Mapping[str, str], site: list[str]) -> list[Outlet]:
    kinds = dict.fromkeys(
        m[1] for key in tags if (m := re.fullmatch(r"socket:([^:]+)(:output)?", key))
    )
    outlets = [
        Outlet(
            _output_w(tags.get(f"socket:{kind}:output", "")),
            quantities.number(tags.get(f"socket:{kind}", "")),
            meanings.slow_power_w(kind) or math.inf,
        )
        for kind in kinds
        if tags.get(f"socket:{kind}") not in ("no", "0")
    ]
    # The site's figure may be the sum of its plugs, so it only stands in for them.
    site_w = records.strongest([_output_w(text) for text in site])
    if site_w > 0 and not any(outlet.power_w > 0 for outlet in outlets):
        outlets = [o._replace(power_w=site_w) for o in records.strong(outlets)] or [Outlet(site_w)]
    if (capacity := quantities.number(tags.get("capacity", ""))) > 0:
        return limited(outlets or [Outlet(math.nan)], capacity, whole=not records.plugs(outlets))
    return outlets


def _unusable(tags: Mapping[str, str]) -> str:
    def marked(*states: str) -> bool:
        return any(tags.get(state) == "yes" or f"{state}:amenity" in tags for state in states)

    status = meanings.status(tags.get("operational_status", ""))
    if marked("proposed", "planned", "construction"):
        return records.PLANNED
    if marked("disused", "abandoned", "removed"):
        return records.CLOSED
    if status not in (None, meanings.OPEN):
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


def charger(tags: Mapping[str, str], lat: float, lon: float, where: str) -> Station:
    """Return the station that an `amenity=charging_station` describes."""
    site = [tags[key] for key in ("charging_station:output", "output", "maxpower") if key in tags]
    outlets, unusable = _outlets(tags, site), _unusable(tags)
    power_w = records.strongest([outlet.power_w for outlet in outlets])
    if math.isnan(power_w) and (site or any(re.fullmatch("socket:.+:output", key) for key in tags)):
        unusable = unusable or records.UNREADABLE_POWER
    name = tags.get("name") or tags.get("operator") or ""
    return Station(lat, lon, power_w, name, unusable, where, "", records.shared(tuple(outlets)))
