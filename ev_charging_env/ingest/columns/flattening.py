"""Nested objects as a sheet: a column for each path, and an inner sheet for each list."""

import ast
import json
from typing import Any

from ...tabular.sheet import Column, Sheet
from ..positions import geojson_point
from .vocabulary import KEYS

_MOST_COLUMNS = 5000  # More can only come from keys that are ids.
_MOST_NESTED_CHARACTERS = 100_000


def _is_keyed_list(value: dict[str, Any]) -> bool:
    """Say whether an object is a list in disguise, as in {"1": {...}, "2": {...}}."""
    return all(
        type(inner) is dict and key[-1:].isdigit() and not KEYS.fits("grouping", key)
        for key, inner in value.items()
    )


def _as_cell(value: Any) -> str | None:
    """Return a value as text, or None if it holds objects to be laid out."""
    if type(value) is dict:
        if "coordinates" in value and "type" in value and type(value["coordinates"]) is list:
            try:
                lat, lon = geojson_point(value["coordinates"])
            except (IndexError, TypeError):
                return ""
            return f"POINT ({lon!r} {lat!r})"
        if len(value) == 1 and str(next(iter(value))).startswith("$"):
            return str(*value.values())  # MongoDB's {"$numberDouble": "22"}
        return None
    if type(value) is list:
        if any(type(item) is dict for item in value):
            return None
        return f"[{'; '.join(map(str, value))}]" if value else ""
    return str(value).strip()


class _Place:
    """One dotted path in a sheet, with the columns and the places that lie right under it."""

    def __init__(self, sheet: Sheet, path: str) -> None:
        self.sheet = sheet
        self.path = path
        self._columns: dict[str, Column] = {}
        self._objects: dict[str, _Place] = {}
        self._lists: dict[str, _Place] = {}

    def _below(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def _put(self, row: int, key: str, cell: str) -> None:
        column = self._columns.get(key)
        if column is None:
            if len(self.sheet.columns) >= _MOST_COLUMNS:
                return
            column = self._columns[key] = Column(self.sheet, str(key), self.path)
            self.sheet.columns.append(column)
        column.put(row, cell)

    def _add_list(self, row: int, key: str, items: Any) -> None:
        if key not in self._lists:
            path = self._below(key)
            inner = self.sheet.inner[path] = Sheet(self.sheet.source, self.sheet.is_json, path)
            self._lists[key] = _Place(inner, path)
        place = self._lists[key]
        for item in items:
            if type(item) is dict:
                place.sheet.outer_rows.append(row)
                place.add_row(self.sheet.lines[row], item)

    def add(self, row: int, members: dict[str, Any]) -> None:
        for key, value in members.items():
            cell = value.strip() if type(value) is str else _as_cell(value)
            if cell is not None:
                self._put(row, key, cell)
            elif type(value) is list:
                self._add_list(row, key, value)
            elif value and _is_keyed_list(value):
                self._add_list(row, key, value.values())
            else:
                if key not in self._objects:
                    self._objects[key] = _Place(self.sheet, self._below(key))
                self._objects[key].add(row, value)

    def add_row(self, line: int, members: dict[str, Any]) -> None:
        self.sheet.lines.append(line)
        self.add(len(self.sheet) - 1, members)


class Flattener:
    """Lays JSON records out as the rows of a sheet."""

    def __init__(self, source: str) -> None:
        self._top = _Place(Sheet(source, is_json=True), "")

    def add(self, number: int, record: dict[str, Any]) -> None:
        self._top.add_row(number, record)

    def finish(self) -> Sheet:
        for column in self._top.sheet.all_columns():
            column.finish()
        return self._top.sheet


def _nested_value(cell: str) -> Any:
    """Read a cell that holds objects, as JSON or as Python prints them. Otherwise return None."""
    if not cell.startswith(("[{", "{")) or len(cell) > _MOST_NESTED_CHARACTERS:
        return None
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        pass
    try:
        value = ast.literal_eval(cell.replace(": nan", ": None"))
        return json.loads(json.dumps(value))  # Then all keys are text.
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def open_nested_cells(sheet: Sheet) -> None:
    """Lay out the columns of a table whose cells hold objects, as if the table were JSON."""
    top = _Place(sheet, "")
    for column in list(sheet.columns):
        if column.share(lambda cell: cell == "[]" or _nested_value(cell)) > 0.5:
            values = list(map(_nested_value, column.cells))
            sheet.columns.remove(column)
            for row, code in enumerate(column.codes.tolist()):
                top.add(row, {column.key: values[code]})
