"""Finding columns by their usual names, in English, German and the Nordic languages."""

import re
from collections.abc import Sequence

from ..support.errors import InputError
from .quantities import POWER_UNITS_W, unit_in
from .table import Table, words

#: Patterns for a heading's words, joined by spaces. An earlier pattern beats a later one.
Names = Sequence[str]


def _word(choices: str) -> str:
    return rf"(.* )?({choices})( .*)?"


_LAT = "lat|latitude|latitud|breitengrad|breite|breddegrad|breddgrad|leveysaste|leveyspiiri|ylat"
_LON = (
    "lon|lng|long|longitude|longitud|langengrad|laengengrad|lengdegrad|langdgrad|laengdegrad|"
    "pituusaste|pituuspiiri|xlong"
)
LATITUDE = (_LAT, _word(_LAT), "(node |point |coord )?y( coord| coordinate)?|northing|nord")
LONGITUDE = (_LON, _word(_LON), "(node |point |coord )?x( coord| coordinate)?|easting|ost|lange")
_POWER = (
    r"(max|rated)?power(kw)?|output|(lade|ladd|max|nenn)?(effekt|leistung)|(lataus|maksimi)?teho"
)
# A plug's power comes before a site's, which may be the sum of its plugs.
POWER = (
    r"p\d+ kw|(nenn)?leistung stecker ?\d+( kw)?",
    rf"(?!.*\b(total|sum|type|source|supply|id|unit|level)\b){_word(_POWER)}",
    _word("kw|kilowatts?|watts?|anschlussleistung|puissance"),
)
NAME = (
    "(station |site |location |address info )?(name|title)|namn|navn|nimi|standort|bezeichnung",
    "station( id)?|betreiber|operator",
)
STATUS = ("(station |operational )?status( code| type| type title)?|betriebsstatus|tila",)
ACCESS = ("access( code| type)?|usage( type)?( title)?|zugang|tilgang|tillgang|availability",)
FUEL = ("fuel type( code)?",)
NODE = ("node id",)


def find_all(header: Sequence[str], names: Names) -> list[int]:
    headings = [" ".join(words(heading)) for heading in header]
    for pattern in names:
        if found := [i for i, heading in enumerate(headings) if re.fullmatch(pattern, heading)]:
            return found
    return []


def find_one(table: Table, names: Names, what: str, fix: str) -> int:
    found = find_all(table.header, names)
    if not found:
        raise InputError(f"{table.source} has no {what} column. {table.columns_found()} {fix}")
    if len(found) > 1:
        rivals = " and ".join(repr(table.header[index]) for index in found[:2])
        raise InputError(f"{table.source}: both {rivals} could be the {what}. {fix}")
    return found[0]


def count_found(header: Sequence[str], *wanted: Names) -> int:
    """Count the wanted columns that a row names, each in a cell of its own."""
    return len({found[0] for names in wanted if (found := find_all(header[:1000], names))})


def power_unit_w(heading: str) -> float | None:
    last = "kw" if heading.lower().endswith("kw") else ""
    return unit_in([*words(heading), last], POWER_UNITS_W)
