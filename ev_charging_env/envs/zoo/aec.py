"""A fleet in PettingZoo's AEC form."""

from collections.abc import Iterator
from typing import Any

from pettingzoo import AECEnv

from ...support.errors import InputError
from ..fleet_env import FleetEnv
from .base import FleetEnvBase, Turn, fresh


class FleetAEC(FleetEnvBase, AECEnv):  # type: ignore[misc]
    """The vehicle that has just set out, or finished charging, is next.

    That follows no fixed cycle, so this form cannot be converted to the Parallel one.
    """

    metadata = FleetEnv.metadata | {"name": "fleet_v0", "is_parallelizable": False}
    _n_calls = 0  # of `reset` and `step`

    def _take(self, turns: dict[str, Turn]) -> None:
        for agent, turn in turns.items():
            self._observations[agent] = turn.observation
            if agent in self.terminations:  # Otherwise a wrapper has truncated it, and it is gone.
                self.infos[agent] = turn.info
                self.rewards[agent] += turn.reward
                self._cumulative_rewards[agent] += turn.reward
                self._just_paid.append(agent)

    def _clear_rewards(self) -> None:
        """PettingZoo's own would go through the whole fleet at every step."""
        for agent in self._just_paid:
            if agent in self.rewards:
                self.rewards[agent] = 0.0
        self._just_paid: list[str] = []

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        turns = self._start_day(seed, options)
        self._observations: dict[str, Any] = {}
        self._just_paid = []
        self._n_calls += 1
        self.infos: dict[str, dict[str, Any]] = {}
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self._take(turns)
        self.agent_selection = self._deciding

    def observe(self, agent: str) -> Any:
        self._check_was_reset("observe")
        self._number(agent)
        return fresh(self._observations[agent])

    def agent_iter(self, max_iter: int = 2**63) -> Iterator[str]:
        self._check_was_reset("agent_iter")
        return self._agents_in_turn(max_iter)

    def _agents_in_turn(self, max_iter: int) -> Iterator[str]:
        before = None
        for _ in range(max_iter):
            if not self.agents:
                return
            if self._n_calls == before:
                raise InputError("Call step() or reset() in each turn of a loop over agent_iter().")
            before = self._n_calls
            yield self.agent_selection

    def _let_go(self, agent: str) -> None:
        """Remove a vehicle that has seen its end."""
        self.agents.remove(agent)
        by_agent = (self.rewards, self._cumulative_rewards, self.terminations, self.truncations)
        for values in (*by_agent, self.infos):
            del values[agent]

    def _select_next(self) -> None:
        """A vehicle that was truncated while others go on takes its fastest route."""
        fleet = self._inner.fleet
        if not self.agents:
            return
        first = self.agents[0]
        if self.terminations[first] or self.truncations[first]:
            self.agent_selection = first
            return
        while not fleet.day.is_over and self._deciding not in self.terminations:
            self._take(self._dispatch(0 if self._is_flat else fleet.fastest_route()[0]))
        if fleet.day.is_over:
            self.terminations = dict.fromkeys(self.agents, True)
            self.agent_selection = first
        else:
            self.agent_selection = self._deciding

    def step(self, action: Any) -> None:
        self._check_under_way()
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            if action is not None:
                raise InputError(f"{agent} is done, so its only action is None, not {action!r}.")
            self._clear_rewards()
            self._let_go(agent)
        else:
            turns = self._dispatch(action)
            self._clear_rewards()
            self._cumulative_rewards[agent] = 0.0
            self._take(turns)
        self._n_calls += 1
        self._select_next()
