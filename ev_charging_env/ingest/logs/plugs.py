"""Which columns tell a log's sites, chargers and plugs apart, and how many plugs there are."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.arrays import Bools, Ints
from ...tabular.sheet import Column
from ..columns.account import Account
from ..columns.choices import OFF
from ..columns.deciding import SMALL, Question, Reading, ask, decide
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
_WHOLE_SERVICE = 0.8  # of its site's days
_STEADY_CHARGES = 30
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


def _repeats(column: Column, kept: Bools) -> bool:
    """An id of a place comes again and again among the charges, unlike that of a charge."""
    counts = np.bincount(column.codes[kept])[1:]
    n_filled = counts.sum()
    is_filled = 2 * n_filled > kept.sum()
    return bool(is_filled and np.count_nonzero(counts) <= max(n_filled / 3, 20))


def id_candidates(proposer: Proposer, meaning: str, kept: Bools) -> list[Candidate]:
    found = proposer.candidates(meaning)
    found = [each for each in found if each.rank == NAMED or _repeats(each.column, kept)]
    return found[:_MOST_CANDIDATES]


def _without_strays(charger: Ints, labels: Ints) -> Ints:
    """Give the few charges with a label of their own their charger's commonest label."""
    cable = joined(charger, labels)
    uses = np.bincount(cable)[cable]
    is_stray = (uses < LEAST_MEETINGS) & (uses < _MOST_OVERLAP * np.bincount(charger)[charger])
    commonest = labels[pd.Series(uses).groupby(charger).idxmax().to_numpy()]
    return np.where(is_stray, commonest[charger], labels)


def _came_and_went(timeline: Timeline, site: Ints, plug: Ints) -> Bools:
    """Mark the sites with a plug that was in steady use for only a part of the site's days."""
    site_of = first_of_each(plug, site)
    is_brief = timeline.days(plug) < _WHOLE_SERVICE * timeline.days(site)[site_of]
    is_steady = np.bincount(plug) >= _STEADY_CHARGES
    return np.asarray(np.bincount(site_of, is_brief & is_steady) > 0)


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

    def count(self, ids: Ids) -> tuple[Plugs, float]:
        """Return the plugs, and the share of time for which charges at one of them overlap."""
        site = joined(self.codes(ids.site))
        if ids.site and ids.charger:
            site = _latest_sites(self._timeline, site, joined(self.codes(ids.charger)))
        charger = joined(site, self.codes(ids.charger))
        if ids.charger is None and ids.plug is None:
            return Plugs(ids, site, charger, self._timeline.most_at_once(site)), 0.0

        labels = _without_strays(charger, self.codes(ids.plug))
        plug = joined(charger, labels)
        overlap = self._timeline.overlap_share(plug)
        charger_of = first_of_each(plug, charger)
        if overlap > _MOST_OVERLAP:
            at_once = self._timeline.most_at_once(plug, least_times=LEAST_MEETINGS)
            counts = np.bincount(charger_of, at_once).astype(int)
            return Plugs(ids, site, charger, counts), overlap

        n_cables = np.bincount(charger_of)
        counts = plugs_by_charger(self._timeline, charger, labels, ids.charger is not None)
        note = ""
        if np.any(counts < n_cables):
            note = (
                f"{np.sum(counts < n_cables):,} chargers have fewer plugs than connectors, as some "
                "of those are seldom in use together."
            )
        if ids.charger is None:  # Then each plug of such a site has its own days in service.
            apart = _came_and_went(self._timeline, site, plug) & (counts == n_cables)
            by_charge = np.where(apart, 1, counts)[site]
            charger = joined(site, np.where(apart[site], plug, 0))
            counts = first_of_each(charger, by_charge)
        return Plugs(ids, site, charger, counts, note), overlap

    def parts_plugs(self, plugs: Plugs, column: Column) -> bool:
        """Say whether an unused column keeps charges apart, as only an id of plugs would.

        That shows something only if values that were dealt out by chance would not do so too.
        """
        units = joined(plugs.charger, self.codes(plugs.ids.plug))
        parts = joined(units, self.codes(column))
        n_parts = int(parts.max()) + 1
        if not plugs.counts.sum() * (1 + SMALL) < n_parts <= 4 * plugs.counts.sum():
            return False
        unit_of = first_of_each(parts, units)
        shares = np.bincount(parts) / np.bincount(units)[unit_of]
        by_chance_s = self._timeline.overlap_s(units) @ np.bincount(unit_of, shares**2)
        meeting_s = self._timeline.duration_s.mean() / 2
        if by_chance_s < LEAST_MEETINGS * meeting_s:
            return False
        overlap_s = self._timeline.overlap_s(parts).sum()
        is_seldom = overlap_s < by_chance_s / 4
        return bool(is_seldom and self._timeline.overlap_share(parts) < _MOST_OVERLAP / 2)


def _shown(ids: Ids) -> str:
    return "; ".join(f"{m} {c.shown()}" for m, c in zip(ID_MEANINGS, ids, strict=True) if c)


def _way(ids: Ids) -> dict[str, str]:
    return {m: name_of(c) if c else "none" for m, c in zip(ID_MEANINGS, ids, strict=True)}


def _choices(proposer: Proposer, kept: Bools) -> list[tuple[Ids, float]]:
    """Return each way to choose the ids, with its rank."""
    sites = id_candidates(proposer, "site", kept)
    site = sites[0].column if sites else None
    options: list[list[tuple[Column | None, int]]] = []
    for meaning in ("charger", "plug"):
        found = [each for each in id_candidates(proposer, meaning, kept) if each.column is not site]
        options.append([*found] or [(None, _MISSING)])

    # A column that is named as the plugs' is read as it would be if it were found.
    named, rank = options[1][0]
    if named and rank == NAMED and proposer.is_open("charger"):
        is_alone = options[0][0][0] is None and not CHARGES.fits("plug", named.key)
        if is_alone or CHARGES.fits("charger", named.key):
            return [(Ids(site, named, None), NAMED)]

    choices = []
    for (charger, charger_rank), (plug, plug_rank) in itertools.product(*options):
        if plug is charger:
            plug = None
        choices.append((Ids(site, charger, plug), float(charger_rank + plug_rank)))
    return choices


def _alike(first: Plugs, second: Plugs) -> bool:
    return bool(abs(first.counts.sum() / second.counts.sum() - 1) < SMALL)


def _unclaimed(proposer: Proposer, ids: Ids, kept: Bools) -> list[Column]:
    """Return the columns that may be ids under headings that mean nothing to us."""
    return [
        column
        for column in proposer.sheet.columns
        if column not in ids
        and _repeats(column, kept)
        and not CHARGES.fits("not-place", column.key)
        and not kind_of(column)
    ]


def _check_unused_columns(proposer: Proposer, counter: _Counter, plugs: Plugs, kept: Bools) -> None:
    ids = plugs.ids
    meaning = "plug" if ids.charger else "charger"
    if getattr(ids, meaning) or not proposer.is_open(meaning) or not proposer.is_open("plug"):
        return
    readings = []
    for column in _unclaimed(proposer, ids, kept):
        if counter.parts_plugs(plugs, column):
            way = {meaning: name_of(column)}
            readings.append(Reading(plugs, column.shown(), way, rank=0))
    if readings:
        trouble = (
            f"it has {plugs.counts.sum():,} plugs by the charges at once, but no two charges with "
            "one value here overlap. These may be the plugs' ids, or those of something else."
        )
        question = ask(proposer.sheet.source, trouble, readings[:3])
        raise Question(question.text, [{meaning: OFF}, *question.ways])


def read_plugs(proposer: Proposer, timeline: Timeline, kept: Bools, account: Account) -> Plugs:
    counter = _Counter(timeline, kept)
    readings = []
    overlaps = {}
    for ids, rank in _choices(proposer, kept):
        plugs, overlaps[ids] = counter.count(ids)
        if overlaps[ids] > _MOST_OVERLAP:
            rank += 100  # Its plugs had to be counted by the charges at once.
        shown = f"{_shown(ids)}: {plugs.counts.sum():,} plugs"
        readings.append(Reading(plugs, shown, _way(ids), rank))
    plugs = decide(proposer.sheet.source, "ids of the plugs", readings, _alike).value
    ids = plugs.ids
    overlap = overlaps[ids]
    has_no_ids = ids.charger is None and ids.plug is None
    if has_no_ids or overlap > _MOST_OVERLAP:
        _check_unused_columns(proposer, counter, plugs, kept)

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
        account.warn(
            f"charges at one plug overlap for {overlap:.0%} of their time. Each id counts as so "
            "many plugs as it had charges at once."
        )
    return plugs
