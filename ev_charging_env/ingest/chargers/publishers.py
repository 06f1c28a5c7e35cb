"""Stations from JSON: Open Charge Map, NOBIL, Overpass, GeoJSON, or plain records."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from ...support.errors import InputError
from ...tabular import quantities
from ...tabular.table import Table
from .. import records
from ..records import OSM_CREDIT, Station, StationList
from ..roads import osm_tags
from .tables import TableOptions, table_stations

Record = dict[str, Any]
#: What may lie around JSON values: space, commas, comment lines and Markdown fences.
PADDING = r"(?:[\s,]|(?://|#|```)[^\r\n]*+)*+"
_LISTS = ("features", "elements", "chargerstations", "stations", "fuel_stations", "data", "results")
_OCM_STATUSES = {100: records.CLOSED, 150: records.PLANNED, 200: records.CLOSED}
_OCM_STATUSES[210] = records.NOT_LIVE
_OCM_PRIVATE, _OCM_LIVE, _OCM_THREE_PHASE = 2, (100, 200), 20


def json_documents(source: str, text: str) -> Iterator[Any]:
    """Yield each JSON value in the text, with its keys in lower case."""
    decoder = json.JSONDecoder(
        object_pairs_hook=lambda pairs: {key.strip().lower(): value for key, value in pairs},
        strict=False,
    )
    gap, end = re.compile(PADDING), 0
    while (start := gap.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, end = decoder.raw_decode(text, start)
        except RecursionError:
            raise InputError(f"{source} is nested past the limit of about 1,000 levels.") from None
        except ValueError as error:
            raise InputError(f"{source} is cut off, or is not valid JSON: {error}.") from error
        yield value


def _number(value: Any) -> float:
    if isinstance(value, dict) and len(value) == 1:  # MongoDB's {"$numberDouble": "22"}
        (value,) = value.values()
    return quantities.number(str(value))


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
    return Station(
        _number(address.get("latitude")),
        _number(address.get("longitude")),
        records.strongest([_ocm_plug_w(plug) for plug in working or plugs]),
        str(address.get("title") or ""),
        unusable,
        f"id {record.get('id')}",
    )


def _nobil(record: Record, found: StationList) -> Station:
    site, details = record["csmd"], record.get("attr") or {}
    plugs = details.get("conn") or {}
    powers_w = []
    for plug in plugs.values() if isinstance(plugs, dict) else plugs:
        value, unit_w = quantities.power(str((plug.get("5") or {}).get("trans")))
        powers_w.append(value * (unit_w or math.nan))
    availability = str(((details.get("st") or {}).get("2") or {}).get("trans")).lower()
    unusable = records.PRIVATE if availability in ("employees", "residents") else ""
    if _number(site.get("station_status", 1)) == 0:
        unusable = records.CLOSED
    lat, _, lon = str(site.get("position")).strip("() ").partition(",")
    found.credit("Stations: NOBIL (nobil.no), CC BY")
    name, where = str(site.get("name") or ""), f"id {site.get('id')}"
    return Station(_number(lat), _number(lon), records.strongest(powers_w), name, unusable, where)


def _middle(points: list[tuple[Any, Any]]) -> tuple[float, float]:
    distinct = {(_number(lat), _number(lon)) for lat, lon in points} or {(math.nan, math.nan)}
    lat, lon = (math.fsum(axis) / len(distinct) for axis in zip(*distinct, strict=True))
    return lat, lon


def _geojson_point(geometry: Record | None) -> tuple[float, float]:
    points = [(geometry or {}).get("coordinates") or []]
    while points and points[0] and isinstance(points[0][0], list):
        points = [inner for outer in points for inner in outer]
    return _middle([(point[1], point[0]) for point in points if point])


def _overpass_point(element: Record, nodes: dict[Any, Record]) -> tuple[float, float]:
    outline = element.get("geometry") or [nodes.get(ref) for ref in element.get("nodes", ())]
    places = (
        [element] if "lat" in element else [element["center"]] if "center" in element else outline
    )
    return _middle([(place["lat"], place["lon"]) for place in places if place])


def _osm(tags: Record, point: tuple[float, float], where: str, found: StationList) -> Station:
    found.credit(f"Stations: {OSM_CREDIT}")
    texts = {key: str(value) for key, value in tags.items() if value is not None}
    return osm_tags.charger(texts, *point, where)


def _is_osm(tags: Record) -> bool:
    return any(key.endswith("amenity") or key.startswith("socket:") for key in tags)


def _records(source: str, documents: list[Any]) -> Iterator[Any]:
    for document in documents:
        if isinstance(document, dict):
            if "error" in str(document.get("remark", "")):
                raise InputError(f"{source} is incomplete. Overpass said: {document['remark']}")
            lists = (document[key] for key in _LISTS if isinstance(document.get(key), list))
            document = next(lists, document)
        yield from document if isinstance(document, list) else [document]


def add_json_stations(found: StationList, source: str, text: str, options: TableOptions) -> None:
    items = list(_records(source, list(json_documents(source, text))))
    nodes = {i.get("id"): i for i in items if isinstance(i, dict) and i.get("type") == "node"}
    plain: list[tuple[int, Record]] = []
    for number, item in enumerate(items, start=1):
        where = f"record {number}"
        try:
            properties = item.get("properties") or {}
            tags, ocm = properties.get("tags") or properties, properties.get("poi") or item
            if "addressinfo" in ocm:
                found.stations.append(_open_charge_map(ocm, found))
            elif "csmd" in item:
                found.stations.append(_nobil(item, found))
            elif item.get("type") in ("node", "way", "relation"):
                if item.get("tags"):  # The others only outline a way.
                    point = _overpass_point(item, nodes)
                    found.stations.append(_osm(item["tags"], point, where, found))
            elif "geometry" not in item:
                plain.append((number, item))
            elif _is_osm(tags) and not options.power_column:
                found.stations.append(_osm(tags, _geojson_point(item["geometry"]), where, found))
            else:
                lat, lon = _geojson_point(item["geometry"])
                rest = {k: v for k, v in tags.items() if k not in ("latitude", "longitude", "lng")}
                plain.append((number, rest | {"lat": lat, "lon": lon}))
        except (AttributeError, KeyError, IndexError, TypeError) as error:
            raise InputError(f"{source}, {where}: this is not a station ({error}).") from error
    if plain:
        header = list(dict.fromkeys(key for _, record in plain for key in record))[:1000]
        rows = [(n, ["" if r.get(k) is None else str(r[k]) for k in header]) for n, r in plain]
        found.stations += table_stations(Table(source, header, rows), options, "record")
