"""Whether the tables in a suite's folder say what follows from its runs."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...tabular.writing import text_cell
from .folder import Header
from .results import SuiteResults
from .tasks import BASELINE

_NAMES = ("task", "agent")


def _close(found: pd.DataFrame, right: pd.DataFrame) -> "pd.Series[bool]":
    """Say by row whether all numbers agree, to the digits that a table holds."""
    numbers = found.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    agrees = np.isclose(numbers, right.to_numpy(float), rtol=1e-6, atol=0, equal_nan=True)
    return pd.Series(agrees.all(axis=1), found.index)


def _table_faults(file: Path, right: pd.DataFrame, keys: list[str], named: list[str]) -> list[str]:
    """A later release may ship more agents, so only the named ones must be there."""
    try:
        found = pd.read_csv(file, converters=dict.fromkeys(_NAMES, str))
    except (OSError, ValueError) as error:
        return [f"{file} cannot be read: {error}"]
    if not set(right.columns) <= set(found.columns):
        return [
            f"{file} is not as the suite wrote it: its first line must have "
            f"{','.join(right.columns)}. Was it saved again by a spreadsheet?"
        ]

    found = found[list(right.columns)].set_index(keys)
    right = right.assign(agent=right["agent"].map(text_cell))
    needed = right[right["agent"].isin(map(text_cell, named))].set_index(keys).index
    right = right.set_index(keys)
    faults = [f"{file} lacks the row {key!r}." for key in needed.difference(found.index)]
    is_known = found.index.isin(right.index)
    faults += [f"{file} has a row {key!r} that no runs back." for key in found.index[~is_known]]
    found = found[is_known]
    agrees = _close(found, right.reindex(found.index))
    for key in found.index[~agrees.to_numpy()]:
        faults.append(f"In {file}, the row {key!r} is not what follows from the runs.")
    return faults


def _rule_faults(suite: SuiteResults, header: Header, file: Path) -> list[str]:
    rules = {"baseline": BASELINE, "added_regret_s": suite.scope.version.added_regret_s}
    return [
        f"In {file}, {name} is {header[name]!r}, but the suite's is {right!r}."
        for name, right in rules.items()
        if header.get(name, right) != right
    ]


def _score_faults(suite: SuiteResults, header: Header, file: Path) -> list[str]:
    if "scores" not in header:  # It is an optional field.
        return []
    faults = []
    for agent in suite.agents:
        right = np.nan_to_num(suite.ratio(agent), nan=-1, posinf=-1)
        try:
            stated = [header["scores"][agent][end] for end in ("value", "low", "high")]
            agrees = np.allclose([-1 if x is None else x for x in stated], right, 1e-6, 0)
        except (KeyError, TypeError, ValueError):
            agrees = False
        if not agrees:
            faults.append(f"In {file}, the score of {agent} is not what follows from the runs.")
    return faults


def table_faults(suite: SuiteResults, header: Header) -> list[str]:
    """Return a sentence for each thing that is wrong. The report and the figures are not read."""
    path = suite.folder
    assert path is not None
    faults = _table_faults(path / "scores.csv", suite.scores, ["agent"], suite.agents)
    optional = {
        path / "tasks.csv": (suite.tasks, ["task", "agent"]),
        path / "curves.csv": (suite.curves, ["task", "agent", "trip"]),
    }
    for task, results in suite.results.items():
        optional[path / task / "summary.csv"] = (
            results.summary[["agent", "regret_mean_s"]],
            ["agent"],
        )
    for file, (right, keys) in optional.items():
        if file.exists():
            faults += _table_faults(file, right, keys, suite.agents)
    faults += _rule_faults(suite, header, path / "suite.json")
    return faults + _score_faults(suite, header, path / "suite.json")
