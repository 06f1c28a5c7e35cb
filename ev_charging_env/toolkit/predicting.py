"""Copies of what a bandit's `act` changes, so that `predict` disturbs nothing."""

import contextlib
import copy
from collections.abc import Iterator
from typing import Any

from ..envs.env import driven_env
from .moving import layers


def _listed(agent: object, kind: str) -> list[str]:
    """Join the names that an agent's class and its bases list under this attribute."""
    return [name for base in type(agent).__mro__ for name in vars(base).get(kind, ())]


def _copies(agent: Any, kind: str) -> dict[str, Any]:
    kept = [agent, *layers(agent.env), agent.env.unwrapped.task]
    values = {name: getattr(agent, name) for name in _listed(agent, kind)}
    return copy.deepcopy(values, {id(part): part for part in kept})


class Predictions:
    """One copy of a bandit's `search_state`, and one of its `episode_state` for each env."""

    def __init__(self) -> None:
        self._search: dict[str, Any] = {}
        self._episodes: dict[int, dict[str, Any]] = {}  # by the env's row in a batch
        self._own_acted_on: Any = None  # the bandit's own `acted_on`, when it was last seen
        self._is_adopted = False

    def _catch_up(self, bandit: Any, observation: Any, env_index: int) -> None:
        """Make the copies that are missing, or that the bandit's own driving has outdated."""
        if bandit.acted_on is not self._own_acted_on:
            self._own_acted_on = bandit.acted_on
            if self._is_adopted:
                self._search = {}
                self._episodes = {}
                self._is_adopted = False
            elif driven_env(bandit.env).shows(observation):
                self._episodes.pop(env_index, None)
        if not self._search:
            self._search = _copies(bandit, "search_state")
        if env_index not in self._episodes:
            self._episodes[env_index] = _copies(bandit, "episode_state")

    @contextlib.contextmanager
    def standing_in(self, bandit: Any, observation: Any, env_index: int) -> Iterator[None]:
        """Give the bandit one env's copies, for the length of the block."""
        self._catch_up(bandit, observation, env_index)
        episode = self._episodes[env_index]
        own = {name: getattr(bandit, name) for name in (*self._search, *episode)}
        vars(bandit).update(self._search | episode)
        try:
            yield
        finally:
            for copies in (self._search, episode):
                copies.update({name: getattr(bandit, name) for name in copies})
            vars(bandit).update(own)

    def adopt_if_followed(self, bandit: Any, observation: Any) -> None:
        """If the bandit is to learn from a leg that `predict` chose, the copies become its own."""
        if 0 not in self._episodes or bandit.acted_on is observation:
            return
        if self._episodes[0]["acted_on"] is observation:
            vars(bandit).update(self._search | self._episodes[0])
            self._own_acted_on = observation
            self._is_adopted = True
