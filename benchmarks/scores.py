"""What the benchmarks of regret share. Runs are kept, so a second call only prints."""

import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import networkx as nx
import numpy as np
import pandas as pd
from common import RESULTS

from ev_charging_env import EVChargingEnv, Results, Scenario, build_scenario, compare
from ev_charging_env.experiments.comparison import FailedRunsWarning
from ev_charging_env.network.builtin import DATA
from ev_charging_env.results import intervals
from ev_charging_env.support.arrays import Floats

WRONG_PRIOR = {"world_prior": {"queue_rate_s": 7200, "power_gamma": 600, "power_log_pi": 15.5}}

warnings.simplefilter("error", FailedRunsWarning)  # A table must not leave worlds out.


def run(name: str, agents: Any, **settings: Any) -> Results:
    """Compare in a folder that all parts with the same settings share.

    The first word of `name` is the id, unless there is a scenario.
    """
    env = None
    if "scenario" not in settings:
        env = name.split()[0]
    out = RESULTS / f"{name} {settings.get('trips', 1000)}".replace(" ", "-")
    return compare(env, agents, out=out, rerun_changed=True, progress=True, **settings)


def regrets_s(results: Results, agent: str, column: str = "regret_s") -> Floats:
    return results.runs.loc[results.runs["agent"] == agent, column].to_numpy()


def text(estimate: intervals.Estimate, digits: int = 2) -> str:
    value, low, high = (f"{number:.{digits}f}" for number in estimate)
    if math.isnan(estimate.low):
        return value
    return f"{value} ({low}–{high})"


def mean_hours(results: Results, agent: str) -> str:
    return text(intervals.mean(regrets_s(results, agent) / 3600), digits=0)


def ratio(results: Results, agent: str, baseline: str) -> str:
    return text(intervals.paired_ratio(regrets_s(results, agent), regrets_s(results, baseline)))


def overall_ratio(by_id: list[Results], agent: str, baseline: str) -> str:
    """Return the geometric mean of the ratios."""
    top_s = np.column_stack([regrets_s(results, agent) for results in by_id])
    bottom_s = np.column_stack([regrets_s(results, baseline) for results in by_id])
    return text(intervals.paired_ratio(top_s, bottom_s))


def worlds_of(name: str, count: int, **options: Any) -> Iterator[EVChargingEnv]:
    env = gym.make(f"EVCharging-{name}-v0", **options).unwrapped
    assert isinstance(env, EVChargingEnv)
    for seed in range(count):
        env.reset(options={"world_seed": seed})
        yield env


def best_s(env: EVChargingEnv) -> float:
    return env.best_action()[1]


def _basemap(country: str) -> "nx.Graph[int]":
    """Return the built-in scenarios' roads, at their speed."""
    folder = DATA / "basemap"
    nodes = pd.read_csv(folder / "road_nodes.csv")
    nodes = nodes[nodes["country"] == country].set_index("id")
    links = [pd.read_csv(folder / name) for name in ("road_edges.csv", "road_gap_links.csv")]
    edges = pd.concat(links).rename(columns={"length_m": "length"}).assign(speed_kph=90)
    edges = edges[edges["u"].isin(nodes.index) & edges["v"].isin(nodes.index)]
    graph: nx.Graph[int] = nx.from_pandas_edgelist(edges, "u", "v", edge_attr=True)
    nx.set_node_attributes(graph, nodes.to_dict("index"))
    return graph


def real_norway(mixed_speeds: bool = False) -> Scenario:
    """Build Oslo to Trondheim with real chargers, from the samples in EV_CHARGING_TEST_DATA."""
    data = Path(os.environ["EV_CHARGING_TEST_DATA"])
    ends: dict[str, Any] = {"origin": (59.911, 10.725), "destination": (63.437, 10.416)}
    if mixed_speeds:
        roads = data / "norway/roads.csv"
        return build_scenario(roads, data / "norway/stations.csv", quiet=True, **ends)
    stations = data / "stations/norway_ocm_2023_fast.csv"
    return build_scenario(_basemap("NO"), stations, quiet=True, **ends)
