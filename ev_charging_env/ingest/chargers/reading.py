"""Stations from a file, a zip file or a folder, in any format."""

import dataclasses
import functools
import math
import statistics
from pathlib import Path

from ...support.errors import InputError
from ...tabular.files import File, is_hidden
from ...tabular.fillers import without_filler_rows
from ...tabular.sheet import Sheet
from ...tabular.table import read_table
from ...tabular.text import Text
from ..columns.choices import Choices
from ..columns.deciding import settle
from ..columns.flattening import open_nested_cells
from ..columns.proposing import header_score
from ..columns.vocabulary import LISTS
from ..formats import format_of
from ..outlets import plugs
from ..records import StationList
from ..roads.osm_file import read_osm_stations
from .documents import read_document
from .lists import MEANINGS, read_list
from .places import NotAList

MAX_FILES = 1_000_000
_SUFFIXES = {".json", ".jsonl", ".ndjson", ".geojson", ".csv", ".tsv", ".xlsx", ".zip"}


def _looks_like_a_list(name: str) -> bool:
    return bool(_SUFFIXES & set(Path(name.lower()).suffixes))


def station_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = []
    for file in path.rglob("*"):
        is_wanted = _looks_like_a_list(file.name) and not is_hidden(file.relative_to(path))
        if is_wanted and file.is_file():
            files.append(file)
        if len(files) > MAX_FILES:
            raise InputError(f"{path} holds more than the limit of {MAX_FILES:,} files.")
    if not files:
        raise InputError(f"The folder {path} holds no JSON, CSV or xlsx files.")
    return sorted(files)


def _read_table(file: File, choices: Choices) -> StationList:
    found = StationList(str(file))
    score = header_score(LISTS, ("lat", "lon", "position", "power", "plugs", "name"), choices)
    sheet = Sheet.of_table(read_table(file, score, found.account.notes, choices.encoding))
    sheet = without_filler_rows(sheet, found.account.notes)
    if not len(sheet):
        raise NotAList(f"{file} has a header, but no rows.")
    open_nested_cells(sheet)
    try:
        found.extend(read_list(sheet, choices))
    except NotAList as error:  # Its headings may be in another code page.
        raise NotAList(" ".join([str(error), *found.account.notes])) from None
    return found


def _read_json(file: File, choices: Choices) -> StationList:
    found = StationList(str(file))
    with Text(file, found.account.notes, choices.encoding).open() as stream:
        document = read_document(str(file), stream, choices)
    found.extend(document.published)
    if document.published.stations:
        found.account.take("plugs", "the counts and connectors of its publisher's format")
    if len(document.others):
        found.extend(read_list(document.others, choices))
    return found


def _read_file(file: File, choices: Choices) -> StationList:
    match format_of(file):
        case "json":
            return _read_json(file, choices)
        case "table":
            return _read_table(file, choices)
        case "graphml":
            raise NotAList(f"{file} is GraphML, which holds roads but no stations.")
        case osm_format:
            if choices.columns or choices.where:
                raise InputError(f"{file} is a map, and has no columns to name or to select by.")
            found = read_osm_stations(file.path, osm_format)
            found.account.take("plugs", "the map's tags for capacity and sockets")
            return found


def _add_packed(found: StationList, path: Path, choices: Choices) -> None:
    """Read the lists in a zip file. Other files, and a list's other formats, are passed over."""
    files = File.all_in(path)
    others: list[NotAList] = []
    stems: set[Path] = set()
    for file in [file for file in files if _looks_like_a_list(file.name)] or files:
        stem = Path(file.member or "list").with_suffix("")
        if stem in stems:
            found.account.assume(f"{file} was passed over, as another format of the same list.")
            continue
        try:
            found.extend(_read_file(file, choices))
        except NotAList as error:
            others.append(error)
        else:
            stems.add(stem)
    if not stems:
        raise others[0] if others else InputError(f"{path} holds no files.")
    for other in others:
        found.account.assume(f"A file was passed over: {other}")


def _read_all(path: Path, choices: Choices) -> StationList:
    name = choices.heading("lat")
    if name and name == choices.heading("lon"):
        others = {m: heading for m, heading in choices.columns.items() if m not in ("lat", "lon")}
        choices = dataclasses.replace(choices, columns=others | {"position": name})
    found = StationList(str(path))
    for file in station_files(path):
        _add_packed(found, file, choices)
    return found


def _outcome(found: StationList) -> str:
    usable = [each for each in found.stations if not each.unusable and math.isfinite(each.lat)]
    powers_kw = [each.power_w / 1e3 for each in usable if each.power_w > 0]
    parts = [f"{len(usable):,} of {len(found.stations):,} rows"]
    if powers_kw:
        parts.append(f"a median of {statistics.median(powers_kw):g} kW")
    n_plugs = sum(plugs(each.outlets) for each in usable)
    parts.append(f"{n_plugs:,} counted plugs" if n_plugs else "plugs unknown")
    return ", ".join(parts)


def read_stations(path: Path, choices: Choices) -> StationList:
    """Read a station list, or all those in a folder."""
    choices.check_meanings(MEANINGS)
    return settle(functools.partial(_read_all, path), choices, _outcome)
