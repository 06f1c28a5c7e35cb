"""Roads and chargers from an OpenStreetMap file, streamed through pyosmium."""

import contextlib
import functools
import itertools
import math
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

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
_ON_DISK_FROM_BYTES = 2**30  # Node positions take about 1.5 times a PBF's size.
_NO_POSITION, _DEGREES_PER_UNIT = 2**31 - 1, 1e-7
_QUAY_CELL = 0.1  # degrees; service roads are read only in and beside the cell of a ferry's end


class _Map:
    """A file whose nodes are read first, as some tools write the ways before them."""

    def __init__(self, path: Path, file_format: str, folder: str) -> None:
        self._osmium = osmium = import_extra("osmium", "maps")
        self._file = osmium.io.File(str(path), file_format)
        large = path.stat().st_size > _ON_DISK_FROM_BYTES
        self._index = osmium.index.create_map(
            f"sparse_file_array,{folder}/nodes" if large else "flex_mem"
        )
        self._positions = osmium.NodeLocationsForWays(self._index)
        self._positions.ignore_errors()
        self.chargers = StationList(str(path), credits=[f"Stations: {OSM_CREDIT}"])
        self.chargers.account.take("power", osm.POWER_TAGS)
        self.barriers: set[int] = set()
        self._relations: list[tuple[int, dict[str, str], list[tuple[str, int]]]] = []
        nodes = osmium.FileProcessor(self._file, osmium.osm.NODE).with_filter(self._positions)
        for node in nodes.with_filter(osmium.filter.KeyFilter("barrier", "amenity")):
            if node.tags.get("amenity") == _CHARGER[1]:
                self._add_charger(
                    f"node {node.id}", dict(node.tags), [self.place(node.id, node.location)]
                )
            elif osm_tags.blocks(node.tags):
                self.barriers.add(node.id)

    @functools.cached_property
    def _new_nodes(self) -> dict[int, Place]:
        """The nodes with negative ids, as editors save them. pyosmium's index leaves them out."""
        nodes = self._osmium.FileProcessor(self._file, self._osmium.osm.NODE)
        return {n.id: (n.lat, n.lon) for n in nodes if n.id < 0 and n.location.valid()}

    def place(self, node: int, location: Any = None) -> Place:
        if location is None and node >= 0:
            with contextlib.suppress(KeyError):
                location = self._index.get(node)
        if location is not None and (y := location.y) != _NO_POSITION:
            return y * _DEGREES_PER_UNIT, location.x * _DEGREES_PER_UNIT
        return self._new_nodes.get(node, (math.nan, math.nan)) if node < 0 else (math.nan, math.nan)

    def _add_charger(self, where: str, tags: dict[str, str], places: list[Place]) -> None:
        known = [(round(lat, 7), round(lon, 7)) for lat, lon in places if not math.isnan(lat)]
        self.chargers.stations.append(osm.charger(tags, middle(known), where))

    def _outline(self, way: Any) -> list[Place]:
        return [self.place(node.ref, node.location) for node in way.nodes]

    def ways(self, *tags: tuple[str, str], chargers: bool = True) -> Iterator[Any]:
        """Yield the ways with any of these tags. On the way, add the chargers that are no nodes."""
        osmium, kinds = self._osmium, self._osmium.osm.WAY
        things = osmium.FileProcessor(
            self._file, kinds | osmium.osm.RELATION if chargers else kinds
        )
        for thing in things.with_filter(osmium.filter.TagFilter(*tags, _CHARGER)).with_filter(
            self._positions
        ):
            if thing.tags.get("amenity") != _CHARGER[1]:
                yield from [thing] * thing.is_way()
            elif thing.is_relation():
                self._relations.append(
                    (thing.id, dict(thing.tags), [(m.type, m.ref) for m in thing.members])
                )
            elif chargers:
                self._add_charger(f"way {thing.id}", dict(thing.tags), self._outline(thing))

    def finish_chargers(self) -> StationList:
        """Place the chargers that are relations, by their members."""
        wanted = {ref for *_, members in self._relations for kind, ref in members if kind == "w"}
        ways = self._osmium.FileProcessor(self._file, self._osmium.osm.WAY)
        if wanted and min(wanted) >= 0:
            ways = ways.with_filter(self._osmium.filter.IdFilter(wanted))
        outlines = {
            w.id: self._outline(w)
            for w in (ways.with_filter(self._positions) if wanted else ())
            if w.id in wanted
        }
        powered = {station.where for station in self.chargers.stations if station.power_w > 0}
        for number, tags, members in self._relations:
            if any(f"{'node' if kind == 'n' else 'way'} {ref}" in powered for kind, ref in members):
                continue  # Its members are chargers themselves, and their plugs count once.
            places = [self.place(ref) for kind, ref in members if kind == "n"]
            places += [p for kind, ref in members if kind == "w" for p in outlines.get(ref, ())]
            self._add_charger(f"relation {number}", tags, places)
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


def _cell(place: Place) -> Place:
    return place[0] // _QUAY_CELL, place[1] // _QUAY_CELL


def read_osm_roads(path: Path, file_format: str, vehicle: Vehicle, progress: bool) -> Roads:
    ways, closed, quays = Ways(), Counter[str](), set[Place]()

    def ends(way: Any) -> list[Place]:
        return (
            [mapped.place(n.ref, n.location) for n in (way.nodes[0], way.nodes[-1])]
            if len(way.nodes)
            else []
        )

    def add(way: Any, passage: osm_tags.Passage) -> None:
        nodes = way.nodes
        # Indexing avoids the exception that ends pyosmium's iteration, which is slow.
        for index in range(len(nodes)):
            node = nodes[index]
            lat, lon = mapped.place(ref := node.ref, node.location)
            ways.ids.append(ref)
            ways.lats.append(lat)
            ways.lons.append(lon)
        ways.end_way(passage)
        if not passage.ferry:
            ways.unknown_zones.note(map(way.tags.get, osm_tags.SPEED_KEYS), passage)
        if len(ways) % 1000 == 0:
            advance(1000)

    with (
        _opened(path, file_format) as mapped,
        progress_bar("Reading roads", None, progress) as advance,
    ):
        for way in mapped.ways(
            *(("highway", name) for name in osm_tags.CLASS_SPEEDS_KM_H), ("route", "ferry")
        ):
            if (passage := osm_tags.passage(way.tags)) is None:
                closed[
                    "ferries without cars" if "route" in way.tags else "ways closed to cars"
                ] += 1
                continue
            add(way, passage)
            for north, east in map(_cell, ends(way)) if passage.ferry else ():
                quays.update(
                    itertools.product((north - 1, north, north + 1), (east - 1, east, east + 1))
                )
        minor = [("highway", name) for name in osm_tags.MINOR_SPEEDS_KM_H]
        for way in mapped.ways(*minor, chargers=False) if quays else ():
            by_a_quay = not quays.isdisjoint(map(_cell, ends(way)))
            if by_a_quay and (passage := osm_tags.passage(way.tags)) and passage.minor:
                add(way, passage)
        advance(len(ways) % 1000)
        ways.barriers, chargers = mapped.barriers, mapped.finish_chargers()
    graph, counts = ways.road_graph(vehicle)
    return Roads(
        graph,
        counts + closed,
        [f"Roads: {OSM_CREDIT}"],
        stations=chargers,
        unknown_limits=ways.unknown_zones.report(),
    )
