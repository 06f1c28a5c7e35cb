"""A policy that PPO trained over many worlds, and that adapts to a new one from its stops."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ev_charging_env import Bandit, Candidates, Draws, Planner, Posterior

from .learned import read_weights

Floats = NDArray[np.float64]
N_SLOTS = 32
N_FEATURES = 7
UNIT_S = 600.0
EVERY_STATION = slice(None)
_ENERGY = Candidates.features.index("energy")
_PRIOR_LOSS = Candidates.features.index("prior_loss")
_ARRIVES = Candidates.features.index("arrives")


class Seen(NamedTuple):
    """What has been seen at some stations."""

    visits: Floats
    mean_queue_s: Floats
    mean_s_per_j: Floats


def outdated(visits: Floats, visits_then: Floats) -> bool:
    """Say whether so much has been seen that the times to go should be worked out again."""
    return bool(np.abs(visits - visits_then) @ (1 / (1 + visits_then)) > 0.4)


class Outlook:
    """Turns what has been seen into the policy's features, for one vehicle or many.

    Costs and times come in two rows: the expected ones, and hopeful ones, which are lower where
    stops are few.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        prior = env.get_wrapper_attr("prior")
        rated_w = env.get_wrapper_attr("network").power_w
        self._planner = Planner(env)
        self._prior_shape = prior.queue_shape
        self._prior_queue_s, self._prior_s_per_j = Posterior(prior, rated_w).mean()
        self._rated_s_per_j = 1 / rated_w
        self._battery_j = env.get_wrapper_attr("scenario").vehicle.battery_j

    def costs(self, stations: Any, seen: Seen) -> tuple[Floats, Floats]:
        visits = seen.visits
        prior_weight = self._prior_shape - 1
        waited_s = prior_weight * self._prior_queue_s[stations] + visits * seen.mean_queue_s
        queue_s = waited_s / (prior_weight + visits)
        hoped_queue_s = queue_s * np.exp(-1.8 / np.sqrt(self._prior_shape + visits))

        weight = 1 + 2 * visits
        s_per_j = (self._prior_s_per_j[stations] + 2 * visits * seen.mean_s_per_j) / weight
        hoped_s_per_j = s_per_j - (s_per_j - self._rated_s_per_j[stations]) * 0.4 / np.sqrt(weight)
        return np.array([queue_s, hoped_queue_s]), np.array([s_per_j, hoped_s_per_j])

    def _to_go_s(self, queue_s: Floats, s_per_j: Floats, start: Any) -> Floats:
        return np.nan_to_num(self._planner.time_to_go(queue_s, s_per_j, start), posinf=0)

    def prior_to_go_s(self, start: Any = None) -> Floats:
        return self._to_go_s(self._prior_queue_s, self._prior_s_per_j, start)

    def to_go_s(self, seen: Seen, start: Any = None) -> Floats:
        rows = zip(*self.costs(EVERY_STATION, seen), strict=True)
        return np.array([self._to_go_s(queue_s, s_per_j, start) for queue_s, s_per_j in rows])

    def features(self, slots: NDArray[Any], stations: Any, seen: Seen, onward_s: Floats) -> Floats:
        """Describe the slots of `Candidates`. `onward_s` is the time to go, less the prior's."""
        queue_s, s_per_j = self.costs(stations, seen)
        prior_queue_s = self._prior_queue_s[stations]
        charges = 1 - slots[..., _ARRIVES]
        energy_j = slots[..., _ENERGY] * self._battery_j

        # What each slot loses against the best one.
        here_s = queue_s - prior_queue_s + energy_j * (s_per_j - self._prior_s_per_j[stations])
        total = (3600 * slots[..., _PRIOR_LOSS] + charges * here_s + onward_s) / UNIT_S
        loss, hoped_loss = total - total.min(axis=-1, keepdims=True)

        # How much is known of its station.
        expected_here_s, hoped_here_s = here_s
        expected_queue_s, _ = queue_s
        hope_here = (expected_here_s - hoped_here_s) / UNIT_S
        doubt = 1 / np.sqrt(1 + seen.visits)
        unvisited = seen.visits == 0
        own = np.array([hope_here, doubt, unvisited, expected_queue_s / prior_queue_s])
        most_visits = np.log1p(seen.visits.max(axis=-1, keepdims=True)) / 3
        columns = [loss, hoped_loss, *(charges * own), np.broadcast_to(most_visits, doubt.shape)]
        return np.stack(columns, axis=-1)


def scores(weights: Mapping[str, Any], features: Any, tanh: Any = np.tanh) -> Any:
    """Return each slot's logit, in NumPy or torch: a blend of its two losses, and a network."""
    hidden = tanh(features @ weights["first"] + weights["first_bias"])
    hidden = tanh(hidden @ weights["second"] + weights["second_bias"])
    loss = features[..., 0]
    hoped_loss = features[..., 1]
    blend = loss + weights["hope"] * (hoped_loss - loss)
    return 10 * weights["sharpness"] * (hidden @ weights["last"] - blend)


class MetaPPO(Bandit):
    """Chooses among the candidate stops by a small network, whose weights stay fixed.

    `scripts/train_meta_ppo.py` trained it on Sweden1. `weights` is another file from that script.

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        seed: The seed of its own random draws.
        weights: A file of weights, in place of those that ship.
        horizon: The number of trips in the run, if that is known.
        forgetting: The share of weight that every earlier stop loses with each trip.

    Raises:
        InputError: The file of weights cannot be read.
    """

    trained_beforehand = True
    search_state = ("_surveyed", "_onward_s")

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
        self._weights = read_weights("meta-ppo", weights)
        self._outlook = Outlook(env)
        self._offers = Candidates(env, N_SLOTS, history=False)
        self._n_levels = len(env.get_wrapper_attr("charge_levels"))
        self._draws = Draws(self.seed)
        self._surveyed = self._seen(EVERY_STATION)  # when the times to go were worked out
        self._onward_s: dict[int, Floats] = {}  # by destination

    def _seen(self, stations: Any) -> Seen:
        history = self.history
        return Seen(
            history.visits[stations], history.mean_queue_s[stations], history.mean_s_per_j[stations]
        )

    def _onward_from(self, observation: Any) -> Floats:
        if self.starts_trip(observation) and outdated(self.history.visits, self._surveyed.visits):
            self._surveyed = self._seen(EVERY_STATION)
            self._onward_s.clear()
        own_destination = self.env.get_wrapper_attr("destination")
        destination = int(observation.get("destination", own_destination))
        if destination not in self._onward_s:
            to_go_s = self._outlook.to_go_s(self._surveyed, observation)
            self._onward_s[destination] = to_go_s - self._outlook.prior_to_go_s(observation)
        return self._onward_s[destination]

    def route(self, observation: Any) -> list[int]:
        slots, actions = self._offers.offer(observation)
        if "reported_down" in observation:
            works = observation["reported_down"][actions // self._n_levels] == 0
            if observation["failed"].item() or not works.any():  # It was not trained for this.
                return self.planner.route(*self.posterior.mean(), observation)
            slots = slots[works]
            actions = actions[works]
        stations = actions // self._n_levels
        onward_s = self._onward_from(observation)[:, stations]
        features = self._outlook.features(slots, stations, self._seen(stations), onward_s)

        # Sample from the softmax of the logits.
        logits = scores(self._weights, features)
        odds = np.exp(logits - logits.max()).cumsum()
        draw = self._draws.stream(self.plans).uniform()
        return [int(actions[odds.searchsorted(draw * odds[-1])])]

    def exploit_costs(self) -> Any:
        return self.posterior.mean()

    def get_state(self) -> dict[str, NDArray[Any]]:
        return {"surveyed": np.array(self._surveyed)}

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._surveyed = Seen(*state["surveyed"])
        self._onward_s.clear()
