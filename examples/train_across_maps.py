"""Train one policy on many generated maps, and score it on suite version 1.

python examples/train_across_maps.py [STEPS [WORLDS [TRIPS]]]

With 50 worlds of 500 trips, the score is the suite's own.
"""

import functools
import sys
from typing import Any

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv

from ev_charging_env import Candidates, NewWorldEvery, generate_scenario, run_suite, trained

N_MAPS = 16
full_layout = functools.partial(Candidates, layout="full")
FEATURES = full_layout(gym.make("EVCharging-Toy-v0")).features


def training_env(number: int) -> gym.Env[Any, Any]:
    """The suite's maps have seeds that are long hashes, so it has none of these."""
    options = [{}, {"drift": 0.01}, {"demand": "holiday"}, {"outages": "typical"}][number % 4]
    env = gym.make("EVCharging-Custom-v0", scenario=generate_scenario(number), **options)
    return full_layout(NewWorldEvery(env, trips=200), shaping=True)


class SlotScores(torch.nn.Module):
    """One network scores every slot. It starts out preferring a low hopeful loss."""

    def __init__(self) -> None:
        super().__init__()
        self.hidden = torch.nn.Linear(len(FEATURES), 16)
        self.output = torch.nn.Linear(16, 1)
        torch.nn.init.zeros_(self.output.weight)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        slots = observations.reshape(len(observations), -1, len(FEATURES))
        learned = self.output(torch.tanh(self.hidden(slots))).squeeze(-1)
        return 10 * learned - 30 * slots[..., FEATURES.index("hopeful_loss")]


class Policy(MaskableActorCriticPolicy):
    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, net_arch={"pi": [], "vf": [32]}, **settings)
        self.action_net = SlotScores()
        self.optimizer = self.optimizer_class(self.parameters(), **self.optimizer_kwargs)


if __name__ == "__main__":
    given = [int(word) for word in sys.argv[1:]]
    steps, worlds, trips = [*given, *[50_000, 5, 500][len(given) :]]
    envs = DummyVecEnv([functools.partial(training_env, number) for number in range(N_MAPS)])
    n_steps = min(steps // N_MAPS, 128)
    model = MaskablePPO(
        Policy, envs, gamma=1.0, n_steps=n_steps, batch_size=4 * n_steps, n_epochs=3, seed=0
    )
    model.learn(steps)

    agents = {"my policy": trained(model, full_layout)}
    print(run_suite(agents, version=1, worlds=worlds, trips=trips, jobs=1, progress=True))
