"""Making a run's environment, in any process."""

import contextlib
import dataclasses
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from ...envs.env import EVChargingEnv
from ...envs.fleet_env import FleetEnv
from ...envs.wrappers import NewWorldEvery
from ...stations.draws import root_key
from ...stations.model import StationModel
from ...support.errors import InputError
from ...toolkit.moving import Env, layers
from ..isolation.seeding import global_seeds
from ..isolation.snapshot import Snapshot
from .env_ids import takes_option
from .families import Family, RunSeeds

Wrapper = Callable[[Env], Env]
_HIDDEN_OPTIONS = ("world_seed", "world_prior", "drift", "correlation_km", "demand", "outages")
# Users' code may use global generators and variables, and the watch on a world is global too. So a
# process has one scored environment at a time.
_ONE_AT_A_TIME = threading.RLock()


class Code(NamedTuple):
    """The parts of a setting that may be a user's code."""

    spec: EnvSpec
    model: StationModel | None
    family: Family | None
    wrappers: Sequence[Wrapper]


def our_env(env: Env) -> EVChargingEnv | FleetEnv:
    """Return the environment under all wrappers, whatever they do to its actions."""
    inner = env.unwrapped
    if not isinstance(inner, EVChargingEnv | FleetEnv):
        raise InputError(f"This needs an id that is built on an EVCharging environment, not {env}.")
    return inner


@dataclass(frozen=True)
class Made:
    """An environment in its world, as its id makes it."""

    env: Env
    seeds: RunSeeds
    wrappers: Sequence[Wrapper]
    is_sealed: bool

    def wrap(self, env: Env) -> Env:
        """Put the comparison's wrappers around the environment, and seed all wrappers."""
        with global_seeds(root_key("wrappers", self.seeds.noise)):
            for wrapper in self.wrappers:
                env = wrapper(env)
                if not isinstance(env, gym.Env) or env.unwrapped is not self.env.unwrapped:
                    raise InputError(
                        f"A wrapper must return the environment that it is given, wrapped. But "
                        f"{wrapper!r:.80} returned {env!r:.80}."
                    )
            if any(isinstance(layer, NewWorldEvery) for layer in layers(env)):
                raise InputError("A run stays in one world, so it cannot honour NewWorldEvery.")
            env.reset(seed=self.seeds.noise)
        return env


@dataclass(frozen=True)
class EnvMaker:
    """All files are read into the options, so that a worker needs no disk."""

    snapshot: Snapshot  # of the `Code`
    registered: dict[str, Any]  # the id's options
    given: dict[str, Any]  # the user's, which come before a family's

    @contextlib.contextmanager
    def fresh(self, world: int) -> Iterator[Made]:
        with _ONE_AT_A_TIME, self.snapshot.fresh() as (spec, model, family, wrappers):
            seeds = family.seeds_of(world) if family else RunSeeds(world, world, world)
            options = dict(self.registered)
            if family:
                options |= family.options_of(world)
            options |= self.given
            if model is not None:
                options["station_model"] = model
            if takes_option(spec, "world_seed"):
                options["world_seed"] = seeds.world

            env = gym.make(spec, disable_env_checker=True, **options)
            inner = our_env(env)
            if inner.world_seed != seeds.world:  # A user's id has not passed it on.
                inner.reset(seed=seeds.noise, options={"world_seed": seeds.world})
            is_sealed = bool(family and family.secret)
            if is_sealed and inner.spec:
                told = {k: v for k, v in inner.spec.kwargs.items() if k not in _HIDDEN_OPTIONS}
                inner.spec = dataclasses.replace(inner.spec, kwargs=told)
            yield Made(env, seeds, wrappers, is_sealed)
