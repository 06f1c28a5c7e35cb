"""A trained model as an agent."""

import inspect
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from .agent import Agent


class Trained(Agent):
    """Follows a policy's deterministic `predict`, with the action masks if it takes them."""

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        policy: Any,
        wrapper: Callable[[Any], Any] | None = None,
    ) -> None:
        super().__init__(wrapper(env) if wrapper else env, seed)
        self._policy = policy
        self._masked = "action_masks" in inspect.signature(policy.predict).parameters

    def act(self, observation: Any) -> int:
        masks = (
            {"action_masks": self.env.get_wrapper_attr("action_masks")()} if self._masked else {}
        )
        return int(self._policy.predict(observation, deterministic=True, **masks)[0])
