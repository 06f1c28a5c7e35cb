"""The best route and its expected time against the hour of departure."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..network.scenario import Scenario
from . import figures, maps, palette, road_paths
from .canvas import Figure, FuncFormatter, plain_style
from .itinerary import clock


class Departure(NamedTuple):
    hour: float
    expected_s: float
    stations: tuple[int, ...]  # from the origin to the destination


@plain_style()
def departures_figure(scenario: Scenario, departures: Sequence[Departure], note: str) -> Figure:
    network, figure = scenario.network, Figure(figsize=(11, 6.2))
    figure.suptitle(
        f"{scenario.title}: when to leave", x=0.02, ha="left", weight="bold", parse_math=False
    )
    maps.draw_credits(figure, scenario)
    chart, land = (
        figure.add_axes((0.07, 0.42, 0.43, 0.48)),
        figure.add_axes((0.53, 0.42, 0.45, 0.48)),
    )
    hours, times_s = np.array([departure[:2] for departure in departures]).T
    chart.plot(hours, times_s, color=palette.BORDER, zorder=1)
    chart.set(
        xlim=(0, 24),
        xticks=range(0, 25, 3),
        xlabel="Hour of departure",
        ylabel="Expected time, h:mm",
    )
    chart.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    step_s = 300 * max(np.ceil(np.ptp(times_s) / 300 / 6), 1)
    chart.set_yticks(np.arange(times_s.min() // step_s, times_s.max() // step_s + 2) * step_s)
    figures.tidy(chart, "y")

    routes = [route for route, _ in Counter(d.stations for d in departures).most_common()]
    framed = sorted(set().union(*routes))
    maps.draw_land(land, network.lat[framed], network.lon[framed], margin=0.14)
    maps.draw_edges(land, scenario.roads or network)
    shown, usual = routes[: len(palette.SERIES) - 1], set(routes[0])
    for rank, (route, colour, marker) in enumerate(
        zip(shown, palette.SERIES, "os^DvP", strict=False)
    ):
        names = [network.label(station) for station in route[1:-1]]
        chosen = [departure.stations == route for departure in departures]
        label = figures.shorten(", ".join(names) or "no stop", 135)
        chart.plot(hours[chosen], times_s[chosen], marker, color=colour, ms=5, label=" " + label)
        for ends in itertools.pairwise(route):
            land.plot(
                *road_paths.leg_line(scenario, *ends).T,
                color=colour,
                linewidth=1.8,
                zorder=5 - rank / 10,
            )
        own = [station for station in route[1:-1] if not rank or station not in usual]
        land.plot(
            network.lon[own], network.lat[own], marker, color=colour, mec="white", ms=7, zorder=6
        )
    if any(others := [departure.stations not in shown for departure in departures]):
        chart.plot(
            hours[others],
            times_s[others],
            ".",
            color=palette.SERIES[-1],
            label=f" {len(routes) - len(shown)} other routes",
        )
    maps.draw_places(land, scenario, most_towns=0)
    legend = figure.legend(
        *chart.get_legend_handles_labels(),
        loc="upper left",
        bbox_to_anchor=(0.02, 0.34),
        frameon=False,
        fontsize=9,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.text(0.02, 0.045, note, size=8, color="#66727c", parse_math=False)
    return figure
