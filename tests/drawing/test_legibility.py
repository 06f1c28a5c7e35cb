"""Labels do not overprint, and no interval is cut off by its axis."""

import dataclasses
import itertools

import numpy as np
import pytest
from helpers import make
from matplotlib.text import Text

from ev_charging_agents import Greedy, Static
from ev_charging_env import compare, load_scenario, run_suite
from ev_charging_env.drawing import exploration, labels, overview, regret_map
from ev_charging_env.drawing.fleet_viewer import FleetViewer
from ev_charging_env.experiments.suite import figures
from ev_charging_env.network.journeys import Journey
from ev_charging_env.results.records import STATION

LONG = "WM Recharge Filipstad Brygge, Oslo, by the Western Harbour"


@pytest.fixture(scope="module")
def scenario():
    """Its ends are neighbours, and all its names are long."""
    toy = load_scenario("Toy")
    network = dataclasses.replace(toy.network, names=[f"{LONG} {n}" for n in range(20)])
    shortest = network.time_s.argmin()
    ends = {"origin": network.tail.item(shortest), "destination": network.head.item(shortest)}
    return dataclasses.replace(toy, network=network, **ends)


def assert_clear(figure):
    figure.draw_without_rendering()
    texts = [text for text in figure.texts if text.get_text()]
    for axes in figure.axes:
        texts += [child for child in axes.get_children() if isinstance(child, Text)]
        low, high = sorted(axes.get_xlim())
        texts += [t for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
    texts = [text for text in texts if text.get_text() and text.get_visible()]
    assert len(texts) > 3
    for one, other in itertools.combinations(texts, 2):
        assert not labels.extent(one).overlaps(labels.extent(other)), (one, other)


def test_the_maps_keep_long_names_apart(scenario):
    journeys = [Journey(scenario.origin, scenario.destination)]
    legs = np.array([[0, 1, 1], [18, 19, 1]])
    stations = np.array([(n, 1, 3600.0 * n, 1) for n in (0, *journeys[0], 19)], STATION)
    panel = regret_map.RegretPanel(LONG * 2, scenario, journeys, stations, 1)
    assert_clear(overview.overview_figure(scenario))
    assert_clear(exploration.exploration_figure(scenario, [exploration.Panel(LONG, legs)] * 3))
    assert_clear(regret_map.regret_map_figure([panel] * 2))
    assert_clear(FleetViewer(scenario, journeys, [LONG] * 3)._figure)


def test_a_long_title_leaves_the_trips_summary_as_it_is(scenario):
    def header(each):
        env = make(scenario=each, demand="weekday", render_mode="rgb_array")
        env.reset(seed=0)
        env.step(each.destination)
        return env.render()[:50, -270:]

    short = load_scenario("Toy").changed(origin=scenario.origin, destination=scenario.destination)
    assert np.array_equal(header(scenario), header(short))


@pytest.mark.slow
def test_the_suites_charts_keep_their_labels_apart_and_their_intervals_whole():
    agents = {LONG: Greedy, "Static": Static}
    suite = run_suite(agents, tasks="Sweden1Regional,Sweden1Better", trips=31, worlds=5, jobs=1)
    assert_clear(figures.phases_figure(suite, "Static", suite.scope.tasks))
    assert_clear(figures.grid_figure(suite))
    low, high = figures.ranking_figure(suite).axes[0].get_xlim()
    ends = suite.scores[["score_low", "score_high"]].to_numpy()
    assert low < np.nanmin(ends) and ends[np.isfinite(ends)].max() < high


@pytest.mark.parametrize("worlds", [5, 7, 20])
def test_the_regret_axis_holds_every_interval(worlds):
    results = compare("Toy", ["thompson", "static"], trips=20, worlds=worlds, jobs=1)
    (axes,) = results.plot().axes
    highs_h = results.summary["regret_high_s"] / 3600
    assert highs_h[np.isfinite(highs_h)].max() < axes.get_ylim()[1]
    arrows = [line for line in axes.lines if line.get_marker() == "^"]
    assert len(arrows) >= np.isinf(highs_h).sum()
