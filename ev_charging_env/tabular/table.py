"""A CSV file or a workbook as a header and rows, wherever in the file they start."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..support.errors import InputError, import_extra
from .text import File, Text, check_unpacked_size, tidy

MAX_TITLE_ROWS, MAX_ROWS = 50, 20_000_000
Row = tuple[int, list[str]]  # its line, and its cells
#: Says how many of the wanted columns a row would name, if it were the header.
HeaderScore = Callable[[Sequence[str]], int]


def words(heading: str) -> list[str]:
    """Split a heading into plain lower-case words.

    >>> words("Längengrad [°]"), words("maxPowerKW")
    (['langengrad'], ['max', 'power', 'kw'])
    """
    spaced = re.sub(r"k[wW]h|KWH?h", " kwh ", heading[:200]).replace("kW", " kw ")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", spaced)
    spaced = spaced.casefold().replace("ø", "o").replace("æ", "ae").replace("\xa0", " ")
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", plain)


@dataclass(frozen=True)
class Table:
    source: str
    header: list[str]
    rows: Iterable[Row]  # as wide as the header; may be read once

    def named(self, name: str) -> int:
        """Return the column that the user named."""
        for same in (str.strip, words):
            for index, heading in enumerate(self.header):
                if same(heading) == same(name):
                    return index
        raise InputError(f"{self.source} has no column {name!r}. {listed(self.header)}")


def listed(headings: Iterable[str]) -> str:
    names = [repr(heading[:80]) for heading in headings if heading]
    return f"Its columns are {', '.join(names[:60])}{', …' * (len(names) > 60)}."


def _trimmed(rows: Iterable[Row]) -> Iterator[Row]:
    for line, cells in rows:
        if any(cells := [cell.strip() for cell in cells]):
            yield line, cells


def _csv_rows(source: str, lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            start, line = line + 1, reader.line_num
            if strict and line - start >= 1 and _swallowed_rows(cells, delimiter):
                raise csv.Error("a quotation mark is never closed")
            yield start, cells
    except csv.Error as error:
        if strict:
            raise InputError(f"{source}, line {line + 1} or just before: {error}.") from error


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Say whether a cell of several lines holds what look like whole rows of numbers."""
    row = rf"\n[^\n]*\d[.,]\d+{re.escape(delimiter)} ?-?\d+[.,]\d+[^\n]*(\n|$)"
    return any(re.search(row, cell[:2000]) for cell in cells if "\n" in cell)


def _sheets(path: File) -> list[Callable[[bool], Iterator[Row]]]:
    openpyxl = import_extra("openpyxl", "maps")
    try:
        check_unpacked_size(path, zipfile.ZipFile(data := io.BytesIO(b"".join(path.chunks()))))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(data, True, data_only=True)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from error

    def rows_of(name: str) -> Callable[[bool], Iterator[Row]]:
        def rows(_: bool) -> Iterator[Row]:
            book[name].reset_dimensions()  # Some programs write a wrong size.
            try:
                for line, values in enumerate(book[name].iter_rows(values_only=True), start=1):
                    yield line, ["" if value is None else tidy(str(value)) for value in values]
            except (SyntaxError, ValueError, zipfile.BadZipFile) as error:
                raise InputError(f"{path} is damaged: {error}") from error

        return rows

    sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    return [rows_of(sheet.title) for sheet in sheets]


def _body(source: str, header: list[str], rows: Iterator[Row]) -> Iterator[Row]:
    width = len(header)
    for count, (line, cells) in enumerate(rows):
        if count == MAX_ROWS:
            raise InputError(f"{source} has more than the limit of {MAX_ROWS:,} rows.")
        if any(cells[width:]):
            raise InputError(
                f"{source}, line {line}: there are {len(cells)} cells under {width} headings. "
                "Put quotation marks around cells that hold the separator or a decimal comma."
            )
        # Joined files repeat their header.
        if cells != header and not (cells[0].startswith(("#", "```")) and not any(cells[1:])):
            yield line, cells[:width] + [""] * (width - len(cells))


def _holds_units(cells: list[str]) -> bool:
    units = r"[km]?wh?|[km]?j|s|sec|min|h|[av]|deg(rees)?|[°%]|hh:mm(:ss)?|[ymd./-]{8,10}"
    return all(re.fullmatch(rf"(?i)[-–]?|[(\[]?({units})[)\]]?", cell) for cell in cells)


def _with_unit(heading: str, unit: str) -> str:
    said = not words(unit) or words(heading)[-1:] == words(unit)
    return heading if said else f"{heading} ({unit.strip('()[]')})"


def is_total(cell: str) -> bool:
    """Say whether a cell starts the row of sums that a spreadsheet may end in."""
    return bool(
        re.fullmatch(
            r"(grand )?(totals?|totalt|sum|summe|summa|gesamt|yhteensa)", " ".join(words(cell))
        )
    )


def read_table(
    path: File, score: HeaderScore, notes: list[str], encoding: str | None = None
) -> Table:
    """Read the table under the row that `score` rates highest, trying each separator or sheet."""
    source, start = str(path), path.start(4)
    readings: list[Callable[[bool], Iterator[Row]]]
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if start == b"PK\x03\x04":
        readings = _sheets(path)
    else:
        text = Text(path, notes, encoding)
        first_lines = list(io.StringIO(text.read(2**18)))

        def split_at(delimiter: str) -> Callable[[bool], Iterator[Row]]:
            return lambda whole: _csv_rows(
                source, text.lines() if whole else first_lines, delimiter, whole
            )

        readings = [split_at(delimiter) for delimiter in ",;\t|"]

    candidates = [
        ((score(cells), sum(map(bool, cells)) > 1, -skipped, len(cells)), reading, skipped)
        for reading in readings
        for skipped, (_, cells) in enumerate(
            itertools.islice(_trimmed(reading(False)), MAX_TITLE_ROWS + 1)
        )
    ]
    if not candidates:
        raise InputError(f"{path} holds no table, or has a cell longer than 131,072 characters.")
    best, reading, skipped = max(candidates, key=lambda candidate: candidate[0])
    if start == b"PK\x03\x04" and len({c[1] for c in candidates if c[0][0] == best[0] > 0}) > 1:
        notes.append(f"{path.name} has several sheets with such a table; only one was read.")
    rows = itertools.islice(_trimmed(reading(True)), skipped, None)
    header, under = next(rows)[1], list(itertools.islice(rows, 1))
    if under and _holds_units(units := under[0][1]):
        pairs = itertools.zip_longest(header, units[: len(header)], fillvalue="")
        header, under = [_with_unit(*pair) for pair in pairs], []
    return Table(source, header, _body(source, header, itertools.chain(under, rows)))
