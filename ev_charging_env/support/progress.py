"""Messages and progress bars on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

Advance = Callable[[int], None]


def printable(text: str) -> str:
    """Blank the control characters, so that a name in a file cannot drive the terminal."""
    return "".join(c if c.isprintable() or c in "\n\u200d" else " " for c in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextlib.contextmanager
def progress_bar(label: str, total: int | None, shown: bool) -> Iterator[Advance]:
    """Show a bar, and yield the function that advances it. Without a total it only counts."""
    if not shown:
        yield lambda _: None
        return
    from rich import console, progress

    terminal = console.Console(stderr=True)
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=terminal,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)
        if total is None:
            bar.update(task, total=bar.tasks[0].completed)
