"""Deep baselines from stable-baselines3 and sb3-contrib, on the candidate stops."""

import contextlib
import difflib
import importlib
import inspect
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import gymnasium as gym

from ev_charging_env import Agent, Candidates, InputError, check_count, check_number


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
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class _Deep(Agent):
    """`model` is the stable-baselines3 model. Other keyword arguments override its settings.

    `horizon` is the number of trips to train for. A longer run explores more at its start.
    """

    _algorithm: ClassVar[tuple[str, str]]
    requires: ClassVar = {"stable_baselines3": "rl", "sb3_contrib": "rl"}

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        horizon: int = 3000,
        candidates: int = 16,
        **settings: Any,
    ) -> None:
        self._offers = Candidates(env, candidates, shaping=True)
        super().__init__(self._offers, seed)
        module, name = self._algorithm
        algorithm = getattr(importlib.import_module(module), name)
        from .scorer import POLICIES

        known = [*inspect.signature(algorithm).parameters][2:]  # All but the policy and the env.
        for stray in sorted(settings.keys() - known):
            (nearest,) = difflib.get_close_matches(stray, known, n=1, cutoff=0)
            raise InputError(f"Unknown {name} setting {stray!r}. Did you mean {nearest!r}?")
        haste = min(1000 / check_count("horizon", horizon, 1), 1.0) ** 2
        # The objective is the whole trip's time, so nothing is discounted.
        settings = {"gamma": 1.0, "device": "cpu", **self._settings(haste), **settings}
        rate = check_number("learning_rate", settings["learning_rate"])
        settings["learning_rate"] = _Schedule(rate, rate / 10)
        with _one_thread():
            self.model: Any = algorithm(
                POLICIES[name], self.env, seed=self.seed % 2**32, **settings
            )
        self._schedules = [settings["learning_rate"], *self._more_schedules()]

    @abstractmethod
    def _settings(self, haste: float) -> dict[str, Any]:
        """Return the settings, tuned on worlds from seed 1000 up. `haste` is 1 in short runs."""

    def _more_schedules(self) -> list[_Schedule]:
        return []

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

    def _settings(self, haste: float) -> dict[str, Any]:
        return {
            "learning_rate": 2e-3,
            "n_steps": 128,
            "batch_size": 128,
            "n_epochs": 5,
            "gae_lambda": 0.8,
            "ent_coef": 0.01 * haste + 0.1 * (1 - haste),
            "policy_kwargs": {"trust": 8 * haste},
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

    def _settings(self, haste: float) -> dict[str, Any]:
        return {
            "learning_rate": 2e-3,
            "buffer_size": 50_000,
            "learning_starts": 16 if haste == 1 else 200,
            "batch_size": 64,
            "train_freq": 4,
            "target_update_interval": 100,
            "exploration_initial_eps": 1 - 0.97 * haste,
            "exploration_final_eps": 0.01 * haste + 0.05 * (1 - haste),
            "exploration_fraction": 0.5,
        }

    def _more_schedules(self) -> list[_Schedule]:
        model = self.model
        model.exploration_schedule = _Schedule(
            model.exploration_initial_eps, model.exploration_final_eps, model.exploration_fraction
        )
        return [model.exploration_schedule]
