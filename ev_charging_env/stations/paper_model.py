"""The paper's stations: exponential queues and gamma power deficits, drawn from a prior."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..network.graph import Network
from ..support.arrays import Floats, Record, Records, copy_into, frozen, record_type
from ..support.compiled import inlined, kernel
from ..support.errors import InputError, check_count, check_number
from . import gamcon
from .draws import gamma, root_key, subkey, uniform
from .model import StationModel, World, check_stop
from .power import DEFICIT_UNIT_W, FLOOR_SHARE, slowdown
from .prior import Prior, PriorLike, as_prior

_STATION = record_type(
    rated_w=float,
    mean_queue_s=float,
    deficit_shape=float,  # the paper's α for power
    deficit_rate=float,  # and its β
    mean_s_per_j=float,
)


@inlined
def draw_stop(station: Record, key: int) -> tuple[float, float]:
    """Return the queue time and the power of one stop."""
    key, u = uniform(key)
    queue_s = -station.mean_queue_s * math.log(u)
    key, deficit = gamma(key, station.deficit_shape)
    power_w = station.rated_w - DEFICIT_UNIT_W * deficit / station.deficit_rate
    return queue_s, max(power_w, FLOOR_SHARE * station.rated_w)


@kernel
def _draw_one_stop(stations: Records, station: int, key: int) -> tuple[float, float]:
    return draw_stop(stations[station], key)


@kernel
def _redraw(
    stations: Records,
    world_key: int,
    trip: int,
    chance: float,
    queue_shape: float,
    queue_rate_s: float,
    envelope: Record,
) -> None:
    """Draw each station anew with this `chance`."""
    for index in range(len(stations)):
        key, u = uniform(subkey(world_key, index, trip))
        if u < chance:
            key, rate = gamma(key, queue_shape)
            key, alpha, beta = gamcon.draw(key, envelope)
            station = stations[index]
            station.mean_queue_s = queue_rate_s / rate
            station.deficit_shape = alpha
            station.deficit_rate = beta
            station.mean_s_per_j = slowdown(alpha, beta, station.rated_w) / station.rated_w


@dataclass(frozen=True, eq=False, repr=False)
class PaperWorld(World):
    """A world of the paper's kind. `deficit_shape` and `deficit_rate` are its α and β for power.

    It cannot be changed, as its stops would no longer have its means. Wrap it instead.
    """

    stations: Records
    mean_queue_s: Floats
    mean_s_per_j: Floats
    deficit_shape: Floats
    deficit_rate: Floats
    prior: Prior
    drift: float
    key: int
    trip: int

    def stop(self, station: int, seed: int) -> tuple[float, float]:
        station, seed = check_stop(station, seed, len(self.stations))
        return _draw_one_stop(self.stations, station, seed)

    def next_trip(self) -> World:
        if not self.drift:
            return self
        return _drawn_world(self.stations, self.prior, self.drift, self.key, self.trip + 1)


def _drawn_world(before: Records, prior: Prior, drift: float, key: int, trip: int) -> PaperWorld:
    stations = np.empty_like(before)
    copy_into(stations, before)
    chance = drift if trip else 1.0
    envelope = gamcon.fitted_envelope(prior.power_log_pi, prior.power_gamma, prior.power_xi)[0]
    _redraw(stations, key, trip, chance, prior.queue_shape, prior.queue_rate_s, envelope)
    return _world_of(stations, prior, drift, key, trip)


@kernel
def _fill_mean_s_per_j(stations: Records) -> None:
    for index in range(len(stations)):
        station = stations[index]
        mean_slowdown = slowdown(station.deficit_shape, station.deficit_rate, station.rated_w)
        station.mean_s_per_j = mean_slowdown / station.rated_w


def world_with(
    network: Network,
    prior: Prior,
    mean_queue_s: Floats,
    deficit_shape: Floats,
    deficit_rate: Floats,
) -> PaperWorld:
    """Return the world whose stations have these parameters for good."""
    stations = np.zeros(network.n_stations, _STATION)
    stations["rated_w"] = network.power_w
    stations["mean_queue_s"] = mean_queue_s
    stations["deficit_shape"] = deficit_shape
    stations["deficit_rate"] = deficit_rate
    _fill_mean_s_per_j(stations)
    return _world_of(stations, prior, drift=0.0, key=0, trip=0)


def _world_of(stations: Records, prior: Prior, drift: float, key: int, trip: int) -> PaperWorld:
    return PaperWorld(
        stations=stations,
        mean_queue_s=frozen(stations["mean_queue_s"], float),
        mean_s_per_j=frozen(stations["mean_s_per_j"], float),
        deficit_shape=frozen(stations["deficit_shape"], float),
        deficit_rate=frozen(stations["deficit_rate"], float),
        prior=prior,
        drift=drift,
        key=key,
        trip=trip,
    )


def _checked_drift(drift: object) -> float:
    return check_number("drift", drift, 0, 1, closed=True)


class PaperModel(StationModel):
    """The paper's family of worlds, to pass as `station_model`, wrap or subclass.

    With the defaults it gives the worlds of the built-in ids.

    Args:
        prior: What stations are drawn from: a `Prior`, or a dict of its fields. Agents are told
            the environment's `prior`, not this one.
        drift: The chance that a station is drawn anew between two trips.

    >>> import gymnasium as gym
    >>> env = gym.make("EVCharging-Toy-v0", world_seed=3).unwrapped
    >>> world = PaperModel().draw_world(env.network, seed=3)
    >>> world.stop(5, seed=0) == env.world.stop(5, seed=0)
    True
    """

    prior: Prior = Prior()
    drift: float = 0.0

    def __init__(self, prior: PriorLike | None = None, drift: float = 0.0) -> None:
        for name in ("prior", "drift"):
            if getattr(type(self), name) != getattr(PaperModel, name):
                raise InputError(
                    f"{type(self).__name__} sets {name} on the class, where the argument would "
                    f"override it. Call super().__init__({name}=...) instead."
                )
        self.prior = as_prior(prior)
        self.drift = _checked_drift(drift)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(prior={self.prior!r}, drift={self.drift!r})"

    def draw_world(self, network: Network, seed: int) -> World:
        stations = np.zeros(network.n_stations, _STATION)
        stations["rated_w"] = network.power_w
        key = root_key("world", check_count("seed", seed))
        return _drawn_world(stations, as_prior(self.prior), _checked_drift(self.drift), key, trip=0)
