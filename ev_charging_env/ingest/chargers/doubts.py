"""What may be wrong with the counts of plugs: columns that were not used, and repeated rows."""

import numpy as np

from ...support.arrays import Bools, Ints
from ...tabular.sheet import Column, Sheet
from .. import outlets
from ..columns.account import Account
from ..columns.choices import OFF
from ..columns.deciding import SMALL, Question
from ..columns.groups import joined
from ..columns.proposing import Candidate, Proposer, name_of
from ..columns.vocabulary import LISTS
from ..records import Station
from .counting import Labels, without_counts
from .fields import PLUGS
from .ratings import count_in

_ABOUT_PLUGS = 0  # the rank of a heading that speaks of plugs
_ABOUT_NUMBERS = 1
_MOST_POINTED_OUT = 3
_MOST_USUAL_PLUGS = 24
_RARE = 0.1


def repeated_rows(sheet: Sheet, labels: Labels, has_counts: bool) -> Bools:
    """Mark the few rows that repeat an earlier one to the letter, with its id.

    Without an id, or where it is common, like rows are like chargers.
    """
    is_repeat = np.zeros(len(sheet), bool)
    has_ids = labels.site or labels.charger or labels.bay or labels.cable
    if has_ids or any(LISTS.fits("row-id", column.heading) for column in sheet.columns):
        rows = joined(*(column.codes for column in sheet.columns))
        is_repeat[:] = True
        is_repeat[np.unique(rows, return_index=True)[1]] = False
    rows_are_bays = labels.bay is not None and not has_counts
    return is_repeat & (rows_are_bays or is_repeat.mean() <= _RARE)


def _possible_counts(proposer: Proposer, used: list[Column]) -> list[Candidate]:
    """Return the unused columns of small whole numbers, with the likeliest heading first."""
    found = []
    for candidate in proposer.candidates("some-count", nested=True):
        column = candidate.column
        are_small = column.share(lambda cell: count_in(cell) <= _MOST_USUAL_PLUGS) > 0.8
        if column not in used and are_small and column.share(lambda cell: count_in(cell) > 1):
            found.append(candidate)
    return found


def _ask_about_zeros(proposer: Proposer, candidates: list[Candidate]) -> None:
    """A site with no plugs is no station, so such a column matters even where counts do not."""
    for column, rank in candidates:
        share = column.share(lambda cell: count_in(cell) == 0)
        if rank == _ABOUT_PLUGS and SMALL < share < 0.5:
            raise Question(
                f"{proposer.sheet.source}: {column.shown()} may count plugs, and is 0 in "
                f"{share:.0%} of the rows. If it does, those rows are no stations.",
                [{PLUGS: OFF}, {PLUGS: name_of(column)}],
            )


def _says_more(column: Column, by_site: Ints) -> bool:
    """Say whether a column gives many rows a larger number than their whole sites have plugs."""
    return bool(np.mean(column.numbers(count_in) > by_site) > SMALL)


def check_uncounted(
    stations: list[Station], sites: Ints, used: list[Column], proposer: Proposer, account: Account
) -> None:
    """Where no column is the count, keep what the layout shows only if no column disputes it."""
    candidates = _possible_counts(proposer, used) if proposer.is_open(PLUGS) else []
    _ask_about_zeros(proposer, candidates)

    counted = np.array([outlets.plugs(station.outlets) for station in stations])
    if counted.any():
        by_site = np.bincount(sites, counted).astype(int)[sites]
        candidates = [
            each
            for each in candidates
            if each.rank <= _ABOUT_NUMBERS
            and (each.column.sheet is not proposer.sheet or _says_more(each.column, by_site))
        ]
        if candidates:
            stations[:] = map(without_counts, stations)
    if counted.any() and not candidates:
        account.take("plugs", "no column, but the rows, chargers or cables that it lists")
    else:
        account.take("plugs", "no column, so they are unknown")
    for column, rank in candidates[:_MOST_POINTED_OUT]:
        tell = account.warn if rank <= _ABOUT_NUMBERS else account.assume
        tell(
            f"{column.shown()} was not taken as the number of plugs. If it is that, name it with "
            "--plugs-column."
        )
