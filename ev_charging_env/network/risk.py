"""What a stop may cost if its station fails, for a search that prefers to keep a way out."""

import functools
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Records, record_type
from ..support.compiled import inlined
from .graph import Network

_NEIGHBOURS = 6
#: A station's row holds itself, and then its neighbours from the nearest on.
WAY_OUT = record_type(
    energy_j=float,  # to get there
    detour_s=float,  # how much longer the trip is by way of it
    chance=float,  # of failing
)
_LEAST_CHANCE_OF_WORKING = 1e-6
NO_RISK = np.zeros((0, 1), WAY_OUT)


class Neighbours(NamedTuple):
    """By station, and then as in a row of `WAY_OUT`. A row that is short ends in infinities."""

    stations: Ints
    energy_j: Floats
    time_s: Floats


@functools.lru_cache(maxsize=4)
def neighbours_in(network: Network) -> Neighbours:
    shape = network.n_stations, 1 + _NEIGHBOURS
    found = Neighbours(
        stations=np.repeat(np.arange(network.n_stations)[:, None], shape[1], axis=1),
        energy_j=np.full(shape, np.inf),
        time_s=np.full(shape, np.inf),
    )
    found.energy_j[:, 0] = 0
    found.time_s[:, 0] = 0
    order = np.lexsort((network.energy_j, network.tail))
    place = 1 + np.arange(network.n_legs) - network.first[network.tail]
    is_near = place <= _NEIGHBOURS
    legs = order[is_near]
    places = network.tail[legs], place[is_near]
    found.stations[places] = network.head[legs]
    found.energy_j[places] = network.energy_j[legs]
    found.time_s[places] = network.time_s[legs]
    return found


@inlined
def risk_s(
    ways_out: Records, station: int, arrival_j: float, overhead_s: float, stranding_s: float
) -> float:
    """Return what a stop must save, to be worth its risk of failing.

    After a failure the driver tries the nearest stations, one after another. What the stop would
    have saved is then lost too, so the loss is weighed by the odds of failing.
    """
    loss_s = overhead_s
    chance = 1.0  # that all neighbours so far have failed too
    for place in range(1, ways_out.shape[1]):
        way = ways_out[station, place]
        if way.energy_j > arrival_j:
            break
        if way.chance < 1:  # One that is known to be out is not tried.
            loss_s += chance * (way.detour_s * (1 - way.chance) + way.chance * overhead_s)
            chance *= way.chance
    loss_s += chance * stranding_s
    failing = ways_out[station, 0].chance
    return float(loss_s * failing / max(1 - failing, _LEAST_CHANCE_OF_WORKING))
