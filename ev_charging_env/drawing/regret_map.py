"""Maps of the stations that cost a run most, and of the good ones that it never tried."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..support.arrays import Records
from . import labels, maps
from .canvas import Axes, Figure, Line2D, plain_style
from .palette import INK, ROUTE, SERIES

_MISSED = SERIES[0]
_MOST_MARKED = 40
_MOST_LABELLED = 3
_LARGEST_AREA = 500
#: Where the best route changes, a station is marked if it lay on it in this share of the trips.
LEAST_BEST_SHARE = 0.05


class RegretPanel(NamedTuple):
    title: str
    scenario: Scenario
    journeys: Sequence[Journey]
    stations: Records  # with `station`, `visits`, `regret_s` and `best_trips`
    n_trips: int


def often_best(stations: Records, n_trips: int) -> Records:
    return stations[stations["best_trips"] >= LEAST_BEST_SHARE * n_trips]


def _draw_costliest(axes: Axes, panel: RegretPanel, costliest: Records) -> None:
    network = panel.scenario.network
    lon = network.lon[costliest["station"]]
    lat = network.lat[costliest["station"]]
    areas = _LARGEST_AREA * costliest["regret_s"] / costliest["regret_s"].max(initial=1)
    axes.scatter(lon, lat, areas, ROUTE, alpha=0.45, linewidths=0, zorder=4)
    for place, regret_s in enumerate(costliest["regret_s"][:_MOST_LABELLED]):
        label = axes.annotate(
            f"{regret_s / 3600:,.1f} h",
            (lon[place], lat[place]),
            (0, -20 - 11 * place),
            textcoords="offset points",
            ha="center",
            color=ROUTE,
            size=9,
            weight="bold",
            path_effects=maps.HALO,
            arrowprops={"arrowstyle": "-", "color": ROUTE, "linewidth": 0.6},
            zorder=9,
        )
        labels.move_clear(label, list(axes.texts))


def _draw(axes: Axes, panel: RegretPanel) -> None:
    scenario = panel.scenario
    network = scenario.network
    costly = panel.stations[panel.stations["regret_s"] > 0]
    costliest = costly[np.argsort(-costly["regret_s"])][:_MOST_MARKED]
    best = often_best(panel.stations, panel.n_trips)

    framed = np.r_[np.ravel(panel.journeys), costliest["station"], best["station"]]
    maps.draw_land(axes, network.lat[framed], network.lon[framed], margin=0.14)
    maps.draw_edges(axes, scenario.roads or network, linewidth=0.5)
    maps.draw_places(axes, scenario, most_towns=0, journeys=panel.journeys)
    _draw_costliest(axes, panel, costliest)
    tried = best["station"][best["visits"] > 0]
    missed = best["station"][best["visits"] == 0]
    axes.scatter(network.lon[tried], network.lat[tried], 16, _MISSED, linewidths=0, zorder=5)
    stars = axes.scatter(network.lon[missed], network.lat[missed], 170, _MISSED, marker="*")
    stars.set(edgecolor="white", zorder=6)
    labels.set_title(axes, panel.title, fontsize=10, color=INK)


@plain_style()
def regret_map_figure(panels: Sequence[RegretPanel]) -> Figure:
    figure = Figure(figsize=(10, 5.4))
    figure.subplots_adjust(0.01, 0.11, 0.99, 0.94, wspace=0.03)
    for index, panel in enumerate(panels):
        _draw(figure.add_subplot(1, len(panels), index + 1), panel)
    marks = {
        "Cost most; the area is the regret": Line2D([], [], marker="o", ms=12, c=ROUTE, alpha=0.45),
        "On the best route": Line2D([], [], marker="o", ms=4, c=_MISSED),
        "On the best route, and never tried": Line2D([], [], marker="*", ms=11, c=_MISSED),
    }
    for mark in marks.values():
        mark.set_linestyle("none")
    figure.legend(marks.values(), marks, loc=(0.02, 0.04), ncols=3, frameon=False, fontsize=9)
    maps.draw_credits(figure, panels[0].scenario)
    return figure
