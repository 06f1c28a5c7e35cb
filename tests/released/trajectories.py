"""Seeded trajectories of every id, option and agent, as checksums.

`trajectories-1.1.json` is what this file prints under release 1.1. It uses public names alone, so
that it runs under any release.
"""

import json
import sys
import zlib
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path

import gymnasium as gym
import numpy as np

import ev_charging_env as ev

sys.path.insert(0, str(Path(__file__).parent))
import mine

HERE = Path(__file__).parent
IDS = [
    *("Sweden1", "Sweden2", "Norway", "Finland", "Toy", "Sweden1Partial", "Sweden1Drift"),
    *("Sweden1Busy", "Sweden1Curve", "SwedenAny"),
]
AGENTS = [
    *("greedy", "epsilon-greedy", "thompson", "bayes-ucb", "index", "contextual", "meta-ppo"),
    *("oracle", "static", "random", "q-learning"),
]
DEEP_AGENTS = ["ppo", "maskable-ppo", "dqn"]
JOURNEYS = [(0, 19), (19, 3), (7, 19), (12, 0)]
OPTIONS = {
    "ends": {"origin": 12, "destination": 1},
    "battery": {"battery_j": 3.2e8},
    "last charge": {"charge_at_destination": True},
    "levels": {"charge_levels": [0.3, 0.9]},
    "levels and last charge": {"charge_levels": 3, "charge_at_destination": True},
    "curve": {"charging_curve": [[0, 2e5], [0.6, 9e4], [1, 2e4]]},
    "priors": {"prior": {"queue_shape": 3}, "world_prior": {"queue_rate_s": 7200}},
    "drift": {"drift": 0.2, "journeys": JOURNEYS},
    "stop log": {"stop_log": HERE / "stops-1.1.csv", "drift": 0.1},
    "own model": {"station_model": mine.SteadyModel()},
    "demand file": {"demand": HERE / "demand-1.json", "departure_hour": 16.5},
    "clock and last charge": {"demand": "holiday", "charge_at_destination": True},
    "short": {"max_episode_steps": 3},
    "everything": {
        "charge_levels": 3,
        "charging_curve": "typical",
        "demand": "holiday",
        "journeys": JOURNEYS,
    },
}
SETTINGS = {name: (name, {}) for name in IDS} | {
    name: ("Toy", options) for name, options in OPTIONS.items()
}


class Checksums:
    """A sum for each key, in which every value has a weight of its own."""

    def __init__(self):
        self.sums = {}
        self.count = 0

    def add(self, key, value):
        if isinstance(value, dict):
            for name, part in sorted(value.items()):
                self.add(f"{key}.{name}", part)
        elif np.asarray(value).dtype == object:
            for part in value:
                self.add(key, 0 if part is None else part)
        else:
            numbers = np.asarray(value, float).ravel()
            turn = self.count + zlib.crc32(key.encode()) % 1000
            weights = 1.5 + np.sin(turn + np.arange(numbers.size))
            self.sums[key] = self.sums.get(key, 0.0) + float(numbers @ weights)

    def add_step(self, outcome):
        self.count += 1
        names = ("observation", "reward", "terminated", "truncated", "info")
        for name, value in zip(names if len(outcome) == 5 else names[::4], outcome, strict=True):
            self.add(name, value)


def choose(rng, mask, homeward):
    """Mix allowed actions, masked ones and those toward the destination."""
    allowed = np.flatnonzero(mask)
    return [allowed[rng.randint(allowed.size)], rng.randint(mask.size), homeward][
        min(rng.randint(5), 2)
    ]


def moving(env, options):
    """The user's world takes only seeds under 2**32, unlike those of `NewWorldEvery`."""
    return env if "station_model" in options else ev.NewWorldEvery(env, 4)


def single(name, options, offered):
    env = gym.make(f"EVCharging-{name}-v0", world_seed=7, render_mode="ansi", **options)
    inner = env.unwrapped
    if offered:
        env = ev.Candidates(moving(env, options), size=6, shaping=True)
    sums = Checksums()
    rng = np.random.RandomState(0)
    outcome = env.reset(seed=11)
    for _ in range(120):
        sums.add_step(outcome)
        if len(outcome) == 5 and (outcome[2] or outcome[3]):
            sums.add("itinerary", zlib.crc32(env.render().encode()))
            outcome = env.reset()
            sums.add("best time", inner.best_action()[1])
        else:
            homeward = 0 if offered else inner.destination * len(inner.charge_levels)
            outcome = env.step(choose(rng, outcome[-1]["action_mask"], homeward))
    return sums.sums


def vector(name, options, offered):
    mode = "SameStep" if offered else "NextStep"
    envs = gym.make_vec(
        f"EVCharging-{name}-v0", 3, world_seed=[7, 8, 7], masks=True, autoreset_mode=mode, **options
    )
    inner = envs
    if offered:
        envs = ev.VectorCandidates(moving(envs, options), size=6, shaping=True)
    sums = Checksums()
    rng = np.random.RandomState(0)
    outcome = envs.reset(seed=11)
    for _ in range(60):
        sums.add_step(outcome)
        n_levels = len(inner.call("charge_levels")[0])
        homeward = np.array(inner.call("destination")) * (0 if offered else n_levels)
        outcome = envs.step(np.array([*map(partial(choose, rng), envs.action_masks(), homeward)]))
    return sums.sums


def scores(name, options, agents, trips, **settings):
    results = ev.compare(
        name, agents, trips=trips, worlds=[3], jobs=1, env_options=options, **settings
    )
    assert not results.failures
    columns = ["regret_s", "trip_time_s", "stops"] + ["final_regret_s"] * bool(settings)
    rows = results.runs.set_index("agent")[columns].stack()
    return {" ".join(key): float(value) for key, value in rows.items()}


def plain_loop(agent_name):
    """One agent with no `compare` around it: phases of learning, then its final policy."""
    kind = entry_points(group="ev_charging.agents")[agent_name].load()
    agent = kind(gym.make("EVCharging-Finland-v0", world_seed=2), seed=5)
    agent.env.reset(seed=1)
    agent.learn(50).learn(31).drive(20)
    sums = Checksums()
    outcome = agent.env.reset()
    while len(outcome) == 2 or not (outcome[2] or outcome[3]):
        outcome = agent.env.step(int(agent.predict(outcome[0], deterministic=True)[0]))
        sums.add_step(outcome)
    return {key: sums.sums[key] for key in ("reward", "info.station")}


CASES = {}
for label, setting in SETTINGS.items():
    CASES[f"{label}: single"] = partial(single, *setting, offered=False)
    CASES[f"{label}: candidates"] = partial(single, *setting, offered=True)
    CASES[f"{label}: vector"] = partial(vector, *setting, offered=False)
    CASES[f"{label}: vector candidates"] = partial(vector, *setting, offered=True)
    agents = AGENTS if setting[0] == "Toy" else [name for name in AGENTS if name != "random"]
    CASES[f"{label}: agents"] = partial(scores, *setting, agents, trips=25)
for label in ("Finland", "everything"):
    CASES[f"{label}: final policies"] = partial(scores, *SETTINGS[label], AGENTS, 2, train_trips=40)
for label in ("Toy", "short"):
    CASES[f"{label}: deep"] = partial(scores, *SETTINGS[label], DEEP_AGENTS, 90, train_trips=101)
for name in AGENTS:
    CASES[f"{name}: plain loop"] = partial(plain_loop, name)

if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(case())}" for name, case in CASES.items()]
    print("{\n" + ",\n".join(lines) + "\n}")
