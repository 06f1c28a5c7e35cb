"""From the fields of each row, and of the lists inside it, to its state and its outlets."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...tabular import powers
from ...tabular.headings import plain_words
from ...tabular.sheet import Sheet
from .. import outlets as plugs
from .. import records
from ..columns.vocabulary import KEYS, LISTS, usual_power_w
from ..outlets import Outlet, cable_of
from .cable_lists import counted_cables
from .fields import AMPS, KIND, PLUGS, POWER, SITE_POWER, STATE, VOLTS, Field
from .ratings import Rating


class Part(NamedTuple):
    """A site, a charger or a plug, once it is read."""

    unusable: str
    outlets: tuple[Outlet, ...]
    is_member: bool = True  # Otherwise it only groups some of the fields of what it lies in.
    unreadable: bool = False  # It has a power, but that could not be read.


class _Cell(NamedTuple):
    field: Field
    value: Any


class _Role(NamedTuple):
    """What a part is, by where it stands."""

    kind: str = ""  # of plug, if its headings name one
    is_listed: bool = False  # It is one of several, so it has at least one plug.
    is_bay: bool = False  # It serves one vehicle, whichever cable that uses.


def _values(cells: Sequence[_Cell], meaning: str) -> list[Any]:
    """Return them with the best first."""
    found = [cell for cell in cells if cell.field.meaning == meaning]
    return [cell.value for cell in sorted(found, key=lambda cell: cell.field.rank)]


def _first(numbers: Sequence[float]) -> float:
    return next((number for number in numbers if number >= 0), math.nan)


def _power_w(cells: Sequence[_Cell], ratings: Sequence[Rating], kinds: str) -> float:
    for rating in ratings:
        if rating.power_w > 0:
            return rating.power_w
    volts = _first([*(rating.volts for rating in ratings), *_values(cells, VOLTS)])
    amps = _first([*(rating.amps for rating in ratings), *_values(cells, AMPS)])
    power_w = volts * amps
    if re.search(r"\b(3|three|tri) ?phas|^3$", plain_words(kinds)):
        # OCPI gives the voltage from line to neutral; others, from line to line.
        power_w *= 3 if volts < 300 else math.sqrt(3)
    return plugs.strongest([power_w])


def _counted_outlets(rating: Rating) -> list[Outlet]:
    """Read a cell such as "1x Typ 2 22 kW; 2x CCS 150 kW"."""
    parts = powers.counted_parts(rating.text)
    if len(parts) == 1:
        ((count, text),) = parts
        return [Outlet(rating.power_w, count, usual_power_w(text), cable_of(text))]
    found = []
    for count, text in parts:
        power = powers.power(text)
        if not power.unit_w:
            return []
        found.append(Outlet(power.watts(), count, usual_power_w(text), cable_of(text)))
    return plugs.with_alternatives(found)


def _own_outlets(cells: Sequence[_Cell], role: _Role) -> list[Outlet]:
    ratings = _values(cells, POWER)
    kinds = " ".join(_values(cells, KIND))
    count = _first(_values(cells, PLUGS))
    power_w = _power_w(cells, ratings, kinds)
    for total in _values(cells, SITE_POWER):
        power_w = plugs.strongest([total.power_w / (count if count > 0 else 1)])
    if math.isnan(power_w) and math.isnan(count) and not (kinds or ratings):
        return []
    if math.isnan(count) and len(ratings) == 1:
        counted = _counted_outlets(ratings[0])
        if counted:
            return counted
    cable = cable_of(" ".join([kinds, role.kind, *(rating.text for rating in ratings)]))
    whole = Outlet(power_w, count, usual_power_w(kinds or role.kind), cable)
    counts = [cell.field for cell in cells if cell.field.meaning == PLUGS]
    return counted_cables(
        whole,
        listed_w=ratings[0].listed_w if ratings else (),
        kind_cells=_values(cells, KIND),
        counts_vehicles=any(LISTS.fits("vehicle-count", each.column.key) for each in counts),
    )


def _joined_outlets(own: list[Outlet], inside: list[Outlet], all_work: bool) -> list[Outlet]:
    """Join what a part says of its plugs with what its members say."""
    if len(own) != 1:
        return plugs.with_alternatives(inside or own)
    (outlet,) = own
    inside_has_power = any(each.power_w > 0 for each in inside)
    if not inside_has_power and (outlet.power_w > 0 or not inside):
        counted = plugs.strong(plugs.with_alternatives(inside))
        if outlet.vehicles > 0 and len(counted) < len(inside) and plugs.plugs(counted):
            # The site's count takes in its slow plugs, which do not have its power.
            return [outlet._replace(vehicles=min(outlet.vehicles, plugs.plugs(counted)))]
        if outlet.vehicles >= 0:
            return own
        return [outlet._replace(vehicles=sum(each.vehicles for each in counted) or math.nan)]
    if outlet.vehicles > 0:
        return plugs.limited(inside, outlet.vehicles, whole=all_work)
    return plugs.with_alternatives(inside)


def _part(cells: Sequence[_Cell], inner: Sequence[Part], role: _Role) -> Part:
    states = _values(cells, STATE)
    members = [part for part in inner if part.is_member]
    working = [part for part in members if not part.unusable]
    reasons = [*states, *(part.unusable for part in inner if not part.is_member)]
    if not working:
        reasons += [part.unusable for part in members]

    own = _own_outlets(cells, role)
    states_a_count = len(own) == 1 and own[0].vehicles > 0
    if len(own) == 1 and own[0].vehicles == 0:
        return Part(next(filter(None, reasons), records.NO_PLUGS), ())
    inside = [outlet for part in working or members for outlet in part.outlets]
    present = [part for part in members if part.unusable != records.NO_PLUGS]
    outlets = _joined_outlets(own, inside, all_work=len(working) == len(present))
    if outlets and not present and not states_a_count and own and own[0].power_w > 0:
        reasons = [reason for reason in reasons if reason != records.NO_PLUGS]

    if outlets and role.is_bay and not states_a_count:
        outlets = [plugs.strong(outlets)[0]._replace(vehicles=1, cable="")]
    elif role.is_listed and len(outlets) == 1 and math.isnan(outlets[0].vehicles):
        outlets = [outlets[0]._replace(vehicles=1)]

    texts = [plain_words(r.text) for r in _values(cells, POWER) if math.isnan(r.power_w)]
    unreadable = any(text != "unknown" for text in texts) or any(p.unreadable for p in inner)
    is_member = bool(outlets) or (role.is_listed and bool(states or members))
    return Part(next(filter(None, reasons), ""), tuple(outlets), is_member, unreadable)


def _is_number(plug: str) -> bool:
    return plug.isdecimal() or len(plug) == 1


def _row(cells: Sequence[_Cell], inner: Sequence[Part], role: _Role, numbers_plugs: bool) -> Part:
    """The likes of "P1", "P2" and "CCS power" are parts of their own.

    If the sheet `numbers_plugs`, each numbered part is a plug. A lone "Power 1" does not show that.
    """
    by_plug = defaultdict(list)
    for cell in cells:
        by_plug[cell.field.plug].append(cell)
    own_cells = by_plug.pop("", [])
    parts = []
    for plug, some in by_plug.items():
        own_role = _Role(is_listed=numbers_plugs) if _is_number(plug) else _Role(kind=plug)
        parts.append(_part(some, (), own_role))
    return _part(own_cells, [*parts, *inner], role)


def _holds_bays(sheet: Sheet) -> bool:
    """Say whether a list's objects each serve one vehicle, with no smaller such inside them."""
    named_so = KEYS.fits("bays", sheet.path.rpartition(".")[2])
    return named_so and not any(map(_holds_bays, sheet.inner.values()))


def read_parts(sheet: Sheet, fields: Sequence[Field]) -> tuple[list[Part], list[int]]:
    """Return the distinct parts, and each row's place among them. Like rows are read once."""
    own = [field for field in fields if field.column.sheet is sheet]
    role = _Role(is_listed=bool(sheet.path), is_bay=_holds_bays(sheet))
    numbers_plugs = len({field.plug for field in own if _is_number(field.plug)}) > 1

    inner_parts: list[Part] = []
    inner_by_row: list[tuple[int, ...]] = [()] * len(sheet)
    for inner in sheet.inner.values():
        if any(field.column in inner.all_columns() for field in fields):
            parts, places = read_parts(inner, fields)
            for row, place in zip(inner.outer_rows, places, strict=True):
                if parts[place].is_member:
                    inner_by_row[row] += (len(inner_parts) + place,)
            inner_parts += parts

    distinct: list[Part] = []
    place_of: dict[tuple[Any, ...], int] = {}
    by_row = []
    columns = [field.column.codes.tolist() for field in own] or [np.zeros(len(sheet), int)]
    for key in zip(*columns, inner_by_row, strict=True):
        if key not in place_of:
            *codes, inside = key
            cells = [_Cell(f, f.values[code]) for f, code in zip(own, codes, strict=False) if code]
            place_of[key] = len(distinct)
            members = [inner_parts[place] for place in inside]
            distinct.append(_row(cells, members, role, numbers_plugs))
        by_row.append(place_of[key])
    return distinct, by_row
