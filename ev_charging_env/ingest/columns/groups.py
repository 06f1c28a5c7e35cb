"""Rows in groups. Groups are numbered from 0, and an array gives each row's."""

import numpy as np
import pandas as pd

from ...support.arrays import Ints


def joined(*codes: Ints) -> Ints:
    """Number the distinct combinations."""
    groups = np.zeros(len(codes[0]), np.int64)
    for more in codes:
        groups, _ = pd.factorize(groups * (int(more.max()) + 1) + more)
    return groups


def first_of_each(groups: Ints, values: Ints) -> Ints:
    """Return, by group, a value that all its rows share."""
    found = np.zeros(groups.max() + 1, values.dtype)
    found[groups] = values
    return found


def rows_by_group(groups: Ints, least_size: int = 1) -> list[Ints]:
    rows = np.flatnonzero(np.bincount(groups)[groups] >= least_size)
    rows = rows[np.argsort(groups[rows], kind="stable")]
    if not rows.size:
        return []
    return np.split(rows, np.flatnonzero(np.diff(groups[rows])) + 1)
