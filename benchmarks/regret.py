"""The manual's regret figures: python benchmarks/regret.py [PART ...]

Runs are kept under results/benchmarks, so a second call only prints. The part `real` needs
EV_CHARGING_TEST_DATA. Nothing here is tuned: that was done on worlds from seed 1000 up.
"""

import functools
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import networkx as nx
import numpy as np
import pandas as pd
from common import COUNTRY_TRIPS, RESULTS, table

from ev_charging_agents import Index
from ev_charging_env import EVChargingEnv, Results, build_scenario, compare
from ev_charging_env.envs.shortlist import Shortlist
from ev_charging_env.experiments.naming import PAPER_AGENTS
from ev_charging_env.experiments.paper import paper_tables
from ev_charging_env.network.builtin import DATA
from ev_charging_env.results import intervals
from ev_charging_env.results.scoreboard import scoreboards
from ev_charging_env.support.arrays import Floats

Rows = Iterator[list[str]]
FORGETTING = {"thompson": 0.01, "bayes-ucb": 0.005}
FORGETTING |= dict.fromkeys(("greedy", "epsilon-greedy", "index"), 0.015)
RL_AGENTS = ("q-learning", "ppo", "maskable-ppo", "dqn")


def run(name: str, agents: Any, **settings: Any) -> Results:
    """Compare in a folder that all parts with the same settings share."""
    env = None if "scenario" in settings else name.split()[0]
    out = RESULTS / f"{name} {settings.get('trips', 1000)}".replace(" ", "-")
    return compare(env, agents, out=out, rerun_changed=True, progress=True, **settings)


def regrets_s(results: Results, agent: str, column: str = "regret_s") -> Floats:
    return results.runs.loc[results.runs["agent"] == agent, column].to_numpy()


def text(estimate: intervals.Estimate, digits: int = 2) -> str:
    return "{:.{n}f} ({:.{n}f}–{:.{n}f})".format(*estimate, n=digits)


def ratios(by_trip: list[Results], agent: str, baseline: str) -> list[str]:
    """Return the ratio on each trip, then their geometric mean."""
    top, bottom = (np.array([regrets_s(r, name) for r in by_trip]) for name in (agent, baseline))
    pairs = [*zip(top, bottom, strict=True), (top.T, bottom.T)]
    return [text(intervals.paired_ratio(*pair)) for pair in pairs]


def paper() -> None:
    results = {name: run(name, PAPER_AGENTS, worlds=20) for name in COUNTRY_TRIPS}
    for figures in paper_tables(results, 1000):
        print(f"\n{figures.title}\n\n{figures.to_markdown()}")

    def late_share(name: str, agent: str) -> str:
        curve = results[name].regret_curve(agent)[0]
        return f"{(curve[999] - curve[899]) / curve[99]:.2f}"

    rows = ([a, *(late_share(name, a) for name in COUNTRY_TRIPS)] for a in PAPER_AGENTS)
    table(["Last 100 trips over first 100", *COUNTRY_TRIPS], rows)


def index() -> None:
    def rows() -> Rows:
        for trips, worlds in ((100, 100), (1000, 100), (10_000, 50)):
            by_trip = [run(n, "thompson,index", trips=trips, worlds=worlds) for n in COUNTRY_TRIPS]
            won = np.mean([regrets_s(r, "index") < regrets_s(r, "thompson") for r in by_trip])
            name = f"{trips:,} trips, {worlds} worlds"
            yield [name, *ratios(by_trip, "index", "thompson"), f"{won:.0%}"]

    table(["index / thompson", *COUNTRY_TRIPS, "Geometric mean", "Worlds won"], rows())


class FloorAsExact(Index):
    floor_is_bound = False


class NoPowerOptimism(Index):
    _power_optimism = 0.0


class NoOptimism(Index):
    _horizon_share = 0.0


def ingredients() -> None:
    variants = {
        "Floor readings taken as exact": FloorAsExact,
        "No optimism about power": NoPowerOptimism,
        "No optimism at all": NoOptimism,
        "Not told the horizon": "index(horizon=None)",
    }
    by_trip = [run(name, {"index": "index"} | variants, worlds=100) for name in COUNTRY_TRIPS]
    rows = ([name, ratios(by_trip, name, "index")[-1]] for name in variants)
    table(["Variant", "Regret over index's"], rows)


def harder() -> None:
    bandits = [*PAPER_AGENTS, "index"]
    forgetful = [f"{agent}(forgetting={FORGETTING[agent]})" for agent in bandits]
    wrong = {"world_prior": {"queue_rate_s": 7200, "power_gamma": 600, "power_log_pi": 15.5}}
    log = {"stop_log": Path(__file__).parent.parent / "examples" / "stops.csv"}
    drift = run("Sweden1Drift", bandits + forgetful, worlds=20)
    columns = {
        "Sweden1": run("Sweden1", bandits, worlds=20),
        "Partial": run("Sweden1Partial", bandits, worlds=10),
        "Wrong prior": run("Sweden1 wrong", bandits, worlds=20, env_options=wrong),
        "Measured": run("Sweden1 measured", bandits, worlds=20, env_options=log),
        "Drift": drift,
    }

    def rows() -> Rows:
        for agent, twin in zip(bandits, forgetful, strict=True):
            means = [intervals.mean(regrets_s(r, agent) / 3600) for r in columns.values()]
            yield [agent, *(text(mean, 0) for mean in means), ratios([drift], twin, agent)[0]]

    table(["Regret, h", *columns, "Drift: forgetting over plain"], rows())


def _worlds(name: str, count: int, **options: Any) -> Iterator[EVChargingEnv]:
    env = gym.make(f"EVCharging-{name}-v0", **options).unwrapped
    assert isinstance(env, EVChargingEnv)
    for seed in range(count):
        env.reset(options={"world_seed": seed})
        yield env


def _best_s(env: EVChargingEnv) -> float:
    to_go_s = env.task.stops.time_to_go_s(env.world.mean_queue_s, env.world.mean_s_per_j)
    return float(to_go_s[env.task.start])


def savings() -> None:
    def rows() -> Rows:
        for name in COUNTRY_TRIPS:
            full, *partial = (
                np.mean([_best_s(env) for env in _worlds(name, 100, charge_levels=levels)])
                for levels in (1, 2, 4, 8)
            )
            saved = (
                f"{(full - time_s) / 60:.0f} min ({1 - time_s / full:.1%})" for time_s in partial
            )
            yield [name, f"{full / 3600:.1f} h", *saved]

    table(["Trip", "Best with full charging", "Saved by 2 levels", "4 levels", "8 levels"], rows())


def floor() -> None:
    def floors_s(name: str, size: int) -> Iterator[float]:
        offers = functools.cache(Shortlist(next(_worlds(name, 1)).task, size).offer)
        for env in _worlds(name, 100):
            world, goal = env.world, env.destination

            @functools.cache
            def to_go_s(stop: int, world: Any = world, goal: int = goal) -> float:
                if stop == goal:
                    return 0.0
                stops, time_s, energy_j, _ = offers(stop)
                wait_s = world.mean_queue_s[stops] + energy_j * world.mean_s_per_j[stops]
                return float(
                    min(time_s + wait_s * (stops != goal) + [*map(to_go_s, stops.tolist())])
                )

            yield max(to_go_s(env.origin) - _best_s(env), 0)

    sizes, names = (4, 8, 16, 32, 64), ("Toy", *COUNTRY_TRIPS)
    rows = ([n, *(f"{np.mean([*floors_s(n, size)]):.0f}" for size in sizes)] for n in names)
    table(["Floor, s a trip", *(f"{size} candidates" for size in sizes)], rows)


def rl() -> None:
    toy = run("Toy rl", ["static", *RL_AGENTS], trips=100, train_trips=3000, worlds=10)
    best_s = np.array([_best_s(env) for env in _worlds("Toy", 10)])
    excess = {agent: regrets_s(toy, agent, "final_regret_s") / best_s for agent in toy.agents}
    rows = ([a, f"{share.mean():.1%}", f"{share.max():.1%}"] for a, share in excess.items())
    table(["Toy: final policy over the best trip", "Mean", "Worst world"], rows)

    sweden = run("Sweden1 rl", ["static", "thompson", "index", *RL_AGENTS], train_trips=10_000)
    for board in scoreboards(sweden.summary, sweden.runs):
        print(f"\n{board.title}\n\n{board.to_markdown()}")
    finals_s = {agent: regrets_s(sweden, agent, "final_regret_s") for agent in sweden.agents}
    wins = ([agent, str(np.sum(finals_s[agent] < finals_s["static"]))] for agent in RL_AGENTS)
    table(["Final policy", "Worlds in which it beats static"], wins)
    shutil.copy(sweden.folder / "regret.png", RESULTS / "bandits-and-rl.png")


def _basemap(country: str) -> "nx.Graph[int]":
    """Return the built-in scenarios' roads, at their speed."""
    nodes, *links = (
        pd.read_csv(DATA / "basemap" / f"road_{part}.csv")
        for part in ("nodes", "edges", "gap_links")
    )
    nodes = nodes[nodes["country"] == country].set_index("id")
    edges = pd.concat(links).rename(columns={"length_m": "length"}).assign(speed_kph=90)
    edges = edges[edges["u"].isin(nodes.index) & edges["v"].isin(nodes.index)]
    graph: nx.Graph[int] = nx.from_pandas_edgelist(edges, "u", "v", edge_attr=True)
    nx.set_node_attributes(graph, nodes.to_dict("index"))
    return graph


def real() -> None:
    data = Path(os.environ["EV_CHARGING_TEST_DATA"])
    ends: dict[str, Any] = {"origin": (59.911, 10.725), "destination": (63.437, 10.416)}
    agents = [*PAPER_AGENTS, "index"]
    columns = {"Built-in": run("Norway", agents, worlds=20)}
    sources: dict[str, Any] = {
        "Real chargers, the same roads": (_basemap("NO"), "stations/norway_ocm_2023_fast.csv"),
        "Real chargers, mixed speeds": (data / "norway/roads.csv", "norway/stations.csv"),
    }
    for name, (roads, stations) in sources.items():
        scenario = build_scenario(roads, data / stations, quiet=True, **ends)
        print(name, scenario.network)
        columns[name] = run(Path(stations).stem, agents, scenario=scenario, worlds=20)
    rows = [
        [agent, *(text(intervals.mean(regrets_s(r, agent) / 3600), 0) for r in columns.values())]
        for agent in agents
    ]
    rows.append(
        ["index / thompson", *(ratios([r], "index", "thompson")[0] for r in columns.values())]
    )
    table(["Regret, h", *columns], rows)


PARTS: dict[str, Callable[[], None]] = {
    part.__name__: part for part in (paper, index, ingredients, harder, savings, floor, rl, real)
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
