"""Which column says how much a charge delivered. Rows with no energy are failed charges."""

import re
from typing import NamedTuple

import numpy as np

from ...support.arrays import Bools, Floats, Ints
from ...tabular import quantities
from ...tabular.sheet import Column
from ..columns.account import Account
from ..columns.deciding import SMALL, Reading, decide
from ..columns.proposing import NAMED, Candidate, Proposer, name_of

_UNITS_KWH = {"wh": 1e-3, "kwh": 1.0}
_POSSIBLE_KW = (0.1, 500)  # for a log's median
_LEAST_STEPS = 10


class Energies(NamedTuple):
    named: str
    values: Floats  # by row, in the log's unit
    unit_kwh: float | None  # if the log states it


def _values(column: Column) -> Floats:
    cells = [re.sub(r"(?i)\s*k?wh$", "", cell) for cell in column.sample]
    mark = quantities.decimal_mark(cells) or "."
    if cells == column.sample:
        return column.numbers(lambda cell: quantities.number(cell, mark))
    return column.numbers(lambda cell: quantities.number(re.sub(r"(?i)\s*k?wh$", "", cell), mark))


def _only_rises(values: Floats, in_time: Ints, groups: list[Ints]) -> bool:
    """Say whether these are running totals, over all charges or within any kind of group."""
    rows = in_time[values[in_time] > 0]
    for group in [np.zeros(len(values), int), *groups]:
        grouped = rows[np.argsort(group[rows], kind="stable")]
        steps = np.diff(values[grouped])[np.diff(group[grouped]) == 0]
        steps = steps[steps != 0]
        if steps.size >= max(_LEAST_STEPS, rows.size / 2) and np.mean(steps > 0) > 0.9:
            return True
    return False


def _reading(candidate: Candidate, selected: Bools) -> Reading[Energies]:
    column = candidate.column
    unit_kwh = quantities.unit_in(column.heading, _UNITS_KWH)
    energies = Energies(repr(column), _values(column), unit_kwh)
    fault = ""
    if candidate.rank != NAMED and np.mean(energies.values[selected] > 0) < 0.3:
        fault = "most rows have no amount there"
    return Reading(energies, column.shown(), {"energy": name_of(column)}, candidate.rank, fault)


def _alike(first: Energies, second: Energies) -> bool:
    """The fit needs an energy only to drop the rows that have none."""
    return bool(np.mean((first.values > 0) != (second.values > 0)) < SMALL)


def read_energies(
    proposer: Proposer, selected: Bools, start_s: Floats, groups: list[Ints], account: Account
) -> Energies | None:
    """`groups` hold the rows' codes in each column of ids, within which a meter may run."""
    in_time = np.argsort(start_s, kind="stable")
    readings = []
    meters = []
    for candidate in proposer.candidates("energy")[:6]:
        reading = _reading(candidate, selected)
        if reading.fault:
            account.assume(f"{reading.value.named} is not the energy: {reading.fault}.")
        elif candidate.rank != NAMED and _only_rises(reading.value.values, in_time, groups):
            meters.append(reading.value)
            account.assume(f"{reading.value.named} only rises, so it is a meter's running total.")
        else:
            readings.append(reading)
    if readings:
        return decide(proposer.sheet.source, "energy", readings, _alike).value
    if len(meters) == 2:
        before, after = sorted(meters, key=lambda meter: float(np.nanmean(meter.values)))
        named = f"{after.named} less {before.named}"
        return Energies(named, after.values - before.values, after.unit_kwh)
    return None


def describe(energies: Energies, duration_s: Floats, kept: Bools, account: Account) -> None:
    """Enter the energy with its unit: the one in which it gives a possible power."""
    values = energies.values[kept]
    known = values > 0
    if not known.any():
        return
    mean = values[known].mean()
    usual = np.median(values[known] / duration_s[kept][known] * 3600)
    likelier = energies.unit_kwh or (1e-3 if mean > 500 else 1.0)
    possible = [u for u in (likelier, 1.0, 1e-3) if _POSSIBLE_KW[0] <= usual * u <= _POSSIBLE_KW[1]]
    if not possible:
        account.take("energy", energies.named)
        account.warn(
            f"{energies.named} over the length of a charge is no possible power. One of the two "
            "may be misread; --energy-column none leaves the energy out."
        )
        return
    unit = "kWh" if possible[0] == 1 else "Wh"
    account.take("energy", f"{energies.named} in {unit}; {mean * possible[0]:.1f} kWh a charge")
    if energies.unit_kwh not in (None, possible[0]):
        account.warn(f"{energies.named} gives a possible power only in {unit}.")
