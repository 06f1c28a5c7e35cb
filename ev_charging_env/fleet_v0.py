"""Fleets for PettingZoo, with an agent for each vehicle. It needs the `fleet` extra.

>>> from ev_charging_env import fleet_v0
>>> fleet = fleet_v0.env(name="ToyFleet")
>>> fleet.reset(seed=0)
>>> fleet.agent_selection, len(fleet.agents)
('vehicle_0', 6)
"""

from typing import Any

from .support.errors import import_extra

import_extra("pettingzoo", "fleet")

from .envs.zoo.aec import FleetAEC  # noqa: E402
from .envs.zoo.face import make_dispatcher  # noqa: E402
from .envs.zoo.parallel import FleetParallel  # noqa: E402

__all__ = ["env", "parallel_env", "raw_env"]


def env(name: str = "Sweden1Fleet", **options: Any) -> FleetAEC:
    """Return the AEC form. `name` is a fleet's id or short name, and `options` its arguments."""
    return FleetAEC(make_dispatcher(name, options))


def parallel_env(name: str = "Sweden1Fleet", **options: Any) -> FleetParallel:
    """Return the Parallel form, with the same arguments as `env`."""
    return FleetParallel(make_dispatcher(name, options))


raw_env = env  # It checks its own calls, so it needs none of PettingZoo's wrappers.
