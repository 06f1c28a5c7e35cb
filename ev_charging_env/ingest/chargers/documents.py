"""Stations from JSON: the records under any wrapper, with their fields at any depth."""

import math
import re
from collections.abc import Iterable
from typing import IO, Any

from ...support.errors import InputError
from ...tabular.json_stream import Items, Members, json_values
from ..records import StationList
from . import fields, points
from .collector import OWN_ROLES, Collector
from .fields import Field, ListOptions
from .plugs import Part, by_plug
from .publishers import Publishers
from .tables import no_position

_MOST_HEADINGS, _MOST_WAITING = 200, 10_000
_PLACE_ROLES = (fields.LAT, fields.LON, fields.POINT)
#: Members of a wrapper that describe the search, and may hold its centre.
_ABOUT = re.compile(
    r"(?i)_?(query|search|request|param(eter)?s|meta(data)?|cent(er|re)|origin|bounds|viewport)$"
)
_NOWHERE = (math.nan, math.nan, points.LAT_FIRST, points.LAT_FIRST)


class Record:
    """One object, flattened: its `part`, and the best field for each role that it has once."""

    def __init__(self, reader: "_Reader", value: dict[str, Any]) -> None:
        self._reader, self.placed = reader, False
        self.best: dict[str, tuple[tuple[int, int], Field, Any]] = {}
        self.fields: list[Field] = []
        self.latitudes: list[float] = []
        self.part = self._flatten(value, "", "", 0, False)

    def _flatten(
        self, value: dict[str, Any], key: str, path: str, lists: int, listed: bool
    ) -> Part:
        cells, parts = [], []
        for name, inner in value.items():
            field, below = self._reader.lookup(name, path)
            kind = type(inner)
            if kind is dict and len(inner) == 1 and next(iter(inner)).startswith("$"):
                (inner,), kind = inner.values(), str  # MongoDB's {"$numberDouble": "22"}
            if (
                kind is dict
                and field
                and field.role == fields.POINT
                and "coordinates" in inner
                and "type" in inner
            ):
                kind = str  # A GeoJSON geometry is one value.
            elif kind is list and field and not (inner and type(inner[0]) is dict):
                inner, kind = (
                    inner if field.role == fields.POINT else "; ".join(map(str, inner)),
                    str,
                )
            if kind is dict:
                parts.append(self._flatten(inner, name, below, lists, False))
            elif kind is list:
                parts += [
                    self._flatten(i, name, below, lists + 1, True) for i in inner if type(i) is dict
                ]
            elif field and (field.role in _PLACE_ROLES or field.role in OWN_ROLES):
                self._offer(field, inner, lists, path.count(".") + bool(path))
            elif field:
                self.fields.append(field)
                if inner not in (None, "") and field.role != fields.TOTAL:
                    cells.append((field, str(inner).strip()))
        return by_plug(key, cells, [part for part in parts if part.cells or part.parts], listed)

    def _offer(self, field: Field, value: Any, lists: int, depth: int) -> None:
        if field.role == fields.POINT and value is not None and not (value := points.pair(value)):
            return
        if lists and field.role not in _PLACE_ROLES and field.rank >= 0:
            return
        self.fields.append(field)
        self.placed |= not lists and field.role in (fields.LAT, fields.POINT)
        if (
            value
            and field.role != fields.LON
            and field.role in _PLACE_ROLES
            and "evse" not in field.heading.lower()
        ):
            self.latitudes.append(value[0] if field.role == fields.POINT else points.number(value))
        merit = (-1 if field.rank < 0 else lists, depth * 100 + field.rank)
        if value not in (None, "") and (
            field.role not in self.best or merit < self.best[field.role][0]
        ):
            self.best[field.role] = merit, field, value

    def add_to(self, collector: Collector, number: int) -> None:
        best, pair, at = self.best, _NOWHERE, None
        lat, lon, point = (best.get(role) for role in _PLACE_ROLES)
        if point and not (
            lat and lon and (lat[0] < point[0] or (not point[2][2] and lat[0][0] <= point[0][0]))
        ):
            _, at, pair = point
            collector.used.add(at)
        elif lat and lon:
            pair = points.number(lat[2]), points.number(lon[2]), *_NOWHERE[2:]
            collector.used.update((lat[1], lon[1]))
        own = {role: str(best[role][2]) for role in OWN_ROLES if role in best}
        collector.add(number, pair, at, own, self.part)


class _Reader:
    def __init__(self, found: StationList, source: str, options: ListOptions) -> None:
        self.collector = Collector(source, options, "record")
        self.collector.marks.add(".")
        self.publishers = Publishers(found, source, known_layouts=not options.named)
        self.present: set[Field] = set()
        self._paths: dict[tuple[str, str], tuple[Field | None, str]] = {}
        self.count = self._longest = 0

    def lookup(self, key: str, path: str) -> tuple[Field | None, str]:
        """Return the field that a key stands for, and the path that leads below it."""
        if (known := self._paths.get((key, path))) is None:
            known = self.collector.options.field(key, path), f"{path}.{key}" if path else key
            if len(self._paths) < 2**16:
                self._paths[key, path] = known
        return known

    def _name_leaves(self, value: Any, path: str = "") -> None:
        if isinstance(value, dict):
            for key, inner in value.items():
                self._name_leaves(inner, f"{path}.{key}" if path else key)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            self._name_leaves(value[0], path)
        elif len(self.collector.headings) < _MOST_HEADINGS:
            self.collector.headings[path] = None

    def _take(self, value: dict[str, Any], record: Record | None = None) -> None:
        self.count += 1
        if record is None and self.publishers.take(value, self.count):
            return
        record = record or Record(self, value)
        record.add_to(self.collector, self.count)
        self.present.update(record.fields)
        if len(self.collector) < 20:
            self._name_leaves(value)

    def _wraps_records(self, record: Record, value: dict[str, Any]) -> bool:
        """Say whether an object's position is just a search's centre, or that of one member."""
        apart = record.best.keys() >= {fields.LAT, fields.POINT}  # Their orders may differ.
        if not apart and max(record.latitudes, default=0) - min(record.latitudes, default=0) > 0.01:
            return True
        return any(
            isinstance(inner, list) and inner and isinstance(inner[0], dict)
            and not re.search("(?i)evse|related|entrance", key) and Record(self, inner[0]).placed
            for key, inner in value.items()
        )  # fmt: skip

    def search_items(self, items: Iterable[Any]) -> bool:
        """Once one object in a list is a record, all are: the others only lack a position."""
        waiting, any_record, any_found = list[dict[str, Any]](), False, False
        for item in items:
            if isinstance(item, Members):
                item, below = self._gather(item)
                if below:
                    any_found = True
                    continue
            if not isinstance(item, dict):
                any_found |= self.search(item)
                continue
            record = None if self.publishers.knows(item) else Record(self, item)
            if record is None or (
                record.placed
                and (
                    any_record
                    or not isinstance(items, _Documents)
                    or not self._wraps_records(record, item)
                )
            ):
                for earlier in waiting:
                    self._take(earlier)
                waiting, any_record = [], True
                self._take(item, record)
            elif any_record and not record.best.keys() & _PLACE_ROLES:
                self._take(item, record)
            elif self._search_members(item):
                any_found = True
            elif len(waiting) < _MOST_WAITING:
                waiting.append(item)
        if waiting and not self.count and len(waiting) >= self._longest:
            self._longest = len(waiting)
            self.collector.headings.clear()
            self._name_leaves(waiting[0])
        return any_record or any_found

    def _gather(self, members: Members) -> tuple[dict[str, Any], bool]:
        """Search an object that cannot be held. Return the rest, and whether it held records."""
        rest, found, listed = dict[str, Any](), False, False
        for key, inner in members:
            if not isinstance(inner, Items) and len(rest) <= _MOST_WAITING:
                rest[key] = inner
            elif self.search(inner):
                found, listed = True, listed or type(inner) is Items
        if found:
            self._search_members(rest, found=True, listed=listed)
        return rest, found

    def _search_members(
        self, value: dict[str, Any], found: bool = False, listed: bool = False
    ) -> bool:
        """Search a wrapper, which may already have yielded records, and a list of them."""
        if "error" in str(value.get("remark", "")):
            raise InputError(
                f"{self.collector.source} is incomplete. Overpass said: {value['remark']}"
            )
        before = self.count
        for inner in value.values():
            if isinstance(inner, list):
                self.search(inner)
        if listed or self.count > before:
            return True
        for about in (False, True):  # Records may be keyed by id, or lie deeper.
            for key, inner in value.items():
                if isinstance(inner, dict) and bool(_ABOUT.match(key)) == about:
                    self.search(inner)
            if found or self.count > before:
                return True
        return False

    def search(self, value: Any) -> bool:
        """Take all records in a value. Say if there were any."""
        if isinstance(value, dict | Members):
            return self.search_items(_Documents(iter([value])))
        return isinstance(value, list | Items) and self.search_items(value)


class _Documents(Items):
    """Values that stand by themselves, and so may be wrappers."""


def add_json_stations(
    found: StationList, source: str, stream: IO[str], options: ListOptions
) -> None:
    reader = _Reader(found, source, options)
    try:
        reader.search_items(_Documents(iter(json_values(source, stream))))
    except RecursionError:
        raise InputError(f"{source} is nested past the limit of about 300 levels.") from None
    reader.publishers.finish()
    if len(reader.collector):
        reader.collector.finish(found, reader.present)
    elif not reader.count and reader.collector.headings:
        raise no_position(source, list(reader.collector.headings))
    elif not reader.count:
        raise InputError(f"{source} is not a station list: it holds no objects with a position.")
