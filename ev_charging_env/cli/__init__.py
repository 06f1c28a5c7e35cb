"""The `ev-charging` command: argument parsing and printing only."""

import errno
import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ..ingest.columns.deciding import Question
from ..support.console import say
from ..support.errors import InputError, MissingExtraError
from ..support.shell import command_line
from . import demand, experiments, fleets, planning, scenarios, suite

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(suite.suite)
app.command()(suite.scores)
app.command()(suite.verify)
app.command()(experiments.compare)
app.command()(experiments.reproduce)
app.command()(fleets.animate)
# A place south of the equator starts with a minus, and is no flag.
app.command(context_settings={"ignore_unknown_options": True})(planning.plan)
app.command()(scenarios.build)
app.command()(scenarios.stations)
app.command()(scenarios.show)
app.command()(demand.fit)
app.command()(demand.departures)
app.command("list")(experiments.list_all)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ev-charging-env {version('ev-charging-env')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Compare agents that choose charging stations on long electric-vehicle trips."""


def _describe(error: OSError) -> str:
    message = f"{error.strerror or error}."
    if error.filename:
        message = f"{error.filename}: {message}"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        message += " Make room and run the same command again; finished work is kept."
    return f"Error: {message}"


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every terminal can show every name.
    # The command only writes files. A notebook's backend may not even be installed here.
    os.environ.pop("MPLBACKEND", None)
    try:
        app()
    except Question as question:
        say(f"Error: {question.with_command(command_line(['ev-charging', *sys.argv[1:]]))}")
        sys.exit(1)
    except (InputError, MissingExtraError) as error:
        say(f"Error: {error}")
        sys.exit(1)
    except OSError as error:
        say(_describe(error))
        sys.exit(1)
