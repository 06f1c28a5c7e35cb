"""Telling a file's format by what it holds, whatever it is called."""

import re

from ..support.errors import InputError
from ..tabular.files import File
from ..tabular.json_stream import PADDING
from ..tabular.text import first_text


def format_of(file: File) -> str:
    """Return "graphml", "json", "table", or pyosmium's name for an OSM format."""
    start = first_text(file)
    is_pbf = "OSMHeader" in start[:32]
    is_xml = start.startswith("<")
    if is_xml and "<graphml" in start:
        return "graphml"
    if is_pbf or (is_xml and "<osm" in start):
        if file.member or (is_pbf and file.compression):
            raise InputError(f"{file} is a map inside another packed file. Unpack it first.")
        return "pbf" if is_pbf else f"osm.{file.compression}".rstrip(".")
    if is_xml:
        raise InputError(f"{file} is XML, but neither OpenStreetMap data nor GraphML.")
    opening = r"(\{" + PADDING + r"[\"}]|\[" + PADDING + r"[\[\]{]|[\[{]\s*$)"
    return "json" if re.match(PADDING + opening, start) else "table"
