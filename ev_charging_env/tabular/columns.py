"""Finding columns by patterns for their headings."""

import re
from collections.abc import Sequence

from ..support.errors import InputError
from .quantities import POWER_UNITS_W, unit_in
from .table import Table, listed, words

#: Patterns for a heading's words, joined by spaces. An earlier pattern beats a later one.
Names = Sequence[str]


def word(choices: str) -> str:
    """Return the pattern of a heading that has one of these words."""
    return rf"(.* )?({choices})( .*)?"


def find_all(header: Sequence[str], names: Names) -> list[int]:
    headings = [" ".join(words(heading)) for heading in header]
    for pattern in names:
        if found := [i for i, heading in enumerate(headings) if re.fullmatch(pattern, heading)]:
            return found
    return []


def find_one(table: Table, names: Names, what: str, fix: str) -> int:
    found = find_all(table.header, names)
    if not found:
        raise InputError(f"{table.source} has no {what} column. {listed(table.header)} {fix}")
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
