"""One policy for all the single-vehicle tasks, which PPO trained on maps of its own."""

import os
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ev_charging_env import Agent, Candidates

from .learned import Weights, read_weights

Floats = NDArray[np.float64]
#: The trips after which a new phase of learning begins.
PHASE_STARTS = (10, 30, 100, 250)
N_CONTEXT = len(PHASE_STARTS) + 3
N_PREFERENCES = 9
_PHASE_MARKS = np.log(np.array(PHASE_STARTS) + 0.5) / 2  # in the units of the feature `trips`
_LOSSES = ("expected_loss", "hopeful_loss", "recent_loss")
# What a preference of 1 is worth, for each of the terms that follow the losses.
_TERM_UNITS_H = np.array([2, 2, 3, 6, 3, 6]) / 60


class Chooser:
    """Reads observations of `Candidates(layout="full")`, and picks a slot by some preferences."""

    def __init__(self, features: Sequence[str]) -> None:
        self._n_features = len(features)
        self._column = {name: place for place, name in enumerate(features)}
        self._losses = [self._column[name] for name in _LOSSES]

    def context(self, observation: Any) -> Floats:
        """Return what the preferences depend on: the phase, signs of change, and the rules."""
        column = self._column
        return np.array(
            [
                *(observation[column["trips"]] > _PHASE_MARKS),
                observation[column["change"]] / 2 - 1,
                observation[column["has_clock"]],
                observation[column["has_outages"]],
            ],
            float,
        )

    def choose(self, observation: Any, preferences: Floats) -> int:
        """The first preferences blend the three losses. The others price a slot's traits."""
        slots = np.asarray(observation, float).reshape(-1, self._n_features)
        column = self._column
        odds = np.exp(preferences[: len(_LOSSES)])
        loss_h = slots[:, self._losses] @ (odds / odds.sum())

        doubt, untried, charge, no_way_out, failures, prior = (
            preferences[len(_LOSSES) :] * _TERM_UNITS_H
        )
        visits = slots[:, column["visits"]]
        stop_h = doubt * np.exp(-2 * visits) + untried * (visits == 0)
        stop_h += charge * slots[:, column["charge_share"]]
        if slots[0, column["has_outages"]]:
            stop_h += no_way_out * (slots[:, column["spare_charge"]] == 0)
            stop_h += failures * slots[:, column["failures"]]
        loss_h += stop_h * (1 - slots[:, column["arrives"]])
        loss_h += prior * slots[:, column["prior_loss"]]
        # Slots may tie, and the last bits of these sums differ between processors.
        return int(loss_h.round(6).argmin())


def preferences(weights: Weights, context: Floats) -> Floats:
    hidden = np.tanh(weights["hidden"] @ context + weights["hidden_bias"])
    return np.asarray(weights["output"] @ hidden + weights["output_bias"])


class GeneralPPO(Agent):
    """A fixed policy behind `Candidates(layout="full")`. It needs no torch.

    A small network reads the phase of learning and the kind of task. It says how to blend the
    layout's three losses, and what traits of a stop are worth. The slot that then loses least is
    taken. `scripts/train_general_ppo.py` trained it, on the suite's tasks under another key.

    Args:
        env: The environment, which it wraps in `Candidates`.
        seed: It changes nothing, as the policy draws nothing.
        weights: Another file from that script, in place of the one that ships.

    Raises:
        InputError: The file of weights cannot be read.
    """

    trained_beforehand = True
    drives_fleets = False  # It was trained on one vehicle.

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        weights: str | os.PathLike[str] | None = None,
    ) -> None:
        candidates = Candidates(env, layout="full")
        super().__init__(candidates, seed)
        self._weights = read_weights("general-ppo", weights)
        self._chooser = Chooser(candidates.features)

    def act(self, observation: Any) -> int:
        context = self._chooser.context(observation)
        return self._chooser.choose(observation, preferences(self._weights, context))
