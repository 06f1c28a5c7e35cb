"""Drawing a trip between two real towns of one country, and the roads that it may use."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from ..network.geo import distance_m, nearest
from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from .files import RoadMap, world_roads
from .towns import Town, world_towns

# A trip is so long, and then from the first to the second number of the vehicle's ranges.
_BASE_LENGTH_M = 250e3
_RANGES = (1.8, 2.4)
_LEAST_ORIGIN_POPULATION = 100_000
_LEAST_DESTINATION_POPULATION = 50_000
_MOST_TOWN_TO_ROAD_M = 5_000.0
# A road that is longer than this, over the straight line, probably goes round a gap in the data.
_MOST_WINDING = 1.4
# The map holds the roads by which a trip is at most so much longer than by the fastest.
_MOST_DETOUR = 1.2
_MOST_TRIES = 1000
_METRES_A_DEGREE = 111_000


class TownTable(NamedTuple):
    """The atlas's towns, as arrays."""

    lat: Floats
    lon: Floats
    population: Ints
    country: NDArray[np.str_]


class DrawnTrip(NamedTuple):
    origin: Town
    destination: Town
    roads: RoadMap
    fastest: Ints  # the nodes of the fastest way, from the origin to the destination
    along_m: Floats  # to each of those


@functools.cache
def town_table() -> TownTable:
    towns = world_towns()
    return TownTable(
        lat=np.array([town.lat for town in towns]),
        lon=np.array([town.lon for town in towns]),
        population=np.array([town.population for town in towns]),
        country=np.array([town.country for town in towns]),
    )


@functools.cache
def _origins_by_country(least_lat: float) -> list[list[Town]]:
    by_country: dict[str, list[Town]] = {}
    for town in world_towns():
        if town.population >= _LEAST_ORIGIN_POPULATION and town.lat >= least_lat:
            by_country.setdefault(town.country, []).append(town)
    return list(by_country.values())


def _draw_origin(rng: np.random.RandomState, least_lat: float) -> Town:
    """A country's chance goes with the root of its number of cities, so that no few have most."""
    countries = _origins_by_country(least_lat)
    weights = np.sqrt([len(cities) for cities in countries])
    cities = countries[rng.choice(len(countries), p=weights / weights.sum())]
    return cities[rng.randint(len(cities))]


def _real_roads_around(town: Town, reach_m: float) -> RoadMap:
    roads = world_roads()
    near = np.flatnonzero(np.abs(roads.lat - town.lat) < reach_m / _METRES_A_DEGREE)
    is_near = np.zeros(roads.lat.size, bool)
    is_near[near] = distance_m(town.lat, town.lon, roads.lat[near], roads.lon[near]) < reach_m
    return roads.only(is_near[roads.one] & is_near[roads.other] & ~roads.is_made_up)


def _without_parallels(roads: RoadMap) -> RoadMap:
    """Keep only the shortest of the roads between two nodes."""
    pair = np.minimum(roads.one, roads.other) * roads.lat.size + np.maximum(roads.one, roads.other)
    order = np.lexsort((roads.length_m, pair))
    is_kept = np.zeros(pair.size, bool)
    is_kept[order] = np.diff(pair[order], prepend=-1) != 0
    return roads.only(is_kept & (roads.one != roads.other))


def _lengths_m(roads: RoadMap) -> "csr_array[np.float64]":
    entries = (roads.length_m.clip(min=1), (roads.one, roads.other))
    return csr_array(coo_array(entries, shape=(roads.lat.size, roads.lat.size)))


def _from_node_m(lengths_m: "csr_array[np.float64]", node: int) -> Floats:
    return np.asarray(dijkstra(lengths_m, directed=False, indices=[node])[0])


def _fastest_way(roads: RoadMap, from_origin_m: Floats, last: int) -> Ints:
    """Walk back from the last node. Of equally short ways, take that by the lowest node."""
    tail = np.r_[roads.one, roads.other]
    head = np.r_[roads.other, roads.one]
    leads_there = (
        from_origin_m[tail] + np.tile(roads.length_m.clip(min=1), 2) == from_origin_m[head]
    )
    before = np.full(roads.lat.size, roads.lat.size)
    np.minimum.at(before, head[leads_there], tail[leads_there])
    way = [last]
    while from_origin_m[way[-1]] > 0:
        way.append(before.item(way[-1]))
    return np.array(way[::-1])


def _trip_from(
    rng: np.random.RandomState, origin: Town, shortest_m: float, longest_m: float
) -> DrawnTrip | None:
    """Return None if no town lies at a fit distance."""
    roads = _without_parallels(_real_roads_around(origin, 1.1 * longest_m))
    away_m = distance_m(origin.lat, origin.lon, roads.lat, roads.lon)
    if away_m.min(initial=np.inf) > _MOST_TOWN_TO_ROAD_M:
        return None
    lengths_m = _lengths_m(roads)
    from_origin_m = _from_node_m(lengths_m, int(away_m.round().argmin()))

    # The destination.
    table = town_table()
    straight_m = distance_m(origin.lat, origin.lon, table.lat, table.lon)
    is_large = table.population >= _LEAST_DESTINATION_POPULATION
    towns = np.flatnonzero(is_large & (table.country == origin.country) & (straight_m < longest_m))
    nodes, to_road_m = nearest(table.lat[towns], table.lon[towns], roads.lat, roads.lon)
    trip_m = from_origin_m[nodes]
    is_fit = (shortest_m <= trip_m) & (trip_m <= longest_m) & (to_road_m <= _MOST_TOWN_TO_ROAD_M)
    is_fit &= trip_m <= _MOST_WINDING * straight_m[towns]
    if not is_fit.any():
        return None
    chosen = rng.choice(np.flatnonzero(is_fit))
    last = int(nodes[chosen])

    # The roads between the two.
    through_m = from_origin_m + _from_node_m(lengths_m, last)
    is_on_map = through_m <= _MOST_DETOUR * trip_m[chosen]
    number = np.cumsum(is_on_map) - 1
    fastest = _fastest_way(roads, from_origin_m, last)
    return DrawnTrip(
        origin=origin,
        destination=world_towns()[towns[chosen]],
        roads=roads.only(is_on_map[roads.one] & is_on_map[roads.other]),
        fastest=number[fastest],
        along_m=from_origin_m[fastest],
    )


def draw_trip(rng: np.random.RandomState, range_m: float, least_lat: float) -> DrawnTrip:
    shortest_m, longest_m = (_BASE_LENGTH_M + ranges * range_m for ranges in _RANGES)
    for _ in range(_MOST_TRIES):
        trip = _trip_from(rng, _draw_origin(rng, least_lat), shortest_m, longest_m)
        if trip:
            return trip
    raise InputError(f"The atlas has no trip of about {longest_m / 1e3:,.0f} km.")
