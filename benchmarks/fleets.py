"""Fleets: python benchmarks/fleets.py [PART ...]"""

import runpy
import time
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
from common import RESULTS, ROOT, in_new_process, main, paired_ratio, seconds, table

from ev_charging_agents import Booking, Static, ThompsonSampling
from ev_charging_env import compare
from ev_charging_env.results.intervals import paired_ratio as ratio_of_means
from ev_charging_env.results.scoreboard import estimate

AGENTS = ["booking", "selfish", "thompson", "index"]
TRAINING_STEPS = {"fleet_maskable_ppo.py": 300_000, "fleet_shared_policy.py": 3_000_000}


def _scores(name: str, worlds: int, days: int) -> None:
    results = compare(
        name, AGENTS, trips=days, worlds=worlds, baseline="selfish", out=RESULTS / name
    )
    print(results)
    regrets_s = results.runs.pivot_table(index="world", columns="agent", values="regret_s")
    print(
        "booking over thompson:", estimate(*ratio_of_means(regrets_s.booking, regrets_s.thompson))
    )


def commuters() -> None:
    _scores("Sweden1Fleet", worlds=20, days=10)


def country() -> None:
    _scores("SwedenAnyFleet", worlds=5, days=5)


def learners() -> None:
    agents: dict[str, Any] = {"booking": "booking", "static": "static"}
    for script, steps in TRAINING_STEPS.items():
        start_s = time.perf_counter()
        agents[script] = runpy.run_path(str(ROOT / "examples" / script))["train"](
            "Sweden1Fleet", steps
        )
        print(f"{script}: {steps:,} steps in {time.perf_counter() - start_s:.0f} s")
    print(compare("Sweden1Fleet", agents, trips=10, worlds=5, baseline="booking", jobs=1))


def _recorded(name: str, world: int, steps: int, **options: Any) -> tuple[Any, list[list[int]]]:
    """Return an env, and the actions of whole episodes that `thompson` drove in it."""
    env = gym.make(f"EVCharging-{name}-v0", world_seed=world, **options)
    agent = ThompsonSampling(env)
    episodes: list[list[int]] = []
    while sum(map(len, episodes)) < steps:
        observation, _ = env.reset(seed=None if episodes else 0)
        episodes.append([])
        ended = False
        while not ended:
            episodes[-1].append(agent.act(observation))
            observation, _, ended, _, _ = env.step(episodes[-1][-1])
    return env, episodes


def _step_s(name: str, world: int, **options: Any) -> float:
    """Time the steps alone, with no reset and no agent."""
    env, episodes = _recorded(name, world, 7000, **options)
    total_s = 0.0
    for number, actions in enumerate(episodes):
        env.reset(seed=None if number else 0)
        start_s = time.perf_counter()
        for action in actions:
            env.step(action)
        total_s += time.perf_counter() - start_s
    return total_s / sum(map(len, episodes))


def _decision_s(name: str) -> float:
    env = gym.make(f"EVCharging-{name}-v0")
    agent = Booking(env)
    agent.learn(10)
    return seconds(lambda: agent.learn(2000)) / 2000


def _booking_day(name: str, vehicles: int) -> tuple[float, int]:
    """Return the seconds that a day takes, and its decisions."""
    env = gym.make(f"EVCharging-{name}-v0", vehicles=vehicles)
    env.reset(seed=0)
    agent = Booking(env)
    agent.learn(10)
    plans_before = agent.plans
    return seconds(lambda: agent.drive(1)), agent.plans - plans_before


def scaling() -> None:
    """Ten times the vehicles should take booking ten times as long, or as many more decisions."""

    def rows() -> Iterator[list[str]]:
        for name, few in (("Sweden1Fleet", 100), ("Sweden1Fleet", 1000), ("SwedenAnyFleet", 1000)):
            few_s, few_decisions = _booking_day(name, few)
            many_s, many_decisions = _booking_day(name, 10 * few)
            day = many_s / few_s
            decisions = many_decisions / few_decisions
            ratios = [f"{ratio:.2f}" for ratio in (day, decisions, day / decisions)]
            yield [f"{name}, {10 * few:,} vehicles over {few:,}", *ratios]

    table(["booking", "A day's time", "Its decisions", "A decision's time"], rows())


def print_large_day_s() -> None:
    agent = Static(gym.make("EVCharging-SwedenAnyFleet-v0", vehicles=10_000))
    agent.learn(10)
    print(seconds(lambda: agent.drive(1)))


def speed() -> None:
    def fleet_s(world: int) -> float:
        return _step_s("Sweden1Fleet", world)

    def rows() -> Iterator[list[str]]:
        yield ["A dispatcher's step, µs", f"{1e6 * fleet_s(0):.0f}"]
        yield ["…over Sweden1Busy's", paired_ratio(fleet_s, lambda w: _step_s("Sweden1Busy", w))]
        larger = paired_ratio(lambda w: _step_s("Sweden1Fleet", w, vehicles=1000), fleet_s)
        yield ["…with 1,000 vehicles, over that with 100", larger]
        for name in ("Sweden1Fleet", "SwedenAnyFleet"):
            yield [f"A decision of booking on {name}, ms", f"{1e3 * _decision_s(name):.1f}"]
        day_s, peak_mb = in_new_process("import fleets; fleets.print_large_day_s()")
        yield ["A day of 10,000 vehicles under static", f"{day_s:.0f} s, {peak_mb:.0f} MB"]

    table(["", "Measured"], rows())


if __name__ == "__main__":
    main(commuters, country, learners, speed, scaling)
