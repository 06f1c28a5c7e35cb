"""Telling the cables that serve one vehicle between them, as a rapid charger's do, from plugs.

Such cables are in use together far less often than their hours of use would bring by chance.
"""

import itertools

import numpy as np

from ...support.arrays import Bools, Ints
from ..columns.groups import first_of_each, joined
from .overlaps import Timeline

LEAST_MEETINGS = 3  # that chance would bring, for their absence to tell anything
_SELDOM = 0.1  # of the overlap by chance. It leaves room for clocks and rounding.
_RAPID_S = 3600
_MOST_LABELS = 20


def _exclusive(timeline: Timeline, charger: Ints, cable: Ints, only_if_clear: bool) -> Bools:
    """Mark the chargers at which these cables shun each other."""
    overlap_s = timeline.overlap_s(charger)
    by_chance_s = timeline.overlap_by_chance_s(charger, cable)
    mean_s = np.bincount(charger, timeline.duration_s) / np.bincount(charger)
    # Two charges that meet overlap for about half their length.
    is_clear = by_chance_s > LEAST_MEETINGS * mean_s / 2
    if only_if_clear:
        return np.asarray(is_clear & (overlap_s < _SELDOM * by_chance_s))

    # A quiet charger goes with the other quiet ones of its kind, rapid or slow.
    exclusive = overlap_s < _SELDOM * by_chance_s
    for of_its_kind in (mean_s < _RAPID_S, mean_s >= _RAPID_S):
        quiet = of_its_kind & ~is_clear
        if overlap_s[quiet].sum() >= _SELDOM * by_chance_s[quiet].sum():
            exclusive[quiet] = False
        else:
            exclusive[quiet & (overlap_s == 0)] = True
    return np.asarray(exclusive)


def _n_spare(timeline: Timeline, charger: Ints, label: Ints, among: Bools) -> Ints:
    """Count, by charger, the cables that shun a busier one. Only the charges `among` count."""
    n_spare = np.zeros(charger.max() + 1, int)
    labels, uses = np.unique(label[among], return_counts=True)
    if len(labels) > _MOST_LABELS:
        return n_spare
    is_spare = np.zeros(len(charger), bool)  # by charge
    for busier, other in itertools.combinations(labels[np.argsort(-uses)].tolist(), 2):
        still_in = among & ~is_spare
        has_both = np.isin(charger, charger[still_in & (label == busier)])
        has_both &= np.isin(charger, charger[still_in & (label == other)])
        rows = np.flatnonzero(has_both & np.isin(label, (busier, other)))
        if not rows.size:
            continue
        some = Timeline(timeline.start_s[rows], timeline.duration_s[rows])
        groups = joined(charger[rows])
        exclusive = _exclusive(some, groups, joined(groups, label[rows]), only_if_clear=False)
        n_spare[first_of_each(groups, charger[rows])[exclusive]] += 1
        is_spare[rows] |= exclusive[groups] & (label[rows] == other)
    return n_spare


def plugs_by_charger(timeline: Timeline, charger: Ints, label: Ints, are_chargers: bool) -> Ints:
    """`label` is each charge's cable. Unless `are_chargers`, the groups may be whole sites."""
    cable = joined(charger, label)
    counts = np.bincount(first_of_each(cable, charger))
    counts[_exclusive(timeline, charger, cable, only_if_clear=not are_chargers)] = 1
    if are_chargers:
        counts -= _n_spare(timeline, charger, label, among=counts[charger] > 2)
    return counts
