"""The paper's experiment, with our figures beside the published ones."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..drawing.exploration import exploration_figure
from ..drawing.maps import png
from ..network.builtin import load_scenario
from ..network.scenario import Scenario
from ..results.locking import locked
from ..results.plots import regret_figure, time_figure
from ..results.report import EXPLORATION_NOTE, Picture, first_legs, write_report
from ..results.results import Results
from ..results.scoreboard import figure
from ..results.tables import Table
from ..support.storage import PathLike, write_bytes, write_text
from .comparison import compare
from .entrants import Agents
from .naming import PAPER_AGENTS
from .setting import resolve_setting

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


def _sizes_table(scenarios: Mapping[str, Scenario]) -> Table:
    rows = []
    for name, published in PUBLISHED_SIZES.items():
        network, roads, country = scenarios[name].network, scenarios[name].roads, name.rstrip("1")
        assert roads is not None
        ours = (roads.lat.size, roads.tail.size, network.n_stations, network.n_legs)
        for source, sizes in (("ours", ours), ("paper", published)):
            rows.append([f"{country}, {source}", *(f"{size:,}" for size in sizes)])
    header = ["Country", "Road nodes", "Road edges", "Stations", "Legs"]
    note = "Our roads are main roads only. Our stations are modelled, calibrated on these counts."
    return Table("Table 1: graph sizes", header, rows, [note])


def _regret_table(number: int, results: Mapping[str, Results], trips: int) -> Table:
    def cell(values: tuple[float, float] | None) -> str:
        return "–" if values is None else " ± ".join(figure(value / 1e3) for value in values)

    first = next(iter(results.values()))
    header, rows = ["Agent"], [[agent] for agent in first.agents]
    for trip, result in results.items():
        header += [f"{trip}, ours", f"{trip}, paper"]
        summary = result.summary
        pairs = zip(summary["regret_mean_s"], summary["regret_std_s"], strict=True)
        ours = dict(zip(summary["agent"], pairs, strict=True))
        for row in rows:
            row += [cell(ours.get(row[0])), cell(_published(trip).get(row[0]))]
    note = (
        f"Mean ± standard deviation. Ours: {len(first.worlds)} worlds of {trips:,} trips. "
        f"The paper's: 5 worlds of {PAPER_TRIPS:,} trips, on other stations."
    )
    return Table(f"Table {number}: final regret, in 1,000 s", header, rows, [note])


def paper_tables(results: Mapping[str, Results], trips: int) -> list[Table]:
    scenarios = {name: load_scenario(name) for name in results}
    halves = (("Sweden1", "Sweden2"), ("Norway", "Finland"))
    return [_sizes_table(scenarios)] + [
        _regret_table(number, {name: results[name] for name in names}, trips)
        for number, names in enumerate(halves, start=2)
    ]


def reproduce(
    out: PathLike,
    agents: Agents = PAPER_AGENTS,
    *,
    trips: int = PAPER_TRIPS,
    worlds: int | Iterable[int] = 5,
    **settings: Any,
) -> dict[str, Results]:
    """Run the paper's four trips, and write its tables and figures to `out`.

    Takes the arguments of `compare`, and returns its results for each trip.
    """
    path = Path(out)
    worlds = list(worlds) if isinstance(worlds, Iterable) else worlds
    with locked(path):
        results = {
            name: compare(name, agents, trips=trips, worlds=worlds, out=path / name, **settings)
            for name in PUBLISHED_REGRET_S
        }
        tables = paper_tables(results, trips)
        for number, table in enumerate(tables, start=1):
            texts = {"csv": table.to_csv(), "md": table.to_markdown(), "tex": table.to_latex()}
            for suffix, text in texts.items():
                write_text(path / f"table{number}.{suffix}", text)
        sections: list[Table | Picture] = [*tables]
        sweden = resolve_setting("Sweden1", None, settings.get("env_options") or {}).scenario
        if not any(result.summary.empty for result in results.values()):
            sections += _figures(path, results, sweden, comparable=trips == PAPER_TRIPS)
        for name, result in results.items():
            sections += result._scoreboards(timed=True)
            if not result.summary.empty:
                sections.append(Picture(f"{name}: where the time went", png(time_figure(result))))
        subtitle = (
            "Åkerblom and Haghir Chehreghani's four trips, on real roads and modelled stations"
        )
        title, report = "The paper's experiment", path / "report.html"
        write_report(report, title, subtitle, sections, list(results.values()), sweden.credits)
    return results


def _figures(
    path: Path, results: Mapping[str, Results], sweden: Scenario, comparable: bool
) -> list[Picture]:
    means_s = [{agent: pair[0] for agent, pair in _published(name).items()} for name in results]
    regret = png(regret_figure(results, means_s if comparable else None))
    finished = list(results["Sweden1"].summary["agent"])
    agent = "thompson" if "thompson" in finished else finished[0]
    legs = first_legs(results["Sweden1"], agent)
    panels = {f"Road graph: {agent}": (legs, True), f"Feasibility graph: {agent}": (legs, False)}
    exploration = png(exploration_figure(sweden, panels))
    write_bytes(path / "regret.png", regret)
    write_bytes(path / "exploration.png", exploration)
    return [
        Picture("Figure 1: regret", regret),
        Picture(f"Figure 2: where {agent} drove on Sweden1", exploration, EXPLORATION_NOTE),
    ]
