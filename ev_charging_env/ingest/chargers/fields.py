"""A column that was taken for something about plugs, with what each of its cells says."""

import re
from typing import Any, NamedTuple

from ...tabular.headings import plain_words
from ...tabular.sheet import Column
from ..columns.proposing import NAMED, Candidate
from ..columns.vocabulary import expanded

POWER = "power"
SITE_POWER = "site-power"
VOLTS = "volts"
AMPS = "amps"
PLUGS = "plugs"
KIND = "kind"
STATE = "state"  # Its values are reasons to drop a station, or "".


class Field(NamedTuple):
    column: Column
    meaning: str
    rank: int  # Of a row's filled fields with one meaning, the lowest wins.
    plug: str  # tells a row's plugs apart, as in "P1" or "CCS power"
    values: list[Any]  # by distinct cell


def plug_of(candidate: Candidate) -> str:
    """Return the number or the kind of plug that a heading is about, or ""."""
    column = candidate.column
    if candidate.rank == NAMED:
        return ""
    text = plain_words(column.heading.removeprefix(column.sheet.path))
    before = "p|<plugs>|steckertypen|power|leistung|puissance"
    match = re.search(expanded(rf"\b({before}) (?P<plug>\d+|[a-d](?= ))\b"), text)
    match = match or re.search(expanded(r"\b(?P<plug><kind>)\b"), text)
    return match["plug"] if match else ""


def field_of(candidate: Candidate, meaning: str, values: list[Any]) -> Field:
    return Field(candidate.column, meaning, candidate.rank, plug_of(candidate), values)
