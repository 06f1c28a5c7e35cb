"""What clocks, curves, journeys and candidates cost: python benchmarks/options.py [PART ...]

Each ratio is a median of pairs that are timed side by side.
"""

import functools
import itertools
from typing import Any

import gymnasium as gym
import numpy as np
from common import Timer, in_new_process, main, paired_ratio, seconds, table
from trips import SWEDEN, dijkstra_timer, trip_s
from workloads import steps

from ev_charging_agents import Contextual, Greedy, MetaPPO, ThompsonSampling
from ev_charging_env import (
    Agent,
    Candidates,
    NewWorldEvery,
    VectorCandidates,
    load_scenario,
    sb3_vec_env,
)

BUSY = "EVCharging-Sweden1Busy-v0"
CURVE = "EVCharging-Sweden1Curve-v0"
PARTIAL = "EVCharging-Sweden1Partial-v0"
ANY = "EVCharging-SwedenAny-v0"


def _trips(kind: type[Agent], env_id: str, count: int = 1000) -> Timer:
    return functools.partial(trip_s, kind, env_id, count)


def _peak_mb(code: str) -> str:
    imports = "import gymnasium as gym, ev_charging_env, ev_charging_agents as agents"
    *_, peak_mb = in_new_process(f"{imports}; {code}")
    return f"{peak_mb:.0f}"


def busy() -> None:
    env = gym.make(BUSY)
    dijkstra_s = dijkstra_timer(load_scenario("Sweden1"))
    busy_step_s = steps("Sweden1Busy")
    plain_step_s = steps("Sweden1")
    contextual = _trips(Contextual, BUSY)

    def new_world_s(world: int) -> float:
        return seconds(lambda: env.reset(options={"world_seed": world + 1}))

    rows = {
        "A new world, in networkx Dijkstras": paired_ratio(new_world_s, lambda _: dijkstra_s()),
        "A step, over Sweden1's": paired_ratio(lambda _: busy_step_s(), lambda _: plain_step_s()),
        "A contextual trip, over thompson's there": paired_ratio(
            contextual, _trips(ThompsonSampling, BUSY)
        ),
        "…over thompson's on Sweden1": paired_ratio(contextual, _trips(ThompsonSampling, SWEDEN)),
        "Peak memory of 1,000 such trips, MB": _peak_mb(
            f"agents.Contextual(gym.make({BUSY!r})).drive(1000)"
        ),
    }
    table(["Sweden1Busy", "Measured"], rows.items())


def curve() -> None:
    rows = []
    for kind in (ThompsonSampling, Greedy):
        slower = paired_ratio(_trips(kind, CURVE, 300), _trips(kind, PARTIAL, 300))
        rows.append([kind.__name__, slower])
    table(["A trip of", "Sweden1Curve over Sweden1Partial"], rows)


def _legs_s(kind: type[Agent], env_id: str, world: int) -> float:
    env = gym.make(env_id, world_seed=world)
    env.reset(seed=world)
    kind(env).drive(300)  # Then each destination has been seen.
    agent = kind(env)
    return seconds(lambda: agent.learn(5000))


def journeys() -> None:
    rows = []
    for kind in (ThompsonSampling, Greedy):
        has_journeys = functools.partial(_legs_s, kind, ANY)
        fixed = functools.partial(_legs_s, kind, SWEDEN)
        rows.append(
            [f"A leg of {kind.__name__}, over Sweden1's", paired_ratio(has_journeys, fixed)]
        )
    many = f"gym.make({SWEDEN!r}, journeys=[(0, end) for end in range(1, 1001)])"
    peak_mb = _peak_mb(f"agents.ThompsonSampling({many}).drive(6000)")
    rows.append(["Peak memory with 1,000 destinations, MB", peak_mb])
    table(["SwedenAny", "Measured"], rows)


def learners() -> None:
    slower = paired_ratio(_trips(MetaPPO, SWEDEN), _trips(ThompsonSampling, SWEDEN))
    table(["A trip of", "Over thompson's"], [["meta-ppo", slower]])


def _steps_a_second(envs: Any, n_steps: int) -> float:
    actions = np.random.default_rng(0).integers(16, size=(n_steps, envs.num_envs))

    def replay() -> None:
        for batch in actions:
            envs.step(batch)

    envs.reset(seed=0)
    return actions.size / seconds(replay, repeats=5)


def _moving(env: Any, every: int | None) -> Any:
    if every is None:
        return env
    return NewWorldEvery(env, every)


def _single_env(every: int | None) -> Candidates:
    return Candidates(_moving(gym.make(SWEDEN), every))


def candidates() -> None:
    rows = []
    for size, every in itertools.product((64, 1024), (None, 300)):
        native = _steps_a_second(VectorCandidates(_moving(gym.make_vec(SWEDEN, size), every)), 600)
        singles = gym.vector.SyncVectorEnv([functools.partial(_single_env, every)] * size)
        sync = _steps_a_second(singles, 25_000 // size)
        name = f"{size:,} envs"
        if every:
            name += f", a new world every {every} trips"
        rows.append([name, f"{native:,.0f}", f"{sync:,.0f}", f"{native / sync:.0f}"])
    table(["Steps a second", "VectorCandidates", "SyncVectorEnv", "Ratio"], rows)


def sb3() -> None:
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.env_util import make_vec_env

    def rate(envs: Any) -> str:
        model = MaskablePPO("MlpPolicy", envs, n_steps=128, batch_size=2048, n_epochs=4)
        model.learn(8192)
        return f"{81_920 / seconds(lambda: model.learn(81_920)):,.0f}"

    torch.set_num_threads(1)
    ours = rate(sb3_vec_env(VectorCandidates(gym.make_vec(SWEDEN, 64))))
    theirs = rate(make_vec_env(lambda: _single_env(every=None), 64))
    header = ["MaskablePPO, 64 envs", "sb3_vec_env", "make_vec_env"]
    table(header, [["Steps a second", ours, theirs]])


if __name__ == "__main__":
    main(busy, curve, journeys, learners, candidates, sb3)
