"""Which columns of a list give its plugs' powers, kinds and numbers."""

import dataclasses
import itertools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...network.graph import MAX_PLUGS
from ...support.arrays import Bools, Floats
from ...tabular import powers, quantities
from ...tabular.sheet import Column
from ..columns.account import Account
from ..columns.deciding import SMALL, Question, Reading, ask
from ..columns.power_units import read_powers
from ..columns.proposing import BY_CELLS, NAMED, Candidate, Proposer, name_of
from ..columns.vocabulary import KEYS, LISTS, common_ratings_kw, meaning_of
from .fields import AMPS, KIND, PLUGS, POWER, SITE_POWER, VOLTS, Field, field_of

GUESSED_KW = "50"


class Rating(NamedTuple):
    """What a cell under a heading for power says."""

    power_w: float
    amps: float
    volts: float
    text: str
    listed_w: tuple[float, ...] = ()  # if the cell has several powers


def _listed_w(cell: str, mark: str, strongest_w: float) -> tuple[float, ...]:
    listed = [each.watts() for each in powers.listed_powers(cell, mark)]
    if len(listed) < 2:
        return ()
    return tuple(strongest_w * each / max(listed) for each in listed)


def _amount(cell: str) -> float:
    return quantities.number(re.sub(r"(?i)\s*[av]$", "", cell))


def count_in(cell: str) -> float:
    """Read "2", or "2 available". Words that name a power or a kind of plug are no count."""
    count = quantities.number(cell)
    with_words = re.match(r"(\d{1,3}) [^\W\d]{4}", cell)
    if with_words and not powers.power(cell).unit_w and not meaning_of("kind", cell):
        count = float(with_words[1])
    return count if 0 <= count <= MAX_PLUGS and count.is_integer() else math.nan


def _is_rating(cell: str) -> bool:
    return powers.power(cell).value >= 0 or powers.amount_in(cell, "a|amps?") > 0


def _has_power_unit(cell: str) -> bool:
    return len(cell) < 200 and powers.power(cell).unit_w is not None


def _is_common(power_kw: Floats) -> Bools:
    return np.asarray(np.isin(np.round(power_kw, 1), common_ratings_kw()))


def by_row(field: Field) -> Floats:
    values = field.values
    if field.meaning in (POWER, SITE_POWER):
        values = [rating.power_w for rating in values]
    return np.asarray(np.array(values, float)[field.column.codes])


def _are_sums(power: Field, count: Field) -> bool:
    several = (by_row(count) > 1) & (by_row(power) > 0)
    power_kw = by_row(power)[several] / 1e3
    is_odd = ~_is_common(power_kw)
    n_sums = np.sum(is_odd & _is_common(power_kw / by_row(count)[several]))
    if count.rank != BY_CELLS and n_sums > max(0.3 * several.sum(), 1):
        return True
    # Many sums are common ratings themselves, so it is enough that most odd powers are sums.
    return bool(n_sums > max(0.5 * is_odd.sum(), 2 * SMALL * several.sum(), 5))


class _Finder:
    def __init__(self, proposer: Proposer, mark: str, account: Account) -> None:
        self._proposer = proposer
        self._source = proposer.sheet.source
        self._mark = mark
        self._account = account

    def _candidates(self, meaning: str) -> list[Candidate]:
        found = self._proposer.candidates(meaning, nested=True)
        return [candidate for candidate in found if candidate.column.n_filled]

    def counts(self) -> list[Field]:
        fields = []
        for candidate in self._candidates(PLUGS):
            column = candidate.column
            counts = list(map(count_in, column.cells))
            are_ids = column.n_filled > 30 and len(column.cells) > 0.9 * column.n_filled
            are_counts = column.share(lambda cell: count_in(cell) >= 0) > 0.5 and not are_ids
            are_counts = are_counts and not LISTS.fits("one-cable", column.key)
            if not are_counts and candidate.rank != NAMED:
                continue
            field = field_of(candidate, PLUGS, counts)
            if not field.plug and column.share(lambda cell: count_in(cell) == 0) > 0.5:
                self._account.assume(f"{column!r} is mostly 0, which was taken as unknown.")
                field = field._replace(values=[count or math.nan for count in counts])
            self._account.take("plugs", repr(column))
            fields.append(field)
        return fields

    def _kinds_by_cells(self) -> list[Candidate]:
        def names_a_kind(cell: str) -> bool:
            return 1 < len(cell) < 20 and meaning_of("kind", cell) is not None

        if not self._proposer.is_open(KIND):
            return []
        columns = self._columns_with(names_a_kind, share=0.9)
        return [Candidate(column, BY_CELLS) for column in columns if 2 < len(column.cells) < 13][:1]

    def kinds(self) -> list[Field]:
        fields = []
        for candidate in self._candidates(KIND) or self._kinds_by_cells():
            column = candidate.column
            may_be_a_count = LISTS.fits(PLUGS, column.key) and column.share(str.isdecimal) > 0.5
            if not may_be_a_count and len(column.cells) <= max(column.n_filled / 2, 1000):
                fields.append(field_of(candidate, KIND, column.cells))
                if column.share(lambda cell: meaning_of("kind", cell)):
                    self._account.take("kind", repr(column))
        return fields

    def electrics(self) -> list[Field]:
        fields = []
        for meaning in (VOLTS, AMPS):
            for candidate in self._candidates(meaning):
                if candidate.column.share(lambda cell: _amount(cell) > 0) > 0.2:
                    amounts = list(map(_amount, candidate.column.cells))
                    fields.append(field_of(candidate, meaning, amounts))
        return fields

    def _power(self, candidate: Candidate, meaning: str) -> Field:
        column = candidate.column
        mark = quantities.decimal_mark(column.cells) or self._mark
        read = read_powers(column, mark, self._proposer.choices.power_unit)
        ratings = []
        for power_w, cell in zip(read.watts, column.cells, strict=True):
            if power_w > 0:
                listed_w = _listed_w(cell, mark, power_w)
                ratings.append(Rating(power_w, math.nan, math.nan, cell, listed_w))
            else:
                amps = powers.amount_in(cell, "a|amps?")
                ratings.append(Rating(power_w, amps, powers.amount_in(cell, "v|volts?"), cell))
        shared = ", shared among a site's plugs" if meaning == SITE_POWER else ""
        self._account.take("power", f"{column!r} in {read.unit}{shared}")
        if read.n_strays:
            self._account.warn(
                f"{read.n_strays:,} powers in {column!r} would be megawatts, so they were taken "
                "as watts."
            )
        return field_of(candidate, meaning, ratings)

    def _columns_with(self, test: Callable[[str], object], share: float) -> list[Column]:
        columns = self._proposer.sheet.all_columns()
        others = [c for c in columns if not KEYS.fits("aside", c.parents)]
        return [c for c in others if not LISTS.fits(SITE_POWER, c.key) and c.share(test) > share]

    def powers(self) -> list[Field]:
        if self._proposer.choices.heading(SITE_POWER):
            return [self._power(each, SITE_POWER) for each in self._candidates(SITE_POWER)]
        candidates = []
        for candidate in self._candidates(POWER):
            if candidate.rank == NAMED or candidate.column.share(_is_rating) > 0.15:
                candidates.append(candidate)
            else:
                self._account.assume(f"{candidate.column.shown()} holds no powers.")
        if not candidates and self._proposer.is_open(POWER):
            for column in self._columns_with(_has_power_unit, share=0.6):
                if LISTS.fits(KIND, column.key) or LISTS.fits(PLUGS, column.key):
                    candidates.append(Candidate(column, BY_CELLS))
                else:
                    self._account.warn(f"{column.shown()} was not taken as the power.")
        return [self._power(candidate, POWER) for candidate in candidates]

    def check_rivals(self, fields: list[Field]) -> None:
        for first, second in itertools.combinations(fields, 2):
            same_plug = first.plug == second.plug and first.column.sheet is second.column.sheet
            if same_plug and first.rank == second.rank != NAMED:
                ratios = by_row(first) / np.where(by_row(second) > 0, by_row(second), math.nan)
                if np.sum(np.abs(ratios - 1) > 0.01) > SMALL * np.sum(ratios > 0):
                    trouble = "each of these could be a plug's power, and they differ."
                    raise ask(self._source, trouble, [_as(POWER, first), _as(POWER, second)])

    def _possible_counts(self) -> list[Field]:
        """Return the columns of small whole numbers, whatever their headings."""
        if not self._proposer.is_open(PLUGS):
            return []
        columns = self._columns_with(lambda cell: cell.isdecimal() and 0 < int(cell) < 50, 0.8)
        return [
            field_of(Candidate(c, BY_CELLS), PLUGS, list(map(count_in, c.cells))) for c in columns
        ]

    def check_totals(self, fields: list[Field], counts: list[Field]) -> None:
        """Ask if powers are odd ones, but common ones times their sites' numbers of plugs."""
        if len(fields) != 1 or fields[0].rank == NAMED:
            return
        (power,) = fields
        for count in counts or self._possible_counts():
            is_beside_it = count.column.sheet is power.column.sheet and count.plug == power.plug
            if is_beside_it and count.column is not power.column and _are_sums(power, count):
                trouble = f"its powers look like sums over the plugs in {count.column!r}."
                as_sums = _as(SITE_POWER, power)
                if not counts:
                    way = {**as_sums.way, PLUGS: name_of(count.column)}
                    as_sums = dataclasses.replace(as_sums, way=way)
                raise ask(self._source, trouble, [as_sums], _as(POWER, power).way)

    def no_power(self, counts: list[Field]) -> Question:
        """Offer cells with units, a site's total, a default, or common ratings."""
        lines = [f"{self._source} has no power column. {self._proposer.listed}"]
        ways = []

        def offer(columns: list[Column]) -> None:
            for column in columns[:2]:
                lines.append(f"{column.shown()} may hold powers.")
                ways.append({POWER: name_of(column)})

        offer(self._columns_with(_has_power_unit, share=0.3))
        for total in self._candidates(SITE_POWER)[:1]:
            lines.append(f"{total.column.shown()} is a whole site's.")
            if counts:
                ways.append({SITE_POWER: name_of(total.column)})
            ways.append({POWER: name_of(total.column)})
        # The file shows the powers above. Bare numbers may be anything, so they come after.
        ways[2:] = [{"default_power_kw": GUESSED_KW}]
        taken = [count.column for count in counts]
        common = self._columns_with(lambda cell: _is_common(np.array(_amount(cell))), share=0.7)
        common = [column for column in common if len(column.cells) > 2 and column not in taken]
        offer(common)
        lines.append("A default power is your own assumption, for every station.")
        return Question("\n  ".join(lines), ways)


def _as(meaning: str, field: Field) -> Reading[None]:
    return Reading(None, field.column.shown(), {meaning: name_of(field.column)}, field.rank)


def rating_fields(proposer: Proposer, mark: str, account: Account) -> list[Field]:
    """`mark` is the decimal mark of the list's coordinates."""
    finder = _Finder(proposer, mark, account)
    power_fields = finder.powers()
    counts = finder.counts()
    electrics = finder.electrics()
    finder.check_rivals(power_fields)
    finder.check_totals(power_fields, counts)

    has_both = {field.meaning for field in electrics} == {VOLTS, AMPS}
    ratings = [rating for field in power_fields for rating in field.values]
    has_powers = any(rating.power_w > 0 or rating.volts > 0 for rating in ratings)
    has_amps = any(rating.amps > 0 for rating in ratings)
    if has_both or (has_amps and electrics):
        names = [repr(field.column) for field in electrics[:2]]
        account.take("power", f"or else volts × amperes by {' and '.join(names)}")
    elif not has_powers and proposer.choices.default_power_kw is None:
        if has_amps:
            raise Question(
                f"{proposer.sheet.source}: {power_fields[0].column.shown()} holds currents, and no "
                "column gives the volts. Name one with --column volts=HEADING, or assume a power.",
                [{"default_power_kw": GUESSED_KW, POWER: "none"}],
            )
        raise finder.no_power(counts)
    return [*power_fields, *counts, *electrics, *finder.kinds()]
