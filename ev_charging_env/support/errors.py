"""The error for a user's mistake, and the checks that raise it."""

import difflib
import importlib
import math
import numbers
import sys
from collections.abc import Iterable
from types import ModuleType

import numpy as np

from .arrays import Floats


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the cause and the fix."""


class UnknownOptionError(InputError, TypeError):
    """Also a TypeError in Python's own words, by which TorchRL probes for arguments."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message gives the install command."""

    def __str__(self) -> str:
        module, extra = self.args
        return (
            f"This needs {module}, from the '{extra}' extra. In your clone of ev-charging-env, "
            f'run: {sys.executable} -m pip install ".[{extra}]"'
        )


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(module, extra) from error


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, closed: bool = False
) -> float:
    """Return `value` if it is finite, at most `high` and above `low` (or equal, if `closed`)."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number >= low if closed else number > low) and number <= high:
            return number
    wanted = "" if low == -math.inf else f" of at least {low:g}" if closed else f" above {low:g}"
    if high < math.inf:
        wanted += f" and at most {high:g}"
    raise InputError(f"{name} must be a finite number{wanted}, not {value!r}.")


def check_count(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """Return `value` if it is a whole number from `low` to `high`, or else raise `InputError`."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if whole and low <= int(value) <= high:  # type: ignore[call-overload]
        return int(value)  # type: ignore[call-overload,no-any-return]
    wanted = f"of at least {low}" if high == math.inf else f"from {low} to {int(high):,}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r}.")


def check_array(name: str, values: Floats, size: int, low: float, high: float = math.inf) -> None:
    if values.shape != (size,):
        raise InputError(f"{name} must hold {size} values, but its shape is {values.shape}.")
    bad = np.flatnonzero(~(np.isfinite(values) & (values >= low) & (values <= high)))
    if bad.size:
        wanted = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name}[{bad[0]}] is {values[bad[0]]}; it must be finite and {wanted}.")


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not among the `known` ones."""
    choices = list(known)
    close = difflib.get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
