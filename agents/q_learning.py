"""Tabular Q-learning on the candidate stops."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ev_charging_env import Agent, Candidates, Draws, check_number

Floats = NDArray[np.float64]


class _Row(NamedTuple):
    """By distinct candidate at one stop."""

    values: Floats
    updates: Floats


class QLearning(Agent):
    """Undiscounted, ε-greedy Q-learning, with a row of the table for each stop.

    A value starts at the prior's estimate, raised by `optimism` times the time to go. The n-th
    update of a value takes a step of 1/(n + 1)**`step_decay`. On the n-th visit to a stop, the
    agent explores with chance `exploration`/√n.

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        seed: The seed of its own random draws.
        candidates: The number of next stops to choose among.
        optimism: The share of the time to go by which a first value is raised.
        exploration: The chance of a random action on the first visit to a stop.
        step_decay: How fast the steps shrink, from 0 to 1.
    """

    drives_fleets = False  # A dispatcher's next observation is of another vehicle.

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
        self._table: dict[bytes, _Row] = {}

    def _key(self, observation: Any) -> bytes:
        """The hour never repeats, so a stop is known by the other features."""
        slots: NDArray[Any] = observation.reshape(self._offers.size, -1)
        return slots[:, : len(Candidates.features)].tobytes()

    def _new_row(self, observation: Any) -> _Row:
        offers = self._offers
        slots = observation.reshape(offers.size, -1)[offers.masks_of(observation)]
        features = dict(zip(offers.features, slots.T, strict=True))
        hope_h = self._optimism * offers.trip_hours * features["time_to_go"][0]
        values = hope_h - features["prior_loss"]
        return _Row(values.astype(float), updates=np.zeros(len(slots)))

    def _row(self, observation: Any) -> _Row:
        key = self._key(observation)
        if key not in self._table:
            self._table[key] = self._new_row(observation)
        return self._table[key]

    def act(self, observation: Any) -> int:
        row = self._row(observation)
        if self._draws.uniform() * np.sqrt(row.updates.sum() + 1) >= self._exploration:
            return int(row.values.argmax())
        return int(self._draws.uniform() * len(row.values))

    def exploit(self, observation: Any) -> int:
        row = self._table.get(self._key(observation)) or self._new_row(observation)
        # A value that has seldom been updated is still mostly optimism.
        trusted = row.updates >= np.sqrt(row.updates.max())
        return int(np.where(trusted, row.values, -np.inf).argmax())

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        row = self._row(observation)
        target = reward
        if not terminated:
            target += self._row(next_observation).values.max()
        slot = action % len(row.values)  # Spare slots repeat the candidates.
        row.updates[slot] += 1
        divisor = (row.updates[slot] + 1) ** self._step_decay
        row.values[slot] += (target - row.values[slot]) / divisor
