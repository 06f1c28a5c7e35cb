"""Where a site has several rows, counting each of its vehicles once."""

import functools
import math
import operator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...support.arrays import Floats, Ints
from ...tabular.sheet import Column
from .. import outlets
from ..columns.account import Account
from ..columns.deciding import SMALL, Question, Reading, decide
from ..columns.groups import first_of_each, joined, rows_by_group
from ..columns.proposing import Proposer
from ..outlets import Outlet
from ..records import Station
from .places import Places

_SITE_DEGREES = 0.01  # Rows with one name or id are one site only if they are this near.
_SPOT_DEGREES = 0.0003
# Shares of the rows that must repeat a site, for rows to be plugs.
_LEAST_REPEATED_IDS = 0.15
_LEAST_REPEATED_PLACES = 0.25


class Labels(NamedTuple):
    """The columns that tell what belongs together."""

    site: Column | None
    name: Column | None
    charger: Column | None
    bay: Column | None
    cable: Column | None


def _codes(values: Floats) -> Ints:
    return np.unique(np.nan_to_num(values), return_inverse=True)[1]


def _split_at_gaps(groups: Ints, values: Floats) -> Ints:
    order = np.lexsort((values, groups))
    is_new = (np.diff(groups[order]) != 0) | ~(np.diff(values[order]) < _SITE_DEGREES)
    split = np.empty(len(groups), np.int64)
    split[order] = np.r_[0, np.cumsum(is_new)]
    return split


def _by_labels(places: Places, spots: Ints, *columns: Column) -> Ints:
    """Group nearby rows with the same cells. A row with a blank goes by its position."""
    has_blank = np.any([column.codes == 0 for column in columns], axis=0)
    groups = joined(*(column.codes for column in columns), np.where(has_blank, spots + 1, 0))
    return _split_at_gaps(_split_at_gaps(groups, places.lat), places.lon)


def _by_nearness(places: Places, spots: Ints) -> Ints:
    points = np.zeros((spots.max() + 1, 2))
    points[spots] = np.c_[places.lat, places.lon]
    nowhere = spots[~places.known]
    points[nowhere] = 1000 + nowhere[:, None]  # apart from all others
    _, nearest = KDTree(points).query(points, [2, 3, 4], distance_upper_bound=_SPOT_DEGREES)
    is_near = np.asarray(nearest) < len(points)
    ends = np.nonzero(is_near)[0], np.asarray(nearest)[is_near]
    links = coo_array((np.ones(is_near.sum()), ends), shape=(len(points),) * 2)
    return np.asarray(connected_components(links, directed=False)[1][spots])


def _groupings(places: Places, labels: Labels) -> list[Ints]:
    """Return the ways in which rows may form sites, the most trusted first."""
    own_row = np.where(places.known, 0, 1 + np.arange(len(places.lat)))  # if it has no position
    spots = joined(_codes(places.lat), _codes(places.lon), own_row)
    found = []
    if labels.site:
        found.append(_by_labels(places, spots, labels.site))
    found.append(joined(spots, labels.name.codes) if labels.name else spots)
    if labels.site and labels.name:
        found.append(_by_labels(places, spots, labels.site, labels.name))
    if labels.name:
        found += [_by_labels(places, spots, labels.name), spots]
    rough = joined(_codes(places.lat.round(3)), _codes(places.lon.round(3)), own_row)
    if rough.max() < (1 - SMALL) * spots.max():
        found.append(_by_nearness(places, spots))
    return found


def _serving(station: Station, vehicles: float) -> Station:
    usual_w = max((outlet.usual_w for outlet in station.outlets), default=math.inf)
    return station._replace(outlets=outlets.shared((Outlet(station.power_w, vehicles, usual_w),)))


def _working(stations: list[Station], rows: Ints) -> list[int]:
    """Return the strongest first."""
    found = [row for row in rows.tolist() if not stations[row].unusable]
    return sorted(found, key=lambda row: -outlets.strongest([stations[row].power_w, 1]))


def _share_out(stations: list[Station], rows: Ints, count: float) -> None:
    """Give a site's count to its rows, a vehicle each, and any more to the strongest."""
    working = _working(stations, rows)
    site_outlets = [outlet for row in rows for outlet in stations[row].outlets]
    if len(site_outlets) > len(rows):  # Each row lists the site's plugs all over again.
        for row in working[1:]:
            stations[row] = _serving(stations[row], 0)
        return
    all_alike = len(working) == len(rows) == len(outlets.strong(site_outlets))
    extra = max(count - len(working), 0) if all_alike else 0
    for place, row in enumerate(working):
        vehicles = 1 + extra if place == 0 else int(place < count)
        stations[row] = _serving(stations[row], vehicles)


class _Evidence(NamedTuple):
    """Shares of the sites with several rows, unless it says otherwise."""

    matching: float  # of all sites with several rows or plugs: the count is the number of rows
    varying: float  # the rows' counts differ
    too_few: float  # there are more rows than the count
    numbered: float  # the counts run 1, 2, 3
    cabled: float  # the rows differ in power or in kind, as a site's cables do
    growth: float  # their mean count, over that of the sites with one row
    plural: bool  # some count is over 1
    stake: float  # the share of all plugs that depends on the reading


def _evidence(sites: Ints, counts: Floats, cables: Ints) -> _Evidence:
    sizes = np.bincount(sites)
    counts = np.nan_to_num(counts, nan=1)
    most = np.zeros(len(sizes))
    np.maximum.at(most, sites, counts)
    totals = np.bincount(sites, counts)
    is_constant = totals == most * sizes
    several = sizes > 1
    telling = several | (most > 1)
    alone = most[sizes == 1]
    n_cables = np.bincount(first_of_each(joined(sites, cables), sites))
    return _Evidence(
        matching=float(np.mean((is_constant & (most == sizes))[telling])),
        varying=float(np.mean(~is_constant[several])),
        too_few=float(np.mean((most < sizes)[several])),
        numbered=float(np.mean(((most == sizes) & (2 * totals == sizes * (sizes + 1)))[several])),
        cabled=float(np.mean(n_cables[several] > 1)),
        growth=float(most[several].mean() / alone.mean()) if alone.size else math.nan,
        plural=bool(np.any(most[several] > 1)),
        stake=float(1 - most.sum() / totals.sum()),
    )


def _counts_are_sites(column: Column, evidence: _Evidence, labels: Labels) -> bool:
    """Decide whether a count is a whole site's, repeated on its rows, or each row's own."""
    rows_are_plugs = bool(labels.bay or labels.cable)
    # A count that stays the same while the cables change may be the site's, however small it is.
    is_repeated = evidence.varying < SMALL and evidence.cabled > 0.5 and evidence.plural
    site_fault = ""
    if evidence.varying > 0.3:
        site_fault = "the rows of one site have different counts"
    elif evidence.too_few > 0.3 and not (rows_are_plugs or is_repeated):
        site_fault = "sites have more rows than their count"
    row_fault = ""
    if evidence.matching >= 0.6:
        row_fault = "counts equal their sites' numbers of rows"

    # If both pass, a row's own count is much the same at small sites and at large ones.
    site_rank = 0
    if rows_are_plugs:
        site_rank = -1
    elif evidence.stake < SMALL or (evidence.growth < 1.5 and not is_repeated):
        site_rank = 1
    shown = column.shown()
    readings = [
        Reading(True, f"{shown}, for a whole site", {"plugs_per": "site"}, site_rank, site_fault),
        Reading(False, f"{shown}, for each row", {"plugs_per": "row"}, 0, row_fault),
    ]
    try:
        return decide(column.sheet.source, "number of plugs", readings, operator.eq).value
    except Question as question:
        raise Question(question.text, [{"plugs_per": "unknown"}, *question.ways]) from None


def _cable_codes(stations: list[Station]) -> Ints:
    codes: dict[str, int] = {}
    described = functools.cache(lambda some: repr([o._replace(vehicles=0) for o in some]))
    return np.array([codes.setdefault(described(each.outlets), len(codes)) for each in stations])


def _pair_cables(stations: list[Station], sites: Ints) -> None:
    """Let a row of CCS cables and a row of CHAdeMO cables serve the same vehicles."""
    for rows in rows_by_group(sites, least_size=2):
        single = [row for row in _working(stations, rows) if len(stations[row].outlets) == 1]
        settled = outlets.with_alternatives([stations[row].outlets[0] for row in single])
        for row, outlet in zip(single, settled, strict=True):
            if not outlet.vehicles:
                stations[row] = _serving(stations[row], 0)


def without_counts(station: Station) -> Station:
    unknown = tuple(outlet._replace(vehicles=math.nan) for outlet in station.outlets)
    return station._replace(outlets=outlets.shared(unknown))


def _count_by_column(
    stations: list[Station],
    groupings: list[Ints],
    counts: tuple[Column, Floats],
    labels: Labels,
    given: str | None,
    account: Account,
) -> None:
    column, values = counts
    sites = max(groupings, key=lambda s: np.sum((np.bincount(s)[s] == values) & (values > 1)))
    if sites.max() + 1 == len(stations):
        return
    if given == "unknown":
        account.assume(f"Where a site has several rows, {column!r} was not used.")
        for row in np.flatnonzero(np.bincount(sites)[sites] > 1).tolist():
            stations[row] = without_counts(stations[row])
        return
    evidence = _evidence(sites, values, _cable_codes(stations))
    if evidence.numbered > 0.6 and not given:
        account.assume(f"{column!r} numbers the rows of a site, so each row is one plug.")
        stations[:] = [_serving(station, 1) for station in stations]
        return
    if given == "row" or not (given or _counts_are_sites(column, evidence, labels)):
        account.assume(f"{column!r} is each row's own, so a site's rows add up.")
        _pair_cables(stations, sites)
        return
    account.assume(f"{column!r} is a whole site's, so it counts once, however many rows repeat it.")
    for rows in rows_by_group(sites, least_size=2):
        stated = values[rows]
        if np.all(stated == stated[0]):
            _share_out(stations, rows, stated[0])
        elif labels.bay or np.nanmax(np.r_[stated, 0]) == len(rows):
            _share_out(stations, rows, len(rows))


def _count_rows(stations: list[Station], sites: Ints, labels: Labels) -> bool:
    """Take each row without a count as a plug, if ids or repeated sites show that. Say if so."""
    n_repeats = len(sites) - sites.max() - 1
    # A few rows that are there twice do not show that each row is a plug.
    least_share = _LEAST_REPEATED_IDS if labels.site else _LEAST_REPEATED_PLACES
    sites_repeat = n_repeats > 0 and n_repeats >= least_share * len(sites)
    if not (labels.bay or labels.cable or labels.charger or sites_repeat):
        return False
    count = functools.cache(outlets.plugs)
    is_plug = np.array([not count(station.outlets) for station in stations])
    if not is_plug.any():
        return False

    # Rows share a vehicle if they are the cables of one bay, or the two kinds on one charger.
    unit = labels.bay or labels.charger
    units = joined(sites, unit.codes) if unit else sites
    has_kinds = any(o.cable or o.usual_w < math.inf for s in stations[:1000] for o in s.outlets)
    are_bays = bool(unit and labels.cable and (labels.bay or not has_kinds))
    spare = []
    for rows in rows_by_group(units, least_size=2):
        working = _working(stations, rows[is_plug[rows]])
        if are_bays and unit and unit.codes[rows[0]]:
            spare += working[1:]
        else:
            cables = [(stations[row].outlets or (Outlet(math.nan),))[0] for row in working]
            settled = outlets.with_alternatives(cables)
            spare += [
                row for row, outlet in zip(working, settled, strict=True) if not outlet.vehicles
            ]
    for row in np.flatnonzero(is_plug).tolist():
        stations[row] = _serving(stations[row], 1)
    for row in spare:
        stations[row] = _serving(stations[row], 0)
    return True


class Counted(NamedTuple):
    sites: Ints  # by row
    rows_are_plugs: bool


def count_once(
    stations: list[Station],
    places: Places,
    counts: tuple[Column, Floats] | None,
    labels: Labels,
    proposer: Proposer,
    account: Account,
) -> Counted:
    """Settle the stations' counts.

    `counts` is the column with each row's or site's number of plugs, and its values.
    """
    groupings = _groupings(places, labels)
    if counts:
        _count_by_column(stations, groupings, counts, labels, proposer.choices.plugs_per, account)
        return Counted(groupings[0], rows_are_plugs=False)
    return Counted(groupings[0], _count_rows(stations, groupings[0], labels))
