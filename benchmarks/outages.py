"""Real cars, and stations that fail: python benchmarks/outages.py [PART ...]"""

import functools
from typing import Any

import gymnasium as gym
import numpy as np
from common import Timer, main, paired_ratio, seconds, table
from scores import regrets_s, run, text
from trips import trip_s

from ev_charging_agents import Adaptive, Static, ThompsonSampling
from ev_charging_env import Results
from ev_charging_env.results import intervals

US = "EVCharging-USAnyOutages-v0"
SWEDEN = "EVCharging-Sweden1Outages-v0"
N_WORLDS = 10
NUM_ENVS = 256
BANDITS = ["adaptive", "contextual", "index", "thompson", "static"]
OTHERS = ["greedy", "epsilon-greedy", "bayes-ucb", "gp-thompson", "meta-ppo", "random"]


def _step_timer(env_id: str, **options: Any) -> Timer:
    """Replay the steps of `static`, with their resets."""
    env = gym.make(env_id, **options)
    agent = Static(env)
    env.reset(seed=0)
    routes = []
    for _ in range(500):
        observation, _ = env.reset()
        route = []
        ended = False
        while not ended:
            route.append(agent.act(observation))
            observation, _, ended, _, _ = env.step(route[-1])
        routes.append(route)

    def replay() -> None:
        env.reset(seed=0)
        for route in routes:
            env.reset()
            for action in route:
                env.step(action)

    return lambda _: seconds(replay) / sum(map(len, routes))


def _vector_step_timer(env_id: str, **options: Any) -> Timer:
    """Replay random allowed actions."""
    envs: Any = gym.make_vec(env_id, NUM_ENVS, **options)
    rng = np.random.default_rng(0)
    envs.reset(seed=0)
    actions = []
    for _ in range(100):
        masks = envs.action_masks()
        actions.append((rng.random(masks.shape, np.float32) * masks).argmax(axis=1))
        envs.step(actions[-1])

    def replay() -> None:
        for batch in actions:
            envs.step(batch)

    def timer(_: int) -> float:
        envs.reset(seed=0)
        return seconds(replay)

    return timer


def speed() -> None:
    timers = {"A step": _step_timer, "A vector step": _vector_step_timer}
    rows = []
    for name, timer in timers.items():
        ratios = [paired_ratio(timer(each), timer(each, outages=None)) for each in (US, SWEDEN)]
        rows.append([f"{name}, over one without outages", *ratios])
    ratios = []
    for env_id in (US, SWEDEN):
        adaptive = functools.partial(trip_s, Adaptive, env_id, 300)
        thompson = functools.partial(trip_s, ThompsonSampling, env_id, 300)
        ratios.append(paired_ratio(adaptive, thompson, pairs=3))
    rows.append(["A trip of adaptive, over thompson's", *ratios])
    table(["", "USAnyOutages", "Sweden1Outages"], rows)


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
    for name in ("USAnyOutages", "Sweden1Outages"):
        _report(name, BANDITS)


def other_shares() -> None:
    for label, share in (("worse", 0.05 * 3), ("better", 0.05 / 3)):
        options = {"outages": {"down_share": share}}
        _report(f"USAnyOutages {label}", ["adaptive", "contextual"], env_options=options)


def deep() -> None:
    """MaskablePPO learns on `Candidates` from scratch, over the same trips as the bandits."""
    for name in ("USAnyOutages", "Sweden1Outages"):
        _report(name, ["adaptive", "maskable-ppo"])


def no_outages() -> None:
    agents = [*BANDITS, *OTHERS]
    columns = [run(name, agents, worlds=4) for name in ("USAny", "Sweden1Winter")]
    rows = [[agent, *(_minutes(results, agent) for results in columns)] for agent in agents]
    table(["Regret a trip, min", "USAny", "Sweden1Winter"], rows)


if __name__ == "__main__":
    main(speed, typical, other_shares, deep, no_outages)
