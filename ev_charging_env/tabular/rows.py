"""The ways in which a file can be cut into rows: by each separator, or by each sheet."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Protocol

from ..support.errors import InputError, import_extra
from .files import File, check_unpacked_size
from .text import Text, tidy

_PREVIEW_CHARACTERS = 2**18


class Row(NamedTuple):
    line: int
    cells: list[str]


class Rows(Protocol):
    """Cells are trimmed, and empty rows are left out."""

    def preview(self) -> Iterator[Row]:
        """Yield the first rows. Nothing is refused, as this may be the wrong way to cut."""

    def whole(self) -> Iterator[Row]: ...


def _trimmed(rows: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    for line, cells in rows:
        trimmed = [cell.strip() for cell in cells]
        if any(trimmed):
            yield Row(line, trimmed)


class _Separated:
    def __init__(self, text: Text, first_lines: list[str], separator: str) -> None:
        self._text = text
        self._first_lines = first_lines
        self._separator = separator

    def _swallows_rows(self, cell: str, width: int) -> bool:
        """Say whether a later line of a cell looks like a whole row, with numbers in it."""
        two_numbers = rf"\d[.,]\d+{re.escape(self._separator)} ?-?\d+[.,]\d+"
        for line in cell[:2000].split("\n")[1:]:
            as_wide = line.count(self._separator) + 1 >= max(width, 3)
            if as_wide and re.search(two_numbers, line):
                return True
        return False

    def _cut(self, lines: Iterable[str], strict: bool) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        start = 1
        try:
            for cells in reader:
                has_several_lines = strict and reader.line_num > start
                if has_several_lines and any(self._swallows_rows(c, len(cells)) for c in cells):
                    raise csv.Error("a quotation mark is never closed")
                yield start, cells
                start = reader.line_num + 1
        except csv.Error as error:
            if strict:
                source = self._text.file
                raise InputError(f"{source}, line {start} or just before: {error}.") from error

    def preview(self) -> Iterator[Row]:
        return _trimmed(self._cut(self._first_lines, strict=False))

    def whole(self) -> Iterator[Row]:
        return _trimmed(self._cut(self._text.lines(), strict=True))


class _Worksheet:
    def __init__(self, file: File, sheet: Any) -> None:
        self._file = file
        self._sheet = sheet

    def _cut(self) -> Iterator[tuple[int, list[str]]]:
        self._sheet.reset_dimensions()  # Some programs write a wrong size.
        try:
            for line, values in enumerate(self._sheet.iter_rows(values_only=True), start=1):
                yield line, ["" if value is None else tidy(str(value)) for value in values]
        except (SyntaxError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"{self._file} is damaged: {error}") from error

    def preview(self) -> Iterator[Row]:
        return self.whole()

    def whole(self) -> Iterator[Row]:
        return _trimmed(self._cut())


def worksheets(file: File) -> list[Rows]:
    openpyxl = import_extra("openpyxl", "maps")
    try:
        data = io.BytesIO(b"".join(file.chunks()))
        check_unpacked_size(file, zipfile.ZipFile(data))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{file} is not a readable xlsx workbook: {error}") from error
    visible_first = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    return [_Worksheet(file, sheet) for sheet in visible_first]


def by_each_separator(text: Text) -> list[Rows]:
    first_lines = list(io.StringIO(text.read(_PREVIEW_CHARACTERS)))
    return [_Separated(text, first_lines, separator) for separator in ",;\t|"]
