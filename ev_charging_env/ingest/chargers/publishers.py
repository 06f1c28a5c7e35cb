"""Records whose meaning lies in codes or tags: Open Charge Map, NOBIL and OpenStreetMap."""

import math
from typing import Any

from ...support.errors import InputError
from ...tabular import quantities
from ...tabular.text import tidy
from .. import records
from ..records import OSM_CREDIT, Outlet, Station, StationList
from . import fields, osm, points
from .plugs import limited
from .points import number as _number

Record = dict[str, Any]
_OCM_STATUSES = {100: records.CLOSED, 150: records.PLANNED, 200: records.CLOSED}
_OCM_SLOW_LEVELS_W = {1.0: 1_900.0, 2.0: 22_000.0}
_OCM_STATUSES[210] = records.NOT_LIVE
_OCM_PRIVATE, _OCM_LIVE, _OCM_THREE_PHASE = 2, (100, 200), 20


def _lowered(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.strip().lower(): _lowered(inner) for key, inner in value.items()}
    return [_lowered(inner) for inner in value] if isinstance(value, list) else value


def _station(
    place: tuple[float, float], outlets: list[Outlet], name: Any, unusable: str, where: str
) -> Station:
    power_w = records.strongest([outlet.power_w for outlet in outlets])
    return Station(
        *place, power_w, tidy(str(name or "")), unusable, where, "", records.shared(tuple(outlets))
    )


def _ocm_id(record: Record, name: str) -> float:
    """Return a reference's id: compact replies have only the id, and some have only the object."""
    nested = record.get(name) or record.get(name.removesuffix("type")) or {}
    return _number(record.get(f"{name}id") or nested.get("id"))


def _ocm_plug_w(plug: Record) -> float:
    if (power_kw := _number(plug.get("powerkw"))) > 0:
        return power_kw * 1e3
    phases = 1.732 if _ocm_id(plug, "currenttype") == _OCM_THREE_PHASE else 1
    return _number(plug.get("voltage")) * _number(plug.get("amps")) * phases


def _open_charge_map(record: Record, found: StationList) -> Station:
    address, plugs = record["addressinfo"] or {}, record.get("connections") or []
    working = [plug for plug in plugs if _ocm_id(plug, "statustype") not in _OCM_STATUSES]
    unusable = _OCM_STATUSES.get(_ocm_id(record, "statustype"), "")  # type: ignore[call-overload]
    submission = _ocm_id(record, "submissionstatustype")
    if submission >= 0 and submission not in _OCM_LIVE:
        unusable = records.NOT_LIVE
    elif _ocm_id(record, "usagetype") == _OCM_PRIVATE:
        unusable = unusable or records.PRIVATE
    elif plugs and not working:
        unusable = unusable or records.CLOSED
    provider, number = record.get("dataprovider") or {}, _ocm_id(record, "dataprovider")
    title = provider.get("title") or (
        f"data provider {number:g}" if number >= 0 else "its providers"
    )
    licence = provider.get("license") or "under that provider's licence"
    found.credit(f"Stations: Open Charge Map, from {title} ({licence})")
    found.columns[fields.POWER]["Open Charge Map's PowerKW, or else Voltage × Amps"] = None
    outlets = [
        Outlet(
            power_w if (power_w := _ocm_plug_w(plug)) > 0 else math.nan,
            _number(plug.get("quantity")) or math.nan,
            _OCM_SLOW_LEVELS_W.get(_ocm_id(plug, "level"), math.inf),
        )
        for plug in working or plugs
    ]
    if outlets and (bays := _number(record.get("numberofpoints"))) > 0:
        outlets = limited(outlets, bays, whole=not records.plugs(outlets))
    place = _number(address.get("latitude")), _number(address.get("longitude"))
    return _station(place, outlets, address.get("title"), unusable, f"id {record.get('id')}")


def _nobil(record: Record, found: StationList) -> Station:
    site, details = record["csmd"], record.get("attr") or {}
    plugs = details.get("conn") or {}
    outlets = []
    for plug in plugs.values() if isinstance(plugs, dict) else plugs:
        value, unit_w = quantities.power(str((plug.get("5") or {}).get("trans")))
        outlets.append(Outlet(value * unit_w if unit_w else math.nan, 1))
    if outlets and (count := _number(site.get("number_charging_points"))) > 0:
        outlets = limited(outlets, count)
    availability = str(((details.get("st") or {}).get("2") or {}).get("trans")).lower()
    unusable = records.PRIVATE if availability in ("employees", "residents") else ""
    if _number(site.get("station_status", 1)) == 0:
        unusable = records.CLOSED
    lat, _, lon = str(site.get("position")).strip("() ").partition(",")
    found.credit("Stations: NOBIL (nobil.no), CC BY")
    found.columns[fields.POWER]["NOBIL's charging capacity"] = None
    return _station(
        (_number(lat), _number(lon)), outlets, site.get("name"), unusable, f"id {site.get('id')}"
    )


def _get(record: Any, name: str) -> Any:
    """Look up a key in any letter case."""
    if not isinstance(record, dict):
        return None
    return next((record[key] for key in (name, name.title(), name.upper()) if key in record), None)


def _is_osm(tags: Any) -> bool:
    return isinstance(tags, dict) and any(
        k.lower().endswith("amenity") or k.startswith("socket:") for k in tags
    )


class Publishers:
    """Reads such records into a list. Without `known_layouts`, it knows none."""

    def __init__(self, found: StationList, source: str, known_layouts: bool) -> None:
        self._found, self._source, self._active = found, source, known_layouts
        self._places: dict[Any, tuple[Any, Any]] = {}  # Overpass's nodes, which outline its ways
        self._outlined: list[tuple[int, list[Any]]] = []

    def knows(self, item: Record) -> bool:
        if not self._active:
            return False
        if _get(item, "type") in ("node", "way", "relation"):
            return True
        if properties := _get(item, "properties"):
            item = _get(properties, "poi") or item
            if _is_osm(_get(properties, "tags") or properties):
                return True
        return isinstance(item, dict) and not {"addressinfo", "csmd"}.isdisjoint(
            key.strip().lower() for key in item
        )

    def take(self, item: Record, number: int) -> bool:
        """Add the record's station, if it is in a known layout. Say if it was."""
        if not self.knows(item):
            return False
        item, where, found = _lowered(item), f"record {number}", self._found
        try:
            properties = item.get("properties") or {}
            if "addressinfo" in (ocm := properties.get("poi") or item):
                found.stations.append(_open_charge_map(ocm, found))
            elif "csmd" in item:
                found.stations.append(_nobil(item, found))
            elif properties:
                place = points.geojson_point((item.get("geometry") or {}).get("coordinates"))
                self._add_mapped(properties.get("tags") or properties, place, where)
            else:
                self._add_element(item, where)
        except (AttributeError, KeyError, IndexError, TypeError) as error:
            raise InputError(
                f"{self._source}, {where}: this is not a station ({error})."
            ) from error
        return True

    def _add_mapped(self, tags: Record, place: tuple[float, float], where: str) -> None:
        self._found.credit(f"Stations: {OSM_CREDIT}")
        self._found.columns[fields.POWER][osm.POWER_TAGS] = None
        texts = {key: tidy(str(value)) for key, value in tags.items() if value is not None}
        self._found.stations.append(osm.charger(texts, *place, where))

    def _add_element(self, element: Record, where: str) -> None:
        if "lat" in element:
            self._places[element.get("id")] = element["lat"], element["lon"]
        if element.get("tags"):  # The others only outline a way.
            members = [
                p
                for m in element.get("members", ())
                for p in m.get("geometry", [m])
                if p and "lat" in p
            ]
            places = (
                [element]
                if "lat" in element
                else [element["center"]]
                if "center" in element
                else element.get("geometry") or members
            )
            if not places:
                refs = [m["ref"] for m in element.get("members", ()) if m["type"] == "node"]
                self._outlined.append((len(self._found.stations), element.get("nodes", refs)))
            self._add_mapped(
                element["tags"], points.middle([(p["lat"], p["lon"]) for p in places if p]), where
            )

    def finish(self) -> None:
        """Place the ways, whose nodes may come after them."""
        for index, refs in self._outlined:
            lat, lon = points.middle([self._places[ref] for ref in refs if ref in self._places])
            self._found.stations[index] = self._found.stations[index]._replace(lat=lat, lon=lon)
