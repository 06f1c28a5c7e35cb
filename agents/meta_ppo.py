"""A policy that PPO trained over many worlds, and that adapts to a new one from its stops."""

import os
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ev_charging_env import Bandit, Candidates, Draws, Planner, Posterior

from .learned import read_weights

Floats = NDArray[np.float64]
N_SLOTS, N_FEATURES, UNIT_S = 32, 7, 600.0
_ENERGY, _PRIOR_LOSS, _ARRIVES = map(Candidates.features.index, ("energy", "prior_loss", "arrives"))


def outdated(visits: Floats, visits_then: Floats) -> bool:
    """Say whether so much has been seen that the times to go should be worked out again."""
    return bool(np.abs(visits - visits_then) @ (1 / (1 + visits_then)) > 0.4)


class Outlook:
    """Turns what has been seen into the policy's features, for one vehicle or many.

    `seen` holds three arrays: the number of stops, their mean wait and their mean 1 / power. Costs
    and times come in two rows: the expected ones, and hopeful ones, lower where stops are few.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        prior, rated_w = env.get_wrapper_attr("prior"), env.get_wrapper_attr("network").power_w
        self._planner, self._shape = Planner(env), prior.queue_shape
        self._battery_j = env.get_wrapper_attr("scenario").vehicle.battery_j
        self._rated, (self._queue_s, self._s_per_j) = 1 / rated_w, Posterior(prior, rated_w).mean()

    def costs(self, stations: Any, seen: Floats) -> tuple[Floats, Floats]:
        (visits, mean_queue_s, mean_s_per_j), weight = seen, self._shape - 1
        queue_s = (weight * self._queue_s[stations] + visits * mean_queue_s) / (weight + visits)
        s_per_j = (self._s_per_j[stations] + 2 * visits * mean_s_per_j) / (1 + 2 * visits)
        hoped_s = queue_s * np.exp(-1.8 / np.sqrt(self._shape + visits))
        hoped_s_per_j = s_per_j - (s_per_j - self._rated[stations]) * 0.4 / np.sqrt(1 + 2 * visits)
        return np.array([queue_s, hoped_s]), np.array([s_per_j, hoped_s_per_j])

    def prior_to_go_s(self) -> Floats:
        return np.nan_to_num(self._planner.time_to_go(self._queue_s, self._s_per_j), posinf=0)

    def to_go_s(self, seen: Floats) -> Floats:
        costs = zip(*self.costs(slice(None), seen), strict=True)
        return np.nan_to_num([self._planner.time_to_go(*pair) for pair in costs], posinf=0)

    def features(
        self, slots: NDArray[Any], stations: Any, seen: Floats, onward_s: Floats
    ) -> Floats:
        """Describe the slots of `Candidates`. `onward_s` is the time to go, less the prior's."""
        (queue_s, s_per_j), charges = self.costs(stations, seen), 1 - slots[..., _ARRIVES]
        energy_j = slots[..., _ENERGY] * self._battery_j
        here_s = queue_s - self._queue_s[stations] + energy_j * (s_per_j - self._s_per_j[stations])
        total = (3600 * slots[..., _PRIOR_LOSS] + charges * here_s + onward_s) / UNIT_S
        loss, hoped_loss = total - total.min(axis=-1, keepdims=True)
        hope_here, doubt = (here_s[0] - here_s[1]) / UNIT_S, 1 / np.sqrt(1 + seen[0])
        most_visits = np.log1p(seen[0].max(axis=-1, keepdims=True)) / 3 + 0 * doubt
        own = np.array([hope_here, doubt, seen[0] == 0, queue_s[0] / self._queue_s[stations]])
        return np.stack([loss, hoped_loss, *(charges * own), most_visits], axis=-1)


def scores(weights: Mapping[str, Any], features: Any, tanh: Any = np.tanh) -> Any:
    """Return each slot's logit, in NumPy or torch: a blend of its two losses, and a network."""
    hidden = tanh(features @ weights["first"] + weights["first_bias"])
    hidden = tanh(hidden @ weights["second"] + weights["second_bias"])
    loss, hoped_loss = features[..., 0], features[..., 1]
    blend = loss + weights["hope"] * (hoped_loss - loss)
    return 10 * weights["sharpness"] * (hidden @ weights["last"] - blend)


class MetaPPO(Bandit):
    """Chooses among the candidate stops by a small network, whose weights stay fixed.

    `scripts/train_meta_ppo.py` trained it on Sweden1. `weights` is another file from that script.
    """

    trained_beforehand = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        weights: str | os.PathLike[str] | None = None,
        horizon: int | None = None,
        forgetting: float = 0.0,
    ) -> None:
        super().__init__(env, seed, horizon=horizon, forgetting=forgetting)
        self._weights, self._outlook = read_weights("meta-ppo", weights), Outlook(env)
        self._offers = Candidates(env, N_SLOTS, history=False)
        self._n_levels = len(env.get_wrapper_attr("charge_levels"))
        self._surveyed, self._draws = self._seen(), Draws(self.seed)
        self._onward_s: dict[int, Floats] = {}  # by destination

    def _seen(self, stations: Any = slice(None)) -> Floats:
        seen = self.history
        return np.array([a[stations] for a in (seen.visits, seen.mean_queue_s, seen.mean_s_per_j)])

    def route(self, observation: Any) -> list[int]:
        if self.starts_trip(observation) and outdated(self.history.visits, self._surveyed[0]):
            self._surveyed, self._onward_s = self._seen(), {}
        outlook, destination = self._outlook, self.env.get_wrapper_attr("destination")
        if destination not in self._onward_s:
            self._onward_s[destination] = outlook.to_go_s(self._surveyed) - outlook.prior_to_go_s()
        slots, actions = self._offers.offer(observation)
        stations = actions // self._n_levels
        onward_s = self._onward_s[destination][:, stations]
        features = outlook.features(slots, stations, self._seen(stations), onward_s)
        logits = scores(self._weights, features)
        odds = np.exp(logits - logits.max()).cumsum()
        level = self._draws.stream(self.plans).uniform()
        return [int(actions[odds.searchsorted(level * odds[-1])])]

    def exploit_costs(self) -> Any:
        return self.posterior.mean()

    def get_state(self) -> dict[str, NDArray[Any]]:
        return {"surveyed": self._surveyed}

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._surveyed, self._onward_s = state["surveyed"], {}
