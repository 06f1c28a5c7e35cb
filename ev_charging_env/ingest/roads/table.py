"""Roads in the CSV format of the paper's authors."""

import math
import re
from array import array
from collections import Counter

import numpy as np

from ...network.graph import Graph
from ...support.errors import InputError
from ...tabular.quantities import decimal_mark, number
from ...tabular.table import is_total, read_table, words
from ...tabular.text import File
from ..positions import check_degrees
from ..records import Roads

_IDS = ("from_id", "to_id")
_NUMBERS = ("from_y", "from_x", "to_y", "to_x", "mean_time", "mean_consumption")


def read_road_table(path: File) -> Roads:
    """Read a row for each directed edge, in degrees (y is the latitude), seconds and joules."""
    wanted = [words(name) for name in _IDS + _NUMBERS]
    notes = ["These roads carry their own times and energies; the vehicle's body and speed cap "
             "do not change them."]  # fmt: skip
    table = read_table(path, lambda row: sum(words(cell) in wanted for cell in row), notes)
    table.header[:] = [
        re.sub(r" ?[(\[](s|J|deg|degrees|°)[)\]]$", "", name) for name in table.header
    ]
    try:
        ids, columns = ([table.named(name) for name in names] for names in (_IDS, _NUMBERS))
    except InputError as error:
        raise InputError(
            f"{error} Roads must be OSM data, GraphML, or a CSV with {', '.join(_IDS + _NUMBERS)}."
        ) from error
    index: dict[str, int] = {}
    ends, values, mark = array("q"), array("d"), None
    for line, cells in table.rows:
        if is_total(cells[0]) and not cells[ids[1]].isalpha():
            notes.append(f"Line {line} was passed over, as a row of sums.")
            continue
        mark = mark or decimal_mark(cells[column] for column in columns) or None
        for place, column in enumerate(columns):
            value = number(cells[column], mark if place >= 4 else None)
            if not math.isfinite(value) or (place >= 4 and value < 0):
                raise InputError(
                    f"{path}, line {line}: {_NUMBERS[place]} is {cells[column]!r}; it must be a "
                    f"number{' of at least 0' * (place >= 4)}."
                )
            values.append(value)
        if not all(cells[column] for column in ids):
            raise InputError(f"{path}, line {line}: a node id is missing.")
        ends.extend(index.setdefault(node_id(cells[column]), len(index)) for column in ids)

    nodes, rows = np.array(ends), np.array(values).reshape(-1, len(_NUMBERS))
    points = np.empty((len(index), 2))
    points[nodes] = rows[:, :4].reshape(-1, 2)
    lat, lon = points.T
    check_degrees(str(path), lat, lon)
    costs = {"time_s": rows[:, 4], "energy_j": rows[:, 5]}
    graph = Graph(lat=lat, lon=lon, tail=nodes[0::2], head=nodes[1::2], **costs)
    return Roads(graph, Counter(edges=len(rows)), notes=notes, node_index=index)


def node_id(cell: str) -> str:
    """Return an id as it was before a spreadsheet or a data frame made a decimal of it."""
    return cell.removesuffix(".0").removesuffix(",0")
