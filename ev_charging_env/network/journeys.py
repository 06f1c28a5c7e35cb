"""The pairs of an origin and a destination that trips are drawn from."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ..support.errors import InputError, check_count, unknown
from .builtin import Town, towns
from .geo import distance_m
from .graph import Network
from .scenario import Place, find_station, is_pair

JourneysLike = str | Sequence[Sequence[Place]]
MAX_JOURNEYS = 100_000
_N_CITIES = 12
_SUBURB_M = 30e3  # from a larger town
_SERVED_M = 10e3  # from a station
_LEAST_JOURNEY_M = 200e3


class Journey(NamedTuple):
    origin: int
    destination: int


def _apart_m(one: Town, other: Town) -> float:
    return float(distance_m(one.lat, one.lon, other.lat, other.lon))


def _between_cities(network: Network) -> list[tuple[Place, Place]]:
    """Pair the dozen largest towns that have a station, and are no suburb of a larger one."""
    cities: list[Town] = []
    for town in towns():
        served = distance_m(town.lat, town.lon, network.lat, network.lon).min() <= _SERVED_M
        if served and all(_apart_m(town, city) > _SUBURB_M for city in cities):
            cities.append(town)
        if len(cities) == _N_CITIES:
            break
    pairs: list[tuple[Place, Place]] = [
        ((one.lat, one.lon), (other.lat, other.lon))
        for one, other in itertools.permutations(cities, 2)
        if _apart_m(one, other) >= _LEAST_JOURNEY_M
    ]
    if not pairs:
        raise InputError("journeys='cities' needs Nordic towns 200 km apart. List your own pairs.")
    return pairs


def _as_journey(number: int, pair: Sequence[Place], network: Network) -> Journey:
    if not is_pair(pair):
        raise InputError(f"Journey {number} must be (origin, destination), not {pair!r}.")
    start, end = pair
    origin = find_station(f"journey {number} origin", start, network)
    destination = find_station(f"journey {number} destination", end, network)
    if origin == destination:
        raise InputError(f"Journey {number} starts and ends at {network.label(origin)}.")
    return Journey(origin, destination)


def as_journeys(given: JourneysLike, network: Network) -> tuple[Journey, ...]:
    if isinstance(given, str):
        if given != "cities":
            raise unknown("journeys", given, ["cities"])
        given = _between_cities(network)
    if not hasattr(given, "__len__"):
        raise InputError(f"journeys must be a list of (origin, destination), not {given!r}.")
    check_count("The number of journeys", len(given), 1, MAX_JOURNEYS)
    return tuple(_as_journey(number, pair, network) for number, pair in enumerate(given))
