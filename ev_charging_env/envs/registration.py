"""The environment ids."""

import copy
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from ..support.errors import unknown

CUSTOM_ID = "EVCharging-Custom-v0"
#: Its settings are the defaults of a fleet, so it serves for one on a user's scenario.
DEFAULT_FLEET_ID = "EVCharging-Sweden1Fleet-v0"
# A driver's habits, for the trips of real cars.
_CAREFUL = {
    "charge_levels": 10,
    "start_charge": 0.9,
    "arrival_charge": 0.1,
    "stop_overhead_s": 300,
    "demand": "holiday",
}
# The stations nearest to large US cities, with those that are 400 to 1,600 km away by road.
# scripts/atlas/make_us.py finds them.
US_CITIES = {
    650: (759, 70),  # New York
    212: (147, 380),  # Los Angeles
    759: (650, 587, 119, 70),  # Chicago
    50: (119, 70),  # Houston
    587: (759, 70),  # Philadelphia
    147: (212, 53, 109, 119, 380, 68),  # Phoenix
    53: (147, 119),  # San Antonio
    109: (147, 380),  # San Diego
    119: (759, 50, 147, 53, 70),  # Dallas
    380: (212, 147, 109),  # San Jose
    68: (147,),  # Austin
    70: (650, 759, 50, 587, 119),  # Jacksonville
}
_US_ANY = _CAREFUL | {
    "scenario": "US",
    "journeys": [[city, other] for city, others in US_CITIES.items() for other in others],
}
_WINTER = _CAREFUL | {"scenario": "Sweden1Winter"}
# Name: (step limit, kwargs). The limits leave room for a detour to the far end of the country.
_ENVIRONMENTS: dict[str, tuple[int, dict[str, Any]]] = {
    "Sweden1": (200, {"scenario": "Sweden1"}),
    "Sweden2": (200, {"scenario": "Sweden2"}),
    "Norway": (200, {"scenario": "Norway"}),
    "Finland": (200, {"scenario": "Finland"}),
    "Toy": (50, {"scenario": "Toy"}),
    "Custom": (500, {}),
    "Sweden1Partial": (200, {"scenario": "Sweden1", "charge_levels": 8}),
    "Sweden1Drift": (200, {"scenario": "Sweden1", "drift": 0.005}),
    "Sweden1Busy": (200, {"scenario": "Sweden1", "demand": "holiday"}),
    "Sweden1Curve": (200, {"scenario": "Sweden1", "charge_levels": 8, "charging_curve": "typical"}),
    "SwedenAny": (200, {"scenario": "Sweden1", "journeys": "cities"}),
    "Sweden1Regional": (200, {"scenario": "Sweden1", "correlation_km": 50}),
    "Sweden1Worse": (200, {"scenario": "Sweden1", "world_prior": {"queue_rate_s": 7200}}),
    "Sweden1Better": (200, {"scenario": "Sweden1", "world_prior": {"queue_rate_s": 600}}),
    "USAny": (200, _US_ANY | {"reserve": 0.1}),
    "Sweden1Winter": (200, _WINTER | {"reserve": 0.1}),
    "USAnyOutages": (200, _US_ANY | {"outages": "typical"}),
    "Sweden1Outages": (200, _WINTER | {"outages": "typical"}),
}
# A fleet has no step limit: its day always ends.
_FLEETS: dict[str, dict[str, Any]] = {
    "Sweden1Fleet": {"scenario": "Sweden1", "vehicles": 100, "departure_hour": 7, "window_h": 2},
    "SwedenAnyFleet": {
        "scenario": "Sweden1",
        "journeys": "cities",
        "vehicles": 1000,
        "departure_hour": 6,
        "window_h": 12,
    },
    "ToyFleet": {"scenario": "Toy", "vehicles": 6, "departure_hour": 7, "window_h": 1 / 6},
}


# Copies of the specs as they were registered, by id.
_built_in: dict[str, EnvSpec] = {}


def _register(name: str, **settings: Any) -> None:
    env_id = f"EVCharging-{name}-v0"
    gym.register(env_id, **settings)
    _built_in[env_id] = copy.deepcopy(gym.spec(env_id))


def register() -> None:
    for name, (limit, kwargs) in _ENVIRONMENTS.items():
        _register(
            name,
            entry_point="ev_charging_env.envs.env:EVChargingEnv",
            vector_entry_point="ev_charging_env.envs.vector:EVChargingVectorEnv",
            max_episode_steps=limit,
            kwargs=kwargs,
        )
    for name, kwargs in _FLEETS.items():
        _register(name, entry_point="ev_charging_env.envs.fleet_env:FleetEnv", kwargs=kwargs)


def is_replaced(env_id: str) -> bool:
    """Say whether a built-in id has been registered anew, or edited, to mean something else."""
    if env_id not in _built_in:
        return False
    try:
        return bool(gym.spec(env_id) != _built_in[env_id])
    except ValueError:  # It has an array among its options, as no built-in id does.
        return True


def env_ids() -> list[str]:
    return [env_id for env_id in gym.registry if env_id.startswith("EVCharging-")]


def short_name(env_id: str) -> str:
    return env_id.removeprefix("EVCharging-").removesuffix("-v0")


def resolve_id(name: str) -> str:
    """Return the id for an id or its short form, in any letter case.

    >>> resolve_id("norway")
    'EVCharging-Norway-v0'
    """
    if name in env_ids():
        return name
    for env_id in sorted(env_ids(), key=lambda each: each not in _built_in):
        if str(name).lower() in (env_id.lower(), short_name(env_id).lower()):
            return env_id
    full = str(name).startswith("EVCharging")
    raise unknown("environment", name, env_ids() if full else map(short_name, env_ids()))
