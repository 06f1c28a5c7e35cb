"""The flags that tell a reader what a file's columns mean."""

from typing import Annotated

from typer import Option

from ..support.errors import InputError

Heading = Annotated[
    str | None, Option(metavar="HEADING", help="Use this column or dotted path, or 'none'.")
]
Columns = Annotated[
    list[str] | None,
    Option(metavar="MEANING=HEADING", help="Likewise for any meaning. Repeatable."),
]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="RULE",
        help="Keep rows such as Model~Rapid (contains), Site!=Depot or kW>=50. Repeatable.",
    ),
]


def named_columns(settings: list[str] | None, **own_flags: str | None) -> dict[str, str]:
    """Return the headings by meaning, from `--column` and from the meanings' own flags."""
    columns = {}
    for setting in settings or ():
        meaning, _, heading = setting.partition("=")
        if not heading:
            raise InputError(f"--column must look like status=Zustand, not {setting!r}.")
        columns[meaning.strip()] = heading
    return columns | {meaning: heading for meaning, heading in own_flags.items() if heading}
