"""Train MaskablePPO on the candidate stops, and put it on the scoreboard.

python examples/train_maskable_ppo.py [STEPS]
"""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO

from ev_charging_env import Candidates, compare, trained

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
env = Candidates(gym.make("EVCharging-Sweden1-v0", world_seed=0), shaping=True)
model = MaskablePPO("MlpPolicy", env, gamma=1.0, n_steps=512, learning_rate=1e-3, seed=0)
model.learn(steps)

# The model has learned world 0, so that is where it is scored.
agents = {"my model": trained(model, Candidates), "static": "static", "thompson": "thompson"}
print(compare("Sweden1", agents, trips=100, worlds=[0], jobs=1))
