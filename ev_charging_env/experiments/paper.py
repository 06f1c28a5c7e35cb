"""The paper's experiment, with our figures beside the published ones."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from ..drawing.exploration import Panel, exploration_figure
from ..drawing.figures import png
from ..network.builtin import load_scenario
from ..network.scenario import Scenario
from ..results.locking import locked
from ..results.plots import regret_figure, time_figure
from ..results.report import EXPLORATION_NOTE, Picture, first_legs, write_report
from ..results.results import Results
from ..results.scoreboard import figure
from ..results.tables import Table
from ..support.errors import InputError
from ..support.storage import PathLike, write_bytes, write_text
from .backends.choosing import choose_backend
from .comparison import (
    DEFAULT_WORLDS,
    all_checked,
    resolve_comparison,
    warn_of_failures,
    world_seeds,
)
from .specs.agents import Agents
from .specs.env_options import read_once
from .specs.naming import PAPER_AGENTS

PAPER_TRIPS = 1000
# The paper's Table 1: road nodes, road edges, stations and legs.
PUBLISHED_SIZES = {
    "Sweden1": (680_000, 1_500_000, 1_700, 160_000),
    "Norway": (360_000, 760_000, 1_100, 85_000),
    "Finland": (430_000, 950_000, 550, 70_000),
}
# Its Tables 2 and 3: the mean and standard deviation of regret, in the order of PAPER_AGENTS.
PUBLISHED_REGRET_S = {
    "Sweden1": ((3.7e6, 1.5e6), (4.1e6, 1.1e6), (5.6e5, 3.4e5), (1.0e6, 4.9e5)),
    "Sweden2": ((3.2e6, 2.2e6), (4.0e6, 8.5e5), (5.2e5, 2.2e5), (1.1e6, 3.9e5)),
    "Norway": ((6.5e5, 9.4e5), (2.9e6, 6.8e5), (1.6e5, 6.7e4), (3.4e5, 2.1e5)),
    "Finland": ((1.1e6, 1.3e6), (2.8e6, 1.2e6), (4.5e5, 1.7e5), (4.1e5, 2.1e5)),
}


def _published(trip: str) -> dict[str, tuple[float, float]]:
    return dict(zip(PAPER_AGENTS, PUBLISHED_REGRET_S[trip], strict=True))


def _sizes_table() -> Table:
    rows = []
    for name, published in PUBLISHED_SIZES.items():
        scenario = load_scenario(name)
        roads = scenario.roads
        assert roads is not None
        network = scenario.network
        ours = (roads.lat.size, roads.tail.size, network.n_stations, network.n_legs)
        for source, sizes in (("ours", ours), ("paper", published)):
            rows.append([f"{name.rstrip('1')}, {source}", *(f"{size:,}" for size in sizes)])
    header = ["Country", "Road nodes", "Road edges", "Stations", "Legs"]
    note = "Our roads are main roads only. Our stations are modelled, calibrated on these counts."
    return Table("Table 1: graph sizes", header, rows, [note])


def _cell(mean_and_std_s: tuple[float, float] | None) -> str:
    if mean_and_std_s is None:
        return "–"
    return " ± ".join(figure(value_s / 1e3) for value_s in mean_and_std_s)


def _regret_table(number: int, results: Mapping[str, Results], trips: int) -> Table:
    first = next(iter(results.values()))
    note = (
        f"Mean ± standard deviation. Ours: {len(first.worlds)} worlds of {trips:,} trips. "
        f"The paper's: 5 worlds of {PAPER_TRIPS:,} trips, on other stations."
    )
    title = f"Table {number}: final regret, in 1,000 s"
    table = Table(title, ["Agent"], [[agent] for agent in first.agents], [note])
    for name, result in results.items():
        rows: list[Any] = list(result.summary.itertuples())
        ours = {row.agent: (row.regret_mean_s, row.regret_std_s) for row in rows}
        for source, figures in (("ours", ours), ("paper", _published(name))):
            cells = [_cell(figures.get(agent)) for agent in first.agents]
            table = table.with_column(f"{name}, {source}", cells)
    return table


def paper_tables(results: Mapping[str, Results], trips: int) -> list[Table]:
    return [
        _sizes_table(),
        _regret_table(2, {name: results[name] for name in ("Sweden1", "Sweden2")}, trips),
        _regret_table(3, {name: results[name] for name in ("Norway", "Finland")}, trips),
    ]


def _figures(
    path: Path, results: Mapping[str, Results], sweden: Scenario, comparable: bool
) -> list[Picture]:
    means_s = None
    if comparable:
        means_s = [{a: mean_s for a, (mean_s, _) in _published(name).items()} for name in results]
    regret = png(regret_figure(results, means_s))
    write_bytes(path / "regret.png", regret)

    finished = list(results["Sweden1"].summary["agent"])
    agent = "thompson" if "thompson" in finished else finished[0]
    legs = first_legs(results["Sweden1"], agent)
    panels = [
        Panel(f"Road graph: {agent}", legs),
        Panel(f"Feasibility graph: {agent}", legs, on_roads=False),
    ]
    exploration = png(exploration_figure(sweden, panels))
    write_bytes(path / "exploration.png", exploration)
    return [
        Picture("Figure 1: regret", regret),
        Picture(f"Figure 2: where {agent} drove on Sweden1", exploration, EXPLORATION_NOTE),
    ]


def _write_outputs(
    path: Path, results: Mapping[str, Results], trips: int, sweden: Scenario
) -> None:
    tables = paper_tables(results, trips)
    for number, table in enumerate(tables, start=1):
        write_text(path / f"table{number}.csv", table.to_csv())
        write_text(path / f"table{number}.md", table.to_markdown())
        write_text(path / f"table{number}.tex", table.to_latex())

    sections: list[Table | Picture] = [*tables]
    if not any(result.summary.empty for result in results.values()):
        sections += _figures(path, results, sweden, comparable=trips == PAPER_TRIPS)
    for name, result in results.items():
        sections += result.scoreboards(timed=True)
        if not result.summary.empty:
            sections.append(Picture(f"{name}: where the time went", png(time_figure(result))))
    write_report(
        path / "report.html",
        "The paper's experiment",
        "Åkerblom and Haghir Chehreghani's four trips, on real roads and modelled stations",
        sections,
        list(results.values()),
        sweden.credits,
    )


def _check_is_the_papers(path: Path) -> None:
    is_ours = (path / "Sweden1" / "manifest.json").exists()
    if is_ours and not (path / "suite.json").exists():
        return
    for name in ("report.html", "regret.png", "exploration.png", "table1.csv", "suite.json"):
        if (path / name).exists():
            raise InputError(f"{path} holds {name} of something else. Choose another folder.")


def reproduce(
    out: PathLike,
    agents: Agents = PAPER_AGENTS,
    *,
    trips: int = PAPER_TRIPS,
    worlds: int | Iterable[int] = DEFAULT_WORLDS,
    train_trips: int = 0,
    baseline: str | None = None,
    env_options: Mapping[str, Any] | None = None,
    agent_options: Mapping[str, Any] | None = None,
    rerun_changed: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> dict[str, Results]:
    """Run the paper's four trips, and write its tables and figures beside the published ones.

    Args:
        out: The folder for the tables, the figures and the report, with one for each trip's runs.
        agents: As `compare` takes them.
        trips: The length of a run.
        worlds: A number of worlds, from seed 0, or their seeds.
        train_trips: If set, also score the final policy of a fresh agent after this many trips.
        baseline: The agent that ratios refer to: `thompson` if it runs, or else the first.
        env_options: Keyword arguments for `gym.make`, in all four trips.
        agent_options: Keyword arguments for every agent that takes them.
        rerun_changed: Run an agent afresh if it has changed since its runs in `out`.
        jobs: The number of local processes; one for each core by default.
        scheduler: The address of a Dask scheduler to run on.
        executor: Any `concurrent.futures.Executor` to run on.
        progress: Show a progress bar.

    Returns:
        The `Results` of each trip, by its name.

    Raises:
        InputError: An argument cannot be used, or `out` holds something else. It is then unchanged.
    """
    path = Path(out)
    seeds = world_seeds(worlds)
    backend = choose_backend(jobs, scheduler, executor)
    agents = read_once(agents)
    env_options = {name: read_once(value) for name, value in (env_options or {}).items()}
    comparisons = {
        name: resolve_comparison(
            name,
            agents,
            scenario=None,
            trips=trips,
            worlds=seeds,
            train_trips=train_trips,
            baseline=baseline,
            env_options=env_options,
            agent_options=agent_options,
        )
        for name in PUBLISHED_REGRET_S
    }

    with locked(path):
        _check_is_the_papers(path)
        with all_checked(comparisons, path, backend, rerun_changed, progress) as checked:
            results = {name: each.carry_out() for name, each in checked.items()}
        sweden = comparisons["Sweden1"].sweep.setting.task_in(world=0).scenario
        _write_outputs(path, results, trips, sweden)
    for result in results.values():
        warn_of_failures(result.failures, len(result.agents) * len(seeds))
    return results
