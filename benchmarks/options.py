"""What clocks, curves, journeys and candidates cost: python benchmarks/options.py [PART ...]

Each ratio is a median of pairs that are timed side by side.
"""

import itertools
import statistics
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from common import in_new_process, main, seconds, table
from trips import SWEDEN, dijkstra_timer, steps_a_second, trip_s

from ev_charging_agents import Contextual, Greedy, MetaPPO, ThompsonSampling
from ev_charging_env import Candidates, NewWorldEvery, VectorCandidates, load_scenario, sb3_vec_env

BUSY, CURVE, PARTIAL, ANY = (
    f"EVCharging-{name}-v0"
    for name in ("Sweden1Busy", "Sweden1Curve", "Sweden1Partial", "SwedenAny")
)


def ratio(top: Callable[[int], float], bottom: Callable[[int], float], pairs: int = 5) -> str:
    return f"{statistics.median(top(n) / bottom(n) for n in range(pairs)):.2f}"


def trips(agent: Any, env_id: str, count: int = 1000) -> Callable[[int], float]:
    return lambda world: trip_s(agent, env_id, count, world)


def peak_mb(code: str) -> str:
    start = "import gymnasium as gym, ev_charging_env, ev_charging_agents as agents"
    return f"{in_new_process(f'{start}; {code}')[-1]:.0f}"


def busy() -> None:
    env, dijkstra_s = gym.make(BUSY), dijkstra_timer(load_scenario("Sweden1"))

    def new_world_s(seed: int) -> float:
        return seconds(lambda: env.reset(options={"world_seed": seed + 1}))

    rows = {
        "A new world, in networkx Dijkstras": ratio(new_world_s, lambda _: dijkstra_s()),
        "A step, over Sweden1's": ratio(
            lambda _: steps_a_second(), lambda _: steps_a_second(BUSY), 3
        ),
        "A contextual trip, over thompson's there": ratio(
            trips(Contextual, BUSY), trips(ThompsonSampling, BUSY)
        ),
        "…over thompson's on Sweden1": ratio(
            trips(Contextual, BUSY), trips(ThompsonSampling, SWEDEN)
        ),
        "Peak memory of 1,000 such trips, MB": peak_mb(
            f"agents.Contextual(gym.make({BUSY!r})).drive(1000)"
        ),
    }
    table(["Sweden1Busy", "Measured"], rows.items())


def curve() -> None:
    rows = (
        [agent.__name__, ratio(trips(agent, CURVE, 300), trips(agent, PARTIAL, 300))]
        for agent in (ThompsonSampling, Greedy)
    )
    table(["A trip of", "Sweden1Curve over Sweden1Partial"], rows)


def journeys() -> None:
    def leg_s(agent_class: Any, env_id: str) -> Callable[[int], float]:
        def measure(world: int) -> float:
            env = gym.make(env_id, world_seed=world)
            env.reset(seed=world)
            agent_class(env).drive(300)  # Then each destination has been seen.
            agent = agent_class(env)
            return seconds(lambda: agent.learn(5000))

        return measure

    rows = [
        [f"A leg of {a.__name__}, over Sweden1's", ratio(leg_s(a, ANY), leg_s(a, SWEDEN))]
        for a in (ThompsonSampling, Greedy)
    ]
    many = f"env = gym.make({SWEDEN!r}, journeys=[(0, end) for end in range(1, 1001)])"
    rows.append(
        [
            "Peak memory with 1,000 destinations, MB",
            peak_mb(f"{many}; agents.ThompsonSampling(env).drive(6000)"),
        ]
    )
    table(["SwedenAny", "Measured"], rows)


def learners() -> None:
    slower = ratio(trips(MetaPPO, SWEDEN), trips(ThompsonSampling, SWEDEN))
    table(["A trip of", "Over thompson's"], [["meta-ppo", slower]])


def candidates() -> None:
    def rate(envs: Any, steps: int) -> float:
        actions = np.random.default_rng(0).integers(16, size=(steps, envs.num_envs))
        envs.reset(seed=0)
        replay_s = seconds(lambda: [envs.step(batch)[1] for batch in actions], repeats=5)
        return actions.size / replay_s

    def rows() -> Any:
        for size, every in itertools.product((64, 1024), (None, 300)):

            def moving(env: Any, every: int | None = every) -> Any:
                return NewWorldEvery(env, every) if every else env

            native = rate(VectorCandidates(moving(gym.make_vec(SWEDEN, size))), 600)
            singles = [lambda: Candidates(moving(gym.make(SWEDEN)))] * size
            sync = rate(gym.vector.SyncVectorEnv(singles), 25_000 // size)
            name = f"{size:,} envs" + f", a new world every {every} trips" * bool(every)
            yield [name, f"{native:,.0f}", f"{sync:,.0f}", f"{native / sync:.0f}"]

    table(["Steps a second", "VectorCandidates", "SyncVectorEnv", "Ratio"], rows())


def sb3() -> None:
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.env_util import make_vec_env

    def rate(envs: Any) -> str:
        model = MaskablePPO("MlpPolicy", envs, n_steps=128, batch_size=2048, n_epochs=4).learn(8192)
        return f"{81_920 / seconds(lambda: model.learn(81_920)):,.0f}"

    torch.set_num_threads(1)
    ours = rate(sb3_vec_env(VectorCandidates(gym.make_vec(SWEDEN, 64))))
    theirs = rate(make_vec_env(lambda: Candidates(gym.make(SWEDEN)), 64))
    table(
        ["MaskablePPO, 64 envs", "sb3_vec_env", "make_vec_env"], [["Steps a second", ours, theirs]]
    )


if __name__ == "__main__":
    main(busy, curve, journeys, learners, candidates, sb3)
