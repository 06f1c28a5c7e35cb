"""A scenario's road graph and feasibility graph, side by side."""

import numpy as np

from ..network.scenario import Scenario
from . import maps
from .canvas import Figure, plain_style


@plain_style()
def overview_figure(scenario: Scenario) -> Figure:
    network, reached = scenario.network, scenario.network.reachable(scenario.origin)
    squeeze = np.cos(np.radians(network.lat.mean()))
    shape = float(np.clip(np.ptp(network.lat) / max(np.ptp(network.lon) * squeeze, 1e-6), 0.7, 1.6))
    figure = Figure(figsize=(11, 5.4 * shape + 1))
    edge = 0.6 / figure.get_figheight()
    figure.subplots_adjust(0.01, edge, 0.99, 1 - 1.2 * edge, wspace=0.02)
    figure.suptitle(f"{scenario.name}: {scenario.title}", weight="bold", parse_math=False)
    maps.draw_credits(figure, scenario)
    left, right = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    for axes in (left, right):
        maps.draw_land(axes, network.lat, network.lon)
    scale = 0.7 if network.n_stations > 100 else 4

    left.set_title("Road graph" if scenario.roads else "Stations; this scenario holds no roads")
    if scenario.roads:
        maps.draw_edges(left, scenario.roads, color="#b3a992")
    maps.draw_stations(left, scenario, scale)
    right.set_title(f"Feasibility graph: {network.n_legs:,} legs")
    width = float(np.clip(30 / np.sqrt(network.n_legs + 1), 0.08, 0.8))
    maps.draw_edges(right, network, reached[network.tail], color="#6f9cc4", linewidth=width)
    maps.draw_edges(right, network, ~reached[network.tail], color="#e59a94", linewidth=2 * width)
    right.scatter(network.lon[reached], network.lat[reached], 3 * scale, maps.INK, linewidths=0,
                  label=f"{reached.sum():,} reachable", zorder=3)  # fmt: skip
    right.scatter(network.lon[~reached], network.lat[~reached], 18, maps.ROUTE, marker="x",
                  label=f"{(~reached).sum():,} unreachable from the origin", zorder=4)  # fmt: skip
    for axes in (left, right):
        maps.draw_places(axes, scenario, most_towns=6 * (axes is left))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, fontsize=8, frameon=False)
    return figure
