"""Train general-ppo with stable-baselines3: python scripts/train_general_ppo.py [--out FILE]

An episode is a whole run of the suite's length, in one world of one task. A step is a phase of
learning, and its action is the preferences by which every stop of that phase is chosen. So one
reward covers many trips, and exploring can pay within it.

Each world is driven several times with the same noise. The reward is the regret saved against the
earlier runs there, which takes out nearly all that is the world's luck. The worlds and maps are
those of a key of their own. Nothing is imitated.

There are two stages, on two keys. In the first, all worlds count alike. In the second, a world
counts for more if it costs more, as it does in the score. `--updates 0 0` writes the start.
"""

import argparse
import functools
import time
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv

from ev_charging_agents.general_ppo import N_CONTEXT, N_PREFERENCES, PHASE_STARTS, Chooser, Floats
from ev_charging_agents.learned import FOLDER, write_weights
from ev_charging_env import Candidates
from ev_charging_env.experiments.suite.version1 import VERSION_1

TASKS = [task.name for task in VERSION_1.tasks if not task.vehicles]
PHASE_TRIPS = np.diff([0, *PHASE_STARTS, VERSION_1.trips])
RUNS_A_WORLD = 8
WIDTH = 16
MOST_PREFERENCE = 10.0
#: By stage: a world's weight goes with its regret to this power.
STAKES = (0.0, 0.5)


class Runs(gym.Env[Any, Any]):
    """The runs of one task, in world after world."""

    observation_space = gym.spaces.Box(-1, 1, (N_CONTEXT,))
    action_space = gym.spaces.Box(-MOST_PREFERENCE, MOST_PREFERENCE, (N_PREFERENCES,))

    def __init__(self, task: str, key: str, phase_trips: list[int], stakes: float) -> None:
        self._setting = VERSION_1.setting(task, key, options={}, first_world=0)
        self._phase_trips = phase_trips
        self._added_s = VERSION_1.added_regret_s * sum(phase_trips)
        self._stakes = stakes
        self._world_regrets_s: list[float] = []
        self._n_runs = 0
        self._actions = np.zeros((len(phase_trips), N_PREFERENCES))  # of the last run

    def _drive(self, trips: int, preferences: Floats) -> float:
        """Return the regret."""
        regret_s = 0.0
        for _ in range(trips):
            ended = False
            while not ended:
                slot = self._chooser.choose(self._observation, preferences)
                self._observation, _, arrived, truncated, info = self._env.step(slot)
                regret_s += info["regret_s"]
                ended = arrived or truncated
            self._observation, _ = self._env.reset()
        return regret_s

    def _enter_world(self, world: int) -> None:
        """The first run in a world repeats the last one's actions, and only gives the baseline."""
        with self._setting.maker.fresh(world) as made:
            self._env = Candidates(made.env, layout="full")
        self._chooser = Chooser(self._env.features)
        self._observation, _ = self._env.reset(seed=0)
        phases = zip(self._phase_trips, self._actions, strict=True)
        self._earlier_s = [[self._drive(trips, action)] for trips, action in phases]
        self._world_regrets_s.append(np.sum(self._earlier_s) + self._added_s)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        world, run = divmod(self._n_runs, RUNS_A_WORLD)
        if run == 0:
            self._enter_world(world)
        self._n_runs += 1
        self._phase = 0
        self._baseline_s = np.mean(self._earlier_s, axis=1)
        self._observation, _ = self._env.reset(seed=0)
        return self._chooser.context(self._observation).astype(np.float32), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        phase = self._phase
        self._actions[phase] = action
        regret_s = self._drive(self._phase_trips[phase], self._actions[phase])
        self._earlier_s[phase].append(regret_s)
        # As in the score, what counts is the share of the regret that is saved.
        scale_s = self._baseline_s.sum() + self._added_s
        weight = (scale_s / np.mean(self._world_regrets_s)) ** self._stakes
        reward = weight * (self._baseline_s[phase] - regret_s) / scale_s
        self._phase += 1
        context = self._chooser.context(self._observation).astype(np.float32)
        return context, float(reward), self._phase == len(self._phase_trips), False, {}


def new_model(seed: int, tasks: list[str], phase_trips: list[int], stakes: float) -> PPO:
    torch.set_num_threads(1)
    key = f"general-ppo {seed}"
    envs = DummyVecEnv([functools.partial(Runs, task, key, phase_trips, stakes) for task in tasks])
    n_steps = RUNS_A_WORLD * len(phase_trips)
    model = PPO(
        "MlpPolicy",
        envs,
        learning_rate=lambda left: 5e-4 + 2.5e-3 * left,
        n_steps=n_steps,
        batch_size=n_steps * len(tasks),
        n_epochs=10,
        gamma=1.0,
        gae_lambda=1.0,
        policy_kwargs={"net_arch": {"pi": [WIDTH], "vf": [WIDTH]}, "log_std_init": -0.2},
        seed=seed,
        device="cpu",
    )
    # The rewards have a mean of about 0. A critic that began at random would only add noise.
    torch.nn.init.zeros_(model.policy.value_net.weight)
    torch.nn.init.zeros_(model.policy.action_net.weight)
    return model


def _tensors(model: PPO) -> dict[str, torch.Tensor]:
    hidden = model.policy.mlp_extractor.policy_net[0]
    output = model.policy.action_net
    return {
        "hidden": hidden.weight,
        "hidden_bias": hidden.bias,
        "output": output.weight,
        "output_bias": output.bias,
    }


def weights_of(model: PPO) -> dict[str, Any]:
    """Return them as a file holds them."""
    tensors = _tensors(model).items()
    return {name: tensor.detach().numpy().astype(float).round(6) for name, tensor in tensors}


def start_from(model: PPO, weights: dict[str, Any]) -> None:
    with torch.no_grad():
        for name, tensor in _tensors(model).items():
            tensor.copy_(torch.as_tensor(weights[name]))


def train(model: PPO, updates: int) -> None:
    steps_an_update = model.n_steps * model.n_envs
    start_s = time.perf_counter()

    def report(*_: Any) -> bool:
        done, steps_over = divmod(model.num_timesteps, steps_an_update)
        if not steps_over:
            first, _ = model.predict(np.zeros(N_CONTEXT, np.float32), deterministic=True)
            minutes = (time.perf_counter() - start_s) / 60
            print(f"{done} of {updates}, {minutes:.1f} min. At first: {first.round(2)}", flush=True)
        return True

    if updates:
        model.learn(updates * steps_an_update, callback=report)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=FOLDER / "general-ppo.json")
    parser.add_argument("--updates", type=int, nargs=2, default=[40, 30], help="of each stage")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()

    learned = None
    for stage, updates in enumerate(given.updates):
        learner = new_model(2 * given.seed + stage, TASKS, PHASE_TRIPS.tolist(), STAKES[stage])
        if learned is not None:
            start_from(learner, learned)
        train(learner, updates)
        learned = weights_of(learner)
    write_weights(given.out, "general-ppo", learned, updates=given.updates, seed=given.seed)
    print(f"Wrote {given.out}.")
