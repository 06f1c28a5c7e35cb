"""The tables that a result folder holds as text."""

import csv
import io
from typing import Any

import pandas as pd

from ..support.storage import replacing, write_text
from ..tabular.writing import text_cell
from .records import trip_type
from .results import Results
from .run_tables import KEY_COLUMNS
from .summary import TIMINGS


def _csv_line(cells: list[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(cells)
    return line.getvalue().removesuffix("\r\n")


def _write_trips(results: Results) -> None:
    """Write run by run, with one format for a whole row: pandas takes several times as long."""
    columns = results.trip_columns
    kinds = trip_type(columns)
    formats = ["%.3f" if kinds[name].kind == "f" else "%d" for name in columns]
    row_format = ",".join(formats)
    with replacing(results.folder / "trips.csv") as file:
        file.write(f"{_csv_line([*KEY_COLUMNS, *columns])}\n".encode())
        for agent, world, run in results.finished():
            start = _csv_line([text_cell(results.env), text_cell(agent), world])
            trips = enumerate(run.trips.tolist(), start=1)
            lines = [f"{start},{number},{row_format % trip}\n" for number, trip in trips]
            file.write("".join(lines).encode())


def as_csv(frame: pd.DataFrame) -> str:
    safe = frame.map(lambda cell: text_cell(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def write_tables(results: Results) -> None:
    folder = results.folder
    _write_trips(results)
    write_text(folder / "summary.csv", as_csv(results.summary))
    timings = results.runs.reindex(columns=["env", "agent", "world", *TIMINGS])
    write_text(folder / "timings.csv", as_csv(timings))
    markdown = [table.to_markdown() for table in results.scoreboards()]
    write_text(folder / "summary.md", "\n".join(markdown))
    write_text(folder / "summary.tex", results.to_latex())
    if results.failures:
        write_text(folder / "failures.txt", "\n\n".join(map(str, results.failures)) + "\n")
