"""The best route and its expected time against the hour of departure."""

import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..network.scenario import Scenario
from ..trips.departures import Departure
from . import figures, labels, maps, palette, road_paths
from .canvas import Axes, Figure, FuncFormatter, plain_style
from .itinerary import clock

Route = tuple[int, ...]
_MARKERS = "os^DvP"  # one for each route that is drawn


def _plot(axes: Axes, departures: Sequence[Departure], style: str, **settings: object) -> None:
    hours = [departure.hour for departure in departures]
    times_s = [departure.expected_s for departure in departures]
    axes.plot(hours, times_s, style, **settings)  # type: ignore[arg-type]


def _draw_chart(
    axes: Axes, scenario: Scenario, departures: Sequence[Departure], routes: list[Route]
) -> None:
    _plot(axes, departures, "-", color=palette.BORDER, zorder=1)
    shown = routes[: len(_MARKERS)]
    for route, colour, marker in zip(shown, palette.SERIES, _MARKERS, strict=False):
        names = [scenario.network.label(station) for station in route[1:-1]]
        label = " " + figures.shorten(", ".join(names) or "no stop", 135)
        chosen = [departure for departure in departures if departure.stations == route]
        _plot(axes, chosen, marker, color=colour, ms=5, label=label)
    others = [departure for departure in departures if departure.stations not in shown]
    if others:
        label = f" {len(routes) - len(shown)} other routes"
        _plot(axes, others, ".", color=palette.SERIES[-1], label=label)

    axes.set(xlim=(0, 24), xticks=range(0, 25, 3))
    axes.set(xlabel="Hour of departure", ylabel="Expected time, h:mm")
    times_s = np.array([departure.expected_s for departure in departures])
    step_s = 300 * max(np.ceil(np.ptp(times_s) / 300 / 6), 1)
    axes.set_yticks(np.arange(times_s.min() // step_s, times_s.max() // step_s + 2) * step_s)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    figures.tidy(axes, "y")


def _draw_map(axes: Axes, scenario: Scenario, routes: list[Route]) -> None:
    network = scenario.network
    framed = sorted(set().union(*routes))
    maps.draw_land(axes, network.lat[framed], network.lon[framed], margin=0.14)
    maps.draw_edges(axes, scenario.roads or network)
    styles = zip(routes, palette.SERIES, _MARKERS, strict=False)
    for rank, (route, colour, marker) in enumerate(styles):
        for tail, head in itertools.pairwise(route):
            line = road_paths.leg_line(scenario, tail, head)
            axes.plot(*line.T, color=colour, linewidth=1.8, zorder=5 - rank / 10)
        # A rarer route marks only the stations that the commonest lacks.
        own = [station for station in route[1:-1] if rank == 0 or station not in routes[0]]
        lon, lat = network.lon[own], network.lat[own]
        axes.plot(lon, lat, marker, color=colour, mec="white", ms=7, zorder=6)
    maps.draw_places(axes, scenario, most_towns=0)


@plain_style()
def departures_figure(scenario: Scenario, departures: Sequence[Departure], note: str) -> Figure:
    figure = Figure(figsize=(11, 6.2))
    title = f"{scenario.title}: when to leave"
    heading = figure.suptitle(title, x=0.02, ha="left", weight="bold", parse_math=False)
    labels.fit(heading, 0.96 * figure.bbox.width)
    figure.text(0.02, 0.045, note, size=8, color=palette.FAINT, parse_math=False)
    maps.draw_credits(figure, scenario)

    counts = Counter(departure.stations for departure in departures)
    routes = [route for route, _ in counts.most_common()]
    chart = figure.add_axes((0.07, 0.42, 0.43, 0.48))
    _draw_chart(chart, scenario, departures, routes)
    _draw_map(figure.add_axes((0.53, 0.42, 0.45, 0.48)), scenario, routes)

    handles, names = chart.get_legend_handles_labels()
    legend = figure.legend(
        handles, names, loc="upper left", bbox_to_anchor=(0.02, 0.34), frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
