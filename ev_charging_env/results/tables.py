"""A table of text as CSV, Markdown, HTML or LaTeX. Whatever is in a cell stays text."""

import csv
import html
import io
import re
from collections.abc import Callable, Sequence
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

    def with_column(self, heading: str, cells: Sequence[str]) -> "Table":
        rows = [[*row, cell] for row, cell in zip(self.rows, cells, strict=True)]
        return Table(self.title, [*self.header, heading], rows, self.notes)

    def _escaped(self, escape: Callable[[str], str]) -> list[list[str]]:
        """Return the header and the rows, with each cell on one line."""
        rows = (self.header, *self.rows)
        return [[escape(" ".join(cell.split())) for cell in row] for row in rows]

    def to_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(self._escaped(text_cell))
        return text.getvalue()

    def to_markdown(self, titled: bool = False) -> str:
        header, *rows = [f"| {' | '.join(row)} |" for row in self._escaped(_markdown)]
        alignment = "|---|" + "--:|" * (len(self.header) - 1)
        lines = [header, alignment, *rows]
        if titled:
            lines = [_markdown(" ".join(self.title.split())), "", *lines]
        if self.notes:
            lines += ["", " ".join(map(_markdown, self.notes))]
        return "\n".join(lines) + "\n"

    def to_html(self) -> str:
        header, *rows = self._escaped(html.escape)
        headings = "".join(f'<th scope="col">{cell}</th>' for cell in header)
        lines = ['<div class="wide"><table>', f"<thead><tr>{headings}</tr></thead>", "<tbody>"]
        for row in rows:
            lines.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>")
        lines += ["</tbody>", "</table></div>"]
        lines.append(f'<p class="note">{html.escape(" ".join(self.notes))}</p>')
        return "\n".join(lines)

    def to_latex(self) -> str:
        """Return a `tabular` for the booktabs package."""
        header, *rows = [" & ".join(row) + r" \\" for row in self._escaped(_latex)]
        alignment = "l" + "r" * (len(self.header) - 1)
        lines = [
            r"\begin{tabular}{" + alignment + "}",
            r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"


def for_notebook(tables: Sequence[Table], remarks: Sequence[str]) -> str:
    parts = [f"<h4>{html.escape(table.title)}</h4>\n{table.to_html()}" for table in tables]
    parts += [f"<pre>{html.escape(remark)}</pre>" for remark in remarks]
    # With these classes, Jupyter takes no "$" in a name for mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _latex(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", text)
