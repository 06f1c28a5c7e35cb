"""The commands that score agents on the suite, and that check a score."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..support.console import say, show
from ..support.options import parse_options
from .printing import print_table
from .running import (
    AgentOptions,
    Agents,
    EnvOptions,
    FirstWorld,
    Jobs,
    Out,
    Rerun,
    Scheduler,
    finish,
    run_settings,
    sweeping,
)

Folder = Annotated[Path, Argument(metavar="FOLDER", help="What `suite` was given as --out.")]
_MOST_FAULTS_SHOWN = 10


def suite(
    agents: Agents = "",
    suite_version: Annotated[
        int, Option(metavar="N", help="1 has unseen maps, and is the one to cite.")
    ] = 0,
    key: Annotated[
        str | None, Option(metavar="TEXT", help="In version 1, other worlds than the public ones.")
    ] = None,
    tasks: Annotated[
        str | None, Option(metavar="A,B", help="A subset of the tasks. [default: all]")
    ] = None,
    trips: Annotated[
        int | None, Option(metavar="N", help="Trips in each run. [default: the version's]")
    ] = None,
    worlds: Annotated[
        int | None, Option(metavar="N", help="Worlds in each task. [default: the version's]")
    ] = None,
    first_world: FirstWorld = 0,
    env_option: EnvOptions = None,
    agent_option: AgentOptions = None,
    out: Out = None,
    rerun_changed: Rerun = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Score your agents on the suite's tasks, rank them among ours, and say why they lose."""
    from ..experiments.comparison import NAMED_BY_SETTINGS
    from ..experiments.suite import scope
    from ..experiments.suite.running import run_suite

    if worlds is None:
        worlds = scope.suite_version(suite_version).worlds
    with sweeping():
        results = run_suite(
            agents,
            version=suite_version,
            key=key,
            tasks=tasks,
            trips=trips,
            out=out or NAMED_BY_SETTINGS,
            rerun_changed=rerun_changed,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            **run_settings(worlds, first_world, env_option, agent_option),
        )
    for table in results.scoreboards():
        print_table(**vars(table))
    assert results.folder is not None
    finish(results.folder, results.failures)


def scores(
    folder: Folder,
    other: Annotated[
        Path | None, Argument(metavar="[OTHER]", help="A second folder to compare with, paired.")
    ] = None,
    latex: Annotated[bool, Option("--latex", help="Print the tables as LaTeX.")] = False,
) -> None:
    """Show the scores in a suite's folder, or those of two side by side. Nothing is run."""
    from ..experiments.suite.folder import load_suite
    from ..experiments.suite.scoreboards import pairs

    results = load_suite(folder)
    if other is not None:
        results = results.beside(load_suite(other))
    if latex:
        print(results.to_latex(), end="")
        return
    for table in results.scoreboards():
        print_table(**vars(table))
    if len(results.agents) > 1:
        print_table(**vars(pairs(results)))


def verify(
    folder: Folder,
    agents: Annotated[
        str,
        Option(
            metavar="A,B",
            help="As `suite` takes them. Put LABEL= before one that the folder calls otherwise.",
        ),
    ] = "",
    key: Annotated[
        str | None, Option(metavar="TEXT", help="Also score the agents on this key's worlds.")
    ] = None,
    runs: Annotated[
        int, Option(metavar="N", help="Runs to drive again, of each agent in each task.")
    ] = 3,
    seed: Annotated[
        int | None, Option(metavar="N", help="Fixes the sample. [default: another each time]")
    ] = None,
    env_option: EnvOptions = None,
    agent_option: AgentOptions = None,
    jobs: Jobs = None,
) -> None:
    """Drive a sample of a suite's runs again, and fail unless they and its scores agree."""
    from ..experiments.suite.verifying import Claim

    claim = Claim.of(
        folder, agents, parse_options(env_option or ()), parse_options(agent_option or ())
    )
    if key is not None:
        claim.check_fresh_key(key)
    verdict = claim.verify(runs, seed, jobs, progress=True)
    for note in verdict.notes:
        show(note)
    if verdict.faults:
        for fault in verdict.faults[:_MOST_FAULTS_SHOWN]:
            say(fault)
        say(f"Error: {folder} is not verified: {len(verdict.faults):,} thing(s) do not agree.")
        raise typer.Exit(1)

    show(
        f"Verified {', '.join(verdict.agents) or 'the tables'} in {folder} ({claim.suite.label}). "
        f"Its scores follow from its {verdict.n_stored:,} runs, and {verdict.n_driven:,} of those "
        "were driven again and came out the same."
    )
    if key is not None:
        with sweeping():
            table = claim.on_fresh_worlds(key, jobs, progress=True)
        print_table(**vars(table))
