"""The candidates for each meaning: the columns that the user named, or whose headings fit."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...support.errors import InputError
from ...tabular.headings import listed
from ...tabular.sheet import Column, Sheet
from ...tabular.table import HeaderScore
from .choices import Choices, stands_for
from .vocabulary import KEYS, Headings

#: The rank of a column that the user named, and of one that only its cells speak for.
NAMED = -1
BY_CELLS = 50
# A cell such as "CCS 50 kW" holds a kind beside a power, and an id may serve as a name.
_SHARED = ("kind", "name")


class Candidate(NamedTuple):
    column: Column
    rank: int  # The lower, the better its heading fits.


def heading_rank(headings: Headings, meaning: str, key: str, parents: str = "") -> int | None:
    """Rank a heading, or a JSON key under the dotted path `parents`."""
    if not parents:
        return headings.rank(meaning, key)
    if KEYS.fits("aside", parents):
        return None
    spellings = [key]
    above = parents.rpartition(".")[2]
    if KEYS.fits("vague", key) and not re.fullmatch("(?i)[xy]|kw|id", key):
        spellings = [f"{above} {key}", above]
        if KEYS.fits("grouping", above):
            spellings.append(key)
    ranks = [headings.rank(meaning, spelling) for spelling in spellings]
    return min((rank for rank in ranks if rank is not None), default=None)


def header_score(headings: Headings, meanings: Collection[str], choices: Choices) -> HeaderScore:
    """Rate a row by how many meanings it has headings for. Those that the user named count most."""
    names = [part for name in choices.columns.values() for part in name.split("+")]

    def score(row: Sequence[str]) -> int:
        cells = [cell for cell in row[:1000] if 0 < len(cell) < 200 and not cell[0].isdigit()]
        fitting = [
            next((cell for cell in cells if headings.fits(meaning, cell)), None)
            for meaning in meanings
        ]
        n_named = sum(any(stands_for(name, cell) for cell in row[:1000]) for name in names)
        return len(set(filter(None, fitting))) + 10 * n_named

    return score


def name_of(column: Column) -> str:
    """Return what a user can call a column: its heading, or else its number, as in #3."""
    columns = column.sheet.columns
    is_unique = sum(other.heading == column.heading for other in columns) == 1
    can_be_typed = column.heading.isprintable() and column.heading.lower() not in ("", "none")
    if is_unique and can_be_typed and not column.heading.startswith("-"):
        return column.heading
    return f"#{columns.index(column) + 1}"


class Proposer:
    def __init__(self, sheet: Sheet, headings: Headings, choices: Choices) -> None:
        self.sheet = sheet
        self.choices = choices
        self._headings = headings

    @property
    def listed(self) -> str:
        return listed(column.heading for column in self.sheet.all_columns())

    def find(self, name: str) -> list[Column]:
        """Return the columns that a user's name stands for."""
        columns = self.sheet.all_columns()
        found = [column for column in columns if column.heading == name.strip()]
        if not found and re.fullmatch(r"#[1-9]\d*", name):
            found = self.sheet.columns[int(name[1:]) - 1 :][:1]
        if not found:
            found = [column for column in columns if stands_for(name, column.heading)]
        if not found:
            raise InputError(f"{self.sheet.source} has no column {name!r}. {self.listed}")
        return found

    def _named_otherwise(self, column: Column) -> bool:
        named = self.choices.columns.items()
        return any(name == name_of(column) for meaning, name in named if meaning not in _SHARED)

    def candidates(self, meaning: str, nested: bool = False) -> list[Candidate]:
        """Return the best first. With `nested`, look in the sheet's inner ones too."""
        if self.choices.is_off(meaning):
            return []
        name = self.choices.heading(meaning)
        if name is not None:
            found = [Candidate(column, NAMED) for column in self.find(name)]
        else:
            found = []
            for column in self.sheet.all_columns():
                rank = heading_rank(self._headings, meaning, column.key, column.parents)
                if rank is not None and not self._named_otherwise(column):
                    found.append(Candidate(column, rank))
        if not nested:
            own = [candidate for candidate in found if candidate.column.sheet is self.sheet]
            if name is not None and not own:
                raise InputError(
                    f"{self.sheet.source}: {name!r} lies in a list inside each record, but the "
                    f"{meaning} must be the record's own."
                )
            found = own
        return sorted(found, key=lambda candidate: candidate.rank)

    def is_open(self, meaning: str) -> bool:
        """Say whether the user has left a meaning to the reader."""
        return meaning not in self.choices.columns
