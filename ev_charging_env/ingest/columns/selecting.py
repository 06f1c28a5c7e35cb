"""The rows that the user's `where` rules keep."""

import operator
import re
from collections.abc import Callable

import numpy as np

from ...support.arrays import Bools
from ...support.errors import InputError
from ...tabular.quantities import number
from ...tabular.sheet import BLANKS, Column
from .proposing import Proposer

NOT_SELECTED = "not selected"
_RULE = re.compile(r"(?P<name>.+?)\s*(?P<sign>!=|!~|>=|<=|=|~|>|<)\s*(?P<wanted>.*)")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _test(sign: str, wanted: str) -> Callable[[str], bool]:
    if sign in _ORDERS:
        limit = number(wanted)
        return lambda cell: _ORDERS[sign](number(re.sub(r"\s*[a-z]+$", "", cell)), limit)
    if sign.endswith("~"):
        return lambda cell: wanted in cell
    return lambda cell: wanted == cell


def _parse(proposer: Proposer, rule: str) -> tuple[Column, str, str]:
    match = _RULE.fullmatch(rule)
    if not match:
        raise InputError(f"--where must look like Model~Rapid, Site=Perth or kW>=50, not {rule!r}.")
    column = proposer.find(match["name"])[0]
    if column.sheet is not proposer.sheet:
        raise InputError(f"--where picks whole records, but {column!r} is in a list inside them.")
    return column, match["sign"], match["wanted"].casefold()


def ruling_columns(proposer: Proposer) -> list[Column]:
    return [_parse(proposer, rule)[0] for rule in proposer.choices.where]


def selected_rows(proposer: Proposer) -> Bools:
    selected = np.ones(len(proposer.sheet), bool)
    for rule in proposer.choices.where:
        column, sign, wanted = _parse(proposer, rule)
        test = _test(sign, wanted)
        passes = np.array([test(cell.casefold()) for cell in column.cells])
        if sign in ("=", "!="):
            passes[0] = wanted in map(str.casefold, BLANKS)
        if sign.startswith("!"):
            passes = ~passes
        selected &= passes[column.codes]
    return selected
