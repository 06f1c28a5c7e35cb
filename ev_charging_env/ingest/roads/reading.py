"""Roads from a file in any format."""

from pathlib import Path

from ...network.vehicle import Vehicle
from ...support.errors import InputError
from ...tabular.files import File
from ..formats import format_of
from ..records import Roads
from .graphs import read_graphml
from .osm_file import read_osm_roads
from .table import read_road_table


def read_roads(path: Path, vehicle: Vehicle, progress: bool = False) -> Roads:
    file = File.only_in(path)
    match format_of(file):
        case "graphml":
            return read_graphml(file, vehicle)
        case "table":
            return read_road_table(file)
        case "json":
            raise InputError(f"{file} is JSON. Roads must be a PBF, OSM XML, GraphML or a CSV.")
        case osm_format:
            return read_osm_roads(path, osm_format, vehicle, progress)
