"""Text and tables for the terminal. Nothing in them is read as markup."""

import sys
from collections.abc import Iterable, Sequence


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def say(text: str) -> None:
    print(_printable(text), file=sys.stderr)


def print_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    notes: Sequence[str] = (),
    figures: bool = True,
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        justify = "right" if index and figures else "left"
        table.add_column(_printable(name), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*map(_printable, row))
    console.print(f"\n{_printable(title)}", style="bold")
    console.print(table)
    for note in notes:
        console.print(_printable(note), style="dim")
