"""Powers as people write them: with a unit or without, in lists, and among other words."""

import math
import re
from typing import NamedTuple

from .quantities import NUMBER, number, plain, unit_in

POWER_UNITS_W = {
    **dict.fromkeys(["w", "watt", "watts", "вт"], 1.0),
    **dict.fromkeys(["kw", "kva", "kilowatt", "kilowatts", "квт"], 1e3),
    "mw": 1e6,
}
# No charger is rated outside this range, so a bare number fits watts or kilowatts, never both.
LEAST_POWER_W = 1_400.0
MOST_POWER_W = 1_399_999.0
_AMOUNT = re.compile(rf"(?<![\d.,])(?P<number>{NUMBER})\s*(?P<unit>[^\W\d_]*)")
_BETWEEN_AMOUNTS = re.compile(r"\s*([;/|+–&-]|,|and|or)\s*")
_TIMES = r"\b(\d{1,2})\s*[x×*]\s*"
_BEFORE_A_COUNT = re.compile(r"(?:[;+|\n/,]|\b[au]nd\b)\s*(?=\d{1,2}\s*[x×*])")
# In "22,50,150" and "11kw,22kw", commas part the powers.
_LIST_COMMA = re.compile(r"(?<=[a-z]),|,(?=\d{2},\d)|(?<=,\d\d),(?=\d)")


class Power(NamedTuple):
    value: float
    unit_w: float | None  # if the cell has one

    def watts(self, bare_unit_w: float = 1.0) -> float:
        return self.value * (self.unit_w or bare_unit_w)


def _in_unit(text: str, unit_w: float, mark: str | None, opens_cell: bool) -> Power:
    """In "Typ 2 300 kW", the space does not part thousands."""
    power = Power(number(text, mark), unit_w)
    if unit_w > 1 and (not opens_cell or power.watts() > MOST_POWER_W):
        return Power(number(text.rpartition(" ")[2], mark), unit_w)
    return power


def _powers(text: str, mark: str | None) -> list[Power]:
    found: list[Power] = []
    bare: list[re.Match[str]] = []  # A unit at the end of a list holds for all of it.
    only_numbers = True
    end = 0
    for match in _AMOUNT.finditer(text):
        gap = text[end : match.start()]
        continues_list = _BETWEEN_AMOUNTS.fullmatch(gap) if end else not gap
        if not continues_list:
            bare = []
            only_numbers = False
        bare.append(match)
        end = match.end()
        if match["unit"]:
            unit_w = POWER_UNITS_W.get(match["unit"])
            if unit_w:
                found += [_in_unit(m["number"], unit_w, mark, m.start() == 0) for m in bare]
            bare = []
            only_numbers = False
    if only_numbers and not text[end:].strip(" ;"):
        return [Power(number(match["number"], mark), None) for match in bare]
    return found


def listed_powers(cell: str, mark: str | None = None) -> list[Power]:
    """Read each power in a cell.

    >>> [each.value for each in listed_powers("[50, 50, 22]")]
    [50.0, 50.0, 22.0]
    """
    text = re.sub(_TIMES + r"(?=\d)", "", plain(cell)).strip("[]()")
    if text.count(",") > 1 or "w," in text:
        text = _LIST_COMMA.sub(";", text)
    return [] if text.startswith("-") else _powers(text, mark)


def power(cell: str, mark: str | None = None) -> Power:
    """Read the strongest power in a cell.

    >>> [tuple(power(cell)) for cell in ("22;50", "2 x 22 kW", "7,4 kW - 230V 1-phase max 32A")]
    [(50.0, None), (22.0, 1000.0), (7.4, 1000.0)]
    >>> power("Combo Typ 2 300 kW").watts()
    300000.0
    """
    return max(listed_powers(cell, mark), key=Power.watts, default=Power(math.nan, None))


def amount_in(cell: str, unit: str) -> float:
    """Return the highest amount with this unit, a pattern, or NaN.

    >>> amount_in("400V 125A", "a")
    125.0
    """
    matches = [m for m in _AMOUNT.finditer(plain(cell)) if re.fullmatch(unit, m["unit"])]
    return max((number(match["number"].rpartition(" ")[2]) for match in matches), default=math.nan)


def counted_parts(cell: str) -> list[tuple[int, str]]:
    """Split a cell in which each part has a count, or return nothing.

    >>> counted_parts("1x Typ 2 22 kW; 2 x 150 kW"), counted_parts("22 kW")
    ([(1, 'typ 2 22 kw'), (2, '150 kw')], [])
    """
    counted = []
    for part in _BEFORE_A_COUNT.split(plain(cell)):
        match = re.fullmatch(_TIMES + r"(?s:(.+))", part.strip())
        if not match:
            return []
        counted.append((int(match[1]), match[2]))
    return counted


def power_unit_w(heading: str) -> float | None:
    if heading.lower().endswith("kw"):  # as in "powerkw"
        return 1e3
    return unit_in(heading, POWER_UNITS_W)
