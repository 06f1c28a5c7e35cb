"""What the commands that run agents share: their flags, and how they stop and end."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from ..support.console import say, show
from ..support.errors import check_count
from ..support.options import parse_options

if TYPE_CHECKING:
    from ..results.records import Failure

Agents = Annotated[
    str,
    Option(
        metavar="A,B",
        help="Names, module:Class or path/to/file.py:Class, each with any (name=value,...).",
    ),
]
Trips = Annotated[int, Option(metavar="N", help="Trips in each run; for a fleet, days.")]
Worlds = Annotated[int, Option(metavar="N", help="Worlds that each agent drives in.")]
FirstWorld = Annotated[int, Option(metavar="SEED", help="The first world's seed.")]
Baseline = Annotated[
    str | None, Option(metavar="AGENT", help="The agent that ratios refer to. [default: thompson]")
]
EnvOptions = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="An argument for gym.make. Repeatable.")
]
AgentOptions = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="An argument for each agent that takes it. Repeatable."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The result folder. [default: under ./results]")
]
Rerun = Annotated[
    bool, Option("--rerun-changed", help="Run agents afresh that changed since their stored runs.")
]
Jobs = Annotated[int | None, Option(metavar="N", help="Local processes. [default: all cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]


def run_settings(
    worlds: int, first: int, env_option: list[str] | None, agent_option: list[str] | None
) -> dict[str, Any]:
    return {
        "worlds": range(first, first + check_count("--worlds", worlds, 1)),
        "env_options": parse_options(env_option or ()),
        "agent_options": parse_options(agent_option or ()),
    }


@contextlib.contextmanager
def sweeping() -> Iterator[None]:
    from ..experiments.comparison import FailedRunsWarning

    try:
        with warnings.catch_warnings(action="ignore", category=FailedRunsWarning):
            yield
    except KeyboardInterrupt:
        say("Stopped. Finished runs are kept: run the same command to carry on.")
        raise typer.Exit(130) from None


def finish(folder: Path, failures: Sequence["Failure"]) -> None:
    show(f"\nTables, plots and report.html are in {folder}")
    first_failures: dict[str, Failure] = {}
    for failure in failures:
        first_failures.setdefault(failure.agent, failure)
    for failure in first_failures.values():
        say(f"\n{failure}")
    if failures:
        say(
            f"\nError: {len(failures)} run(s) failed; failures.txt has them all. The rest are kept."
        )
        raise typer.Exit(1)
