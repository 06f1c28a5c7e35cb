"""Policies in which one small network scores every candidate.

What is learned about one slot then holds for all, which a flat network must learn slot by slot.
"""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import nn

_WIDTH = 32


class _Scorer(nn.Module):
    """Maps a flat observation to a score for each slot."""

    def __init__(self, policy: Any) -> None:
        super().__init__()
        self._slots = int(policy.action_space.n)
        features = policy.observation_space.shape[0] // self._slots
        self.layers = nn.Sequential(
            nn.Linear(features, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, _WIDTH),
            nn.ReLU(),
            nn.Linear(_WIDTH, 1),
        )

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        scores: torch.Tensor = self.layers(observations.reshape(len(observations), self._slots, -1))
        return scores.squeeze(-1)


def _score_slots(policy: Any, learning_rate: float) -> None:
    policy.action_net = _Scorer(policy)
    policy.optimizer = policy.optimizer_class(
        policy.parameters(), lr=learning_rate, **policy.optimizer_kwargs
    )


_NO_ACTOR_LAYERS = {"net_arch": {"pi": [], "vf": [64, 64]}}


class ScoringPolicy(ActorCriticPolicy):
    def __init__(self, observations: Any, actions: Any, lr_schedule: Any, **settings: Any) -> None:
        super().__init__(observations, actions, lr_schedule, **(_NO_ACTOR_LAYERS | settings))
        _score_slots(self, lr_schedule(1))


class MaskableScoringPolicy(MaskableActorCriticPolicy):
    def __init__(self, observations: Any, actions: Any, lr_schedule: Any, **settings: Any) -> None:
        super().__init__(observations, actions, lr_schedule, **(_NO_ACTOR_LAYERS | settings))
        _score_slots(self, lr_schedule(1))


class ScoringDQNPolicy(DQNPolicy):
    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net = nn.Sequential(_Scorer(self))
        return network.to(self.device)


POLICIES = {"PPO": ScoringPolicy, "MaskablePPO": MaskableScoringPolicy, "DQN": ScoringDQNPolicy}
