"""The pairs of an origin and a destination that trips are drawn from."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ..support.errors import InputError, check_count, unknown
from .builtin import Town, towns
from .geo import distance_m
from .graph import Network
from .scenario import Place, find_station

JourneysLike = str | Sequence[Sequence[Place]]
MAX_JOURNEYS = 100_000
_CITIES, _SEPARATE_M, _SERVED_M, _FAR_M = 12, 30e3, 10e3, 200e3


class Journey(NamedTuple):
    origin: int
    destination: int


def _between_cities(network: Network) -> list[tuple[Place, Place]]:
    """Pair the dozen largest towns that have a station, and are no suburb of a larger one."""
    cities: list[Town] = []
    for town in towns():
        served = distance_m(town.lat, town.lon, network.lat, network.lon).min() <= _SERVED_M
        if served and all(distance_m(*town[1:3], *city[1:3]) > _SEPARATE_M for city in cities):
            cities.append(town)
        if len(cities) == _CITIES:
            break
    pairs = itertools.permutations([(city.lat, city.lon) for city in cities], 2)
    if not (far := [(a, b) for a, b in pairs if distance_m(*a, *b) >= _FAR_M]):
        raise InputError("journeys='cities' needs Nordic towns 200 km apart. List your own pairs.")
    return list(far)


def as_journeys(given: JourneysLike, network: Network) -> tuple[Journey, ...]:
    if isinstance(given, str):
        if given != "cities":
            raise unknown("journeys", given, ["cities"])
        given = _between_cities(network)
    if not hasattr(given, "__len__"):
        raise InputError(f"journeys must be a list of (origin, destination), not {given!r}.")
    check_count("The number of journeys", len(given), 1, MAX_JOURNEYS)
    journeys = []
    for number, pair in enumerate(given):
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"Journey {number} must be (origin, destination), not {pair!r}.")
        ends = zip(Journey._fields, pair, strict=True)
        journey = Journey(
            *(find_station(f"journey {number} {role}", end, network) for role, end in ends)
        )
        if journey.origin == journey.destination:
            raise InputError(
                f"Journey {number} starts and ends at {network.label(journey.origin)}."
            )
        journeys.append(journey)
    return tuple(journeys)
