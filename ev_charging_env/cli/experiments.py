"""The commands that compare agents, and that list what there is."""

from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
from typer import Option

from ..envs.registration import env_ids
from ..experiments.specs.naming import PAPER_AGENTS, claims_by_name
from ..network.builtin import load_scenario
from ..network.named_vehicles import named_vehicles
from ..network.vehicle import Vehicle
from .printing import print_table
from .running import (
    AgentOptions,
    Agents,
    Baseline,
    EnvOptions,
    FirstWorld,
    Jobs,
    Out,
    Rerun,
    Scheduler,
    Trips,
    Worlds,
    finish,
    run_settings,
    sweeping,
)

_PAPER_AGENTS = ",".join(PAPER_AGENTS)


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
    wrapper: Annotated[
        list[str] | None,
        Option(metavar="FILE.py:Class", help="Wraps the environment for every agent. Repeatable."),
    ] = None,
    out: Out = None,
    rerun_changed: Rerun = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run agents on the same worlds and compare their regret."""
    from ..experiments import comparison

    with sweeping():
        results = comparison.compare(
            env,
            agents,
            scenario=scenario,
            trips=trips,
            train_trips=train_trips,
            baseline=baseline,
            wrappers=wrapper or (),
            out=out or comparison.NAMED_BY_SETTINGS,
            rerun_changed=rerun_changed,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            **run_settings(worlds, first_world, env_option, agent_option),
        )
    for table in results.scoreboards(timed=True):
        print_table(**vars(table))
    finish(results.folder, results.failures)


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

    settings = run_settings(worlds, first_world, env_option, agent_option)
    naming: list[Any] = [trips, env_option, agent_option]
    if settings["worlds"] != range(DEFAULT_WORLDS):
        naming.append(world_seeds(settings["worlds"]))
    out = out or folder_for("paper", naming)
    with sweeping():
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
    finish(out, [failure for result in results.values() for failure in result.failures])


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
