"""Maps of where an agent drove, with opacity by visits."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..support.arrays import Floats, Ints
from . import maps
from .canvas import Axes, Figure, LineCollection, plain_style, to_rgb

_STATION = "#12813f"


def _inks(colour: str, counts: Ints) -> Floats:
    opacity = np.interp(np.log1p(counts), [0, np.log1p(counts.max())], [0.15, 1.0])
    return np.asarray(np.c_[np.tile(to_rgb(colour), (len(counts), 1)), opacity**1.5])


def _along_roads(scenario: Scenario, legs: Ints) -> Ints:
    """Turn rows of (tail, head, count) from legs into the road edges that they follow."""
    driven: Counter[tuple[int, int]] = Counter()
    for tail in np.unique(legs[:, 0]):
        _, heads, counts = legs[legs[:, 0] == tail].T
        for path, count in zip(maps.road_paths(scenario, tail, heads), counts, strict=True):
            for ends in itertools.pairwise(path):
                driven[min(ends), max(ends)] += count
    return np.array([(*ends, count) for ends, count in driven.items()])


def _draw(
    axes: Axes, scenario: Scenario, legs: Ints, on_roads: bool, journeys: Sequence[Journey]
) -> None:
    network, framed = scenario.network, np.r_[np.ravel(journeys), legs[:, 1]]
    maps.draw_land(axes, network.lat[framed], network.lon[framed], margin=0.12)
    if on_roads and scenario.roads is not None:
        graph, edges = scenario.roads, _along_roads(scenario, legs)
        maps.draw_edges(axes, graph, linewidth=0.5)
    else:
        graph, edges = network, legs
        maps.draw_edges(axes, graph, linewidth=0.15)
    lines = np.stack([graph.lon[edges[:, :2]], graph.lat[edges[:, :2]]], axis=-1)
    colours = _inks(maps.ROUTE, edges[:, 2])
    axes.add_collection(LineCollection(list(lines), colors=colours, linewidths=1.6, zorder=4))
    visits = np.bincount(legs[:, 1], legs[:, 2]).astype(int)
    seen = np.flatnonzero(visits)
    inks = _inks(_STATION, visits[seen])
    axes.scatter(network.lon[seen], network.lat[seen], 18, inks, linewidths=0, zorder=5)
    maps.draw_places(axes, scenario, most_towns=0, journeys=journeys)


@plain_style()
def exploration_figure(
    scenario: Scenario, panels: Mapping[str, tuple[Ints, bool]], journeys: Sequence[Journey] = ()
) -> Figure:
    """Draw a map for each title: a run's legs, and whether to follow the roads."""
    columns = 2 if len(panels) in (2, 4) else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(10 if columns > 1 else 6, (5 if columns < 3 else 3.8) * rows))
    figure.subplots_adjust(0.01, 0.05 / rows, 0.99, 1 - 0.07 / rows, wspace=0.03, hspace=0.1)
    maps.draw_credits(figure, scenario)
    for index, (title, (legs, on_roads)) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw(
            axes,
            scenario,
            legs,
            on_roads,
            journeys or [Journey(scenario.origin, scenario.destination)],
        )
        axes.set_title(
            maps.shorten(title), loc="left", fontsize=11, color=maps.INK, parse_math=False
        )
    return figure
