"""A CSV file or a workbook as a header and rows, wherever in the file they start."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..support.errors import InputError
from .files import File
from .headings import listed, words
from .rows import Row, Rows, by_each_separator, worksheets
from .text import Text

MAX_TITLE_ROWS = 50
MAX_ROWS = 20_000_000
#: Says how well a row names the wanted columns, if it were the header.
HeaderScore = Callable[[Sequence[str]], int]
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
# No heading has a number with several decimals, or a time of day to the second.
_PLAINLY_DATA = re.compile(r"\d[.,]\d{3}|\d:\d\d:\d\d|^(?i:point) ?\(\s*-?\d")
_UNITS = r"[km]?wh?|[km]?j|s|sec|min|h|[av]|deg(rees)?|[°%]|hh:mm(:ss)?|[ymd./-]{8,10}"


@dataclass(frozen=True)
class Table:
    source: str
    header: list[str]
    rows: Iterable[Row]  # as wide as the header; may be read once

    def named(self, name: str) -> int:
        """Return the column with this heading, however it is spelled."""
        for index, heading in enumerate(self.header):
            if words(heading) == words(name):
                return index
        raise InputError(f"{self.source} has no column {name!r}. {listed(self.header)}")


class _Merit(NamedTuple):
    """Of a row as the header. They are compared in this order."""

    score: int
    has_several_cells: bool
    earliness: int
    width: int


class _Header(NamedTuple):
    merit: _Merit
    rows: Rows
    skipped: int


def _possible_headers(ways: list[Rows], score: HeaderScore) -> Iterator[_Header]:
    for rows in ways:
        first_rows = itertools.islice(rows.preview(), MAX_TITLE_ROWS + 1)
        for skipped, (_, cells) in enumerate(first_rows):
            n_data = sum(bool(_PLAINLY_DATA.search(cell[:200])) for cell in cells)
            merit = _Merit(
                score=0 if 8 * n_data > len(cells) else score(cells),
                has_several_cells=sum(map(bool, cells)) > 1,
                earliness=-skipped,
                width=len(cells),
            )
            yield _Header(merit, rows, skipped)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "```")) and not any(cells[1:])


def _body(source: str, header: list[str], rows: Iterable[Row]) -> Iterator[Row]:
    width = len(header)
    for count, row in enumerate(rows):
        cells = row.cells
        if count == MAX_ROWS:
            raise InputError(f"{source} has more than the limit of {MAX_ROWS:,} rows.")
        if any(cells[width:]):
            raise InputError(
                f"{source}, line {row.line}: there are {len(cells)} cells under {width} headings. "
                "Put quotation marks around cells that hold the separator or a decimal comma."
            )
        if cells == header or _is_comment(cells):  # Joined files repeat their header.
            continue
        if len(cells) != width:
            cells[:] = (cells + [""] * width)[:width]
        yield row


def _holds_units(cells: list[str]) -> bool:
    return all(re.fullmatch(rf"(?i)[-–]?|[(\[]?({_UNITS})[)\]]?", cell) for cell in cells)


def _with_unit(heading: str, unit: str) -> str:
    if not words(unit) or words(heading)[-1:] == words(unit):
        return heading
    return f"{heading} ({unit.strip('()[]')})"


def read_table(
    file: File, score: HeaderScore, notes: list[str], encoding: str | None = None
) -> Table:
    """Read the table under the row that `score` rates highest, trying each separator or sheet."""
    start = file.start(4)
    if start == _OLD_EXCEL:
        raise InputError(f"{file} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    ways = worksheets(file) if start == _ZIP else by_each_separator(Text(file, notes, encoding))

    headers = list(_possible_headers(ways, score))
    if not headers:
        raise InputError(f"{file} holds no table, or has a cell longer than 131,072 characters.")
    best = max(headers, key=lambda header: header.merit)
    as_good = {header.rows for header in headers if header.merit.score == best.merit.score}
    if start == _ZIP and best.merit.score and len(as_good) > 1:
        notes.append(f"{file.name} has several sheets with such a table; only one was read.")

    rows = itertools.islice(best.rows.whole(), best.skipped, None)
    header = next(rows).cells
    under = list(itertools.islice(rows, 1))
    if under and _holds_units(under[0].cells):
        units = under.pop().cells[: len(header)]
        header = [_with_unit(*pair) for pair in itertools.zip_longest(header, units, fillvalue="")]
    return Table(str(file), header, _body(str(file), header, itertools.chain(under, rows)))
