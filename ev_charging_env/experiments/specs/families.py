"""Worlds that differ by more than their seed: each has a scenario, or other options, of its own."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...network.builtin import load_scenario
from ...network.scenario import Scenario
from ...stations.draws import root_key
from ...support.errors import InputError
from ...support.storage import PathLike
from ..isolation.seeding import global_seeds

ScenarioOfWorld = Callable[[int], PathLike | Scenario]


class RunSeeds(NamedTuple):
    world: int
    noise: int
    agent: int


def _drawn_options(
    draw_options: Callable[[int], Mapping[str, Any]], secret: str, world: int
) -> Mapping[str, Any]:
    return draw_options(root_key(f"options {secret}", world))


@dataclass(frozen=True)
class Family:
    name: str
    options_of: Callable[[int], Mapping[str, Any]]  # for `gym.make`, by the world's number
    #: If there is one, the world is sealed off from the agent, and all seeds are hashes of this.
    secret: str = ""

    @classmethod
    def sealed(
        cls, name: str, draw_options: Callable[[int], Mapping[str, Any]], secret: str
    ) -> "Family":
        """`draw_options` gets a seed of its own for each world, which tells nothing of the rest."""
        return cls(name, functools.partial(_drawn_options, draw_options, secret), secret)

    def seeds_of(self, world: int) -> RunSeeds:
        if not self.secret:
            return RunSeeds(world, world, world)
        return RunSeeds(
            world=root_key(f"world {self.secret}", world),
            noise=root_key(f"noise {self.secret}", world),
            agent=root_key(f"agent {self.secret}", world) % 2**31,  # Any library takes these.
        )


@dataclass(frozen=True)
class _UsersScenarios:
    function: ScenarioOfWorld

    def __call__(self, world: int) -> dict[str, Any]:
        with global_seeds(root_key("scenario", world)):
            found = self.function(world)
        try:
            return {"scenario": load_scenario(found)}
        except InputError as error:
            raise InputError(f"The scenario function, in world {world}: {error}") from error


def family_of(function: ScenarioOfWorld) -> Family:
    """Return the family of `compare(scenario=function)`."""
    return Family("A map for each world", _UsersScenarios(function))
