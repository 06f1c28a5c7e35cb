"""Train meta-ppo with stable-baselines3: python scripts/train_meta_ppo.py [--out FILE]

An episode is `TRIPS` trips in one world, so that exploring can pay. Its end is charged for
`LATER_TRIPS` more on the route that looks best by then. The reward is minus the regret, which ranks
policies as time does, with less noise. Nothing is imitated. `--updates 0` writes the start.
"""

import argparse
import itertools
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium.vector import VectorWrapper
from gymnasium.vector.utils import batch_space
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import nn

from ev_charging_agents.learned import FOLDER, write_weights
from ev_charging_agents.meta_ppo import (
    EVERY_STATION,
    N_FEATURES,
    N_SLOTS,
    Floats,
    Outlook,
    Seen,
    outdated,
    scores,
)
from ev_charging_env import NewWorldEvery, Planner, VectorCandidates, World, sb3_vec_env

ENVS, STEPS, WIDTH, REWARD_UNIT_H = 64, 1024, 16, 20
TRIPS, LATER_TRIPS = 300, 700
N_HINTS = 7


class Hindsight:
    """Tells the critic how good the route that looks best truly is. So the gain from a discovery
    shows in the value at once, and need not be picked out of the noise of many later trips."""

    def __init__(self, env: Any, outlook: Outlook) -> None:
        self._planner, self._outlook, self._origin = Planner(env), outlook, env.origin
        self._legs = env.network.to_networkx()

    def _time_s(self, route: list[int], queue_s: Floats, s_per_j: Floats) -> float:
        legs = [self._legs[a][b] for a, b in itertools.pairwise([self._origin, *route])]
        stops = zip(route[:-1], legs, strict=False)
        stops_s = sum(queue_s[stop] + leg["energy_j"] * s_per_j[stop] for stop, leg in stops)
        return sum(leg["time_s"] for leg in legs) + stops_s

    def best_s(self, world: World) -> float:
        return self._planner.time_to_go(world.mean_queue_s, world.mean_s_per_j)[self._origin]

    def times_s(self, world: World, seen: Floats) -> tuple[float, float]:
        """Return that route's true time, and its believed one."""
        believed = [costs[0] for costs in self._outlook.costs(EVERY_STATION, Seen(*seen))]
        route = self._planner.route(*believed)
        true_s = self._time_s(route, world.mean_queue_s, world.mean_s_per_j)
        return true_s, self._time_s(route, *believed)


class Lives(VectorWrapper):
    """Shows the policy's features and then the critic's hints. An episode ends with its world."""

    def __init__(self, env_id: str, size: int) -> None:
        envs = NewWorldEvery(gym.make_vec(env_id, size, autoreset_mode="SameStep"), TRIPS)
        super().__init__(VectorCandidates(envs, N_SLOTS, history=False))
        self._outlook = Outlook(single := gym.make(env_id).unwrapped)
        self._hindsight, self._origin = Hindsight(single, self._outlook), envs.origin
        self._prior_to_go_s = self._outlook.prior_to_go_s()
        self._seen = np.zeros((3, size, envs.network.n_stations))
        self._onward_s = np.zeros((2, size, envs.network.n_stations))
        self._trips, self._surveyed = np.ones(size, int), self._seen[0].copy()
        self._best_s, self._excess_s = np.zeros(size), np.zeros((2, size))
        shape = (N_SLOTS * N_FEATURES + N_HINTS,)
        self.single_observation_space = gym.spaces.Box(-np.inf, np.inf, shape)
        self.observation_space = batch_space(self.single_observation_space, size)

    def _start_trips(self, envs: Iterable[int]) -> None:
        worlds = self.env.call("world")
        for env in envs:
            seen = self._seen[:, env]
            if self._trips[env] == 1:
                seen[:] = 0
                self._best_s[env] = self._hindsight.best_s(worlds[env])
            if self._trips[env] == 1 or outdated(seen[0], self._surveyed[env]):
                self._onward_s[:, env] = self._outlook.to_go_s(Seen(*seen)) - self._prior_to_go_s
                self._surveyed[env] = seen[0]
            self._excess_s[:, env] = self._hindsight.times_s(worlds[env], seen) - self._best_s[env]

    def _observe(self, slots: Any) -> Any:
        stations, slots = self.env.candidate_actions(), slots.reshape(self.num_envs, N_SLOTS, -1)
        places = stations + self._seen.shape[2] * np.arange(self.num_envs)[:, None]
        seen, onward_s = (
            a.reshape(len(a), -1).take(places, 1) for a in (self._seen, self._onward_s)
        )
        features = self._outlook.features(slots, stations, Seen(*seen), onward_s)
        left, to_go = 1 - self._trips / TRIPS, slots[:, 0, self.env.features.index("time_to_go")]
        true, believed = self._excess_s / 1800
        hope = np.subtract(*self._onward_s[:, :, self._origin]) / 3600
        hints = left, np.log(self._trips) / 5, to_go, true, true * left, believed, hope
        return np.c_[features.reshape(self.num_envs, -1), *hints].astype(np.float32)

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        slots, infos = self.env.reset(seed=seed, options=options)
        self._start_trips(range(self.num_envs))
        return self._observe(slots), {"station": infos["station"]}

    def step(self, actions: Any) -> Any:
        slots, _, arrived, truncated, infos = self.env.step(actions)
        ended = arrived | truncated
        regret_h = (infos["regret_s"] + infos.get("final_info", {}).get("regret_s", 0)) / 3600
        envs = np.flatnonzero(~ended)
        place = envs, infos["station"][envs]
        self._seen[0][place] += 1
        for row, values in ((1, infos["queue_time_s"][envs]), (2, 1 / infos["power_w"][envs])):
            self._seen[row][place] += (values - self._seen[row][place]) / self._seen[0][place]
        over = ended & (self._trips == TRIPS)
        regret_h += over * LATER_TRIPS * self._excess_s[0] / 3600
        self._trips = np.where(over, 1, self._trips + ended)
        self._start_trips(np.flatnonzero(ended))
        observations, kept = self._observe(slots), {"station": infos["station"]}
        kept |= {"final_obs": observations, "final_info": kept.copy()}
        return observations, -regret_h / REWARD_UNIT_H, over, np.zeros_like(over), kept


class Actor(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.weights = nn.ParameterDict(
            {
                "first": torch.randn(N_FEATURES, WIDTH) / N_FEATURES**0.5,
                "first_bias": torch.zeros(WIDTH),
                "second": torch.randn(WIDTH, WIDTH) / WIDTH**0.5,
                "second_bias": torch.zeros(WIDTH),
                "last": torch.zeros(WIDTH),
                "hope": torch.tensor(1.0),
                "sharpness": torch.tensor(0.8),
            }
        )

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        features = observations[:, :-N_HINTS].reshape(-1, N_SLOTS, N_FEATURES)
        return scores(self.weights, features, torch.tanh)


class Critic(nn.Sequential):
    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return super().forward(observations[:, -N_HINTS:])


class Policy(MaskableActorCriticPolicy):
    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, net_arch=[], **settings)
        self.action_net = Actor()
        self.value_net = Critic(
            nn.Linear(N_HINTS, 32), nn.Tanh(), nn.Linear(32, 32), nn.Tanh(), nn.Linear(32, 1)
        )
        self.optimizer = self.optimizer_class(self.parameters(), **self.optimizer_kwargs)


def train(env_id: str, updates: int, seed: int, envs: int = ENVS) -> dict[str, Any]:
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    model = MaskablePPO(
        Policy,
        sb3_vec_env(Lives(env_id, envs)),
        learning_rate=lambda left: 3e-4 + 3e-3 * left,
        n_steps=STEPS,
        batch_size=STEPS * envs // 32,
        n_epochs=2,
        gamma=1.0,
        # Discoveries are rare and large. Scaling down the batches that hold one teaches timidity.
        normalize_advantage=False,
        max_grad_norm=100,
        gae_lambda=0.99,
        stats_window_size=2 * envs,
        seed=seed,
        device="cpu",
    )
    weights, start_s = model.policy.action_net.weights, time.perf_counter()

    def report(*_: Any) -> bool:
        if model.num_timesteps % (STEPS * envs) == 0 and (lives := model.ep_info_buffer):
            regret_h = -REWARD_UNIT_H * np.mean([life["r"] for life in lives])
            minutes, hope = (time.perf_counter() - start_s) / 60, weights["hope"].item()
            print(
                f"{minutes:.1f} min: {regret_h:.1f} h a world, hope {hope:.2f}",
                flush=True,
            )
        return True

    model.learn(updates * STEPS * envs, callback=report)
    return {name: array.detach().numpy() for name, array in weights.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=FOLDER / "meta-ppo.json")
    parser.add_argument("--env", default="EVCharging-Sweden1-v0")
    for option, default in {"updates": 100, "seed": 0}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    given = parser.parse_args()
    learned = train(given.env, given.updates, given.seed)
    write_weights(
        given.out, "meta-ppo", learned, env=given.env, updates=given.updates, seed=given.seed
    )
    print(f"Wrote {given.out}.")
