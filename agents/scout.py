"""A bandit whose optimism about each station was learned over many worlds."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .index import Index
from .learned import read_weights

Floats = NDArray[np.float64]
N_WEIGHTS = 22


def next_survey(trip: int) -> int:
    """Return the trip on which slack, idle times and the trips left are next looked at."""
    return trip + 1 + min(trip // 6, 100)


def optimistic_costs(
    w: Floats,
    shape: Any,
    queue: Any,
    s_per_j: Any,
    std_s_per_j: Any,
    slack: Any,
    detour: Any,
    idle: Any,
    left: float,
) -> tuple[Any, Any]:
    """Return the costs of stations, from arrays or, when the policy search compiles it, numbers.

    `shape` is the queue's posterior's. `queue` and `slack` are at the posterior's mean, and
    `detour` is the slack at the prior's, all in units of the prior's mean queue. `idle` counts the
    trips since a station's last stop, and is 0 if it has had none.
    """
    doubt, horizon = 1 / np.sqrt(shape), np.log(min(left, 5000.0) / 500) / 3
    new, slow = 4 * doubt**2 - 1, np.log(np.minimum(np.maximum(queue, 0.1), 10.0))
    far, aside = np.minimum(slack / queue, 3.0) - 1, np.minimum(detour, 2.0) - 0.5
    bold = w[0] + w[1] * (2 * doubt - 1) + w[2] * new + w[3] * horizon + w[4] * slow
    bold += far * (w[5] + w[6] * new + w[7] * np.abs(far) + w[8] * horizon)
    bold += aside * (w[9] + w[10] * new) + new * (w[11] * horizon + w[12] * slow)
    # Its weight is positive, so optimism about a station that is left alone grows without bound.
    unrest = 0.03 * np.exp(w[13] + w[14] * aside + w[15] * slow) * np.log1p(idle / 50)
    deviations = np.sqrt(np.log1p(left / (10 * shape)))
    bold_power = w[16] + w[17] * new + w[18] * far + w[19] * horizon + w[20] * aside + w[21] * slow
    return (
        queue * np.exp(-doubt * deviations * (np.exp(bold / 3) + unrest)),
        s_per_j - 0.7 * deviations * np.exp(bold_power) * std_s_per_j,
    )


class Scout(Index):
    """Costs each station by a learned function of its posterior, its slack and the trips left.

    `scripts/train_scout.py` fitted the function's weights.
    """

    trained_beforehand = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        horizon: int | None = None,
        forgetting: float = 0.0,
    ) -> None:
        super().__init__(env, seed, horizon=horizon, forgetting=forgetting)
        self._weights = read_weights("scout")["weights"]
        self._unit_s = env.get_wrapper_attr("prior").mean_queue_s
        self._prior_costs = self.posterior.mean()
        self._last_stop = np.full(len(self._prior_costs[0]), np.inf)  # its trip, by station
        self._clock = np.array([0.0, 0.0, 0.0])  # the last survey's trip and trips left, the next
        self._surveyed = np.array(self._prior_costs)  # the mean costs then
        self._slacks: dict[tuple[int, int], Floats] = {}  # by journey
        self._detours: dict[tuple[int, int], Floats] = {}

    def _slack(self, known: dict[tuple[int, int], Floats], costs: Any) -> Floats:
        journey = self.env.get_wrapper_attr("origin"), self.env.get_wrapper_attr("destination")
        if journey not in known:
            if len(known) * len(self._last_stop) > 4_000_000:
                known.clear()
            known[journey] = self.planner.slack_s(*costs) / self._unit_s
        return known[journey]

    def costs(self) -> Sequence[ArrayLike]:
        queue_s, s_per_j = self.posterior.mean()
        if self.trip >= self._clock[2]:
            self._clock = np.array([self.trip, self.trips_left(), next_survey(self.trip)], float)
            self._surveyed, self._slacks = np.array([queue_s, s_per_j]), {}
        queue, s_per_j = optimistic_costs(
            self._weights,
            self.posterior.queue_shape,
            queue_s / self._unit_s,
            s_per_j,
            self.posterior.std_s_per_j(),
            self._slack(self._slacks, self._surveyed),
            self._slack(self._detours, self._prior_costs),
            np.maximum(self._clock[0] - self._last_stop, 0),
            self._clock[1],
        )
        return queue * self._unit_s, s_per_j

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        self._last_stop[int(next_observation["station"])] = self.trip
        super().update(observation, action, reward, next_observation, terminated, truncated)

    def get_state(self) -> dict[str, NDArray[Any]]:
        return {"last_stop": self._last_stop, "clock": self._clock, "surveyed": self._surveyed}

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._last_stop, self._clock = state["last_stop"], state["clock"]
        self._surveyed, self._slacks = state["surveyed"], {}
