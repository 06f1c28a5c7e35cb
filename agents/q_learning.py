"""Tabular Q-learning on the candidate stops."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ev_charging_env import Agent, Candidates, Draws, check_number

Floats = NDArray[np.float64]


class QLearning(Agent):
    """Undiscounted, ε-greedy Q-learning, with a row of the table for each stop.

    A value starts at the prior's estimate, raised by `optimism` times the time to go. The n-th
    update of a value takes a step of 1/(n + 1)**`step_decay`. On the n-th visit to a stop, the
    agent explores with chance `exploration`/√n.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        candidates: int = 16,
        optimism: float = 0.1,
        exploration: float = 0.1,
        step_decay: float = 0.7,
    ) -> None:
        self._offers = Candidates(env, candidates, history=False, shaping=True)
        super().__init__(self._offers, seed)
        self._optimism = check_number("optimism", optimism, closed=True)
        self._exploration = check_number("exploration", exploration, closed=True)
        self._step_decay = check_number("step_decay", step_decay, high=1, closed=True)
        self._draws = Draws(self.seed)
        self._table: dict[bytes, Floats] = {}

    def _row(self, observation: Any) -> Floats:
        """Return the values and update counts of the distinct candidates in an observation."""
        offers = self._offers  # The hour never repeats, so a stop is known by the other features.
        key = observation.reshape(offers.size, -1)[:, : len(Candidates.features)].tobytes()
        if key not in self._table:
            slots = observation.reshape(offers.size, -1)[offers.masks_of(observation)]
            features = dict(zip(offers.features, slots.T, strict=True))
            hope_h = self._optimism * offers.trip_hours * features["time_to_go"][0]
            self._table[key] = np.array([hope_h - features["prior_loss"], np.zeros(len(slots))])
        return self._table[key]

    def act(self, observation: Any) -> int:
        values, counts = self._row(observation)
        if self._draws.uniform() * np.sqrt(counts.sum() + 1) >= self._exploration:
            return int(values.argmax())
        return int(self._draws.uniform() * len(values))

    def exploit(self, observation: Any) -> int:
        values, counts = self._row(observation)
        # A value that has seldom been updated is still mostly optimism.
        return int(np.where(counts >= np.sqrt(counts.max()), values, -np.inf).argmax())

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        values, counts = self._row(observation)
        target = reward + (0.0 if terminated else self._row(next_observation)[0].max())
        counts[action] += 1
        values[action] += (target - values[action]) / (counts[action] + 1) ** self._step_decay
