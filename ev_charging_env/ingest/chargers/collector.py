"""Gathers the records of one list, and reads them once the whole list can settle units."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator

from ...support.errors import InputError
from ...tabular import columns, quantities
from ...tabular.table import listed
from ...tabular.text import tidy
from .. import records
from ..records import Outlet, Station, StationList
from ..roads.table import node_id
from . import fields, points
from .fields import Field, ListOptions
from .plugs import Interpreter, Part

_UNIT_NAMES = {1.0: "W", 1e3: "kW", 1e6: "MW"}
_LABELS = {fields.OPEN_FLAG: fields.STATUS, fields.CLOSED_FLAG: fields.STATUS}
_LABELS |= {fields.PUBLIC_FLAG: fields.ACCESS, fields.PRIVATE_FLAG: fields.ACCESS}
#: The roles whose values differ in every record. All others go into its `Part`.
OWN_ROLES = (fields.NAME, fields.NODE, fields.SITE_ID, fields.EVSE_ID, fields.PLUG_ID)


class Collector:
    """Records that differ only in place and name share one `Part`, which is read once."""

    def __init__(self, source: str, options: ListOptions, row_name: str) -> None:
        self.source, self.options, self._row_name = source, options, row_name
        self.headings: dict[str, None] = {}  # for messages
        self.used: set[Field] = set()
        self.marks: set[str] = set()  # the decimal marks of coordinates
        self._parts: dict[Part, int] = {}
        self._first_line: list[int] = []
        self._coordinates, self._numbers = array("d"), array("q")  # two and four for each record
        self._names: list[str] = []
        self._nodes: dict[int, str] = {}
        self._unordered: dict[tuple[Field, str], array[int]] = defaultdict(lambda: array("q"))

    def __len__(self) -> int:
        return len(self._names)

    def add(
        self, line: int, pair: points.Pair, at: Field | None, own: dict[str, str], part: Part
    ) -> None:
        """Add a record. `at` is the field that holds both coordinates, if one does."""
        first, second, order, usual = pair
        if at and not order:
            self._unordered[at, usual].append(len(self))
        self._coordinates.extend((second, first) if order == points.LON_FIRST else (first, second))
        if (shape := self._parts.setdefault(part, len(self._parts))) == len(self._first_line):
            self._first_line.append(line)
        if fields.NODE in own:
            self._nodes[len(self)] = node_id(own[fields.NODE])
        # Rows with one id of a site belong together, and so do the connectors of a charge point.
        site = hash(own[fields.SITE_ID]) | 1 if fields.SITE_ID in own else 0
        evse = (hash(own.get(fields.EVSE_ID, line)) if fields.PLUG_ID in own else line) * 2 + 1
        self._numbers.extend(
            (line, shape, site, evse % 2**62 * bool({fields.EVSE_ID, fields.PLUG_ID} & own.keys()))
        )
        self._names.append(tidy(own.get(fields.NAME) or own.get(fields.SITE_ID, "")))

    def _settle_orders(self) -> Iterator[str]:
        values = self._coordinates
        for (field, usual), rows in self._unordered.items():
            wide = [any(90 < abs(values[2 * row + axis]) <= 180 for row in rows) for axis in (0, 1)]
            order = self.options.position_order or points.order_in(field.heading)
            if not order and wide[0] != wide[1]:
                order = points.LON_FIRST if wide[0] else points.LAT_FIRST
            if not order:
                order, other = usual, ",".join(usual.split(",")[::-1])
                yield (
                    f"{field.heading!r} does not say which coordinate comes first, and was read "
                    f"as {order}. If that is wrong, give --position-order {other}."
                )
            for row in rows if order == points.LON_FIRST else ():
                values[2 * row], values[2 * row + 1] = values[2 * row + 1], values[2 * row]

    def _powers(self) -> tuple[dict[tuple[Field, str], float], dict[Field, str]]:
        """Return the watts in each distinct cell of power, and each column's unit."""
        cells: dict[Field, dict[str, int]] = defaultdict(dict)
        for part, line in zip(self._parts, self._first_line, strict=True):
            for field, value in part.all_cells():
                if field.role == fields.POWER:
                    cells[field].setdefault(value, line)
        mark = quantities.decimal_mark(value for column in cells.values() for value in column)
        mark = mark or ("".join(self.marks) if len(self.marks) == 1 else "")
        watts, units = dict[tuple[Field, str], float](), {}
        given_w = quantities.POWER_UNITS_W.get((self.options.power_unit or "").lower())
        for field, column in cells.items():
            column_w, unit_w = quantities.power_column_w(
                f"{self.source}, {field.heading!r}",
                [(line, value) for value, line in column.items()],
                given_w or columns.power_unit_w(field.heading),
                mark,
                "Write the unit in each cell, or give --power-unit W or kW.",
                insist=bool(given_w),
            )
            watts |= {(field, value): w for value, w in zip(column, column_w, strict=True)}
            units[field] = f" in {_UNIT_NAMES[unit_w]}" if unit_w else " in each cell's unit"
        return watts, units

    def _require_power(self, present: set[Field]) -> None:
        roles = {field.role for field in present}
        if fields.POWER in roles or {fields.VOLTS, fields.AMPS} <= roles:
            return
        if self.options.default_power_kw is None:
            totals = [field.heading for field in present if field.role == fields.TOTAL]
            advice = "Name one with --power-column"
            if totals:
                advice = (
                    f"{min(totals)!r} is a whole site's. To take it as a plug's all the same, "
                    f"give --power-column {min(totals)!r}"
                )
            raise InputError(
                f"{self.source} has no power column. {advice}, or give every station a power "
                f"with --default-power KW. {listed(self.headings)}"
            )

    def _share_out(self, stations: list[Station], counted: bool) -> Iterator[str]:
        """Where a site has a row for each plug, count each vehicle once."""
        sites, evses = self._numbers[2::4], self._numbers[3::4]

        def key(row: int) -> int:
            lat, lon, _, name, *_ = stations[row]
            return hash(
                (sites[row], round(lat, 2), round(lon, 2)) if sites[row] else (lat, lon, name)
            )

        keys = array("q", map(key, range(len(stations))))
        sizes = Counter(keys)
        repeats = len(keys) - len(sizes)
        row_a_plug = any(evses) or (
            not counted and repeats > 0 and (any(sites) or 4 * repeats >= len(keys))
        )
        if row_a_plug and not any(evses):
            yield "Rows repeat their sites, so each row was counted as one plug."
        groups = defaultdict(list)
        for row, station in enumerate(stations):
            if sizes[keys[row]] > 1:
                groups[keys[row]].append(row)
            elif row_a_plug and not counted:
                stations[row] = _serving(station, 1)
        for rows in groups.values():
            counts = {records.plugs(stations[row].outlets) for row in rows}
            enumerated = any(len(stations[row].outlets) > 1 for row in rows)
            if counted and not (
                len(counts) == 1
                and not enumerated
                and (any(sites) or row_a_plug or counts == {len(rows)})
            ):
                continue
            if not counted and not row_a_plug:
                continue
            working = [row for row in rows if not stations[row].unusable]
            working.sort(key=lambda row: -records.strongest([stations[row].power_w, 1]))
            firsts = list({evses[row] or -row - 1: row for row in reversed(working)}.values())[::-1]
            alike = len(working) == len(rows) and len(
                records.strong([o for r in rows for o in stations[r].outlets])
            ) == len(rows)
            total = max(counts) if counted and max(counts) else len(firsts)
            total = total if alike else min(total, len(firsts))
            shares = {
                row: int(place < total)
                for place, row in enumerate(sorted(firsts, key=working.index))
            }
            for row in working[:1]:
                shares[row] += max(total - len(firsts), 0)
            for row in rows:
                stations[row] = _serving(stations[row], shares.get(row, 0))

    def finish(self, found: StationList, present: set[Field]) -> None:
        """Add the stations to `found`, with notes on how they were read."""
        for role, name in self.options.named.items():
            if not any(field.role == role for field in present):
                raise InputError(f"{self.source} has no column {name!r}. {listed(self.headings)}")
        self._require_power(present)
        notes = list(self._settle_orders())
        watts, units = self._powers()
        interpreter, times = (
            Interpreter(self.source, lambda *cell: watts[cell]),
            Counter(self._numbers[1::4]),
        )
        sites = [interpreter.site(part, times[shape]) for part, shape in self._parts.items()]
        powers_w = [
            records.strongest([outlet.power_w for outlet in site.outlets]) for site in sites
        ]
        stations = []
        for row, name in enumerate(self._names):
            (lat, lon), (line, shape) = (
                self._coordinates[2 * row : 2 * row + 2],
                self._numbers[4 * row : 4 * row + 2],
            )
            (unusable, outlets), where = sites[shape], f"{self._row_name} {line}"
            stations.append(
                Station(
                    lat,
                    lon,
                    powers_w[shape],
                    name,
                    unusable,
                    where,
                    self._nodes.get(row, ""),
                    outlets,
                )
            )
        counted = any(field.role == fields.COUNT for field in interpreter.used)
        if (
            counted
            or not any(
                part.parts and records.plugs(site.outlets)
                for part, site in zip(self._parts, sites, strict=True)
            )
            or any(self._numbers[3::4])
        ):
            notes += self._share_out(stations, counted)
        found.stations += stations
        found.notes += notes
        for field in sorted(self.used | interpreter.used):
            found.columns[_LABELS.get(field.role, field.role)][
                repr(field.heading) + units.get(field, "")
            ] = None
        found.unknown_statuses += interpreter.unknown


def _serving(station: Station, vehicles: int) -> Station:
    usual_w = max((outlet.usual_w for outlet in station.outlets), default=math.inf)
    return station._replace(outlets=records.shared((Outlet(station.power_w, vehicles, usual_w),)))
