"""Stations from any table with positions and powers."""

import functools
import math

from ...support.errors import InputError
from ...tabular import quantities
from ...tabular.table import Table, listed
from ..records import StationList
from . import fields, points
from .collector import OWN_ROLES, Collector
from .fields import Field, ListOptions
from .plugs import Part, by_plug

_NOWHERE = (math.nan, math.nan, points.LAT_FIRST, points.LAT_FIRST)
_FLAGS = {fields.LAT: "--lat-column", fields.LON: "--lon-column"}


def no_position(source: str, headings: list[str]) -> InputError:
    return InputError(
        f"{source} has no latitude column. {listed(headings)} Name the two with "
        "--lat-column and --lon-column, or one that holds both with --position-column."
    )


def add_table_stations(found: StationList, table: Table, options: ListOptions) -> None:
    known = {
        i: field for i, heading in enumerate(table.header) if (field := options.field(heading))
    }
    collector = Collector(table.source, options, "line")
    collector.headings = dict.fromkeys(table.header)

    def best(role: str) -> list[int]:
        return sorted(
            (i for i, field in known.items() if field.role == role), key=lambda i: known[i].rank
        )

    def coordinate(role: str) -> int:
        first, *others = best(role)
        if others and known[others[0]].rank == known[first].rank:
            raise InputError(
                f"{table.source}: both {table.header[first]!r} and {table.header[others[0]]!r} "
                f"could be the {role}. Name one, as in {_FLAGS[role]} {table.header[first]!r}."
            )
        collector.used.add(known[first])
        return first

    for role, name in options.named.items():
        if not best(role):
            raise InputError(f"{table.source} has no column {name!r}. {listed(table.header)}")
    apart = [coordinate(role) for role in _FLAGS] if all(map(best, _FLAGS)) else []
    own = {role: indices[0] for role in OWN_ROLES if (indices := best(role))}
    together = [] if apart else best(fields.POINT)
    shared = [
        i
        for i, f in known.items()
        if f.role not in (*OWN_ROLES, *_FLAGS, fields.POINT, fields.TOTAL)
    ]

    @functools.lru_cache(maxsize=2**14)
    def part_of(values: tuple[str, ...]) -> Part:
        cells = [(known[i], value) for i, value in zip(shared, values, strict=True) if value]
        return by_plug("", cells, [], False)

    for line, cells in table.rows if apart or together else ():
        pair: points.Pair = _NOWHERE
        at: Field | None = None
        if apart:
            lat, lon = cells[apart[0]], cells[apart[1]]
            pair = quantities.degrees(lat), quantities.degrees(lon), *_NOWHERE[2:]
            # A coordinate has no thousands, so its mark is a decimal one.
            collector.marks.update(mark for mark in ".," if mark in lat)
        for column in together:
            if read := points.pair(cells[column]):
                pair, at = read, known[column]
                collector.used.add(at)
                break
        mine = {role: cells[column] for role, column in own.items() if cells[column]}
        collector.add(line, pair, at, mine, part_of(tuple([cells[column] for column in shared])))
    if not collector.used:
        raise no_position(table.source, table.header)
    collector.finish(found, set(known.values()))
