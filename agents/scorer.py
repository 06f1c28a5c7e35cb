"""Policies in which one small network scores every candidate.

What is learned about one slot then holds for all, which a flat network must learn slot by slot.
"""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import nn

from ev_charging_env import Candidates

_WIDTH = 32
_PRIOR_LOSS = Candidates.features.index("prior_loss")


class _Scorer(nn.Module):
    """Maps a flat observation to a score for each slot.

    The score starts near -`trust` times the slot's loss under the prior, which bandits know too.
    """

    def __init__(self, policy: Any, trust: float) -> None:
        super().__init__()
        self._slots = int(policy.action_space.n)
        self._trust = trust
        features = policy.observation_space.shape[0] // self._slots
        self.layers = nn.Sequential(
            nn.Linear(features, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, 1),
        )

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        slots = observations.reshape(len(observations), self._slots, -1)
        learned: torch.Tensor = self.layers(slots).squeeze(-1)
        return max(self._trust, 1) * learned - self._trust * slots[..., _PRIOR_LOSS]


class _ScoringActor:
    """Puts a scorer in the place of an actor-critic policy's action layer."""

    action_net: Any

    def __init__(self: Any, *arguments: Any, trust: float, **settings: Any) -> None:
        super().__init__(*arguments, **{"net_arch": {"pi": [], "vf": [64, 64]}, **settings})
        self.action_net = _Scorer(self, trust)
        self.optimizer = self.optimizer_class(self.parameters(), **self.optimizer_kwargs)


class ScoringPolicy(_ScoringActor, ActorCriticPolicy):
    pass


class MaskableScoringPolicy(_ScoringActor, MaskableActorCriticPolicy):
    pass


class ScoringDQNPolicy(DQNPolicy):
    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net = nn.Sequential(_Scorer(self, trust=1.0))  # Values are in hours.
        return network.to(self.device)


POLICIES = {"PPO": ScoringPolicy, "MaskablePPO": MaskableScoringPolicy, "DQN": ScoringDQNPolicy}
