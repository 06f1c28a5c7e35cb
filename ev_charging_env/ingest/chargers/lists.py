"""Stations from any sheet with positions and powers."""

import numpy as np

from ...tabular.sheet import Column, Sheet
from ...tabular.text import tidy
from .. import records
from ..columns.choices import Choices
from ..columns.proposing import Proposer
from ..columns.selecting import NOT_SELECTED, selected_rows
from ..columns.vocabulary import LISTS
from ..outlets import plugs, strongest
from ..records import Station, StationList
from ..roads.table import node_id
from .counting import Labels, count_once
from .doubts import check_uncounted, repeated_rows
from .fields import PLUGS, Field
from .places import Places, read_places
from .ratings import by_row, rating_fields
from .sites import Part, read_parts
from .states import state_fields

MEANINGS = (
    *("lat", "lon", "position", "power", "site-power", "volts", "amps", "plugs", "kind"),
    *("status", "open-flag", "closed-flag", "access", "public-flag", "private-flag"),
    *("fuel", "vehicle", "name", "site", "charger", "bay", "cable", "node"),
)


def _label(proposer: Proposer, meaning: str) -> Column | None:
    """Return the best column of names or ids. In JSON, a record's own goes before a nested one."""
    found = [each for each in proposer.candidates(meaning) if each.column.n_filled]
    if not found:
        return None
    best = min(found, key=lambda each: (each.column.parents.count("."), bool(each.column.parents)))
    return best.column


def _cells(column: Column | None, n_rows: int) -> list[str]:
    if column is None:
        return [""] * n_rows
    cells = list(map(tidy, column.cells))
    return [cells[code] for code in column.codes.tolist()]


def _decimal_mark(sheet: Sheet, places: Places) -> str:
    """A coordinate has no thousands, so its mark is a decimal one."""
    if sheet.is_json:
        return "."
    column = places.columns.get("latitude")
    if column is None:
        return ""
    marks = [mark for mark in ".," if any(mark in cell for cell in column.sample)]
    return marks[0] if len(marks) == 1 else ""


def _reason(part: Part) -> str:
    has_power = any(outlet.power_w > 0 for outlet in part.outlets)
    if part.unreadable and not has_power:
        return part.unusable or records.UNREADABLE_POWER
    return part.unusable


def _stations(
    proposer: Proposer, places: Places, fields: list[Field], labels: Labels
) -> list[Station]:
    sheet = proposer.sheet
    parts, part_by_row = read_parts(sheet, fields)
    powers_w = [strongest(outlet.power_w for outlet in part.outlets) for part in parts]
    reasons = list(map(_reason, parts))
    names = _cells(labels.name, len(sheet))
    site_ids = _cells(labels.site, len(sheet))
    nodes = _cells(_label(proposer, "node"), len(sheet))
    lats = places.lat.tolist()
    lons = places.lon.tolist()

    stations = []
    for row, place in enumerate(part_by_row):
        station = Station(
            lat=lats[row],
            lon=lons[row],
            power_w=powers_w[place],
            name=names[row] or site_ids[row],
            unusable=reasons[place],
            where=sheet.where(row),
            node=node_id(nodes[row]),
            outlets=parts[place].outlets,
        )
        stations.append(station)
    for row in np.flatnonzero(~selected_rows(proposer)).tolist():
        stations[row] = stations[row]._replace(unusable=NOT_SELECTED)
    return stations


def read_list(sheet: Sheet, choices: Choices) -> StationList:
    found = StationList(sheet.source)
    account = found.account
    proposer = Proposer(sheet, LISTS, choices)
    places = read_places(proposer, account)
    fields = rating_fields(proposer, _decimal_mark(sheet, places), account)
    fields += state_fields(proposer, account)
    labels = Labels(*(_label(proposer, meaning) for meaning in Labels._fields))
    found.stations = _stations(proposer, places, fields, labels)

    own_counts = [
        f for f in fields if f.meaning == PLUGS and f.column.sheet is sheet and not f.plug
    ]
    counts = None
    if own_counts:
        best = min(own_counts, key=lambda field: field.rank)
        counts = (best.column, by_row(best))
    for row in np.flatnonzero(repeated_rows(sheet, labels, counts is not None)).tolist():
        found.stations[row] = found.stations[row]._replace(unusable=records.REPEATED)
    counted = count_once(found.stations, places, counts, labels, proposer, account)
    if not any(field.meaning == PLUGS for field in fields):
        used = [*(field.column for field in fields), *places.columns.values()]
        used += filter(None, labels)
        check_uncounted(found.stations, counted.sites, used, proposer, account)
    if counted.rows_are_plugs and any(plugs(each.outlets) for each in found.stations):
        account.assume("Each row without a count was taken as one plug.")
    for meaning in ("name", "site"):
        column = getattr(labels, meaning)
        if column:
            account.take(meaning, repr(column))
    return found
