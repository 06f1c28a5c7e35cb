"""A table of text as CSV, Markdown or LaTeX. Whatever is in a cell stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..tabular.writing import text_cell

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "–": "--",
}


@dataclass(frozen=True)
class Table:
    """The first column holds names, and the others figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def _lines(self) -> Iterable[list[str]]:
        return ([" ".join(cell.split()) for cell in row] for row in (self.header, *self.rows))

    def to_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(text_cell, r) for r in self._lines())
        return text.getvalue()

    def to_markdown(self) -> str:
        lines = ["| " + " | ".join(map(_markdown, row)) + " |" for row in self._lines()]
        lines.insert(1, "|---|" + "--:|" * (len(self.header) - 1))
        notes = ["", " ".join(map(_markdown, self.notes))] if self.notes else []
        return "\n".join([*lines, *notes]) + "\n"

    def to_latex(self) -> str:
        """Return a `tabular` for the booktabs package."""
        table = str.maketrans(_LATEX)
        lines = [
            " & ".join(cell.translate(table) for cell in row) + r" \\" for row in self._lines()
        ]
        start = r"\begin{tabular}{l" + "r" * (len(self.header) - 1) + "}"
        parts = [start, r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule"]
        return "\n".join([*parts, r"\end{tabular}"]) + "\n"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", text)
