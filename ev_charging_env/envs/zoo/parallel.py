"""A fleet in PettingZoo's Parallel form."""

from collections.abc import Mapping
from typing import Any

from pettingzoo import ParallelEnv

from ...support.errors import InputError
from ..fleet_env import FleetEnv
from ..reports import Info
from .base import FleetEnvBase, Turn, fresh

ByAgent = dict[str, Any]


class FleetParallel(FleetEnvBase, ParallelEnv):  # type: ignore[misc]
    """A step runs to the next decision. Only the action of the vehicle that is to decide counts.

    The others' masks allow one action, which is ignored. `info["deciding"]` tells them apart.
    """

    metadata = FleetEnv.metadata | {"name": "fleet_v0"}

    def _take(self, turns: dict[str, Turn]) -> tuple[ByAgent, dict[str, Info]]:
        deciding = None if self._inner.fleet.day.is_over else self._deciding
        for agent, turn in turns.items():
            self._observations[agent] = turn.observation
            self._infos[agent] = turn.info | {"deciding": agent == deciding}
        # Clients write into what they get, and an idle vehicle's turn lasts for many steps.
        return fresh(self._observations), fresh(self._infos)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, dict[str, Info]]:
        turns = self._start_day(seed, options)
        self._observations: ByAgent = {}
        self._infos: dict[str, Info] = {}
        return self._take(turns)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        self._check_under_way()
        if self._deciding not in actions:
            raise InputError(f"{self._deciding} is to decide, but has no action.")
        turns = self._dispatch(actions[self._deciding])
        observations, infos = self._take(turns)
        rewards = dict.fromkeys(self.agents, 0.0) | {a: turn.reward for a, turn in turns.items()}
        is_over = self._inner.fleet.day.is_over
        terminations = dict.fromkeys(self.agents, is_over)
        truncations = dict.fromkeys(self.agents, False)
        if is_over:
            self.agents = []
        return observations, rewards, terminations, truncations, infos
