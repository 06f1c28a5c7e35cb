"""Which columns of a list rule stations out: as closed, planned, private, or not for cars."""

import re
from collections.abc import Callable

from ...tabular.headings import plain_words
from ...tabular.quantities import number
from ...tabular.sheet import Column
from .. import records
from ..columns.account import Account
from ..columns.choices import OFF
from ..columns.deciding import Question
from ..columns.proposing import BY_CELLS, NAMED, Candidate, Proposer, name_of
from ..columns.selecting import ruling_columns
from ..columns.vocabulary import KEYS, LISTS, codes_under, meaning_of, meanings_of
from .fields import STATE, Field, field_of

OPEN = "open"
#: For each kind of flag, the meaning that it serves, the value that rules out, and the reason.
_FLAGS = {
    "open-flag": ("status", "no", records.CLOSED),
    "closed-flag": ("status", "yes", records.CLOSED),
    "public-flag": ("access", "no", records.PRIVATE),
    "private-flag": ("access", "yes", records.PRIVATE),
}
_SAYS_NOTHING = re.compile(r"unknown|unbekannt|inconnu|onbekend|okand|ukjent|undefined|other|")
_MOST_REPORTED = 10
_LEAST_DOUBTFUL_ROWS = 10


def _parts(cell: str) -> list[str]:
    return [part for part in re.split(r"[;|,\n]| / ", cell) if plain_words(part)]


def status(cell: str) -> str | None:
    """Return `OPEN`, a reason to drop a station, or None. One working plug keeps it open.

    >>> status("Out of order; Available"), status("Closed, for now"), status("blue")
    ('open', 'closed', None)
    """
    if meaning_of("access", cell) == "private":
        return records.PRIVATE
    meanings = list(filter(None, (meaning_of("status", part) for part in _parts(cell))))
    if OPEN in meanings:
        return OPEN
    return meanings[0] if meanings else None


def _access(cell: str) -> str:
    if "public" in (meaning_of("access", part) for part in _parts(cell)[1:]):
        return ""
    return records.PRIVATE if meaning_of("access", cell) == "private" else ""


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[\d\s.,:/+TZ-]+", cell))


def _coded(column: Column, read: Callable[[str], str | None]) -> list[str | None]:
    codes = codes_under(column.key)
    if codes:
        return [codes.get(number(cell)) for cell in column.cells]
    return list(map(read, column.cells))


def _few_values(column: Column) -> bool:
    return 2 < len(column.cells) <= 13 and max(map(len, column.cells)) < 50


def _looks_like_statuses(column: Column) -> bool:
    """Each value is a status, some are open and some not, and none is a plain yes or no."""
    cells = [cell for cell in column.cells[1:] if not _SAYS_NOTHING.fullmatch(plain_words(cell))]
    if any(len(cell) < 4 or meaning_of("flag", cell) for cell in cells):
        return False
    meanings = set(map(status, cells))
    return None not in meanings and OPEN in meanings and bool(meanings - {OPEN, records.PRIVATE})


def _looks_like_access(column: Column) -> bool:
    meanings = {meaning_of("access", cell) for cell in column.cells[1:]}
    is_mostly_known = column.share(lambda cell: meaning_of("access", cell)) > 0.7
    about_access = not KEYS.fits("not-access", column.heading)
    return {"public", "private"} <= meanings and is_mostly_known and about_access


class _Finder:
    def __init__(self, proposer: Proposer, account: Account) -> None:
        self._proposer = proposer
        self._account = account
        self.fields: list[Field] = []

    def _add(self, meaning: str, candidate: Candidate, reasons: list[str]) -> None:
        self._account.take(meaning, repr(candidate.column))
        self.fields.append(field_of(candidate, STATE, ["", *reasons[1:]]))

    def _candidates(self, meaning: str) -> list[Candidate]:
        found = self._proposer.candidates(meaning, nested=True)
        return [candidate for candidate in found if candidate.column.n_filled]

    def _flags(self, kind: str) -> list[Candidate]:
        """A column that is named as the status or the access is a flag if it would be found so."""
        meaning = _FLAGS[kind][0]
        if self._proposer.is_open(meaning) or not self._proposer.is_open(kind):
            return self._candidates(kind)
        return [each for each in self._candidates(meaning) if LISTS.fits(kind, each.column.key)]

    def _other_than_flags(self, meaning: str) -> list[Candidate]:
        flags = [field.column for field in self.fields]
        return [each for each in self._candidates(meaning) if each.column not in flags]

    def _by_cells(self, meaning: str, looks_so: Callable[[Column], bool]) -> list[Candidate]:
        """Propose columns under any heading, if none was found by its own."""
        if meaning in self._account.taken or not self._proposer.is_open(meaning):
            return []
        columns = [c for c in self._proposer.sheet.columns if not KEYS.fits("aside", c.parents)]
        return [Candidate(c, BY_CELLS) for c in columns if _few_values(c) and looks_so(c)][:1]

    def _report_unknown(self, candidate: Candidate, meanings: list[str | None]) -> None:
        column = candidate.column
        unknown = [
            code
            for code, cell in enumerate(column.cells)
            if meanings[code] is None and not _SAYS_NOTHING.fullmatch(plain_words(cell))
        ]
        unknown.sort(key=lambda code: -column.counts[code])
        for code in unknown[:_MOST_REPORTED]:
            self._account.assume(
                f"Unknown status {column.cells[code][:80]!r} in {column!r}, "
                f"{column.counts[code]:,} times: taken as open"
            )
        if len(unknown) > _MOST_REPORTED:
            self._account.assume(f"…and {len(unknown) - _MOST_REPORTED:,} rarer unknown statuses")

        # The commonest value is likely to be an open one, even if we do not know it.
        commonest = int(column.counts.argmax())
        doubtful = [code for code in unknown if code != commonest]
        n_doubtful = column.counts[doubtful].sum()
        is_settled = candidate.rank == NAMED or column in ruling_columns(self._proposer)
        if n_doubtful >= max(_LEAST_DOUBTFUL_ROWS, 0.1 * column.n_filled) and not is_settled:
            name = name_of(column)
            ways = [{"status": name if any(meanings) else OFF}]
            if column.sheet is self._proposer.sheet:
                ways.append({"where": f"{name}!={column.cells[doubtful[0]]}"})
            raise Question(
                f"{column.sheet.source}: {n_doubtful:,} rows have a status that may not be an open "
                f"one, such as {column.cells[doubtful[0]][:60]!r} in {column!r}. Take them as "
                "open, or leave them out.",
                ways,
            )

    def _add_statuses(self, candidate: Candidate) -> None:
        column = candidate.column
        if plain_words(column.key).endswith("state") and candidate.rank != NAMED:
            if column.share(lambda cell: len(cell) > 2 and status(cell)) < 0.5:
                return  # It is a state of a country.
            meanings = [status(cell) if len(cell) > 2 else OPEN for cell in column.cells]
        else:
            meanings = _coded(column, status)
        if plain_words(column.key) == "availability" and candidate.rank != NAMED:
            if column.share(status) < 0.5:
                return  # It holds opening hours.
            meanings = [meaning or OPEN for meaning in meanings]
        self._report_unknown(candidate, meanings)
        self._add("status", candidate, ["" if m in (None, OPEN) else str(m) for m in meanings])

    def add_statuses(self) -> None:
        candidates = [
            each
            for each in self._other_than_flags("status")
            if each.rank == NAMED or each.column.share(lambda cell: "://" in cell) < 0.5
        ]
        in_words = [each for each in candidates if each.column.share(_is_number) < 0.5]
        for candidate in candidates:
            column = candidate.column
            is_readable = candidate in in_words or codes_under(column.key)
            only_codes_can_tell = not in_words and _few_values(column)
            if is_readable or only_codes_can_tell or candidate.rank == NAMED:
                self._add_statuses(candidate)
        for candidate in self._by_cells("status", _looks_like_statuses):
            self._add_statuses(candidate)

    def add_access(self) -> None:
        for candidate in self._other_than_flags("access"):
            reasons = [reason or "" for reason in _coded(candidate.column, _access)]
            is_known = candidate.column.share(lambda cell: meaning_of("access", cell))
            if is_known or any(reasons) or candidate.rank == NAMED:
                self._add("access", candidate, reasons)
        for candidate in self._by_cells("access", _looks_like_access):
            self._add("access", candidate, list(map(_access, candidate.column.cells)))

    def add_flags(self) -> None:
        for kind, (meaning, ruling_out, reason) in _FLAGS.items():
            for candidate in self._flags(kind):
                flags = [meaning_of("flag", cell) for cell in candidate.column.cells]
                if any(flags):
                    self._add(
                        meaning, candidate, [reason if f == ruling_out else "" for f in flags]
                    )

    def add_vehicles(self) -> None:
        for candidate in self._candidates("fuel"):
            is_ours = [meaning_of("fuel", cell) for cell in candidate.column.cells]
            self._add(
                "fuel", candidate, ["" if ours else records.NOT_A_CHARGER for ours in is_ours]
            )
        for candidate in self._candidates("vehicle"):
            kinds = [meanings_of("vehicle", cell) for cell in candidate.column.cells]
            reasons = [records.NOT_A_CHARGER if k == ("two-wheeler",) else "" for k in kinds]
            if any(reasons):
                self._add("vehicle", candidate, reasons)


def state_fields(proposer: Proposer, account: Account) -> list[Field]:
    finder = _Finder(proposer, account)
    finder.add_flags()
    finder.add_statuses()
    finder.add_access()
    finder.add_vehicles()
    for field in finder.fields:
        column = field.column
        ruled_out = sum(n for n, reason in zip(column.counts, field.values, strict=True) if reason)
        if ruled_out > max(len(column.sheet) / 2, _LEAST_DOUBTFUL_ROWS):
            account.warn(f"{column!r} rules out {ruled_out / len(column.sheet):.0%} of its rows.")
    return finder.fields
