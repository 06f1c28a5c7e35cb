"""The paper's stations: exponential queues and gamma power deficits, drawn from a prior."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..network.graph import Network
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from ..support.errors import check_number
from . import gamcon
from .draws import gamma, root_key, subkey, uniform
from .model import StationModel, World, check_stop
from .power import DEFICIT_UNIT_W, FLOOR_SHARE, slowdown
from .prior import Prior

# Columns of a world's table.
_RATED_W, _QUEUE_S, _ALPHA, _BETA, _S_PER_J = range(5)


@kernel
def draw_stop(table: Floats, station: int, key: int) -> tuple[float, float]:
    key, u = uniform(key)
    key, deficit = gamma(key, table[station, _ALPHA])
    rated_w = table[station, _RATED_W]
    power_w = rated_w - DEFICIT_UNIT_W * deficit / table[station, _BETA]
    return -table[station, _QUEUE_S] * math.log(u), max(power_w, FLOOR_SHARE * rated_w)


@kernel
def _draw_stops(
    tables: Floats,
    slots: Ints,
    visiting: Bools,
    stations: Ints,
    seeds: Ints,
    _: Floats,
    out: Floats,
) -> None:
    for env, station in enumerate(stations):
        if visiting[env]:
            out[0, env], out[1, env] = draw_stop(tables[slots[env]], station, seeds[env])


@kernel
def _redraw(
    table: Floats, world_key: int, trip: int, chance: float, queue_prior: Floats, envelope: Any
) -> None:
    """Draw each station anew with this `chance`."""
    for station in range(len(table)):
        key, u = uniform(subkey(world_key, station, trip))
        if u < chance:
            key, rate = gamma(key, queue_prior[0])
            key, alpha, beta = gamcon.draw(key, envelope)
            row = table[station]
            row[_QUEUE_S], row[_ALPHA], row[_BETA] = queue_prior[1] / rate, alpha, beta
            row[_S_PER_J] = slowdown(alpha, beta, row[_RATED_W]) / row[_RATED_W]


class PaperWorld(World):
    """A world of the paper's kind. `deficit_shape` and `deficit_rate` are its α and β for power."""

    def __init__(self, model: PaperModel, table: Floats, key: int, trip: int) -> None:
        prior = model.prior
        envelope = gamcon.fitted_envelope(prior.power_log_pi, prior.power_gamma, prior.power_xi)[0]
        queue_prior = np.array([prior.queue_shape, prior.queue_rate_s])
        self.model, self.table, self._key, self._trip = model, table.copy(), key, trip
        _redraw(self.table, key, trip, model.drift if trip else 1.0, queue_prior, envelope)
        _, self.mean_queue_s, self.deficit_shape, self.deficit_rate, self.mean_s_per_j = (
            self.table.T.copy()
        )

    def stop(self, station: int, seed: int) -> tuple[float, float]:
        station, seed = check_stop(station, seed, len(self.table))
        return draw_stop(self.table, station, seed)

    def _compiled(self) -> tuple[Any, ...]:
        return _draw_stops, self.table

    def next_trip(self) -> World:
        if not self.model.drift:
            return self
        return PaperWorld(self.model, self.table, self._key, self._trip + 1)


@dataclass(frozen=True)
class PaperModel(StationModel):
    """Stations drawn from `prior`. Between trips, each is drawn anew with probability `drift`."""

    prior: Prior
    drift: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "drift", check_number("drift", self.drift, 0, 1, closed=True))

    def draw_world(self, network: Network, seed: int) -> PaperWorld:
        table = np.zeros((network.n_stations, 5))
        table[:, _RATED_W] = network.power_w
        return PaperWorld(self, table, root_key("world", seed), trip=0)
