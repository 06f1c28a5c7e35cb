"""Rows that hold only what a spreadsheet filled down, below or between the real ones."""

import numpy as np

from ..support.arrays import Bools
from .sheet import Column, Sheet

# What formulas give for empty cells: errors, zeros, and a spreadsheet's first moment.
_FILLERS = frozenset(
    [
        *("", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"),
        *("0", "0.0", "0.00", "0,0", "0,00", "FALSE", "False", "false"),
        *("0:00", "00:00", "0:00:00", "00:00:00", "00/01/1900", "1/0/1900", "00.01.1900"),
    ]
)
_LEAST_REPEATS = 10  # of a lone word, for it to have been filled down


def _says_something(column: Column) -> Bools:
    by_cell = np.array([cell not in _FILLERS for cell in column.cells])
    return np.asarray(by_cell[column.codes])


def _lone_words(column: Column, is_alone: Bools) -> Bools:
    """Mark the rows in which this column repeats a word, with nothing beside it."""
    counts = np.bincount(column.codes[is_alone], minlength=len(column.cells))
    repeated = np.flatnonzero(counts >= _LEAST_REPEATS)
    words = [code for code in repeated if not any(map(str.isdigit, column.cells[code]))]
    return is_alone & np.isin(column.codes, words)


def without_filler_rows(sheet: Sheet, notes: list[str]) -> Sheet:
    """Return a table without such rows, and note how many there were."""
    n_cells = np.zeros(len(sheet), int)
    for column in sheet.columns:
        n_cells += _says_something(column)
    is_filler = n_cells == 0
    if np.sum(n_cells == 1) >= _LEAST_REPEATS:
        for column in sheet.columns:
            is_filler |= _lone_words(column, (n_cells == 1) & _says_something(column))
    if not is_filler.any():
        return sheet
    notes.append(f"{is_filler.sum():,} rows hold only a filler, and were passed over.")
    return sheet.of_rows(np.flatnonzero(~is_filler))
