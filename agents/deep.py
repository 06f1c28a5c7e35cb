"""Deep baselines from stable-baselines3 and sb3-contrib, on the candidate stops.

The networks, buffers and training steps are theirs. The loop that drives is `Agent`'s, because
`model.learn` cannot pause within a rollout: in short calls it would never get to train.
"""

import contextlib
import difflib
import importlib
import inspect
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import gymnasium as gym
import numpy as np

from ev_charging_env import Agent, Candidates, InputError, check_count, check_number


class UnknownSettingError(InputError, TypeError):
    """Also a TypeError in Python's own words, as for any other argument that does not exist."""


@dataclass
class _Schedule:
    """A value that falls linearly over the first `span` of a run.

    Runs are counted in trips, so it ignores the progress that stable-baselines3 counts in steps.
    Saved models hold this class by its name.
    """

    start: float
    end: float
    span: float = 1.0
    progress: float = 0.0

    def __call__(self, _: float) -> float:
        return self.start + (self.end - self.start) * min(self.progress / self.span, 1.0)


class _Step(NamedTuple):
    observation: Any
    action: int
    reward: float
    next_observation: Any
    terminated: bool
    truncated: bool

    @property
    def ended(self) -> bool:
        return self.terminated or self.truncated


class _Generators(NamedTuple):
    """The states of the global generators, which stable-baselines3 draws from."""

    numpy: Any
    torch: Any

    @classmethod
    def now(cls) -> Self:
        import torch

        return cls(np.random.get_state(), torch.get_rng_state())  # noqa: NPY002

    def restore(self) -> None:
        import torch

        np.random.set_state(self.numpy)  # noqa: NPY002
        torch.set_rng_state(self.torch)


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


def _check_settings(algorithm: Any, settings: dict[str, Any]) -> None:
    known = list(inspect.signature(algorithm).parameters)[2:]  # All but the policy and the env.
    for name in sorted(settings.keys() - known):
        (nearest,) = difflib.get_close_matches(name, known, n=1, cutoff=0)
        raise UnknownSettingError(
            f"Unknown {algorithm.__name__} setting {name!r}. Did you mean {nearest!r}? "
            f"(It got an unexpected keyword argument {name!r}.)"
        )


class _Deep(Agent):
    """`model` is the stable-baselines3 model. Other keyword arguments override its settings.

    `horizon` is the number of trips to train for, in one call or in many. The learning rate and
    the exploration fall over those trips, and a longer run explores more at its start.
    """

    _algorithm: ClassVar[tuple[str, str]]  # its module and its name
    requires: ClassVar = {"stable_baselines3": "rl", "sb3_contrib": "rl"}
    drives_fleets = False  # Its schedules and shaping are for one vehicle.

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        horizon: int = 3000,
        candidates: int | None = None,
        layout: str = "compact",
        **settings: Any,
    ) -> None:
        self._offers = Candidates(env, candidates, shaping=True, layout=layout)
        super().__init__(self._offers, seed)
        from stable_baselines3.common.logger import Logger
        from stable_baselines3.common.utils import configure_logger

        from .scorer import POLICIES

        module, name = self._algorithm
        algorithm = getattr(importlib.import_module(module), name)
        _check_settings(algorithm, settings)
        self.horizon = check_count("horizon", horizon, 1)
        haste = min(1000 / self.horizon, 1.0) ** 2
        # The objective is the whole trip's time, so nothing is discounted.
        settings = {"gamma": 1.0, "device": "cpu", **self._settings(haste), **settings}
        rate = check_number("learning_rate", settings["learning_rate"])
        settings["learning_rate"] = _Schedule(rate, rate / 10)
        with _one_thread():
            self.model: Any = algorithm(
                POLICIES[name], self.env, seed=self.library_seed % 2**32, **settings
            )
        self._schedules = [settings["learning_rate"], *self._more_schedules()]
        self._generators = _Generators.now()
        self._trips = 0
        self._trip_reward = 0.0

        if self.model.verbose or self.model.tensorboard_log:
            log_folder = self.model.tensorboard_log
            self.model.set_logger(configure_logger(self.model.verbose, log_folder, name))
        else:
            self.model.set_logger(Logger(folder=None, output_formats=[]))
        if env.get_wrapper_attr("n_calls") == 0:  # As a model seeds an env that is handed to it.
            self.env.reset(seed=self.seed % 2**32)

    @abstractmethod
    def _settings(self, haste: float) -> dict[str, Any]:
        """Return the settings, tuned on worlds from seed 1000 up. `haste` is 1 in short runs."""

    @abstractmethod
    def _learn_from(self, step: _Step) -> None:
        """Store a step, and train if that is due."""

    def _more_schedules(self) -> list[_Schedule]:
        return []

    def _train(self, **options: Any) -> None:
        with _one_thread():
            self.model.train(**options)
        self.model.logger.dump(step=self.model.num_timesteps)

    def exploit(self, observation: Any) -> int:
        action, _ = self.model.predict(observation, deterministic=True)
        return int(action)

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        step = _Step(observation, action, reward, next_observation, terminated, truncated)
        self.model.num_timesteps += 1
        self._trip_reward += reward
        if step.ended:
            self.model.logger.record_mean("rollout/ep_rew_mean", self._trip_reward)
            self._trip_reward = 0.0
            self._trips += 1
            for schedule in self._schedules:
                schedule.progress = self._trips / self.horizon
            if self._trips == self.horizon:
                return  # As when a model is stopped there. The released scores rest on this.
        self._learn_from(step)

    @contextlib.contextmanager
    def _own_generators(self) -> Iterator[None]:
        """Draw on from where the last call stopped, whatever else has drawn since."""
        others = _Generators.now()
        self._generators.restore()
        try:
            with _one_thread():
                yield
        finally:
            self._generators = _Generators.now()
            others.restore()

    def drive(self, trips: int) -> None:
        with self._own_generators():
            super().drive(trips)

    def learn(self, total_timesteps: int) -> Self:
        with self._own_generators():
            return super().learn(total_timesteps)


class _Choice(NamedTuple):
    """An action, with what the policy thought of it."""

    observation: Any
    action: int
    value: Any
    log_chance: Any


class PPO(_Deep):
    """Proximal policy optimisation. It ignores masks, so it sees a repeated candidate twice.

    Args:
        env: The environment, which it wraps in `Candidates`.
        seed: Of its weights and its exploration.
        horizon: The trips to train for, in one call or in many. The learning rate and the
            exploration fall over those.
        candidates: The number of next stops on offer. By default, the layout's.
        layout: That of `Candidates`.
        **settings: Override those of the stable-baselines3 model, which is `model`.

    Raises:
        InputError: A setting is unknown or out of range.
    """

    _algorithm = ("stable_baselines3", "PPO")
    _last_choice: _Choice | None = None
    _last_step: _Step | None = None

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

    def _masks(self, observation: Any) -> dict[str, Any]:
        """Return the arguments by which the policy and its buffer are told of masks."""
        return {}

    def _as_batch(self, observation: Any) -> Any:
        import torch

        return torch.as_tensor(np.asarray(observation)[None], device=self.model.device)

    def _value(self, observation: Any) -> Any:
        import torch

        with torch.no_grad():
            return self.model.policy.predict_values(self._as_batch(observation))

    def act(self, observation: Any) -> int:
        import torch

        with torch.no_grad():
            actions, value, log_chance = self.model.policy(
                self._as_batch(observation), **self._masks(observation)
            )
        self._last_choice = _Choice(observation, int(actions), value, log_chance)
        return self._last_choice.action

    def _choice_behind(self, step: _Step) -> _Choice:
        import torch

        last = self._last_choice
        if last and last.observation is step.observation and last.action == step.action:
            return last
        with torch.no_grad():
            value, log_chance, _ = self.model.policy.evaluate_actions(
                self._as_batch(step.observation),
                self._as_batch(step.action),
                **self._masks(step.observation),
            )
        return _Choice(step.observation, step.action, value, log_chance)

    def _learn_from(self, step: _Step) -> None:
        buffer = self.model.rollout_buffer
        if buffer.full:
            buffer.reset()
        choice = self._choice_behind(step)
        reward = np.array([step.reward], np.float32)
        if step.truncated and not step.terminated:
            reward += self.model.gamma * self._value(step.next_observation).item()
        last = self._last_step
        carries_on = (
            last is not None
            and not last.ended
            and np.array_equal(last.next_observation, step.observation)
        )
        buffer.add(
            np.asarray(step.observation)[None],
            np.array([[step.action]]),
            reward,
            np.array([not carries_on]),
            choice.value,
            choice.log_chance,
            **self._masks(step.observation),
        )
        self._last_step = step

        if buffer.full:
            last_value = self._value(step.next_observation)
            buffer.compute_returns_and_advantage(last_value, np.array([step.ended]))
            self._train()
            self.model.policy.set_training_mode(False)
            self._last_choice = None


class MaskablePPO(PPO):
    """PPO with the repeated candidates masked out. It takes the arguments of `PPO`."""

    _algorithm = ("sb3_contrib", "MaskablePPO")

    def _masks(self, observation: Any) -> dict[str, Any]:
        return {"action_masks": self._offers.masks_of(observation)[None]}

    def exploit(self, observation: Any) -> int:
        action, _ = self.model.predict(observation, deterministic=True, **self._masks(observation))
        return int(action)


class DQN(_Deep):
    """Deep Q-learning.

    Args:
        env: The environment, which it wraps in `Candidates`.
        seed: Of its weights and its exploration.
        horizon: The trips to train for, in one call or in many. The learning rate and the
            exploration fall over those.
        candidates: The number of next stops on offer. By default, the layout's.
        layout: That of `Candidates`.
        **settings: Override those of the stable-baselines3 model, which is `model`.

    Raises:
        InputError: A setting is unknown or out of range.
    """

    _algorithm = ("stable_baselines3", "DQN")
    _untrained_steps = 0
    _untrained_trips = 0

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

    def act(self, observation: Any) -> int:
        if self.model.num_timesteps < self.model.learning_starts:
            return int(self.model.action_space.sample())
        action, _ = self.model.predict(observation, deterministic=False)
        return int(action)

    def _learn_from(self, step: _Step) -> None:
        from stable_baselines3.common.utils import polyak_update

        model = self.model
        model.replay_buffer.add(
            np.asarray(step.observation)[None],
            np.asarray(step.next_observation)[None],
            np.array([step.action]),
            np.array([step.reward], np.float32),
            np.array([step.ended]),
            [{"TimeLimit.truncated": step.truncated and not step.terminated}],
        )
        if model.num_timesteps % model.target_update_interval == 0:
            polyak_update(model.q_net.parameters(), model.q_net_target.parameters(), model.tau)
        model.exploration_rate = model.exploration_schedule(0)

        self._untrained_steps += 1
        self._untrained_trips += int(step.ended)
        counts = {"step": self._untrained_steps, "episode": self._untrained_trips}
        if counts[model.train_freq.unit.value] < model.train_freq.frequency:
            return
        gradient_steps = model.gradient_steps
        if gradient_steps < 0:
            gradient_steps = self._untrained_steps
        self._untrained_steps = 0
        self._untrained_trips = 0
        if gradient_steps and model.num_timesteps > model.learning_starts:
            self._train(batch_size=model.batch_size, gradient_steps=gradient_steps)
