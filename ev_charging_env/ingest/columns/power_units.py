"""The unit of a column of powers."""

import math
from typing import NamedTuple

import numpy as np

from ...support.errors import InputError
from ...tabular.powers import LEAST_POWER_W, MOST_POWER_W, POWER_UNITS_W, Power, power, power_unit_w
from ...tabular.sheet import Column
from .deciding import Question

MIXED = "mixed"  # Each bare number is in the unit in which a charger can have it.
_NAMES = {1.0: "W", 1e3: "kW", 1e6: "MW"}
_MOST_STRAYS = 0.1


class Powers(NamedTuple):
    watts: list[float]  # by distinct cell
    unit: str  # in words
    n_strays: int = 0  # rows that are in watts among kilowatts


def _where(column: Column, code: int) -> str:
    return column.sheet.where(int(np.argmax(column.codes == code)))


def _parsed(column: Column, mark: str) -> list[Power]:
    powers = [Power(math.nan, None)]
    for code, cell in enumerate(column.cells[1:], start=1):
        try:
            powers.append(power(cell, mark))
        except InputError as error:
            where = f"{column.sheet.source}, {column!r}, {_where(column, code)}"
            raise InputError(f"{where}: {error}") from error
    return powers


def _mixed(powers: list[Power]) -> list[float]:
    return [each.watts(1.0 if each.value >= LEAST_POWER_W else 1e3) for each in powers]


def _unclear(column: Column, bare: dict[int, float]) -> Question:
    low = min(bare, key=bare.__getitem__)
    high = max(bare, key=bare.__getitem__)
    cells = [
        f"{column.cells[code]!r} on {_where(column, code)}" for code in dict.fromkeys([low, high])
    ]
    units = ["MW", "kW"]
    if bare[high] >= LEAST_POWER_W:
        units = ["W", "kW"] if bare[low] >= LEAST_POWER_W else [MIXED, "W", "kW"]
    elif bare[high] >= 2:
        units = ["kW", "W"]
    return Question(
        f"{column.sheet.source}, {column!r}: the unit of power is unclear, with "
        f"{' and '.join(cells)}.",
        [{"power_unit": unit} for unit in units],
    )


def read_powers(column: Column, mark: str, unit: str | None = None, may_mix: bool = True) -> Powers:
    """Read a column as watts. Its bare numbers must be possible in one unit, unless it is given."""
    powers = _parsed(column, mark)
    bare = {code: p.value for code, p in enumerate(powers) if p.value > 0 and not p.unit_w}
    if not bare:
        return Powers([each.watts() for each in powers], "each cell's unit")
    if unit and unit.lower() == MIXED:
        return Powers(_mixed(powers), "kW, or in W from 1,400 up")
    if unit:
        unit_w = POWER_UNITS_W[unit.lower()]
        return Powers([each.watts(unit_w) for each in powers], _NAMES[unit_w])

    values = np.array(list(bare.values()))
    counts = column.counts[list(bare)]
    stated_w = power_unit_w(column.heading)
    if stated_w is None and values.min() >= LEAST_POWER_W and values.max() <= MOST_POWER_W:
        stated_w = 1.0
    if stated_w is None and values.max() < 2:
        raise _unclear(column, bare)
    unit_w = stated_w or 1e3

    # No plug gives megawatts, or less than a light bulb.
    too_high = counts[values * unit_w > MOST_POWER_W].sum()
    too_low = counts[values * unit_w < 100].sum()
    if unit_w == 1e3 and may_mix and 0 < too_high <= _MOST_STRAYS * counts.sum():
        return Powers(_mixed(powers), "kW", n_strays=int(too_high))
    if too_high > _MOST_STRAYS * counts.sum() or 2 * too_low > counts.sum():
        raise _unclear(column, bare)
    if too_high and (stated_w is None or values.max() * unit_w > 1e9):
        raise _unclear(column, bare)
    return Powers([each.watts(unit_w) for each in powers], _NAMES[unit_w])
