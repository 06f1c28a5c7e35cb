"""Maps of where an agent drove, with opacity by visits."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..network.graph import Graph
from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..support.arrays import Floats, Ints
from . import labels, maps
from .canvas import Axes, Figure, LineCollection, plain_style, to_rgb
from .palette import INK, ROUTE
from .road_paths import road_paths

_VISITED = "#12813f"


class Panel(NamedTuple):
    title: str
    legs: Ints  # rows of tail, head and the times that it was driven
    on_roads: bool = True


def _inks(colour: str, counts: Ints) -> Floats:
    opacity = np.interp(np.log1p(counts), [0, np.log1p(counts.max())], [0.15, 1.0])
    return np.asarray(np.c_[np.tile(to_rgb(colour), (len(counts), 1)), opacity**1.5])


def _along_roads(scenario: Scenario, legs: Ints) -> Ints:
    """Turn rows of tail, head and count from legs into the road edges that they follow."""
    tails, heads, counts = legs.T
    driven: Counter[tuple[int, int]] = Counter()
    for tail in np.unique(tails):
        paths = road_paths(scenario, tail, heads[tails == tail])
        for path, count in zip(paths, counts[tails == tail], strict=True):
            for ends in itertools.pairwise(path):
                driven[min(ends), max(ends)] += count
    return np.array([(*ends, count) for ends, count in driven.items()])


def _draw_driven(axes: Axes, graph: Graph, edges: Ints) -> None:
    tails, heads, counts = edges.T
    points = np.c_[graph.lon, graph.lat]
    lines = list(np.stack([points[tails], points[heads]], axis=1))
    axes.add_collection(
        LineCollection(lines, colors=_inks(ROUTE, counts), linewidths=1.6, zorder=4)
    )


def _draw(axes: Axes, scenario: Scenario, panel: Panel, journeys: Sequence[Journey]) -> None:
    network = scenario.network
    _, heads, counts = panel.legs.T
    framed = np.r_[np.ravel(journeys), heads]
    maps.draw_land(axes, network.lat[framed], network.lon[framed], margin=0.12)
    if panel.on_roads and scenario.roads is not None:
        maps.draw_edges(axes, scenario.roads, linewidth=0.5)
        _draw_driven(axes, scenario.roads, _along_roads(scenario, panel.legs))
    else:
        maps.draw_edges(axes, network, linewidth=0.15)
        _draw_driven(axes, network, panel.legs)

    visits = np.bincount(heads, counts).astype(int)
    seen = np.flatnonzero(visits)
    inks = _inks(_VISITED, visits[seen])
    axes.scatter(network.lon[seen], network.lat[seen], 18, inks, linewidths=0, zorder=5)
    maps.draw_places(axes, scenario, most_towns=0, journeys=journeys)
    labels.set_title(axes, panel.title, fontsize=11, color=INK)


@plain_style()
def exploration_figure(
    scenario: Scenario, panels: Sequence[Panel], journeys: Sequence[Journey] = ()
) -> Figure:
    journeys = journeys or [Journey(scenario.origin, scenario.destination)]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    width, row_height = {1: (6, 5), 2: (10, 5), 3: (10, 3.8)}[columns]
    figure = Figure(figsize=(width, row_height * rows))
    figure.subplots_adjust(0.01, 0.05 / rows, 0.99, 1 - 0.07 / rows, wspace=0.03, hspace=0.1)
    maps.draw_credits(figure, scenario)
    for index, panel in enumerate(panels):
        _draw(figure.add_subplot(rows, columns, index + 1), scenario, panel, journeys)
    return figure
