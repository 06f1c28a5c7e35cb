"""Array types, and arrays that cannot be changed."""

import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
#: One element of an array of records. Its fields are attributes, in compiled code too.
Record = Any
Records = NDArray[Any]
_STRUCT_CODES = {"bool": "?", "int64": "q", "float64": "d"}


def record_type(**fields: DTypeLike) -> np.dtype[Any]:
    """Return the type of a record with these named fields. An `int` has 64 bits everywhere."""
    for name in fields:
        if hasattr(np.record, name):
            raise ValueError(f"Outside compiled code, NumPy's own {name!r} would hide that field.")
    kinds = [(name, np.int64 if kind is int else kind) for name, kind in fields.items()]
    return np.dtype((np.record, np.dtype(kinds, align=True)))


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """Return a read-only copy."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    """Copy records as bytes. NumPy would go field by field, which takes ten times as long."""
    if source.dtype.names:
        np.copyto(target.view(np.uint8), source.view(np.uint8))
    else:
        np.copyto(target, source)


def row_starts(rows: Ints, n_rows: int) -> Ints:
    """Return the CSR offsets of entries once they are sorted by row."""
    return np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n_rows))]).astype(np.int64)


def as_columns(records: Records, names: Sequence[str]) -> Floats:
    """Return a plain table with a column for each of these fields, as files hold them."""
    return np.stack([records[name] for name in names], axis=1)


def record_reader(records: Records, as_tuple: type[Any]) -> Callable[[int], Any]:
    """Return a function that copies one of these records into a named tuple of plain numbers.

    It takes half the time of `records.item`.
    """
    layout = "="
    end = 0
    for kind, offset, *_ in (records.dtype.fields or {}).values():
        layout += f"{offset - end}x{_STRUCT_CODES[kind.name]}"
        end = offset + kind.itemsize
    unpack_from = struct.Struct(layout).unpack_from
    memory = memoryview(records.view(np.uint8))  # type: ignore[arg-type]
    size = records.itemsize
    return lambda index: tuple.__new__(as_tuple, unpack_from(memory, index * size))
