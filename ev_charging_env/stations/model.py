"""The interface between the environment and whatever decides queues and power."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from ..network.graph import Network
from ..support.arrays import Floats
from ..support.errors import check_count, check_index
from .draws import MAX_KEY


class World(ABC):
    """The hidden truth about every station. A world never changes; `next_trip` may replace it.

    The environment computes exact regret from two arrays, with a value for each station:
    `mean_queue_s`, and `mean_s_per_j`, the mean of 1 / power.
    """

    mean_queue_s: Floats
    mean_s_per_j: Floats

    @abstractmethod
    def stop(self, station: int, seed: int) -> tuple[float, float]:
        """Return the queue time in seconds and the power in watts of one stop.

        The result must depend on the arguments alone, which is what pairs the noise between
        agents. The power must be positive, and at most the rated power.
        """

    def next_trip(self) -> World:
        """Return the world of the next trip: this one, unless stations drift."""
        return self

    def _stop_at(self, station: int, seed: int, clock_s: float) -> tuple[float, float]:
        """Return a stop at this time of day, which matters only to the built-in busy worlds."""
        return self.stop(station, seed)

    def _compiled(self) -> tuple[Any, ...]:
        """Return a kernel that draws many stops at once, and the tables that it reads."""
        raise NotImplementedError


class StationModel(ABC):
    """A family of worlds. Pass one to `gym.make` as `station_model`."""

    @abstractmethod
    def draw_world(self, network: Network, seed: int) -> World:
        """Return the world for this `world_seed`, the same at every call."""


def check_stop(station: object, seed: object, n_stations: int) -> tuple[int, int]:
    """Return the station and the seed of a stop, fit for compiled code."""
    return check_index("station", station, n_stations), check_count("seed", seed, 0, MAX_KEY)
