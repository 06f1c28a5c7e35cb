"""The commands that run agents."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import gymnasium as gym
import typer
from typer import Option

from ..envs.registration import env_ids
from ..experiments.specs.naming import PAPER_AGENTS, claims_by_name
from ..network.builtin import load_scenario
from ..network.named_vehicles import named_vehicles
from ..network.vehicle import Vehicle
from ..support.console import say, show
from ..support.errors import check_count
from ..support.options import parse_options
from .printing import print_table

if TYPE_CHECKING:
    from ..results.records import Failure

_PAPER_AGENTS = ",".join(PAPER_AGENTS)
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


def _settings(
    worlds: int, first: int, env_option: list[str] | None, agent_option: list[str] | None
) -> dict[str, Any]:
    return {
        "worlds": range(first, first + check_count("--worlds", worlds, 1)),
        "env_options": parse_options(env_option or ()),
        "agent_options": parse_options(agent_option or ()),
    }


@contextlib.contextmanager
def _sweeping() -> Iterator[None]:
    from ..experiments.comparison import FailedRunsWarning

    try:
        with warnings.catch_warnings(action="ignore", category=FailedRunsWarning):
            yield
    except KeyboardInterrupt:
        say("Stopped. Finished runs are kept: run the same command to carry on.")
        raise typer.Exit(130) from None


def _finish(folder: Path, failures: Sequence["Failure"]) -> None:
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


def compare(
    env: Annotated[
        str | None, Option(metavar="ID", help="An id or its short name. [default: Sweden1]")
    ] = None,
    scenario: Annotated[
        Path | None,
        Option(metavar="FILE", help="A scenario, in place of --env or for a fleet."),
    ] = None,
    agents: Agents = _PAPER_AGENTS,
    trips: Trips = 1000,
    worlds: Worlds = 5,
    first_world: FirstWorld = 0,
    train_trips: Annotated[
        int, Option(metavar="N", help="Also score each agent's final policy after N trips.")
    ] = 0,
    baseline: Baseline = None,
    env_option: EnvOptions = None,
    agent_option: AgentOptions = None,
    out: Out = None,
    rerun_changed: Rerun = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run agents on the same worlds and compare their regret."""
    from ..experiments import comparison

    with _sweeping():
        results = comparison.compare(
            env,
            agents,
            scenario=scenario,
            trips=trips,
            train_trips=train_trips,
            baseline=baseline,
            out=out or comparison.NAMED_BY_SETTINGS,
            rerun_changed=rerun_changed,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            **_settings(worlds, first_world, env_option, agent_option),
        )
    for table in results.scoreboards(timed=True):
        print_table(**vars(table))
    _finish(results.folder, results.failures)


def suite(
    agents: Agents = "",
    tasks: Annotated[
        str | None, Option(metavar="A,B", help="A subset of the tasks. [default: all]")
    ] = None,
    trips: Trips = 1000,
    worlds: Worlds = 20,
    first_world: FirstWorld = 0,
    env_option: EnvOptions = None,
    agent_option: AgentOptions = None,
    out: Out = None,
    rerun_changed: Rerun = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Score your agents on eleven tasks, rank them among ours, and say why they lose."""
    from ..experiments.comparison import NAMED_BY_SETTINGS
    from ..experiments.suite.running import run_suite

    with _sweeping():
        results = run_suite(
            agents,
            tasks=tasks,
            trips=trips,
            out=out or NAMED_BY_SETTINGS,
            rerun_changed=rerun_changed,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            **_settings(worlds, first_world, env_option, agent_option),
        )
    for table in results.scoreboards():
        print_table(**vars(table))
    assert results.folder is not None
    _finish(results.folder, results.failures)


def reproduce(
    agents: Agents = _PAPER_AGENTS,
    trips: Trips = 1000,
    worlds: Worlds = 5,
    first_world: FirstWorld = 0,
    baseline: Baseline = None,
    env_option: EnvOptions = None,
    agent_option: AgentOptions = None,
    out: Out = None,
    rerun_changed: Rerun = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the paper's four trips and write its tables and figures."""
    from ..experiments import paper
    from ..experiments.comparison import DEFAULT_WORLDS, folder_for, world_seeds

    settings = _settings(worlds, first_world, env_option, agent_option)
    naming: list[Any] = [trips, env_option, agent_option]
    if settings["worlds"] != range(DEFAULT_WORLDS):
        naming.append(world_seeds(settings["worlds"]))
    out = out or folder_for("paper", naming)
    with _sweeping():
        results = paper.reproduce(
            out,
            agents,
            trips=trips,
            baseline=baseline,
            rerun_changed=rerun_changed,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            **settings,
        )
    for table in paper.paper_tables(results, trips):
        print_table(**vars(table))
    _finish(out, [failure for result in results.values() for failure in result.failures])


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def _environment_row(env_id: str) -> list[str]:
    options = dict(gym.spec(env_id).kwargs)
    if "scenario" not in options:
        return [env_id, "your own scenario", "", ""]
    scenario = load_scenario(options.pop("scenario"))
    trip = "many" if "journeys" in options else scenario.title
    settings = ", ".join(f"{name}={_short(value)}" for name, value in options.items())
    return [env_id, trip, f"{scenario.network.n_stations:,}", settings]


def _vehicle_row(name: str, vehicle: Vehicle, source: str) -> list[str]:
    peak_w = max((watts for _, watts in vehicle.charging_curve or ()), default=vehicle.max_power_w)
    wh_a_km = vehicle.energy_j(1000, 80 / 3.6) / 3600
    peak = f"{peak_w / 1e3:g}" if peak_w else "any"
    return [name, f"{vehicle.battery_j / 3.6e6:.3g}", f"{wh_a_km:,.0f}", peak, source]


def list_all() -> None:
    """List the environments, agents and vehicles."""
    rows = [_environment_row(env_id) for env_id in env_ids()]
    print_table("Environments", ["Id", "Trip", "Stations", "Options"], rows, figures=False)
    claims = claims_by_name()
    agents = [[name, points[0].value] for name, points in claims.items()]
    clashes = [
        f"{other.value} is registered as {name} too. Name it by its class."
        for name, points in claims.items()
        for other in points[1:]
    ]
    print_table("Agents", ["Name", "Class"], agents, clashes, figures=False)
    vehicles = [_vehicle_row(name, *named) for name, named in named_vehicles().items()]
    header = ["Name", "Usable kWh", "Wh/km at 80 km/h", "Peak kW", "Source"]
    print_table("Vehicles", header, vehicles, figures=False)
