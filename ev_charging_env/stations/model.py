"""The interface between the environment and whatever decides queues and power."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from ..network.graph import Network
from ..support.arrays import Floats
from ..support.errors import check_count, check_index
from . import watch
from .draws import MAX_KEY, subkey, uniform


class World(ABC):
    """The hidden truth about every station. A world never changes; `next_trip` may replace it.

    Write `stop` or `stop_at`, and set two arrays, from which the environment computes regret.

    Attributes:
        mean_queue_s: The mean wait at each station. Under a timed model its shape is
            `(n_stations, k)`: the mean wait on arrival in each k-th of the day.
        mean_s_per_j: The mean of 1 / power at each station.
    """

    mean_queue_s: Floats
    mean_s_per_j: Floats

    def stop(self, station: int, seed: int) -> tuple[float, float]:
        """Return the queue time in seconds and the power in watts of one stop.

        The result must depend on the arguments alone, which is what pairs the noise between
        agents. The power must be positive, and at most the rated power. By default this is
        `stop_at`, at a random time of day.

        Args:
            station: The station's index.
            seed: The stop's own seed. The same seed must give the same stop.

        Returns:
            The queue time and the power.
        """
        if type(self).stop_at is World.stop_at:
            raise NotImplementedError(f"{type(self).__name__} must define stop() or stop_at().")
        _, share_of_day = uniform(subkey(check_count("seed", seed, 0, MAX_KEY), -3, 0))
        return self.stop_at(station, seed, 24 * share_of_day)

    def stop_at(self, station: int, seed: int, hour: float) -> tuple[float, float]:
        """Return a stop that is reached at this time of day, from 0 up to 24.

        An environment with a clock calls this. By default it is `stop`.

        Args:
            station: The station's index.
            seed: The stop's own seed. The same seed must give the same stop.
            hour: The time of day on arrival.

        Returns:
            The queue time in seconds, and the power in watts.
        """
        return self.stop(station, seed)

    def next_trip(self) -> World:
        """Return the world of the next trip: this one, unless stations drift."""
        return self


class StationModel(ABC):
    """A family of worlds. Pass one to `gym.make` as `station_model`.

    Attributes:
        timed: Whether the environment has a clock, and its worlds are asked through `stop_at`.
    """

    timed: bool = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        owner = next(base for base in cls.__mro__ if "draw_world" in vars(base))
        method = vars(owner)["draw_world"]
        is_new = owner is cls or not issubclass(owner, StationModel)  # It may be a mixin's.
        if is_new and inspect.isfunction(method):
            cls.draw_world = watch.reporting(method)  # type: ignore[method-assign]

    @abstractmethod
    def draw_world(self, network: Network, seed: int) -> World:
        """Return the world for this `world_seed`, the same at every call.

        Args:
            network: The stations and legs.
            seed: The world's seed.

        Returns:
            A `World`.
        """


class HiddenWorld(NamedTuple):
    """A world as an environment holds it."""

    world: World
    world_id: watch.WorldId


def draw_hidden_world(model: StationModel, network: Network, seed: int) -> HiddenWorld:
    """Draw a world for an environment. No watch is told until the world is used."""
    with watch.collecting_draws() as draws:
        world = model.draw_world(network, seed)
    draws.add(watch.Draw(type(model).__qualname__, seed, network.n_stations))
    return HiddenWorld(world, frozenset(draws))


def check_stop(station: object, seed: object, n_stations: int) -> tuple[int, int]:
    """Return the station and the seed of a stop, fit for compiled code."""
    return check_index("station", station, n_stations), check_count("seed", seed, 0, MAX_KEY)
