"""Stations from any table with a latitude, a longitude and a power."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...support.errors import InputError, unknown
from ...tabular import columns, quantities
from ...tabular.table import Table, words
from .. import records
from ..records import Station
from ..roads.table import node_id

_STATUSES = {
    records.PLANNED: r"p|(plan|propos|under construction|coming|geplant|im bau|suunni).*",
    records.CLOSED: r"t|(closed|removed|decommission|not operational|non operational|inactive|"
    r"out of (service|order)|temporarily|unavailable|aus?ser betrieb|stillgelegt|geschlossen|"
    r"stangd|stengt|nedlagt|lukket|ur drift|ute av drift|suljettu|poistettu).*",
}
# Open Charge Map's "Private - For Staff, Visitors or Customers" admits customers.
_PRIVATE = r"(?!.*(customers|visitors))(privat|yksityi|restricted|nicht offentlich).*"
_NO_VALUE = {"", "na", "n a", "nan", "null", "none", "unknown"}


@dataclass(frozen=True)
class TableOptions:
    """How to read a table whose headings or units are not the usual ones."""

    lat_column: str | None = None
    lon_column: str | None = None
    power_column: str | None = None
    power_unit: str | None = None
    encoding: str | None = None
    default_power_kw: float | None = None

    def header_score(self, row: Sequence[str]) -> int:
        given = (self.lat_column, self.lon_column, self.power_column)
        usual = (columns.LATITUDE, columns.LONGITUDE, columns.POWER)
        pairs = zip(given, usual, strict=True)
        return columns.count_found(row, *([" ".join(words(g))] if g else u for g, u in pairs))

    @property
    def unit_w(self) -> float | None:
        if self.power_unit and self.power_unit.lower() not in quantities.POWER_UNITS_W:
            raise unknown("power unit", self.power_unit, ["W", "kW", "MW"])
        return quantities.POWER_UNITS_W.get((self.power_unit or "").lower())


def _unusable(status: str, access: str, fuel: str) -> str:
    status, access, fuel = (" ".join(words(cell)) for cell in (status, access, fuel))
    if fuel and not fuel.startswith("el"):
        return records.NOT_A_CHARGER
    for reason, pattern in _STATUSES.items():
        if re.fullmatch(pattern, status):
            return reason
    return records.PRIVATE if any(re.fullmatch(_PRIVATE, c) for c in (access, status)) else ""


def table_stations(table: Table, options: TableOptions, row_name: str = "line") -> list[Station]:
    def position(given: str | None, names: columns.Names, what: str, flag: str) -> int:
        fix = f"Name it with {flag}."
        return table.named(given) if given else columns.find_one(table, names, what, fix)

    lat = position(options.lat_column, columns.LATITUDE, "latitude", "--lat-column")
    lon = position(options.lon_column, columns.LONGITUDE, "longitude", "--lon-column")
    powers = columns.find_all(table.header, columns.POWER)
    if options.power_column:
        powers = [table.named(options.power_column)]
    elif not powers and options.default_power_kw is None:
        raise InputError(
            f"{table.source} has no power column. Name one with --power-column, or give every "
            f"station a power with --default-power KW. {table.columns_found()}"
        )
    rows = list(table.rows)
    # A coordinate has no thousands, so its mark is a decimal one.
    marks = {m for _, cells in rows for m in ".," if m in cells[lat] + cells[lon]}
    mark = quantities.decimal_mark(cells[column] for _, cells in rows for column in powers)
    mark = mark or (marks.pop() if len(marks) == 1 else "")
    powers_w = [
        quantities.power_column_w(
            table.source,
            [(line, cells[column]) for line, cells in rows],
            options.unit_w or columns.power_unit_w(table.header[column]),
            mark,
            "Write the unit in each cell, or give --power-unit W or kW.",
        )
        for column in powers
    ]
    extras = (columns.NAME, columns.NODE, columns.STATUS, columns.ACCESS, columns.FUEL)
    others = [columns.find_all(table.header, names) for names in extras]
    stations = []
    for index, (line, cells) in enumerate(rows):
        name, node, *states = (cells[found[0]] if found else "" for found in others)
        readings_w = [column[index] for column in powers_w]
        unusable = _unusable(*states)
        written = any(" ".join(words(cells[column])) not in _NO_VALUE for column in powers)
        if written and all(map(math.isnan, readings_w)):
            unusable = unusable or records.UNREADABLE_POWER
        point = quantities.degrees(cells[lat]), quantities.degrees(cells[lon])
        power_w, where = records.strongest(readings_w), f"{row_name} {line}"
        stations.append(Station(*point, power_w, name, unusable, where, node_id(node)))
    return stations
