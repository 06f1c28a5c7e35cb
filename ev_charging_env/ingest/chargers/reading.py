"""Choosing a reader by what a file holds, whatever it is called."""

import re
from pathlib import Path

from ...network.vehicle import Vehicle
from ...support.errors import InputError
from ...tabular.table import read_table
from ...tabular.text import compression, first_text, read_text
from ..records import Roads, StationList
from ..roads.graphs import read_graphml
from ..roads.osm_file import read_osm_roads, read_osm_stations
from ..roads.table import read_road_table
from .publishers import PADDING, add_json_stations
from .tables import TableOptions, table_stations

MAX_FILES = 1_000_000
_STATION_SUFFIXES = {".json", ".jsonl", ".ndjson", ".geojson", ".csv", ".tsv", ".xlsx"}


def _format(path: Path) -> str:
    """Return "graphml", "json", "table", or pyosmium's name for an OSM format."""
    start = first_text(path)
    if "OSMHeader" in start[:32]:
        if compression(path):
            raise InputError(f"{path} is a PBF inside another compressed file. Unpack it first.")
        return "pbf"
    if start.startswith("<"):
        if "<graphml" in start:
            return "graphml"
        if "<osm" in start:
            return f"osm.{compression(path)}".rstrip(".")
        raise InputError(f"{path} is XML, but neither OpenStreetMap data nor GraphML.")
    return "json" if re.match(PADDING + r"(\{\s*[\"}]|\[\s*[\[\]{]|[\[{]\s*$)", start) else "table"


def read_roads(path: Path, vehicle: Vehicle, progress: bool = False) -> Roads:
    match _format(path):
        case "graphml":
            return read_graphml(path, vehicle)
        case "table":
            return read_road_table(path)
        case "json":
            raise InputError(f"{path} is JSON. Roads must be a PBF, OSM XML, GraphML or a CSV.")
        case osm_format:
            return read_osm_roads(path, osm_format, vehicle, progress)


def station_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = []
    for file in path.rglob("*"):
        hidden = any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
        if _STATION_SUFFIXES & {s.lower() for s in file.suffixes} and not hidden and file.is_file():
            files.append(file)
        if len(files) > MAX_FILES:
            raise InputError(f"{path} holds more than the limit of {MAX_FILES:,} files.")
    if not files:
        raise InputError(f"The folder {path} holds no JSON, CSV or xlsx files.")
    return sorted(files)


def read_stations(path: Path, options: TableOptions) -> StationList:
    """Read a station list, or all those in a folder."""
    found = StationList(str(path))
    for file in station_files(path):
        match _format(file):
            case "json":
                text = read_text(file, found.notes, options.encoding)
                add_json_stations(found, str(file), text, options)
            case "table":
                table = read_table(file, options.header_score, found.notes, options.encoding)
                found.stations += table_stations(table, options)
            case "graphml":
                raise InputError(f"{file} is GraphML, which holds roads but no stations.")
            case osm_format:
                mapped = read_osm_stations(file, osm_format)
                found.stations += mapped.stations
                found.credit(*mapped.credits)
    return found
