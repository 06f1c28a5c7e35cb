"""Regret by station, and how results show."""

import collections

import networkx as nx
import pytest
from helpers import EVERYTHING, ROOT, drive, make
from matplotlib.figure import Figure

from ev_charging_agents import Oracle, ThompsonSampling
from ev_charging_env import InputError, compare, load_results


def run(agent, **options):
    return compare("Toy", [agent], trips=25, worlds=[2], jobs=1, env_options=options)


@pytest.mark.parametrize("options", [{}, {"drift": 0.1}, EVERYTHING], ids=len)
def test_the_rows_are_those_of_a_plain_loop(options):
    env = make(world_seed=2, **options)
    visits = collections.Counter()
    regrets_s = collections.Counter()
    for trip in drive(env, ThompsonSampling(env, seed=2), 25, seed=2):
        for info in trip:
            visits[info["station"]] += 1
            regrets_s[info["station"]] += info["regret_s"]
    rows = run("thompson", **options).stations
    assert list(rows) == ["agent", "world", "station", "visits", "regret_s", "best"]
    reached = rows[rows["visits"] > 0].set_index("station")
    assert reached["visits"].to_dict() == visits
    assert reached["regret_s"].to_dict() == pytest.approx(regrets_s)
    assert rows[rows["visits"] == 0]["best"].all()


def test_the_best_route_is_networkxs():
    env = make(world_seed=2).unwrapped

    def leg_s(tail, head, leg):
        if head == env.destination:
            return leg["time_s"]
        stop_s = env.world.mean_queue_s[head] + leg["energy_j"] * env.world.mean_s_per_j[head]
        return leg["time_s"] + stop_s

    route = nx.shortest_path(env.network.to_networkx(), env.origin, env.destination, leg_s)
    assert set(run("random").stations.query("best")["station"]) == set(route[1:])


@pytest.mark.parametrize(
    "options", [{"drift": 0.2}, {"charge_levels": 3, "journeys": EVERYTHING["journeys"]}], ids=len
)
def test_the_best_stations_are_those_that_the_oracle_reaches(options):
    rows = run(Oracle, **options).stations
    assert rows["best"].all()
    assert (rows["visits"] > 0).all()


def test_unfinished_trips_are_in_the_sum():
    results = run("random", max_episode_steps=2)
    assert results.trips["truncated"].any()
    assert results.stations["regret_s"].sum() == pytest.approx(results.runs["regret_s"].item())


def test_an_old_folder_says_that_it_lacks_them():
    results = load_results(ROOT / "tests/released/results-1.1")
    assert len(results.summary)
    with pytest.raises(InputError, match="lack regret by station"):
        _ = results.stations


def test_results_show_in_a_notebook():
    results = compare("Toy", {"<i>mine": "greedy"}, trips=5, worlds=1, jobs=1)
    assert "<td>&lt;i&gt;mine</td>" in results._repr_html_()
    assert repr(results) == str(results)
    figure = results.plot()
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
