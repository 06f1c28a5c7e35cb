"""Tables for the terminal. Nothing in them is read as markup."""

from collections.abc import Iterable, Sequence

from ..support.console import for_console, printable


def _shown(text: str) -> str:
    return for_console(printable(text))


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
        table.add_column(_shown(name), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*map(_shown, row))
    console.print(f"\n{_shown(title)}", style="bold")
    console.print(table)
    for note in notes:
        console.print(_shown(note), style="dim")
