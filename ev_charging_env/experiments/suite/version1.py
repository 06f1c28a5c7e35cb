"""Version 1 of the suite: a map for each world. Any change here makes another version."""

import itertools
from typing import Any

import numpy as np

from ...atlas.generating import Recipe, generate
from ...envs.registration import US_CITIES
from ...network.geo import distance_m
from ...network.named_vehicles import load_vehicle
from ...network.scenario import Scenario
from ...stations.draws import Draws, root_key
from ...stations.prior import Prior
from .tasks import SuiteTask, SuiteVersion

Options = dict[str, Any]
_STATIONS = 400
_WINTER_STATIONS = 150
_WINTER_FROM_LAT = 42.0
_PRIOR_FACTORS = (2.0, 5.0)
_N_ENDS = 6
_LEAST_JOURNEY_M = 150e3
_VEHICLES = 50
_STEP_LIMIT = {"max_episode_steps": 200}


def _trucks_map(seed: int) -> Scenario:
    # An agent can read a map's own seed, so that must not lead to what else is drawn.
    return generate(Recipe(root_key("map", seed), _STATIONS, load_vehicle("truck")))


def explore(seed: int) -> Options:
    return _STEP_LIMIT | {"scenario": _trucks_map(seed)}


def wrong_prior(seed: int) -> Options:
    """The queues are longer or shorter than the prior says, with equal chances."""
    draws = Draws(seed, "wrong prior")
    least, most = _PRIOR_FACTORS
    factor = least + (most - least) * draws.uniform()
    if draws.uniform() < 0.5:
        factor = 1 / factor
    return explore(seed) | {"world_prior": {"queue_rate_s": factor * Prior().queue_rate_s}}


def regional(seed: int) -> Options:
    return explore(seed) | {"correlation_km": 50}


def drift(seed: int) -> Options:
    return explore(seed) | {"drift": 0.01}


def journeys(seed: int) -> Options:
    """The ends are the trip's two, and then each station that lies farthest from those so far."""
    scenario = _trucks_map(seed)
    network = scenario.network
    apart_m = distance_m(network.lat[:, None], network.lon[:, None], network.lat, network.lon)
    apart_m = apart_m.round()
    is_reached = network.reachable(scenario.origin)
    ends = [scenario.origin, scenario.destination]
    while len(ends) < _N_ENDS:
        ends.append(int(np.where(is_reached, apart_m[ends].min(axis=0), -1).argmax()))
    pairs = [pair for pair in itertools.permutations(ends, 2) if apart_m[pair] >= _LEAST_JOURNEY_M]
    return explore(seed) | {"journeys": pairs}


def winter(seed: int) -> Options:
    """The id has the driver's habits and the demand."""
    recipe = Recipe(
        seed=root_key("map", seed),
        stations=_WINTER_STATIONS,
        vehicle=load_vehicle("vw-id4"),
        temperature_c=-10.0,
        least_lat=_WINTER_FROM_LAT,
    )
    return {"scenario": generate(recipe)}


def outages(seed: int) -> Options:
    """A world has all of the id's journeys to one city, as each city's tables take long to make."""
    pairs = [(city, other) for city, others in US_CITIES.items() for other in others]
    _, destination = pairs[int(Draws(seed, "city").uniform() * len(pairs))]
    return {"journeys": [pair for pair in pairs if pair[1] == destination]}


def fleet(seed: int) -> Options:
    return {"scenario": _trucks_map(seed), "vehicles": _VEHICLES, "window_h": 1}


VERSION_1 = SuiteVersion(
    number=1,
    tasks=(
        SuiteTask("Explore", "Explore well", "Custom", explore),
        SuiteTask("WrongPrior", "Doubt the prior", "Custom", wrong_prior),
        SuiteTask("Regional", "Learn from neighbours", "Custom", regional),
        SuiteTask("Drift", "Follow change", "Custom", drift),
        SuiteTask("Journeys", "Carry knowledge between journeys", "Custom", journeys),
        SuiteTask("Winter", "Choose the charge, read the clock", "Sweden1Winter", winter),
        SuiteTask("Outages", "Keep a way out", "USAnyOutages", outages),
        SuiteTask("Fleet", "Share the plugs", "Sweden1Fleet", fleet, vehicles=_VEHICLES),
    ),
    trips=500,
    worlds=50,
    phase_digits=(1, 2, 3, 5, 7),
    first_phase_end=1,
    added_regret_s=30.0,
)
