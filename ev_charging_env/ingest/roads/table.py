"""Roads in the CSV format of the paper's authors."""

import math
import re
from array import array
from collections import Counter

import numpy as np

from ...network.graph import Graph
from ...support.errors import InputError
from ...tabular.files import File
from ...tabular.headings import is_total, words
from ...tabular.quantities import decimal_mark, number
from ...tabular.table import read_table
from ..positions import not_degrees
from ..records import Roads

_IDS = ("from_id", "to_id")
_COORDINATES = ("from_y", "from_x", "to_y", "to_x")
_COSTS = ("mean_time", "mean_consumption")
_NUMBERS = _COORDINATES + _COSTS
_OWN_COSTS = (
    "These roads carry their own times and energies; the vehicle's body and speed cap do not "
    "change them."
)


def _value(name: str, cell: str, mark: str | None) -> float:
    if name in _COORDINATES:
        value = number(cell)
        if not math.isfinite(value):
            raise InputError(f"{name} is {cell!r}; it must be a number.")
    else:
        value = number(cell, mark)
        if not 0 <= value < math.inf:
            raise InputError(f"{name} is {cell!r}; it must be a number of at least 0.")
    return value


def read_road_table(file: File) -> Roads:
    """Read a row for each directed edge, in degrees (y is the latitude), seconds and joules."""
    notes = [_OWN_COSTS]
    wanted = [words(name) for name in _IDS + _NUMBERS]
    table = read_table(file, lambda row: sum(words(cell) in wanted for cell in row), notes)
    table.header[:] = [re.sub(r" ?[(\[](s|J|deg|degrees|°)[)\]]$", "", h) for h in table.header]
    try:
        from_id, to_id = map(table.named, _IDS)
        columns = {name: table.named(name) for name in _NUMBERS}
    except InputError as error:
        raise InputError(
            f"{error} Roads must be OSM data, GraphML, or a CSV with {', '.join(_IDS + _NUMBERS)}."
        ) from error

    index: dict[str, int] = {}
    tails = array("q")
    heads = array("q")
    values = {name: array("d") for name in _NUMBERS}
    mark = None
    for line, cells in table.rows:
        if is_total(cells[0]) and not cells[to_id].isalpha():
            notes.append(f"Line {line} was passed over, as a row of sums.")
            continue
        mark = mark or decimal_mark(cells[column] for column in columns.values()) or None
        try:
            for name, column in columns.items():
                values[name].append(_value(name, cells[column], mark))
        except InputError as error:
            raise InputError(f"{file}, line {line}: {error}") from None
        if not (cells[from_id] and cells[to_id]):
            raise InputError(f"{file}, line {line}: a node id is missing.")
        tails.append(index.setdefault(node_id(cells[from_id]), len(index)))
        heads.append(index.setdefault(node_id(cells[to_id]), len(index)))

    # A node is where its last row says.
    nodes = np.c_[tails, heads].ravel()
    lat = np.empty(len(index))
    lon = np.empty(len(index))
    lat[nodes] = np.c_[values["from_y"], values["to_y"]].ravel()
    lon[nodes] = np.c_[values["from_x"], values["to_x"]].ravel()
    fault = not_degrees(lat, lon)
    if fault:
        raise InputError(f"{file}: {fault}")
    graph = Graph(
        lat=lat,
        lon=lon,
        tail=np.array(tails),
        head=np.array(heads),
        time_s=np.array(values["mean_time"]),
        energy_j=np.array(values["mean_consumption"]),
    )
    return Roads(
        graph, Counter(edges=len(tails)), notes=notes, node_index=index, has_own_costs=True
    )


def node_id(cell: str) -> str:
    """Return an id as it was before a spreadsheet or a data frame made a decimal of it."""
    return cell.removesuffix(".0").removesuffix(",0")
