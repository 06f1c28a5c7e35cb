"""Stations from a file, a zip file or a folder, in any format."""

from pathlib import Path

from ...support.errors import InputError
from ...tabular.table import read_table
from ...tabular.text import File, Text, is_hidden
from ..formats import format_of
from ..records import StationList
from ..roads.osm_file import read_osm_stations
from .documents import add_json_stations
from .fields import ListOptions
from .tables import add_table_stations

MAX_FILES = 1_000_000
_SUFFIXES = {".json", ".jsonl", ".ndjson", ".geojson", ".csv", ".tsv", ".xlsx", ".zip"}


def _looks_like_a_list(name: str) -> bool:
    return bool(_SUFFIXES & set(Path(name.lower()).suffixes))


def station_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = []
    for file in path.rglob("*"):
        if (
            _looks_like_a_list(file.name)
            and not is_hidden(file.relative_to(path))
            and file.is_file()
        ):
            files.append(file)
        if len(files) > MAX_FILES:
            raise InputError(f"{path} holds more than the limit of {MAX_FILES:,} files.")
    if not files:
        raise InputError(f"The folder {path} holds no JSON, CSV or xlsx files.")
    return sorted(files)


def _add(found: StationList, file: File, options: ListOptions) -> None:
    match format_of(file):
        case "json":
            with Text(file, found.notes, options.encoding).open() as stream:
                add_json_stations(found, str(file), stream, options)
        case "table":
            table = read_table(file, options.header_score, found.notes, options.encoding)
            add_table_stations(found, table, options)
        case "graphml":
            raise InputError(f"{file} is GraphML, which holds roads but no stations.")
        case osm_format:
            mapped = read_osm_stations(file.path, osm_format)
            found.stations += mapped.stations
            found.credit(*mapped.credits)


def _add_packed(found: StationList, path: Path, options: ListOptions) -> None:
    """Read the lists in a zip file. Other files, and a list's other formats, are passed over."""
    files = File.all_in(path)
    errors: dict[File, InputError] = {}
    done: set[Path] = set()
    for file in [file for file in files if _looks_like_a_list(file.name)] or files:
        if (stem := Path(file.member).with_suffix("") if file.member else path) in done:
            found.notes.append(
                f"{file} was passed over, as another format of a list that was read."
            )
            continue
        before = len(found.stations)
        try:
            _add(found, file, options)
            done.add(stem)
        except InputError as error:
            errors[file] = error
            del found.stations[before:]
    if not done:
        raise next(iter(errors.values()), InputError(f"{path} holds no files."))
    found.notes += [f"{file.name} was passed over: {error}" for file, error in errors.items()]


def read_stations(path: Path, options: ListOptions) -> StationList:
    """Read a station list, or all those in a folder."""
    found = StationList(str(path))
    for file in station_files(path):
        _add_packed(found, file, options)
    return found
