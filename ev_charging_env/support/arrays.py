"""Array types, and arrays that cannot be changed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
#: One element of an array of records. Its fields are attributes, in compiled code too.
Record = Any
Records = NDArray[Any]


def record_type(**fields: DTypeLike) -> np.dtype[Any]:
    """Return the type of a record with these named fields."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """Return a read-only copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def row_starts(rows: Ints, n_rows: int) -> Ints:
    """Return the CSR offsets of entries once they are sorted by row."""
    return np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n_rows))]).astype(np.int64)


def as_columns(records: Records, names: Sequence[str]) -> Floats:
    """Return a plain table with a column for each of these fields, as files hold them."""
    return np.stack([records[name] for name in names], axis=1)
