"""Seeded trajectories of what release 1.2 added: fleets, three worlds and four agents.

`trajectories-1.2.json` is what this file prints under that release. It uses public names alone.
"""

import json
import sys
import zlib
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import ev_charging_agents
import ev_charging_env as ev
from ev_charging_env import fleet_v0

sys.path.insert(0, str(Path(__file__).parent))
from trajectories import JOURNEYS, OPTIONS, Checksums, choose, scores, single, vector

FLEETS = {
    "plain": {},
    "alone": {"demand": "none", "vehicles": 15, "window_h": 0},
    "everything": OPTIONS["everything"] | {"vehicles": 12, "window_h": 1},
    "levels": {"charge_levels": [0.3, 0.9], "journeys": JOURNEYS, "battery_j": 3.2e8},
}
FLEET_AGENTS = [
    *("greedy", "epsilon-greedy", "thompson", "bayes-ucb", "index", "contextual", "meta-ppo"),
    *("gp-thompson", "adaptive", "booking", "selfish", "static"),
]


def dispatcher(options, offered):
    env = gym.make("EVCharging-ToyFleet-v0", world_seed=7, render_mode="ansi", **options)
    inner = env.unwrapped
    if offered:
        env = ev.Candidates(ev.NewWorldEvery(env, 2), size=6, shaping=True)
    sums = Checksums()
    rng = np.random.RandomState(0)
    outcome = env.reset(seed=11)
    for _ in range(300):
        sums.add_step(outcome)
        sums.add("text", zlib.crc32(env.render().encode()))
        if len(outcome) == 5 and outcome[2]:
            sums.add("stops", inner.stops().to_numpy())
            sums.add("others", inner.others_loss())
            outcome = env.reset()
        else:
            sums.add("best", inner.best_action())
            homeward = 0 if offered else inner.destination * len(inner.charge_levels)
            outcome = env.step(choose(rng, outcome[-1]["action_mask"], homeward))
    return sums.sums


def by_turns(options):
    env = fleet_v0.env(name="ToyFleet", world_seed=7, **options)
    env.reset(seed=11)
    sums = Checksums()
    rng = np.random.RandomState(0)
    for _ in env.agent_iter():
        outcome = env.last()
        sums.add_step(outcome)
        sums.add("state", env.state())
        env.step(None if outcome[2] else choose(rng, outcome[-1]["action_mask"], 19))
    return sums.sums


def updates(options):
    """All that a bandit's own `update` is given on a fleet."""
    sums = Checksums()

    class Witness(ev_charging_agents.ThompsonSampling):
        def update(self, observation, action, reward, following, terminated, truncated):
            sums.add_step((following, reward, terminated, truncated, observation))
            sums.add("action and trip", [action, self.trip])
            super().update(observation, action, reward, following, terminated, truncated)

    env = gym.make("EVCharging-ToyFleet-v0", world_seed=7, **options)
    env.reset(seed=11)
    Witness(env).drive(4)
    return sums.sums


def by_predict(agent_name, env_name, deterministic):
    """A loop that asks `predict` for its actions, and teaches by `update`."""
    env = gym.make(f"EVCharging-{env_name}-v0", world_seed=7)
    agent = getattr(ev_charging_agents, agent_name)(env, seed=5)
    sums = Checksums()
    observation, _ = env.reset(seed=11)
    for _ in range(200):
        action = int(agent.predict(observation, deterministic=deterministic)[0])
        outcome = env.step(action)
        agent.update(observation, action, *outcome[1::-1], *outcome[2:4])
        sums.add_step(outcome)
        observation = env.reset()[0] if outcome[2] or outcome[3] else outcome[0]
    return {key: sums.sums[key] for key in ("reward", "info.station")}


CASES = {}
for name in ("Sweden1Regional", "Sweden1Worse", "Sweden1Better"):
    CASES[f"{name}: single"] = partial(single, name, {}, offered=False)
    CASES[f"{name}: vector candidates"] = partial(vector, name, {}, offered=True)
for label in ("levels", "curve", "drift", "own model", "everything"):
    agents = ["gp-thompson", "adaptive", "booking", "selfish"]
    CASES[f"{label}: newer agents"] = partial(scores, "Toy", OPTIONS[label], agents, trips=25)
for label, options in FLEETS.items():
    CASES[f"{label} fleet: dispatcher"] = partial(dispatcher, options, offered=False)
    CASES[f"{label} fleet: candidates"] = partial(dispatcher, options, offered=True)
    CASES[f"{label} fleet: by turns"] = partial(by_turns, options)
    CASES[f"{label} fleet: updates"] = partial(updates, options)
    CASES[f"{label} fleet: agents"] = partial(scores, "ToyFleet", options, FLEET_AGENTS, trips=3)
for name in ("ThompsonSampling", "EpsilonGreedy", "MetaPPO", "Booking", "Random"):
    CASES[f"{name}: by predict"] = partial(by_predict, name, "Toy", False)
for name in ("ThompsonSampling", "Booking"):
    CASES[f"{name}: a fleet by predict"] = partial(by_predict, name, "ToyFleet", name == "Booking")

if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(case())}" for name, case in CASES.items()]
    print("{\n" + ",\n".join(lines) + "\n}")
