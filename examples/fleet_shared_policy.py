"""Train one policy that all vehicles share: python examples/fleet_shared_policy.py [ID] [STEPS]

SuperSuit turns each vehicle of PettingZoo's Parallel form into one env of a vector, and
stable-baselines3's PPO learns from them all. It needs `pip install supersuit`.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any

import supersuit
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed

from ev_charging_env import Candidates, compare, fleet_v0, trained

OFFER = functools.partial(Candidates, size=8, history=False)
TRAINING_WORLD = 1000  # It is scored in others.


def make_envs(name: str, copies: int) -> Any:
    fleet = OFFER(fleet_v0.parallel_env(name=name, world_seed=TRAINING_WORLD), shaping=True)
    vehicles = supersuit.pettingzoo_env_to_vec_env_v1(fleet)
    envs = supersuit.concat_vec_envs_v1(vehicles, copies, base_class="stable_baselines3")
    # The copies are clones, and SuperSuit drops stable-baselines3's seed. This gives copy i the
    # seed i, so that each plays days of its own.
    envs.venv.reset(seed=0)
    return envs


def train(name: str, steps: int, copies: int = 1) -> Callable[..., Any]:
    envs = make_envs(name, copies)

    # A vehicle is paid many steps after it chose, so nothing may fade on the way back.
    torch.set_num_threads(1)
    set_random_seed(0)
    model = PPO("MlpPolicy", envs, gamma=1.0, gae_lambda=1.0, n_steps=512, batch_size=512)
    return trained(model.learn(steps), OFFER)


if __name__ == "__main__":
    name = sys.argv[1] if len(sys.argv) > 1 else "ToyFleet"
    steps = int(sys.argv[2]) if len(sys.argv) > 2 else 60_000
    agents = {"shared policy": train(name, steps), "booking": "booking", "random": "random"}
    print(compare(name, agents, trips=5, baseline="booking", jobs=1))
