"""An operator's log of charges: where, and from when to when."""

import functools
import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from ...support.arrays import Bools, Floats, Ints
from ...support.errors import InputError
from ...tabular.files import File
from ...tabular.fillers import without_filler_rows
from ...tabular.headings import is_total
from ...tabular.json_stream import json_values
from ...tabular.sheet import Sheet
from ...tabular.table import read_table
from ...tabular.text import Text
from ..columns.account import Account
from ..columns.choices import Choices, stands_for
from ..columns.deciding import SMALL, settle
from ..columns.flattening import Flattener
from ..columns.json_records import RecordFinder, holds_key
from ..columns.proposing import Proposer, header_score
from ..columns.selecting import NOT_SELECTED, selected_rows
from ..columns.vocabulary import CHARGES
from ..formats import format_of
from . import energies
from .charge_log import ChargeLog
from .fitting import fit_demand
from .overlaps import Timeline
from .plugs import ID_MEANINGS, id_candidates, id_codes, read_plugs
from .starts import TimeColumns, local_clock_s, read_starts, share_at_night
from .stays import LONGEST_STAY_S, read_stays

MEANINGS = ("start", "end", "duration", "energy", *ID_MEANINGS, "zone")


class _Sieve:
    """The rows that are still in, and how many went for each reason."""

    def __init__(self, sheet: Sheet) -> None:
        self._source = sheet.source
        self.kept = np.ones(len(sheet), bool)
        self.dropped = Counter[str]()

    def drop(self, reason: str, rows: Bools) -> None:
        count = int(np.sum(rows & self.kept))
        if count:
            self.dropped[reason] = count
        self.kept = self.kept & ~rows
        if not self.kept.any():
            reasons = "".join(f" {n:,} dropped: {why}." for why, n in self.dropped.items())
            raise InputError(f"{self._source} holds no usable charges.{reasons}")


def _json_sheet(file: File, choices: Choices, notes: list[str]) -> Sheet:
    named = (choices.heading("start") or "").split("+")[0]

    def is_start(key: str, parents: str, _: object) -> bool:
        if named:
            return stands_for(named, f"{parents}.{key}")
        return CHARGES.fits("start", key) and not parents

    flattener = Flattener(str(file))
    numbers = itertools.count(1)
    finder = RecordFinder(
        str(file),
        has_mark=lambda value: holds_key(value, is_start),
        take=lambda record: flattener.add(next(numbers), record),
    )
    with Text(file, notes, choices.encoding).open() as stream:
        finder.search_documents(json_values(str(file), stream))
    sheet = flattener.finish()
    if not len(sheet):
        raise InputError(f"{file} holds no objects with a start. Name it with --start-column.")
    return sheet


def _sheet(path: Path, choices: Choices, notes: list[str]) -> Sheet:
    file = File.only_in(path)
    if format_of(file) == "json":
        return _json_sheet(file, choices, notes)
    score = header_score(CHARGES, MEANINGS, choices)
    sheet = Sheet.of_table(read_table(file, score, notes, choices.encoding))
    return without_filler_rows(sheet, notes)


def _sums(sheet: Sheet, rows: Bools) -> Bools:
    """Mark those of these rows that hold a spreadsheet's sums."""
    marked = np.zeros(len(sheet), bool)
    few = np.flatnonzero(rows)[-100:]
    for column in sheet.columns:
        marked[few] |= np.array([is_total(column.cells[c]) for c in column.codes[few]], bool)
    return marked


def _repeated(columns: list[Floats | Ints]) -> Bools:
    return pd.DataFrame(dict(enumerate(columns))).duplicated().to_numpy()


def _warn_of_long_stays(duration_s: Floats, rows: Bools, account: Account) -> None:
    too_long = duration_s[rows] > LONGEST_STAY_S
    first_day_s = np.minimum(duration_s[rows], LONGEST_STAY_S)
    share = first_day_s[too_long].sum() / max(first_day_s.sum(), 1)
    if share > SMALL:
        account.warn(
            f"stays of over a day are dropped, but held at least {share:.0%} of the time in use."
        )


def _read(sheet: Sheet, notes: list[str], choices: Choices) -> ChargeLog:
    proposer = Proposer(sheet, CHARGES, choices)
    account = Account(notes=list(notes))
    sieve = _Sieve(sheet)
    sieve.drop(NOT_SELECTED, ~selected_rows(proposer))

    # When each charge starts.
    times = TimeColumns(proposer)
    starts = read_starts(proposer, times, sieve.kept)
    account.take("start", str(starts.source))
    account.notes += starts.calendar.notes()
    start_s = local_clock_s(starts, proposer, account)
    sieve.drop("a row of sums", _sums(sheet, np.isnan(start_s)))
    if np.mean(np.isnan(start_s[sieve.kept])) > SMALL / 2:
        account.warn(f"rows with no readable start in {starts.source} are missing from the load.")
    sieve.drop("no readable start", np.isnan(start_s))

    # How much it delivers, and how long it takes. A failed charge need have no end.
    ids = [
        id_codes(each.column)
        for meaning in ID_MEANINGS
        for each in id_candidates(proposer, meaning, sieve.kept)
    ]
    energy = energies.read_energies(proposer, sieve.kept, start_s, ids, account)
    amounts = np.ones(len(sheet)) if energy is None else energy.values
    duration_s = read_stays(proposer, times, starts, sieve.kept & ~(amounts <= 0), account)
    sieve.drop("no readable end or duration", np.isnan(duration_s))
    sieve.drop("does not end after it starts", duration_s <= 0)
    _warn_of_long_stays(duration_s, sieve.kept & (amounts > 0), account)
    sieve.drop("longer than a day", duration_s > LONGEST_STAY_S)
    if energy is not None:
        failed = (amounts <= 0) | np.isinf(amounts)
        if np.mean(np.isnan(amounts[sieve.kept])) > SMALL:
            account.assume(f"So many rows leave {energy.named} blank that they count as charges.")
        else:
            failed |= np.isnan(amounts)
        sieve.drop("no energy", failed)
    sieve.drop(
        "repeats an earlier row", _repeated([sieve.kept, start_s, duration_s, amounts, *ids])
    )
    if energy is not None:
        energies.describe(energy, duration_s, sieve.kept, account)
    if share_at_night(start_s[sieve.kept]) > 0.25:
        account.warn("many charges start from 01:00 to 05:00. If times are UTC, give --timezone.")

    # Where.
    timeline = Timeline(start_s[sieve.kept], duration_s[sieve.kept])
    plugs = read_plugs(proposer, timeline, sieve.kept, account)
    return ChargeLog(sheet.source, timeline, plugs, len(sheet), sieve.dropped, account)


def _outcome(log: ChargeLog) -> str:
    demand = fit_demand(log).demand
    return (
        f"{log.n_kept:,} charges of {demand.mean_charge_min:.0f} minutes at "
        f"{log.plugs.counts.sum():,} plugs, a load of {demand.mean_load:.1%}"
    )


def read_charges(path: Path, choices: Choices) -> ChargeLog:
    choices.check_meanings(MEANINGS)
    notes: list[str] = []
    sheet = _sheet(path, choices, notes)
    return settle(functools.partial(_read, sheet, notes), choices, _outcome)
