"""The environment ids."""

from typing import Any

import gymnasium as gym

from ..support.errors import unknown

CUSTOM_ID = "EVCharging-Custom-v0"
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


def register() -> None:
    for name, (limit, kwargs) in _ENVIRONMENTS.items():
        gym.register(
            f"EVCharging-{name}-v0",
            entry_point="ev_charging_env.envs.env:EVChargingEnv",
            vector_entry_point="ev_charging_env.envs.vector:EVChargingVectorEnv",
            max_episode_steps=limit,
            kwargs=kwargs,
        )
    for name, kwargs in _FLEETS.items():
        entry_point = "ev_charging_env.envs.fleet_env:FleetEnv"
        gym.register(f"EVCharging-{name}-v0", entry_point=entry_point, kwargs=kwargs)


def env_ids() -> list[str]:
    return [env_id for env_id in gym.registry if env_id.startswith("EVCharging-")]


def short_name(env_id: str) -> str:
    return env_id.removeprefix("EVCharging-").removesuffix("-v0")


def resolve_id(name: str) -> str:
    """Return the id for an id or its short form, in any letter case.

    >>> resolve_id("norway")
    'EVCharging-Norway-v0'
    """
    for env_id in env_ids():
        if str(name).lower() in (env_id.lower(), short_name(env_id).lower()):
            return env_id
    full = str(name).startswith("EVCharging")
    raise unknown("environment", name, env_ids() if full else map(short_name, env_ids()))
