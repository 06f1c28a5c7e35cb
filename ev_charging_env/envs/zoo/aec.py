"""A fleet in PettingZoo's AEC form."""

from typing import Any

from pettingzoo import AECEnv

from ...support.errors import InputError
from ..fleet_env import FleetEnv
from .face import Face, Turn


class FleetAEC(Face, AECEnv):  # type: ignore[misc]
    """The vehicle that has just set out, or finished charging, is next.

    That follows no fixed cycle, so this form cannot be converted to the Parallel one.
    """

    metadata = FleetEnv.metadata | {"name": "fleet_v0", "is_parallelizable": False}

    def _take(self, turns: dict[str, Turn]) -> None:
        for agent, turn in turns.items():
            self._observations[agent] = turn.observation
            self.infos[agent] = turn.info
            self.rewards[agent] = turn.reward
            self._cumulative_rewards[agent] = turn.reward
        self.agent_selection = self._deciding

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        turns = self._start_day(seed, options)
        self._observations: dict[str, Any] = {}
        self.infos: dict[str, dict[str, Any]] = {}
        self.rewards: dict[str, float] = {}
        self._cumulative_rewards: dict[str, float] = {}
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self._is_paying_out = False
        self._take(turns)

    def observe(self, agent: str) -> Any:
        return self._observations[agent]

    def _let_go(self, agent: str) -> None:
        """Remove a vehicle that has seen the day's end."""
        if self._is_paying_out:
            self.rewards = dict.fromkeys(self.agents, 0.0)
            self._is_paying_out = False
        self.agents.remove(agent)
        by_agent = (self.rewards, self._cumulative_rewards, self.terminations, self.truncations)
        for values in (*by_agent, self.infos):
            del values[agent]
        if self.agents:
            self.agent_selection = self.agents[0]

    def step(self, action: Any) -> None:
        self._check_under_way()
        if self.terminations[self.agent_selection]:
            if action is not None:
                raise InputError(f"The day is over, so the only action is None, not {action!r}.")
            self._let_go(self.agent_selection)
            return
        self._take(self._dispatch(action))
        if self._inner.fleet.day.is_over:
            self.terminations = dict.fromkeys(self.agents, True)
            self.agent_selection = self.agents[0]
            self._is_paying_out = True
