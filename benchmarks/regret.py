"""The manual's regret figures: python benchmarks/regret.py [PART ...]

The part `real` needs EV_CHARGING_TEST_DATA. Nothing here is tuned: that was done on worlds from
seed 1000 up.
"""

import numpy as np
from common import PAPER_IDS, ROOT, main, table
from scores import (
    WRONG_PRIOR,
    best_s,
    mean_hours,
    overall_ratio,
    ratio,
    real_norway,
    regrets_s,
    run,
    worlds_of,
)

from ev_charging_agents import Index
from ev_charging_env.experiments.paper import paper_tables
from ev_charging_env.experiments.specs.naming import PAPER_AGENTS

FORGETTING = {
    "greedy": 0.015,
    "epsilon-greedy": 0.015,
    "thompson": 0.01,
    "bayes-ucb": 0.005,
    "index": 0.015,
}
RL_AGENTS = ("q-learning", "ppo", "maskable-ppo", "dqn")


def deep() -> None:
    results = run("Sweden1", ["ppo", "maskable-ppo", "dqn", "thompson"], worlds=20)
    (scoreboard,) = results.scoreboards(timed=True)
    print(f"\n{scoreboard.to_markdown()}")


def paper() -> None:
    by_id = {name: run(name, PAPER_AGENTS, worlds=20) for name in PAPER_IDS}
    for figures in paper_tables(by_id, 1000):
        print(f"\n{figures.title}\n\n{figures.to_markdown()}")

    rows = []
    for agent in PAPER_AGENTS:
        row = [agent]
        for results in by_id.values():
            curve_s, _ = results.regret_curve(agent)
            row.append(f"{(curve_s[999] - curve_s[899]) / curve_s[99]:.2f}")
        rows.append(row)
    table(["Last 100 trips over first 100", *PAPER_IDS], rows)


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
    by_id = [run(name, {"index": "index"} | variants, worlds=100) for name in PAPER_IDS]
    rows = [[name, overall_ratio(by_id, name, "index")] for name in variants]
    table(["Variant", "Regret over index's"], rows)


def harder() -> None:
    bandits = list(FORGETTING)
    forgetful = {agent: f"{agent}(forgetting={share})" for agent, share in FORGETTING.items()}
    log = {"stop_log": ROOT / "examples" / "stops.csv"}
    columns = {
        "Sweden1": run("Sweden1", bandits, worlds=20),
        "Partial": run("Sweden1Partial", bandits, worlds=10),
        "Wrong prior": run("Sweden1 wrong", bandits, worlds=20, env_options=WRONG_PRIOR),
        "Measured": run("Sweden1 measured", bandits, worlds=20, env_options=log),
        "Drift": run("Sweden1Drift", [*bandits, *forgetful.values()], worlds=20),
    }
    rows = []
    for agent in bandits:
        means = [mean_hours(results, agent) for results in columns.values()]
        rows.append([agent, *means, ratio(columns["Drift"], forgetful[agent], agent)])
    table(["Regret, h", *columns, "Drift: forgetting over plain"], rows)


def _mean_best_s(name: str, levels: int) -> float:
    return float(np.mean([best_s(env) for env in worlds_of(name, 100, charge_levels=levels)]))


def savings() -> None:
    rows = []
    for name in PAPER_IDS:
        full_s = _mean_best_s(name, levels=1)
        row = [name, f"{full_s / 3600:.1f} h"]
        for levels in (2, 4, 8):
            saved_s = full_s - _mean_best_s(name, levels)
            row.append(f"{saved_s / 60:.0f} min ({saved_s / full_s:.1%})")
        rows.append(row)
    table(["Trip", "Best with full charging", "Saved by 2 levels", "4 levels", "8 levels"], rows)


def rl() -> None:
    toy = run("Toy rl", ["static", *RL_AGENTS], trips=100, train_trips=3000, worlds=10)
    least_s = np.array([best_s(env) for env in worlds_of("Toy", 10)])
    rows = []
    for agent in toy.agents:
        excess = regrets_s(toy, agent, "final_regret_s") / least_s
        rows.append([agent, f"{excess.mean():.1%}", f"{excess.max():.1%}"])
    table(["Toy: final policy over the best trip", "Mean", "Worst world"], rows)

    sweden = run("Sweden1 rl", ["static", "thompson", "index", *RL_AGENTS], train_trips=10_000)
    _, final_policies = sweden.scoreboards(timed=True)
    print(f"\n{final_policies.to_markdown()}")
    static_s = regrets_s(sweden, "static", "final_regret_s")
    rows = []
    for agent in RL_AGENTS:
        wins = np.sum(regrets_s(sweden, agent, "final_regret_s") < static_s)
        rows.append([agent, str(wins)])
    table(["Final policy", "Worlds in which it beats static"], rows)


def real() -> None:
    agents = [*PAPER_AGENTS, "index"]
    same_roads = real_norway()
    mixed = real_norway(mixed_speeds=True)
    print(same_roads.network, mixed.network)
    columns = {
        "Built-in": run("Norway", agents, worlds=20),
        "Real chargers, the same roads": run("real", agents, scenario=same_roads, worlds=20),
        "…at mixed speeds": run("mixed", agents, scenario=mixed, worlds=20),
    }
    rows = []
    for agent in agents:
        rows.append([agent, *(mean_hours(results, agent) for results in columns.values())])
    ratios = [ratio(results, "index", "thompson") for results in columns.values()]
    table(["Regret, h", *columns], [*rows, ["index / thompson", *ratios]])


if __name__ == "__main__":
    main(deep, paper, ingredients, harder, savings, rl, real)
