"""Which columns tell a log's sites, chargers and plugs apart, and how many plugs there are."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.arrays import Bools, Ints
from ...tabular.sheet import Column
from ..columns.account import Account
from ..columns.deciding import SMALL, Reading, ask, decide
from ..columns.groups import first_of_each, joined
from ..columns.proposing import NAMED, Candidate, Proposer, name_of
from ..columns.vocabulary import CHARGES
from .cables import LEAST_MEETINGS, plugs_by_charger
from .moments import kind_of
from .overlaps import Timeline

ID_MEANINGS = ("site", "charger", "plug")
#: A plug serves one vehicle at a time. Clocks and rounding let its charges overlap by this share.
_MOST_OVERLAP = 0.02
_MOST_CANDIDATES = 3
_MISSING = 10  # is the rank of a meaning that has no column


class Ids(NamedTuple):
    site: Column | None = None
    charger: Column | None = None
    plug: Column | None = None


class Plugs(NamedTuple):
    ids: Ids
    site: Ints  # by charge
    charger: Ints  # by charge. Without a column for them, a site is one charger.
    counts: Ints  # by charger
    note: str = ""


def id_codes(column: Column) -> Ints:
    """Return its rows' codes, the same for cells that differ only in their spaces."""
    spelled, _ = pd.factorize(np.array([" ".join(cell.split()) for cell in column.cells], object))
    return np.asarray(spelled[column.codes])


def _repeats(column: Column) -> bool:
    """An id of a place comes again and again, unlike that of a charge."""
    n_distinct = len(column.cells) - 1
    is_filled = 2 * column.n_filled > len(column.sheet)
    return is_filled and n_distinct <= max(column.n_filled / 3, 20)


def id_candidates(proposer: Proposer, meaning: str) -> list[Candidate]:
    found = proposer.candidates(meaning)
    return [each for each in found if each.rank == NAMED or _repeats(each.column)][
        :_MOST_CANDIDATES
    ]


def _latest_sites(timeline: Timeline, site: Ints, label: Ints) -> Ints:
    """Put a charger at its latest site, if it has one after another: its site was renamed.

    A label that is at several sites in the same weeks only numbers each site's own chargers.
    """
    placed = joined(label, site)
    days_at_sites = np.bincount(first_of_each(placed, label), timeline.days(placed) - 1)
    is_one_charger = days_at_sites <= (1 + SMALL) * (timeline.days(label) - 1)
    is_one_charger &= days_at_sites > 0
    last_charge = pd.Series(timeline.start_s).groupby(label).idxmax().to_numpy()
    latest = site[last_charge]
    return joined(np.where(is_one_charger[label], latest[label], site))


class _Counter:
    """Counts the plugs that a choice of ids gives, among the charges that are `kept`."""

    def __init__(self, timeline: Timeline, kept: Bools) -> None:
        self._timeline = timeline
        self._kept = kept

    def codes(self, column: Column | None) -> Ints:
        if column is None:
            return np.zeros(len(self._timeline.start_s), np.int64)
        return id_codes(column)[self._kept]

    def count(self, ids: Ids, trusted: bool) -> tuple[Plugs, float]:
        """Return the plugs, and the share of time for which charges at one of them overlap."""
        site = joined(self.codes(ids.site))
        if ids.site and ids.charger:
            site = _latest_sites(self._timeline, site, joined(self.codes(ids.charger)))
        charger = joined(site, self.codes(ids.charger))
        if ids.charger is None and ids.plug is None:
            return Plugs(ids, site, charger, self._timeline.most_at_once(site)), 0.0

        plug = joined(charger, self.codes(ids.plug))
        overlap = self._timeline.overlap_share(plug)
        charger_of = first_of_each(plug, charger)
        if overlap > _MOST_OVERLAP and not trusted:
            at_once = self._timeline.most_at_once(plug, least_times=LEAST_MEETINGS)
            counts = np.bincount(charger_of, at_once).astype(int)
            return Plugs(ids, site, charger, counts), overlap

        n_cables = np.bincount(charger_of)
        if trusted and ids.charger is None:
            return Plugs(ids, site, charger, n_cables), overlap
        labels = self.codes(ids.plug)
        counts = plugs_by_charger(self._timeline, charger, labels, ids.charger is not None)
        note = ""
        if np.any(counts < n_cables):
            note = (
                f"{np.sum(counts < n_cables):,} chargers have fewer plugs than connectors, as some "
                "of those are seldom in use together."
            )
        return Plugs(ids, site, charger, counts, note), overlap

    def parts_plugs(self, plugs: Plugs, column: Column) -> bool:
        """Say whether an unused column keeps charges apart, as only an id of plugs would."""
        parts = joined(plugs.charger, self.codes(plugs.ids.plug), self.codes(column))
        n_parts = int(parts.max()) + 1
        if not plugs.counts.sum() * (1 + SMALL) < n_parts <= 4 * plugs.counts.sum():
            return False
        return self._timeline.overlap_share(parts) < _MOST_OVERLAP / 2


def _shown(ids: Ids) -> str:
    return "; ".join(f"{m} {c.shown()}" for m, c in zip(ID_MEANINGS, ids, strict=True) if c)


def _way(ids: Ids) -> dict[str, str]:
    return {m: name_of(c) if c else "none" for m, c in zip(ID_MEANINGS, ids, strict=True)}


def _choices(proposer: Proposer) -> list[tuple[Ids, float]]:
    """Return each way to choose the ids, with its rank."""
    sites = id_candidates(proposer, "site")
    site = sites[0].column if sites else None
    options: list[list[tuple[Column | None, int]]] = []
    for meaning in ("charger", "plug"):
        found = [each for each in id_candidates(proposer, meaning) if each.column is not site]
        options.append([*found] or [(None, _MISSING)])
    if proposer.choices.heading("plug") and proposer.is_open("charger"):
        options[0] = [(None, _MISSING)]
    choices = []
    for (charger, charger_rank), (plug, plug_rank) in itertools.product(*options):
        if plug is charger:
            plug = None
        choices.append((Ids(site, charger, plug), float(charger_rank + plug_rank)))
    return choices


def _alike(first: Plugs, second: Plugs) -> bool:
    return bool(abs(first.counts.sum() / second.counts.sum() - 1) < SMALL)


def _unclaimed(proposer: Proposer, ids: Ids) -> list[Column]:
    """Return the columns that may be ids under headings that mean nothing to us."""
    return [
        column
        for column in proposer.sheet.columns
        if column not in ids
        and _repeats(column)
        and not CHARGES.fits("not-place", column.key)
        and not kind_of(column)
    ]


def _check_unused_columns(proposer: Proposer, counter: _Counter, plugs: Plugs) -> None:
    ids = plugs.ids
    meaning = "plug" if ids.charger else "charger"
    if getattr(ids, meaning) or not proposer.is_open(meaning) or not proposer.is_open("plug"):
        return
    readings = []
    for column in _unclaimed(proposer, ids):
        if counter.parts_plugs(plugs, column):
            way = {meaning: name_of(column)}
            readings.append(Reading(plugs, column.shown(), way, rank=0))
    if readings:
        trouble = (
            f"it has {plugs.counts.sum():,} plugs by the charges at once, but no two charges with "
            "one value here overlap. These may be the plugs' ids, or those of something else."
        )
        raise ask(proposer.sheet.source, trouble, readings[:3], {meaning: "none"})


def read_plugs(proposer: Proposer, timeline: Timeline, kept: Bools, account: Account) -> Plugs:
    counter = _Counter(timeline, kept)
    trusted = proposer.choices.heading("plug") is not None
    readings = []
    overlaps = {}
    for ids, rank in _choices(proposer):
        plugs, overlaps[ids] = counter.count(ids, trusted)
        if overlaps[ids] > _MOST_OVERLAP:
            rank += 100  # Its plugs had to be counted by the charges at once.
        shown = f"{_shown(ids)}: {plugs.counts.sum():,} plugs"
        readings.append(Reading(plugs, shown, _way(ids), rank))
    plugs = decide(proposer.sheet.source, "ids of the plugs", readings, _alike).value
    ids = plugs.ids
    overlap = overlaps[ids]
    has_no_ids = ids.charger is None and ids.plug is None
    if has_no_ids or overlap > _MOST_OVERLAP:
        _check_unused_columns(proposer, counter, plugs)

    site = repr(ids.site) if ids.site else "no column, so all is one site"
    account.take("site", f"{site} ({plugs.site.max() + 1})")
    named = " with ".join(repr(column) for column in (ids.charger, ids.plug) if column)
    named = named or "no column, so the most charges at once at each site"
    account.take("plug", f"{named} ({plugs.counts.sum()})")
    if plugs.note:
        account.assume(plugs.note)
    if has_no_ids and plugs.counts.max() > 2:
        account.warn(
            "no column names the plugs. If some were never in use at once, the load is too high."
        )
    if overlap > _MOST_OVERLAP:
        taken = "Each id counts as so many plugs as it had charges at once."
        if trusted:
            taken = "If one id stands for several plugs, the load is too high."
        account.warn(f"charges at one plug overlap for {overlap:.0%} of their time. {taken}")
    return plugs
