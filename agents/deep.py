"""Deep baselines from stable-baselines3 and sb3-contrib, on the candidate stops."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import gymnasium as gym

from ev_charging_env import Agent, Candidates
from ev_charging_env.errors import import_extra


@dataclass
class _Schedule:
    """A value that falls linearly over the first `span` of a run. Runs are counted in trips, so
    it ignores the progress that stable-baselines3 counts in steps."""

    start: float
    end: float
    span: float = 1.0
    progress: float = 0.0

    def __call__(self, _: float) -> float:
        return self.start + (self.end - self.start) * min(self.progress / self.span, 1.0)


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """Small networks run fastest on one thread, and the result no longer depends on the cores."""
    torch = import_extra("torch", "rl")
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class _Deep(Agent):
    """`model` is the stable-baselines3 model. Other keyword arguments override its settings."""

    _algorithm: ClassVar[tuple[str, str]]
    _settings: ClassVar[dict[str, Any]]

    def __init__(
        self, env: gym.Env[Any, Any], seed: int = 0, *, candidates: int = 16, **settings: Any
    ) -> None:
        module, name = self._algorithm
        algorithm = getattr(import_extra(module, "rl"), name)
        from .scorer import POLICIES

        self._offers = Candidates(env, candidates, shaping=True)
        super().__init__(self._offers, seed)
        # The objective is the whole trip's time, so nothing is discounted.
        settings = {"gamma": 1.0, "device": "cpu", **self._settings, **settings}
        self._schedules = [_Schedule(rate := settings["learning_rate"], rate / 10)]
        settings["learning_rate"] = self._schedules[0]
        settings.setdefault("policy", POLICIES[name])
        with _one_thread():
            self.model: Any = algorithm(env=self.env, seed=self.seed % 2**32, **settings)

    def _choose(self, observation: Any, deterministic: bool) -> int:
        return int(self.model.predict(observation, deterministic=deterministic)[0])

    def act(self, observation: Any) -> int:
        return self._choose(observation, deterministic=False)

    def exploit(self, observation: Any) -> int:
        return self._choose(observation, deterministic=True)

    def _train(self, most_steps: int, trips: float) -> None:
        driven = steps = 0

        def carry_on(variables: dict[str, Any], _: Any) -> bool:
            nonlocal driven, steps
            driven, steps = driven + int(variables["dones"][0]), steps + 1
            for schedule in self._schedules:
                schedule.progress = max(driven / trips, steps / most_steps)
            return driven < trips

        with _one_thread():
            self.model.learn(most_steps, callback=carry_on)

    def drive(self, trips: int) -> None:
        self._train(2**62, trips)

    def learn(self, total_timesteps: int) -> Self:
        self._train(total_timesteps, float("inf"))
        return self


class PPO(_Deep):
    """Proximal policy optimisation. It ignores masks, so it sees a repeated candidate twice."""

    _algorithm = ("stable_baselines3", "PPO")
    _settings: ClassVar = {
        "learning_rate": 3e-3,
        "n_steps": 256,
        "batch_size": 128,
        "n_epochs": 5,
        "gae_lambda": 0.8,
        "ent_coef": 0.01,
    }


class MaskablePPO(PPO):
    """PPO with the repeated candidates masked out."""

    _algorithm = ("sb3_contrib", "MaskablePPO")

    def _choose(self, observation: Any, deterministic: bool) -> int:
        masks = self._offers.masks_of(observation)
        return int(self.model.predict(observation, None, None, deterministic, masks)[0])


class DQN(_Deep):
    """Deep Q-learning."""

    _algorithm = ("stable_baselines3", "DQN")
    _settings: ClassVar = {
        "learning_rate": 2e-3,
        "buffer_size": 50_000,
        "learning_starts": 200,
        "batch_size": 64,
        "train_freq": 4,
        "target_update_interval": 250,
        "exploration_initial_eps": 0.5,
        "exploration_final_eps": 0.02,
        "exploration_fraction": 0.3,
    }

    def __init__(
        self, env: gym.Env[Any, Any], seed: int = 0, *, candidates: int = 16, **settings: Any
    ) -> None:
        super().__init__(env, seed, candidates=candidates, **settings)
        model = self.model
        model.exploration_schedule = _Schedule(
            model.exploration_initial_eps, model.exploration_final_eps, model.exploration_fraction
        )
        self._schedules.append(model.exploration_schedule)
