"""Records whose meaning lies in codes or tags: Open Charge Map, NOBIL and OpenStreetMap."""

from typing import Any

from ...support.errors import InputError
from ...tabular.text import tidy
from ..positions import geojson_point, middle
from ..records import OSM_CREDIT, StationList
from . import nobil, open_charge_map, osm

Record = dict[str, Any]


def _lowered(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.strip().lower(): _lowered(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_lowered(inner) for inner in value]
    return value


def _get(record: Any, name: str) -> Any:
    """Look up a key in any letter case."""
    if isinstance(record, dict):
        for key in (name, name.title(), name.upper()):
            if key in record:
                return record[key]
    return None


def _is_osm(tags: Any) -> bool:
    if not isinstance(tags, dict):
        return False
    return any(key.lower().endswith("amenity") or key.startswith("socket:") for key in tags)


def _own_points(element: Record) -> list[Record]:
    """Return the points that Overpass has given an element, in any of its forms of output."""
    if "lat" in element:
        return [element]
    if "center" in element:
        return [element["center"]]
    points = element.get("geometry")
    if not points:
        points = [p for m in element.get("members", ()) for p in m.get("geometry", [m])]
    return [point for point in points if point and "lat" in point]


class Publishers:
    """Reads such records into a list."""

    def __init__(self, source: str) -> None:
        self._found = StationList(source)
        self._nodes: dict[Any, tuple[Any, Any]] = {}  # Overpass's, which outline its ways
        self._outlines: dict[int, list[Any]] = {}  # the nodes of stations that lack a position

    def knows(self, item: Record) -> bool:
        if _get(item, "type") in ("node", "way", "relation"):
            return True
        properties = _get(item, "properties")
        if properties and _is_osm(_get(properties, "tags") or properties):
            return True
        record = _get(properties, "poi") or item
        return isinstance(record, dict) and any(
            key.strip().lower() in ("addressinfo", "csmd") for key in record
        )

    def take(self, item: Record, number: int) -> None:
        where = f"record {number}"
        try:
            self._add(_lowered(item), where)
        except (AttributeError, KeyError, IndexError, TypeError) as error:
            message = f"{self._found.source}, {where}: this is not a station ({error})."
            raise InputError(message) from error

    def _add(self, item: Record, where: str) -> None:
        found = self._found
        properties = item.get("properties") or {}
        record = properties.get("poi") or item
        if "addressinfo" in record:
            found.stations.append(open_charge_map.station(record, found))
        elif "csmd" in item:
            found.stations.append(nobil.station(item, found))
        elif properties:
            place = geojson_point((item.get("geometry") or {}).get("coordinates"))
            self._add_mapped(properties.get("tags") or properties, place, where)
        else:
            self._add_element(item, where)

    def _add_mapped(self, tags: Record, place: tuple[float, float], where: str) -> None:
        self._found.credit(f"Stations: {OSM_CREDIT}")
        self._found.account.take("power", osm.POWER_TAGS)
        texts = {key: tidy(str(value)) for key, value in tags.items() if value is not None}
        self._found.stations.append(osm.charger(texts, place, where))

    def _add_element(self, element: Record, where: str) -> None:
        if "lat" in element:
            self._nodes[element.get("id")] = element["lat"], element["lon"]
        if not element.get("tags"):  # It only outlines a way.
            return
        points = _own_points(element)
        if not points:
            members = [m["ref"] for m in element.get("members", ()) if m["type"] == "node"]
            self._outlines[len(self._found.stations)] = element.get("nodes", members)
        self._add_mapped(element["tags"], middle((p["lat"], p["lon"]) for p in points), where)

    def finish(self) -> StationList:
        """Place the ways, whose nodes may come after them."""
        stations = self._found.stations
        for index, nodes in self._outlines.items():
            lat, lon = middle(self._nodes[node] for node in nodes if node in self._nodes)
            stations[index] = stations[index]._replace(lat=lat, lon=lon)
        return self._found
