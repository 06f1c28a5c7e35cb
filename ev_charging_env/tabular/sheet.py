"""Data by column. Each distinct cell is held, and later parsed, once."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ..support.arrays import Floats, Ints
from .table import Table

BLANKS = ("", "-", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "NULL", "null", "None", "NONE")
_SAMPLE_SIZE = 200
_ROWS_AT_ONCE = 2000


class Column:
    """`cells` are the distinct ones, and the first is the blank. Add all before reading any."""

    def __init__(self, sheet: Sheet, key: str, parents: str = "") -> None:
        self.sheet = sheet
        self.key = key
        self.parents = parents  # In JSON, the dotted path above the key.
        self.heading = f"{parents}.{key}" if parents else key
        self.cells = [""]
        self._code_of = dict.fromkeys(BLANKS, 0)
        self._codes = array("i")
        self._rows = array("i")  # of those codes, unless every row has one

    def __repr__(self) -> str:
        return repr(self.heading[:80])

    def _new_code(self, cell: str) -> int:
        code = self._code_of[cell] = len(self.cells)
        self.cells.append(cell)
        return code

    def put(self, row: int, cell: str) -> None:
        code = self._code_of.get(cell)
        self._codes.append(self._new_code(cell) if code is None else code)
        self._rows.append(row)

    def extend(self, cells: Iterable[str]) -> None:
        """Add a cell for each of the next rows."""
        known = self._code_of
        self._codes.extend([known[c] if c in known else self._new_code(c) for c in cells])

    def finish(self) -> None:
        """Let go of what only adding needs."""
        self._code_of.clear()

    def of_rows(self, sheet: Sheet, rows: Ints) -> Column:
        """Return a column of another sheet, which has only these rows of this one."""
        column = Column(sheet, self.key, self.parents)
        column.extend(self.cells[code] for code in self.codes[rows].tolist())
        column.finish()
        return column

    @property
    def codes(self) -> Ints:
        """By row, the place of its cell in `cells`."""
        if not self._rows:
            return np.asarray(self._codes)
        codes = np.zeros(len(self.sheet), np.int32)
        codes[np.asarray(self._rows)] = self._codes
        return codes

    @cached_property
    def counts(self) -> Ints:
        """How often each of `cells` occurs, with 0 for the blank."""
        counts = np.bincount(np.asarray(self._codes), minlength=len(self.cells))
        counts[0] = 0
        return counts

    @property
    def n_filled(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def sample(self) -> list[str]:
        """Filled cells from all over the column."""
        codes = np.asarray(self._codes)
        filled = codes[codes > 0]
        places = np.linspace(0, len(filled) - 1, min(len(filled), _SAMPLE_SIZE))
        return [self.cells[code] for code in filled[places.astype(int)]]

    def share(self, test: Callable[[str], object]) -> float:
        """Return about what share of the filled cells passes a test."""
        if not self.sample:
            return 0.0
        return sum(bool(test(cell)) for cell in self.sample) / len(self.sample)

    def numbers(self, read: Callable[[str], float]) -> Floats:
        """Return a number for each row, and NaN where it is blank."""
        values = np.fromiter(map(read, itertools.islice(self.cells, 1, None)), float)
        return np.asarray(np.r_[np.nan, values][self.codes])

    def shown(self, row: int | None = None) -> str:
        """Show the heading with a cell, by default the first."""
        if not self.n_filled:
            return f"{self!r}, which is empty"
        codes = self.codes
        if row is None:
            row = int(np.argmax(codes > 0))
        return f"{self!r}, as in {self.cells[codes[row]][:60]!r} ({self.sheet.where(row)})"


class Sheet:
    """A table, or the objects at one place in JSON. Lists within them are `inner` sheets."""

    def __init__(self, source: str, is_json: bool, path: str = "") -> None:
        self.source = source
        self.is_json = is_json
        self.path = path  # of an inner sheet
        self.columns: list[Column] = []
        self.lines = array("q")  # by row
        self.outer_rows = array("q")  # by row of an inner sheet, the row that it lies in
        self.inner: dict[str, Sheet] = {}

    @classmethod
    def of_table(cls, table: Table) -> Sheet:
        sheet = cls(table.source, is_json=False)
        sheet.columns = [Column(sheet, heading) for heading in table.header]
        rows = iter(table.rows)
        while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            sheet.lines.extend(row.line for row in chunk)
            by_column = zip(*(row.cells for row in chunk), strict=True)
            for column, cells in zip(sheet.columns, by_column, strict=True):
                column.extend(cells)
        for column in sheet.columns:
            column.finish()
        return sheet

    def of_rows(self, rows: Ints) -> Sheet:
        """Return a table with only these rows."""
        sheet = Sheet(self.source, self.is_json)
        sheet.lines.extend(np.asarray(self.lines)[rows].tolist())
        sheet.columns = [column.of_rows(sheet, rows) for column in self.columns]
        return sheet

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        name = "record" if self.is_json else "line"
        return f"{name} {self.lines[row]}"

    def all_columns(self) -> list[Column]:
        """Return its own columns, and then those of its inner sheets."""
        inside = [column for sheet in self.inner.values() for column in sheet.all_columns()]
        return self.columns + inside
