"""Roads and chargers from an OpenStreetMap file, streamed through pyosmium."""

import contextlib
import functools
import itertools
import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...network.vehicle import Vehicle
from ...support.errors import InputError, import_extra
from ...support.progress import progress_bar
from ..chargers import osm
from ..positions import middle
from ..records import OSM_CREDIT, Roads, StationList
from . import osm_tags
from .ways import Ways

Place = tuple[float, float]
_CHARGER = ("amenity", "charging_station")
_NOWHERE = (math.nan, math.nan)
_ON_DISK_FROM_BYTES = 2**30  # Node positions take about 1.5 times a PBF's size.
_NO_POSITION = 2**31 - 1
_DEGREES_PER_UNIT = 1e-7
_QUAY_CELL = 0.1  # degrees; service roads are read only in and beside the cell of a ferry's end
_PROGRESS_STEP = 1000


class _Relation(NamedTuple):
    """A charger that is mapped as a group of nodes and ways."""

    id: int
    tags: dict[str, str]
    nodes: list[int]
    ways: list[int]


def _is_charger(thing: Any) -> bool:
    key, value = _CHARGER
    return bool(thing.tags.get(key) == value)


class _Map:
    """A file whose nodes are read first, as some tools write the ways before them."""

    def __init__(self, path: Path, file_format: str, folder: str) -> None:
        osmium = import_extra("osmium", "maps")
        self._osmium = osmium
        self._file = osmium.io.File(str(path), file_format)
        storage = "flex_mem"
        if path.stat().st_size > _ON_DISK_FROM_BYTES:
            storage = f"sparse_file_array,{folder}/nodes"
        self._index = osmium.index.create_map(storage)
        self._positions = osmium.NodeLocationsForWays(self._index)
        self._positions.ignore_errors()
        self._relations: list[_Relation] = []
        self.barriers: set[int] = set()
        self.chargers = StationList(str(path), credits=[f"Stations: {OSM_CREDIT}"])
        self.chargers.account.take("power", osm.POWER_TAGS)
        self._read_nodes()

    def _all(self, kinds: Any) -> Any:
        return self._osmium.FileProcessor(self._file, kinds)

    def _read_nodes(self) -> None:
        nodes = self._all(self._osmium.osm.NODE).with_filter(self._positions)
        for node in nodes.with_filter(self._osmium.filter.KeyFilter("barrier", "amenity")):
            if _is_charger(node):
                place = self.place(node.id, node.location)
                self._add_charger(f"node {node.id}", dict(node.tags), [place])
            elif osm_tags.blocks(node.tags):
                self.barriers.add(node.id)

    @functools.cached_property
    def _new_nodes(self) -> dict[int, Place]:
        """The nodes with negative ids, as editors save them. pyosmium's index leaves them out."""
        nodes = self._all(self._osmium.osm.NODE)
        return {n.id: (n.lat, n.lon) for n in nodes if n.id < 0 and n.location.valid()}

    def place(self, node: int, location: Any = None) -> Place:
        if location is None and node >= 0:
            with contextlib.suppress(KeyError):
                location = self._index.get(node)
        if location is not None:
            y = location.y
            if y != _NO_POSITION:
                return y * _DEGREES_PER_UNIT, location.x * _DEGREES_PER_UNIT
        if node < 0:
            return self._new_nodes.get(node, _NOWHERE)
        return _NOWHERE

    def _add_charger(self, where: str, tags: dict[str, str], places: list[Place]) -> None:
        known = [(round(lat, 7), round(lon, 7)) for lat, lon in places if not math.isnan(lat)]
        self.chargers.stations.append(osm.charger(tags, middle(known), where))

    def _outline(self, way: Any) -> list[Place]:
        return [self.place(node.ref, node.location) for node in way.nodes]

    def ways(self, *tags: tuple[str, str], chargers: bool = True) -> Iterator[Any]:
        """Yield the ways with any of these tags. On the way, add the chargers that are no nodes."""
        kinds = self._osmium.osm.WAY
        if chargers:
            kinds |= self._osmium.osm.RELATION
        tagged = self._all(kinds).with_filter(self._osmium.filter.TagFilter(*tags, _CHARGER))
        for thing in tagged.with_filter(self._positions):
            if not _is_charger(thing):
                if thing.is_way():
                    yield thing
            elif thing.is_relation():
                nodes = [member.ref for member in thing.members if member.type == "n"]
                ways = [member.ref for member in thing.members if member.type == "w"]
                self._relations.append(_Relation(thing.id, dict(thing.tags), nodes, ways))
            elif chargers:
                self._add_charger(f"way {thing.id}", dict(thing.tags), self._outline(thing))

    def _outlines(self, wanted: set[int]) -> dict[int, list[Place]]:
        if not wanted:
            return {}
        ways = self._all(self._osmium.osm.WAY)
        if min(wanted) >= 0:  # The filter takes no negative ids.
            ways = ways.with_filter(self._osmium.filter.IdFilter(wanted))
        ways = ways.with_filter(self._positions)
        return {way.id: self._outline(way) for way in ways if way.id in wanted}

    def finish_chargers(self) -> StationList:
        """Place the chargers that are relations, by their members."""
        outlines = self._outlines({way for relation in self._relations for way in relation.ways})
        powered = {station.where for station in self.chargers.stations if station.power_w > 0}
        for relation in self._relations:
            members = {f"node {node}" for node in relation.nodes}
            members |= {f"way {way}" for way in relation.ways}
            if members & powered:
                continue  # Its members are chargers themselves, and their plugs count once.
            places = [self.place(node) for node in relation.nodes]
            for way in relation.ways:
                places += outlines.get(way, [])
            self._add_charger(f"relation {relation.id}", relation.tags, places)
        return self.chargers


@contextlib.contextmanager
def _opened(path: Path, file_format: str) -> Iterator[_Map]:
    invalid = import_extra("osmium", "maps").InvalidLocationError
    with tempfile.TemporaryDirectory(prefix="ev-charging-", ignore_cleanup_errors=True) as folder:
        try:
            yield _Map(path, file_format, folder)
        except (RuntimeError, ValueError, invalid) as error:
            raise InputError(f"{path} is cut off, or is not valid OSM data: {error}") from error


def read_osm_stations(path: Path, file_format: str) -> StationList:
    with _opened(path, file_format) as mapped:
        list(mapped.ways())
        return mapped.finish_chargers()


class _RoadReader:
    def __init__(self, mapped: _Map, advance: Callable[[int], object]) -> None:
        self._map = mapped
        self._advance = advance
        self._quays: set[Place] = set()
        self.ways = Ways()
        self.closed = Counter[str]()

    def _add(self, way: Any, passage: osm_tags.Passage) -> None:
        nodes = way.nodes
        # Indexing avoids the exception that ends pyosmium's iteration, which is slow.
        for index in range(len(nodes)):
            node = nodes[index]
            number = node.ref
            lat, lon = self._map.place(number, node.location)
            self.ways.add_point(number, lat, lon)
        self.ways.end_way(passage)
        if not passage.ferry:
            self.ways.unknown_zones.note(map(way.tags.get, osm_tags.SPEED_KEYS), passage)
        if len(self.ways) % _PROGRESS_STEP == 0:
            self._advance(_PROGRESS_STEP)

    def _end_cells(self, way: Any) -> list[Place]:
        if not len(way.nodes):
            return []
        ends = [self._map.place(node.ref, node.location) for node in (way.nodes[0], way.nodes[-1])]
        return [(lat // _QUAY_CELL, lon // _QUAY_CELL) for lat, lon in ends]

    def _add_quays(self, ferry: Any) -> None:
        for north, east in self._end_cells(ferry):
            for up, right in itertools.product((-1, 0, 1), repeat=2):
                self._quays.add((north + up, east + right))

    def _read_main_roads(self) -> None:
        classes = [("highway", name) for name in osm_tags.CLASS_SPEEDS_KM_H]
        for way in self._map.ways(*classes, ("route", "ferry")):
            passage = osm_tags.passage(way.tags)
            if passage:
                self._add(way, passage)
                if passage.ferry:
                    self._add_quays(way)
            elif "route" in way.tags:
                self.closed["ferries without cars"] += 1
            else:
                self.closed["ways closed to cars"] += 1

    def _read_roads_by_quays(self) -> None:
        classes = [("highway", name) for name in osm_tags.MINOR_SPEEDS_KM_H]
        for way in self._map.ways(*classes, chargers=False):
            if self._quays.isdisjoint(self._end_cells(way)):
                continue
            passage = osm_tags.passage(way.tags)
            if passage and passage.minor:
                self._add(way, passage)

    def read(self) -> None:
        self._read_main_roads()
        if self._quays:
            self._read_roads_by_quays()
        self._advance(len(self.ways) % _PROGRESS_STEP)
        self.ways.barriers = self._map.barriers


def read_osm_roads(path: Path, file_format: str, vehicle: Vehicle, progress: bool) -> Roads:
    with (
        _opened(path, file_format) as mapped,
        progress_bar("Reading roads", None, progress) as advance,
    ):
        reader = _RoadReader(mapped, advance)
        reader.read()
        chargers = mapped.finish_chargers()
    graph, counts = reader.ways.road_graph(vehicle)
    return Roads(
        graph,
        counts + reader.closed,
        credits=[f"Roads: {OSM_CREDIT}"],
        stations=chargers,
        unknown_limits=reader.ways.unknown_zones.report(),
    )
