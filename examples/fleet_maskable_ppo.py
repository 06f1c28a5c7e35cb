"""Train MaskablePPO as a fleet's dispatcher: python examples/fleet_maskable_ppo.py [ID] [STEPS]"""

import functools
import sys
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from ev_charging_env import Candidates, NewWorldEvery, compare, trained

OFFER = functools.partial(Candidates, size=8, history=False)


def train(name: str, steps: int) -> Callable[..., Any]:
    def make() -> gym.Env[Any, Any]:
        # Each day is in a new world, and none of those is among the ones that it is scored in.
        return OFFER(NewWorldEvery(gym.make(f"EVCharging-{name}-v0"), trips=1), shaping=True)

    torch.set_num_threads(1)
    envs = VecNormalize(DummyVecEnv([make] * 4), norm_obs=False, gamma=1.0)
    model = MaskablePPO("MlpPolicy", envs, gamma=1.0, n_steps=256, batch_size=256, seed=0)
    return trained(model.learn(steps), OFFER, vec_normalize=False)


if __name__ == "__main__":
    name = sys.argv[1] if len(sys.argv) > 1 else "ToyFleet"
    steps = int(sys.argv[2]) if len(sys.argv) > 2 else 20_000
    agents = {"dispatcher": train(name, steps), "booking": "booking", "random": "random"}
    print(compare(name, agents, trips=5, baseline="booking", jobs=1))
