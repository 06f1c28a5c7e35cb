"""Roads and chargers from an OpenStreetMap file, streamed through pyosmium."""

import math
import tempfile
from array import array
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...network.vehicle import Vehicle
from ...support.errors import InputError, import_extra
from ...support.progress import progress_bar
from ..records import OSM_CREDIT, Roads, StationList
from . import osm_tags
from .ways import Ways, road_graph

_CHARGER = ("amenity", "charging_station")
_ON_DISK_FROM_BYTES = 2**30  # Node positions take about 1.5 times a PBF's size.
_NO_POSITION, _DEGREES_PER_UNIT = 2**31 - 1, 1e-7


def _objects(path: Path, file_format: str, way_tags: list[tuple[str, str]]) -> Iterator[Any]:
    """Yield the charger nodes, then the ways with any of these tags, with their positions."""
    osmium = import_extra("osmium", "maps")
    file = osmium.io.File(str(path), file_format)
    with tempfile.TemporaryDirectory(prefix="ev-charging-", ignore_cleanup_errors=True) as folder:
        large = path.stat().st_size > _ON_DISK_FROM_BYTES
        index = osmium.index.create_map(
            f"sparse_file_array,{folder}/nodes" if large else "flex_mem"
        )
        positions = osmium.NodeLocationsForWays(index)
        positions.ignore_errors()
        try:
            # Two passes, as some tools write the ways before their nodes.
            nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(positions)
            yield from nodes.with_filter(osmium.filter.TagFilter(_CHARGER))
            ways = osmium.FileProcessor(file, osmium.osm.WAY)
            yield from ways.with_filter(osmium.filter.TagFilter(*way_tags)).with_filter(positions)
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise InputError(f"{path} is cut off, or is not valid OSM data: {error}") from error


def _add_charger(found: StationList, thing: Any) -> None:
    places = [thing.location] if thing.is_node() else [node.location for node in thing.nodes]
    points = {(place.lat, place.lon) for place in places if place.valid()}
    lat, lon = np.mean(sorted(points), axis=0).tolist() if points else (math.nan, math.nan)
    where = f"{'node' if thing.is_node() else 'way'} {thing.id}"
    found.stations.append(osm_tags.charger(dict(thing.tags), lat, lon, where))


def read_osm_stations(path: Path, file_format: str) -> StationList:
    found = StationList(str(path), credits=[f"Stations: {OSM_CREDIT}"])
    for thing in _objects(path, file_format, [_CHARGER]):
        _add_charger(found, thing)
    return found


def read_osm_roads(path: Path, file_format: str, vehicle: Vehicle, progress: bool) -> Roads:
    chargers = StationList(str(path), credits=[f"Stations: {OSM_CREDIT}"])
    wanted = [("highway", name) for name in osm_tags.CLASS_SPEEDS_KM_H]
    ids, xs, ys, sizes, facts = array("q"), array("i"), array("i"), array("q"), array("d")
    counts: Counter[str] = Counter()
    with progress_bar("Reading roads", None, progress) as advance:
        for thing in _objects(path, file_format, [*wanted, ("route", "ferry"), _CHARGER]):
            tags = thing.tags
            if tags.get("amenity") == _CHARGER[1]:
                _add_charger(chargers, thing)
                continue
            if (passage := osm_tags.passage(tags)) is None:
                counts["ferries without cars" if "route" in tags else "ways closed to cars"] += 1
                continue
            nodes = thing.nodes
            # Indexing avoids the exception that ends pyosmium's iteration, which is slow.
            for index in range(size := len(nodes)):
                node = nodes[index]
                place = node.location
                ids.append(node.ref)
                xs.append(place.x)
                ys.append(place.y)
            sizes.append(size)
            facts.extend((*passage, osm_tags.ferry_duration_s(tags) if passage.ferry else 0))
            if len(sizes) % 1000 == 0:
                advance(1000)
        advance(len(sizes) % 1000)

    forward, backward, ferry, default_speed, duration_s = np.array(facts).reshape(-1, 5).T
    x, y = np.array(xs), np.array(ys)
    ways = Ways(
        way_of=np.repeat(np.arange(len(sizes)), np.array(sizes)),
        node_ids=np.array(ids),
        lat=np.where(y == _NO_POSITION, np.nan, y * _DEGREES_PER_UNIT),
        lon=x * _DEGREES_PER_UNIT,
        forward_m_s=forward,
        backward_m_s=backward,
        ferry=ferry > 0,
        duration_s=duration_s,
    )
    counts["ways"], counts["ferries"] = len(sizes), int(ferry.sum())
    counts["one-way"] = int(np.sum(forward * backward == 0))
    counts["at their class's default speed"] = int(default_speed.sum())
    counts["with missing nodes"] = np.unique(ways.way_of[np.isnan(ways.lat)]).size
    credits = [f"Roads: {OSM_CREDIT}"]
    return Roads(road_graph(ways, vehicle), +counts, credits, stations=chargers)
