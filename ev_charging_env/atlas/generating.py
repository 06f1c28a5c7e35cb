"""Scenarios that are drawn from a seed: a trip on the atlas's roads, with modelled stations."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..network.named_vehicles import load_vehicle
from ..network.preprocess import build_network
from ..network.refit import in_exact_steps
from ..network.scenario import Scenario
from ..network.vehicle import MILD_C, Vehicle
from ..stations.draws import root_key
from ..support.errors import InputError, check_count
from .drawn_stations import draw_sites
from .drawn_trips import draw_trip
from .files import MAP_CREDITS, ROADS_CREDIT
from .roads import as_graph, speed_for, with_sites

LEAST_STATIONS = 30
MOST_STATIONS = 5000
_LEAST_RANGE_M = 30e3
_MOST_RANGE_M = 1000e3
_RATINGS_W = (22e3, 50e3, 150e3, 350e3)
# Assumed. They lie between the shares of Norway's and Finland's lists.
_RATING_SHARES = (0.52, 0.28, 0.17, 0.03)
_CREDITS = (ROADS_CREDIT, *MAP_CREDITS, "Speeds and charging stations are modelled, not real")


class Recipe(NamedTuple):
    """All that decides a generated scenario."""

    seed: int
    stations: int
    vehicle: Vehicle
    temperature_c: float = MILD_C
    least_lat: float = -90.0  # of the origin


def _range_m(vehicle: Vehicle, speed_m_s: float, temperature_c: float) -> float:
    range_m = float(vehicle.battery_j / vehicle.energy_j(1, speed_m_s, temperature_c))
    if not _LEAST_RANGE_M <= range_m <= _MOST_RANGE_M:
        raise InputError(
            f"This vehicle goes {range_m / 1e3:,.0f} km on a charge. Scenarios are generated for "
            f"ranges from {_LEAST_RANGE_M / 1e3:g} to {_MOST_RANGE_M / 1e3:,g} km."
        )
    return range_m


@functools.lru_cache(maxsize=4)  # Every agent of a comparison asks for the same one in turn.
def generate(recipe: Recipe) -> Scenario:
    vehicle = recipe.vehicle
    speed_m_s = speed_for(vehicle, None)
    range_m = _range_m(vehicle, speed_m_s, recipe.temperature_c)
    # RandomState is the one generator whose streams NumPy promises to keep.
    rng = np.random.RandomState(divmod(root_key("generated scenario", recipe.seed), 2**32))

    trip = draw_trip(rng, range_m, recipe.least_lat)
    sites = draw_sites(rng, trip, recipe.stations, range_m)
    power_w = rng.choice(_RATINGS_W, recipe.stations, p=_RATING_SHARES)

    # The sites come with the trip's ends first. Number them from south to north instead.
    order = np.lexsort((sites.lon, sites.lat))
    origin, destination = np.argsort(order)[:2].tolist()
    road_map = with_sites(trip.roads, sites.spots, sites.lat, sites.lon)
    roads = in_exact_steps(as_graph(road_map, vehicle, speed_m_s, recipe.temperature_c))
    nodes = roads.lat.size - recipe.stations + order
    network = build_network(
        roads,
        nodes,
        np.minimum(power_w, vehicle.max_power_w or math.inf),
        vehicle.battery_j,
        names=[sites.names[site] for site in order.tolist()],
    )
    return Scenario(
        name=f"Generated in {trip.origin.country}",
        network=network,
        origin=origin,
        destination=destination,
        vehicle=vehicle,
        temperature_c=recipe.temperature_c,
        roads=roads,
        station_nodes=nodes,
        credits=_CREDITS,
        provenance={
            "made by": "generate_scenario",
            "seed": recipe.seed,
            "speed_km_h": round(3.6 * speed_m_s, 3),
        },
    )


def generate_scenario(
    seed: int, *, stations: int = 400, vehicle: str | Vehicle = "truck"
) -> Scenario:
    """Draw a trip of several charges between two towns of one country, anywhere in the world.

    The roads and the towns are real, and the stations are modelled. No station lies on all routes.
    The same arguments give the same scenario in every release.

    >>> generate_scenario(0, stations=100).network.n_stations
    100

    Args:
        seed: A whole number of 0 or more.
        stations: Their number, from 30 to 5,000, with those at the two ends.
        vehicle: A name or a `Vehicle`. The longer its range, the longer the trip.

    Returns:
        The scenario.

    Raises:
        InputError: A number is out of range, or the vehicle is unknown.
    """
    recipe = Recipe(
        seed=check_count("seed", seed),
        stations=check_count("stations", stations, LEAST_STATIONS, MOST_STATIONS),
        vehicle=load_vehicle(vehicle),
    )
    return generate(recipe)
