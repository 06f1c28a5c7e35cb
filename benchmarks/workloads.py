"""What `release.py` times. It uses public names alone, so that it runs under any release.

It reads a workload's name from each line of its input, and prints the seconds of one unit of it.
"""

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from common import seconds

import ev_charging_agents as agents
import ev_charging_env as ev

Timer = Callable[[], float]
NUM_ENVS = 1024


def trips(agent_name: str, env_name: str = "Sweden1", count: int = 1000) -> Timer:
    env = gym.make(f"EVCharging-{env_name}-v0")
    kind = getattr(agents, agent_name)

    def run() -> None:
        env.reset(seed=0)
        kind(env).drive(count)

    return lambda: seconds(run) / count


def steps(env_name: str = "Sweden1", **options: Any) -> Timer:
    """Replay a Thompson run's actions, resets included."""
    env = gym.make(f"EVCharging-{env_name}-v0", **options)
    agent = agents.ThompsonSampling(env)
    env.reset(seed=0)
    routes = []
    for _ in range(1000):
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

    return lambda: seconds(replay) / sum(map(len, routes))


def vector_steps(
    with_candidates: bool, env_name: str = "Sweden1", num_envs: int = NUM_ENVS, **options: Any
) -> Timer:
    """Replay random allowed actions."""
    envs: Any = gym.make_vec(f"EVCharging-{env_name}-v0", num_envs, **options)
    if with_candidates:
        envs = ev.VectorCandidates(envs)
    rng = np.random.default_rng(0)
    envs.reset(seed=0)
    actions = []
    for _ in range(200):
        masks = envs.action_masks()
        actions.append((rng.random(masks.shape, np.float32) * masks).argmax(axis=1))
        envs.step(actions[-1])

    def replay() -> None:
        for batch in actions:
            envs.step(batch)

    def timer() -> float:
        envs.reset(seed=0)
        return seconds(replay) / len(actions) / num_envs

    return timer


BANDITS = ("Greedy", "EpsilonGreedy", "ThompsonSampling", "BayesUCB", "Index")
WORKLOADS: dict[str, Callable[[], Timer]] = {
    **{f"A trip of {name}": functools.partial(trips, name) for name in BANDITS},
    **{
        f"A trip of ThompsonSampling on {name}": functools.partial(
            trips, "ThompsonSampling", name, 300
        )
        for name in ("Sweden1Curve", "Sweden1Drift", "Sweden1Busy", "SwedenAny")
    },
    "env.step": steps,
    "env.step on Sweden1Busy": functools.partial(steps, "Sweden1Busy"),
    "The vector step, for each env": functools.partial(vector_steps, False),
    "VectorCandidates, for each env": functools.partial(vector_steps, True),
}


@functools.cache
def warmed_up(name: str) -> Timer:
    timer = WORKLOADS[name]()
    timer()
    return timer


if __name__ == "__main__":
    if not Path(ev.__file__).is_relative_to(sys.argv[1]):
        sys.exit(f"This would time {ev.__file__}, not the code in {sys.argv[1]}.")
    for line in sys.stdin:
        name = line.strip()
        print(";".join(WORKLOADS) if name == "names" else warmed_up(name)(), flush=True)
