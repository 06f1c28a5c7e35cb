"""The error for a user's mistake, and the checks that raise it."""

import difflib
import importlib
import math
import numbers
import sys
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Records
from .shell import quoted

_NUMPY_VALUES = np.ndarray | np.generic


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the cause and the fix."""


class UnknownOptionError(InputError, TypeError):
    """Also a TypeError in Python's own words, by which TorchRL probes for arguments."""


class NameClashWarning(UserWarning):
    """Something else is registered under the name of a built-in agent or environment."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message gives the install command."""

    def __str__(self) -> str:
        module, extra = self.args
        return (
            f"This needs {module}, from the '{extra}' extra. In your clone of ev-charging-env, "
            f'run: {quoted(sys.executable)} -m pip install ".[{extra}]"'
        )


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(module, extra) from error


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, closed: bool = False
) -> float:
    """Return `value` if it is finite, at most `high` and above `low` (or equal, if `closed`).

    Args:
        name: What the error calls it.
        value: What was given.
        low: The lower limit.
        high: The most that is allowed.
        closed: Allow `low` itself.

    Returns:
        The value as a float.

    Raises:
        InputError: It is no such number.
    """
    if isinstance(value, float | numbers.Real) and not isinstance(value, bool):
        number = float(value)
        high_enough = number > low or (closed and number == low)
        if math.isfinite(number) and high_enough and number <= high:
            return number
    limits = []
    if low > -math.inf:
        limits.append(f" of at least {low:g}" if closed else f" above {low:g}")
    if high < math.inf:
        limits.append(f" at most {high:g}")
    raise InputError(f"{name} must be a finite number{' and'.join(limits)}, not {value!r}.")


def check_count(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """Return `value` if it is a whole number from `low` to `high`, or else raise `InputError`.

    Args:
        name: What the error calls it.
        value: What was given.
        low: The least that is allowed.
        high: The most that is allowed.

    Returns:
        The value as an int.

    Raises:
        InputError: It is no such number.
    """
    if isinstance(value, int | numbers.Integral) and not isinstance(value, bool):
        count = int(value)
        if low <= count <= high:
            return count
    wanted = f"of at least {low}" if high == math.inf else f"from {low} to {int(high):,}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r}.")


def check_array(
    name: str, values: NDArray[Any], size: int, low: float, high: float = math.inf
) -> None:
    """Check that an array holds `size` finite numbers from `low` to `high`."""
    if values.shape != (size,):
        raise InputError(f"{name} must hold {size} values, but its shape is {values.shape}.")
    bad = np.flatnonzero(~(np.isfinite(values) & (values >= low) & (values <= high)))
    if bad.size:
        wanted = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name}[{bad[0]}] is {values[bad[0]]}; it must be finite and {wanted}.")


def check_indices(name: str, values: NDArray[Any], size: int, count: int) -> None:
    """Check that an array holds `size` whole numbers, each under `count`."""
    check_array(name, values, size, 0, count - 1)
    if values.dtype.kind == "f" and np.any(values % 1):
        bad = np.flatnonzero(values % 1)[0]
        raise InputError(f"{name}[{bad}] is {values[bad]}; it must be a whole number.")


def as_floats(name: str, values: object) -> Floats:
    """Return a user's numbers as a new array."""
    try:
        return np.array(values, float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers, not {values!r:.80}.") from None


def from_columns(
    name: str, table: object, columns: Sequence[str], kind: np.dtype[Any], size: int
) -> Records:
    """Return `size` records from a file's plain table, with a column for each of these fields."""
    values = as_floats(f"its {name}", table)
    if values.shape != (size, len(columns)) or not np.isfinite(values).all():
        raise InputError(f"it is damaged: its {name} is not a table of numbers.")
    records = np.zeros(size, kind)
    for column, column_values in zip(columns, values.T, strict=True):
        records[column] = column_values
    return records


def as_scalar(value: Any) -> Any:
    """Return the number in an array of one element, as observations hold them, or else `value`."""
    if isinstance(value, _NUMPY_VALUES) and value.size == 1:
        return value.item()
    return value


def check_index(name: str, value: object, count: int) -> int:
    """Return `value` if it is a whole number under `count`, also as a float or in an array."""
    if type(value) is int and 0 <= value < count:  # The usual case, in a tenth of the time.
        return value
    number = as_scalar(value)
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    return check_count(name, number, 0, count - 1)


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not among the `known` ones."""
    choices = list(known)
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
