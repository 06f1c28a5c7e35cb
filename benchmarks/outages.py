"""Real cars, and stations that fail: python benchmarks/outages.py [PART ...]"""

import functools
from collections.abc import Callable
from typing import Any

from common import main, paired_ratio, table
from scores import regrets_s, run, text
from trips import trip_s
from workloads import steps, vector_steps

from ev_charging_agents import Adaptive, ThompsonSampling
from ev_charging_env import Results
from ev_charging_env.results import intervals

NAMES = ("USAnyOutages", "Sweden1Outages")
N_WORLDS = 10
NUM_ENVS = 256
BANDITS = ["adaptive", "contextual", "index", "thompson", "static"]
OTHERS = ["greedy", "epsilon-greedy", "bayes-ucb", "gp-thompson", "meta-ppo", "random"]


def _with_over_without(timer: Callable[..., Callable[[], float]], name: str) -> str:
    with_s = timer(name)
    without_s = timer(name, outages=None)
    return paired_ratio(lambda _: with_s(), lambda _: without_s())


def _adaptive_over_thompson(name: str) -> str:
    env_id = f"EVCharging-{name}-v0"
    adaptive = functools.partial(trip_s, Adaptive, env_id, 300)
    thompson = functools.partial(trip_s, ThompsonSampling, env_id, 300)
    return paired_ratio(adaptive, thompson, pairs=3)


def speed() -> None:
    def vector(name: str, **options: Any) -> Callable[[], float]:
        return vector_steps(False, name, NUM_ENVS, **options)

    rows = [
        ["A step, over one without", *(_with_over_without(steps, name) for name in NAMES)],
        ["A vector step, likewise", *(_with_over_without(vector, name) for name in NAMES)],
        ["A trip of adaptive, over thompson's", *map(_adaptive_over_thompson, NAMES)],
    ]
    table(["With outages", *NAMES], rows)


def _minutes(results: Results, agent: str) -> str:
    """Return the regret a trip. A run has 1,000."""
    return text(intervals.mean(regrets_s(results, agent) / 60 / 1000), 1)


def _strandings(results: Results, agent: str) -> str:
    return text(intervals.mean(regrets_s(results, agent, "strandings_per_1000")), 1)


def _net_ratio(results: Results, agent: str, rival: str) -> str:
    """Return the ratio of two regrets, each less the part that no one can avoid."""
    unavoidable_s = regrets_s(results, "oracle")
    top_s = regrets_s(results, agent) - unavoidable_s
    bottom_s = regrets_s(results, rival) - unavoidable_s
    return text(intervals.paired_ratio(top_s, bottom_s))


def _report(name: str, agents: list[str], **settings: Any) -> None:
    results = run(name, [*agents, "oracle"], worlds=N_WORLDS, **settings)
    rows = []
    for agent in agents:
        net = _net_ratio(results, "adaptive", agent)
        rows.append([agent, _minutes(results, agent), _strandings(results, agent), net])
    rows.append(["oracle", _minutes(results, "oracle"), _strandings(results, "oracle"), ""])
    table([name, "Regret a trip, min", "Strandings in 1,000", "adaptive over it, net"], rows)


def typical() -> None:
    for name in NAMES:
        _report(name, BANDITS)


def other_shares() -> None:
    for label, share in (("worse", 0.05 * 3), ("better", 0.05 / 3)):
        options = {"outages": {"down_share": share}}
        _report(f"USAnyOutages {label}", ["adaptive", "contextual"], env_options=options)


def deep() -> None:
    """MaskablePPO learns on `Candidates` from scratch, over the same trips as the bandits."""
    for name in NAMES:
        _report(name, ["adaptive", "maskable-ppo"])


def no_outages() -> None:
    agents = [*BANDITS, *OTHERS]
    columns = [run(name, agents, worlds=4) for name in ("USAny", "Sweden1Winter")]
    rows = [[agent, *(_minutes(results, agent) for results in columns)] for agent in agents]
    table(["Regret a trip, min", "USAny", "Sweden1Winter"], rows)


if __name__ == "__main__":
    main(speed, typical, other_shares, deep, no_outages)
