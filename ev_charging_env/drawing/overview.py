"""A scenario's road graph and feasibility graph, side by side."""

import numpy as np

from ..network.scenario import Scenario
from . import labels, maps
from .canvas import Axes, Figure, plain_style
from .palette import INK, ROUTE


def _draw_roads(axes: Axes, scenario: Scenario, scale: float) -> None:
    if scenario.roads:
        axes.set_title("Road graph")
        maps.draw_edges(axes, scenario.roads, color="#b3a992")
    else:
        axes.set_title("Stations; this scenario holds no roads")
    maps.draw_stations(axes, scenario, scale)
    maps.draw_places(axes, scenario, most_towns=6)


def _draw_legs(axes: Axes, scenario: Scenario, scale: float) -> None:
    network = scenario.network
    reached = network.reachable(scenario.origin)
    missed = ~reached
    axes.set_title(f"Feasibility graph: {network.n_legs:,} legs")
    width = float(np.clip(30 / np.sqrt(network.n_legs + 1), 0.08, 0.8))
    maps.draw_edges(axes, network, reached[network.tail], color="#6f9cc4", linewidth=width)
    maps.draw_edges(axes, network, missed[network.tail], color="#e59a94", linewidth=2 * width)

    lon, lat = network.lon, network.lat
    label = f"{reached.sum():,} reachable"
    axes.scatter(lon[reached], lat[reached], 3 * scale, INK, linewidths=0, label=label, zorder=3)
    label = f"{missed.sum():,} unreachable from the origin"
    axes.scatter(lon[missed], lat[missed], 18, ROUTE, marker="x", label=label, zorder=4)
    maps.draw_places(axes, scenario, most_towns=0)


@plain_style()
def overview_figure(scenario: Scenario) -> Figure:
    network = scenario.network
    width = max(np.ptp(network.lon) * np.cos(np.radians(network.lat.mean())), 1e-6)
    shape = float(np.clip(np.ptp(network.lat) / width, 0.7, 1.6))
    figure = Figure(figsize=(11, 5.4 * shape + 1))
    edge = 0.6 / figure.get_figheight()
    figure.subplots_adjust(0.01, edge, 0.99, 1 - 1.2 * edge, wspace=0.02)
    title = figure.suptitle(f"{scenario.name}: {scenario.title}", weight="bold", parse_math=False)
    labels.fit(title, 0.96 * figure.bbox.width)
    maps.draw_credits(figure, scenario)

    scale = 0.7 if network.n_stations > 100 else 4
    for index, draw in enumerate([_draw_roads, _draw_legs]):
        axes = figure.add_subplot(1, 2, index + 1)
        maps.draw_land(axes, network.lat, network.lon)
        draw(axes, scenario, scale)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, fontsize=8, frameon=False)
    return figure
