"""Modelled stations for a drawn trip: along its fastest way, in towns, and by the roadside."""

import math
from typing import NamedTuple

import numpy as np

from ..network.geo import nearest
from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from .drawn_trips import DrawnTrip, town_table
from .files import RoadMap
from .roads import Spots, nearest_spots, places_of
from .towns import world_towns

# Stations on the fastest way lie at most this share of the range apart. So any one of them can be
# passed by, even with a reserve.
_MOST_GAP = 0.36
_JITTER = 0.25  # of the usual gap, to each side
_TOWN_SHARE = 0.7  # of the other stations
_TOWN_EXPONENT = 0.3  # A town's chance of a station goes with its population to this power.
_MOST_TOWN_TO_ROAD_M = 10_000.0
_PEOPLE_A_KM2 = 2000
_KM_A_DEGREE = 111.2
_NEAR_FROM_M = 3_000.0  # Beyond a town's edge by this much, a station is called "near" it.


class Sites(NamedTuple):
    """The origin and the destination come first."""

    spots: Spots
    lat: Floats
    lon: Floats
    names: list[str]


def _radius_km(population: Ints) -> Floats:
    return np.asarray(np.sqrt(population / _PEOPLE_A_KM2 / np.pi) + 1)


def _on_fastest_way(trip: DrawnTrip, along_m: Floats) -> tuple[Ints, Floats]:
    """Return the road and the share of the way along it, at these distances from the origin."""
    roads = trip.roads
    steps = (trip.along_m.searchsorted(along_m, side="right") - 1).clip(max=len(trip.fastest) - 2)
    share = (along_m - trip.along_m[steps]) / np.diff(trip.along_m)[steps]
    road = np.zeros(steps.size, int)
    for place, step in enumerate(steps.tolist()):
        ends = trip.fastest[step : step + 2]
        (road[place],) = np.flatnonzero(np.isin(roads.one, ends) & np.isin(roads.other, ends))
    is_forward = roads.one[road] == trip.fastest[steps]
    return road, np.where(is_forward, share, 1 - share)


def _service_areas_m(rng: np.random.RandomState, length_m: float, range_m: float) -> Floats:
    n_gaps = math.ceil(length_m * (1 + 2 * _JITTER) / (_MOST_GAP * range_m))
    places = np.arange(1, n_gaps) + rng.uniform(-_JITTER, _JITTER, n_gaps - 1)
    return np.asarray(places * length_m / n_gaps)


def _towns_around(roads: RoadMap) -> Ints:
    table = town_table()
    is_inside = np.ones(table.lat.size, bool)
    for of_towns, of_nodes in ((table.lat, roads.lat), (table.lon, roads.lon)):
        is_inside &= (of_nodes.min() - 0.2 <= of_towns) & (of_towns <= of_nodes.max() + 0.2)
    return np.flatnonzero(is_inside)


def _in_towns(rng: np.random.RandomState, roads: RoadMap, towns: Ints, count: int) -> Spots:
    table = town_table()
    _, to_road_m = nearest(table.lat[towns], table.lon[towns], roads.lat, roads.lon)
    served = towns[to_road_m <= _MOST_TOWN_TO_ROAD_M]
    weights = table.population[served] ** _TOWN_EXPONENT
    drawn = rng.choice(served, count, p=weights / weights.sum())
    north, east = rng.normal(size=(2, count)) * _radius_km(table.population[drawn]) / _KM_A_DEGREE
    lat = table.lat[drawn] + north / 2
    lon = table.lon[drawn] + east / 2 / np.cos(np.radians(lat))
    return nearest_spots(roads, lat, lon)


def _names(trip: DrawnTrip, towns: Ints, lat: Floats, lon: Floats) -> list[str]:
    table = town_table()
    closest, away_m = nearest(lat, lon, table.lat[towns], table.lon[towns])
    is_outside = away_m - 1e3 * _radius_km(table.population[towns[closest]]) > _NEAR_FROM_M
    named = [trip.origin, trip.destination, *(world_towns()[t] for t in towns[closest[2:]])]
    names = [town.name.partition(",")[0] for town in named]
    for site in np.flatnonzero(is_outside[2:]) + 2:
        names[site] = f"near {names[site]}"
    return names


def draw_sites(rng: np.random.RandomState, trip: DrawnTrip, count: int, range_m: float) -> Sites:
    roads = trip.roads
    length_m = trip.along_m.item(-1)
    along_m = np.r_[0, length_m, _service_areas_m(rng, length_m, range_m)]
    if along_m.size > count:
        raise InputError(
            f"With {range_m / 1e3:.0f} km of range, this trip needs at least {along_m.size} "
            f"stations, not {count}."
        )
    way_road, way_share = _on_fastest_way(trip, along_m)

    towns = _towns_around(roads)
    n_others = count - along_m.size
    n_in_towns = int(_TOWN_SHARE * n_others)
    in_towns = _in_towns(rng, roads, towns, n_in_towns)
    chances = roads.length_m / roads.length_m.sum()
    side_road = rng.choice(chances.size, n_others - n_in_towns, p=chances)
    side_share = rng.uniform(size=side_road.size)

    road = np.r_[way_road, in_towns.road, side_road]
    share = np.r_[way_share, in_towns.share, side_share].round(6)
    spots = Spots(road, share, away_m=np.zeros(count))
    lat, lon = places_of(roads, spots)
    return Sites(spots, lat, lon, _names(trip, towns, lat, lon))
