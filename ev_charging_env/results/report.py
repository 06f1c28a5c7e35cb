"""The self-contained HTML report."""

import base64
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from ..drawing.exploration import Panel, exploration_figure
from ..drawing.figures import png
from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..support.arrays import Ints
from ..support.storage import write_bytes, write_text
from ..trips.task import Task
from .folder import package_versions
from .plots import regret_figure, time_figure
from .results import Results
from .tables import Table

EXPLORATION_NOTE = "Legs driven are red and stations visited green; the darker, the more often."


@dataclass(frozen=True)
class Picture:
    title: str
    png: bytes
    note: str = ""


def write_report(
    path: Path,
    title: str,
    subtitle: str,
    sections: Sequence[Table | Picture],
    results: Sequence[Results],
    credits: Iterable[str],
) -> None:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    manifests = [result.manifest for result in results]
    page = templates.get_template("report.html.jinja").render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        of_a_fleet=bool(results) and all(result.of_a_fleet for result in results),
        failures=[failure for result in results for failure in result.failures],
        credits=list(dict.fromkeys(credits)),
        settings=[json.dumps(m["settings"], indent=1, ensure_ascii=False) for m in manifests],
        versions=manifests[0]["versions"][-1] if manifests else package_versions(),
    )
    write_text(path, page)


def first_legs(results: Results, agent: str) -> Ints:
    """Return the legs of an agent's first finished run."""
    return next(results.finished(agent)).run.legs


def _title(scenario: Scenario, journeys: Sequence[Journey]) -> str:
    if len(journeys) > 1:
        return f"{len(journeys):,} journeys"
    origin, destination = journeys[0]
    return scenario.changed(origin=origin, destination=destination).title


def _first_world_panels(results: Results) -> tuple[int, list[Panel]]:
    """Return the world whose map is drawn, and the legs of each agent on that map."""
    firsts = [next(results.finished(agent)) for agent in results.summary["agent"]]
    world = min((first.world for first in firsts), default=results.worlds[0])
    if results.has_map_for_each_world:
        firsts = [first for first in firsts if first.world == world]
    return world, [Panel(first.agent, first.run.legs) for first in firsts]


def write_comparison(results: Results, task_in: Callable[[int], Task]) -> None:
    """Write `regret.png`, `exploration.png` and `report.html` into the result folder."""
    world, panels = _first_world_panels(results)
    task = task_in(world)
    scenario = task.scenario
    journeys = task.journeys
    title = _title(scenario, journeys)
    heading = title
    if results.has_map_for_each_world:
        heading = results.env
        title = f"World {world}: {title}"
    sections: list[Table | Picture] = [*results.scoreboards(timed=True, named=False)]
    if sections:
        regret = png(regret_figure({heading: results}))
        write_bytes(results.folder / "regret.png", regret)
        exploration = png(exploration_figure(scenario, panels, journeys))
        write_bytes(results.folder / "exploration.png", exploration)
        sections += [
            Picture("Regret, day by day" if results.of_a_fleet else "Regret, trip by trip", regret),
            Picture("Where the time went", png(time_figure(results))),
            Picture("Where each agent drove in its first world", exploration, EXPLORATION_NOTE),
        ]
    network = scenario.network
    subtitle = f"{title} · {network.n_stations:,} stations · {network.n_legs:,} legs"
    path = results.folder / "report.html"
    write_report(path, results.env, subtitle, sections, [results], scenario.credits)
