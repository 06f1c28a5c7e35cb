"""How charges overlap in time. Each function takes a group's number for each charge."""

from functools import cached_property

import numpy as np
import pandas as pd

from ...stations.day import DAY_S
from ...support.arrays import Floats, Ints
from ..columns.deciding import SMALL
from ..columns.groups import first_of_each

_PERIODS = 96
_PERIOD_S = DAY_S / _PERIODS
_ODD_SHARE = 0.02


class Timeline:
    def __init__(self, start_s: Floats, duration_s: Floats) -> None:
        self.start_s = start_s
        self.duration_s = duration_s
        times_s = np.r_[start_s + duration_s, start_s]
        in_time = np.argsort(times_s, kind="stable")  # At one time, ends come before starts.
        self._times_s = times_s[in_time]
        self._charges = in_time % len(start_s)
        self._changes = np.where(in_time < len(start_s), -1, 1)

    def _by_group(self, groups: Ints) -> tuple[Ints, Floats, Ints]:
        """Return each start's and end's group, its time, and the charges at once after it."""
        order = np.argsort(groups[self._charges], kind="stable")
        return groups[self._charges[order]], self._times_s[order], self._changes[order].cumsum()

    def overlap_s(self, groups: Ints) -> Floats:
        """Return, by group, the time for which pairs of its charges overlap."""
        group, times_s, at_once = self._by_group(groups)
        pairs = at_once * (at_once - 1) / 2
        return np.asarray(np.bincount(group[:-1], np.diff(times_s) * pairs[:-1]), float)

    def overlap_share(self, groups: Ints) -> float:
        return float(self.overlap_s(groups).sum() / self.duration_s.sum())

    def most_at_once(self, groups: Ints, least_times: int = 1) -> Ints:
        """Return, by group, the most charges at once that were reached this often, or 1.

        A number is passed over if it was reached so seldom, beside the number below it, that a few
        rows that were written twice would explain it.
        """
        group, _, at_once = self._by_group(groups)
        rises = np.diff(at_once, prepend=0) > 0
        base = int(at_once.max()) + 1
        reached, times = np.unique(group[rises] * base + at_once[rises], return_counts=True)
        times_below = np.r_[0, times[:-1]] * (reached % base > 1)
        is_odd = times < np.maximum(_ODD_SHARE * times_below, np.minimum(SMALL * times_below, 3))
        # What lies above an odd number is odd too.
        first_odd = np.full(groups.max() + 1, base)
        np.minimum.at(first_odd, reached[is_odd] // base, reached[is_odd] % base)
        counts = (times >= least_times) & (reached % base < first_odd[reached // base])
        often_groups, often_at_once = np.divmod(reached[counts], base)
        most = np.ones(groups.max() + 1, int)
        np.maximum.at(most, often_groups, often_at_once)
        return most

    def days(self, groups: Ints) -> Floats:
        """Return, by group, the days from its first start to its last."""
        days = pd.Series(self.start_s // DAY_S).groupby(groups)
        return np.asarray(days.max() - days.min() + 1)

    @cached_property
    def _periods(self) -> tuple[Ints, Ints]:
        """The first quarter of an hour that starts during each charge, and the first after it."""
        first = np.ceil(self.start_s / _PERIOD_S).astype(int)
        after = np.ceil((self.start_s + self.duration_s) / _PERIOD_S).astype(int)
        return first % _PERIODS, first % _PERIODS + after - first

    def in_use(self, groups: Ints) -> Floats:
        """Count, by group and quarter of an hour, the charges that were under way as it began."""
        first, after = self._periods
        size = 3 * _PERIODS * (int(groups.max()) + 1)  # A charge ends within three days.
        begun = np.bincount(3 * _PERIODS * groups + first, minlength=size)
        ended = np.bincount(3 * _PERIODS * groups + after, minlength=size)
        return np.asarray((begun - ended).cumsum().reshape(-1, 3, _PERIODS).sum(axis=1), float)

    def overlap_by_chance_s(self, groups: Ints, parts: Ints) -> Floats:
        """Return, by group, the overlap of its parts if each kept its hours, but not its days."""
        by_part = self.in_use(parts)
        own = np.bincount(first_of_each(parts, groups), np.sum(by_part**2, axis=1))
        pairs = (np.sum(self.in_use(groups) ** 2, axis=1) - own) / 2
        return np.asarray(pairs * _PERIOD_S / self.days(groups))
