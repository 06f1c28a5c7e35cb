"""The manual's regret figures: python benchmarks/regret.py [PART ...]

The part `real` needs EV_CHARGING_TEST_DATA. Nothing here is tuned: that was done on worlds from
seed 1000 up.
"""

import functools
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import COUNTRY_TRIPS, RESULTS, main, table
from scores import WRONG_PRIOR, Rows, best_s, ratios, real_norway, regrets_s, run, text, worlds_of

from ev_charging_agents import Index
from ev_charging_env.envs.shortlist import Shortlist
from ev_charging_env.experiments.naming import PAPER_AGENTS
from ev_charging_env.experiments.paper import paper_tables
from ev_charging_env.results import intervals
from ev_charging_env.results.scoreboard import scoreboards

FORGETTING = {"thompson": 0.01, "bayes-ucb": 0.005}
FORGETTING |= dict.fromkeys(("greedy", "epsilon-greedy", "index"), 0.015)
RL_AGENTS = ("q-learning", "ppo", "maskable-ppo", "dqn")


def paper() -> None:
    results = {name: run(name, PAPER_AGENTS, worlds=20) for name in COUNTRY_TRIPS}
    for figures in paper_tables(results, 1000):
        print(f"\n{figures.title}\n\n{figures.to_markdown()}")

    def late_share(name: str, agent: str) -> str:
        curve = results[name].regret_curve(agent)[0]
        return f"{(curve[999] - curve[899]) / curve[99]:.2f}"

    rows = ([a, *(late_share(name, a) for name in COUNTRY_TRIPS)] for a in PAPER_AGENTS)
    table(["Last 100 trips over first 100", *COUNTRY_TRIPS], rows)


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
    log = {"stop_log": Path(__file__).parent.parent / "examples" / "stops.csv"}
    drift = run("Sweden1Drift", bandits + forgetful, worlds=20)
    columns = {
        "Sweden1": run("Sweden1", bandits, worlds=20),
        "Partial": run("Sweden1Partial", bandits, worlds=10),
        "Wrong prior": run("Sweden1 wrong", bandits, worlds=20, env_options=WRONG_PRIOR),
        "Measured": run("Sweden1 measured", bandits, worlds=20, env_options=log),
        "Drift": drift,
    }

    def rows() -> Rows:
        for agent, twin in zip(bandits, forgetful, strict=True):
            means = [intervals.mean(regrets_s(r, agent) / 3600) for r in columns.values()]
            yield [agent, *(text(mean, 0) for mean in means), ratios([drift], twin, agent)[0]]

    table(["Regret, h", *columns, "Drift: forgetting over plain"], rows())


def savings() -> None:
    def rows() -> Rows:
        for name in COUNTRY_TRIPS:
            full, *partial = (
                np.mean([best_s(env) for env in worlds_of(name, 100, charge_levels=levels)])
                for levels in (1, 2, 4, 8)
            )
            saved = (
                f"{(full - time_s) / 60:.0f} min ({1 - time_s / full:.1%})" for time_s in partial
            )
            yield [name, f"{full / 3600:.1f} h", *saved]

    table(["Trip", "Best with full charging", "Saved by 2 levels", "4 levels", "8 levels"], rows())


def floor() -> None:
    def floors_s(name: str, size: int) -> Iterator[float]:
        first = next(worlds_of(name, 1))
        offers = functools.cache(Shortlist(first.task, size, first.destination).offer)
        for env in worlds_of(name, 100):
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

            yield max(to_go_s(env.origin) - best_s(env), 0)

    sizes, names = (4, 8, 16, 32, 64), ("Toy", *COUNTRY_TRIPS)
    rows = ([n, *(f"{np.mean([*floors_s(n, size)]):.0f}" for size in sizes)] for n in names)
    table(["Floor, s a trip", *(f"{size} candidates" for size in sizes)], rows)


def rl() -> None:
    toy = run("Toy rl", ["static", *RL_AGENTS], trips=100, train_trips=3000, worlds=10)
    least_s = np.array([best_s(env) for env in worlds_of("Toy", 10)])
    excess = {agent: regrets_s(toy, agent, "final_regret_s") / least_s for agent in toy.agents}
    rows = ([a, f"{share.mean():.1%}", f"{share.max():.1%}"] for a, share in excess.items())
    table(["Toy: final policy over the best trip", "Mean", "Worst world"], rows)

    sweden = run("Sweden1 rl", ["static", "thompson", "index", *RL_AGENTS], train_trips=10_000)
    print(f"\n{scoreboards(sweden.summary, sweden.runs)[1].to_markdown()}")
    finals_s = {agent: regrets_s(sweden, agent, "final_regret_s") for agent in sweden.agents}
    wins = ([agent, str(np.sum(finals_s[agent] < finals_s["static"]))] for agent in RL_AGENTS)
    table(["Final policy", "Worlds in which it beats static"], wins)


def everyone() -> None:
    learners = ["index", "meta-ppo", "thompson", "bayes-ucb", "greedy", "epsilon-greedy"]
    results = run("Sweden1", [*learners, *RL_AGENTS, "static"], worlds=20)
    print(f"\n{scoreboards(results.summary, results.runs)[0].to_markdown()}")
    shutil.copy(results.folder / "regret.png", RESULTS / "everyone.png")


def real() -> None:
    agents = [*PAPER_AGENTS, "index"]
    columns = {"Built-in": run("Norway", agents, worlds=20)}
    for name, mixed in {"Real chargers, the same roads": False, "…at mixed speeds": True}.items():
        scenario = real_norway(mixed)
        print(name, scenario.network)
        columns[name] = run("mixed" if mixed else "real", agents, scenario=scenario, worlds=20)
    rows = [
        [agent, *(text(intervals.mean(regrets_s(r, agent) / 3600), 0) for r in columns.values())]
        for agent in agents
    ]
    rows.append(
        ["index / thompson", *(ratios([r], "index", "thompson")[0] for r in columns.values())]
    )
    table(["Regret, h", *columns], rows)


if __name__ == "__main__":
    main(everyone, paper, ingredients, harder, savings, floor, rl, real)
