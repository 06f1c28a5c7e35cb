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
from .envs.zoo.base import checked_conventions, make_dispatcher  # noqa: E402
from .envs.zoo.parallel import FleetParallel  # noqa: E402

__all__ = ["env", "parallel_env", "raw_env"]


def env(
    name: str = "Sweden1Fleet", *, mask_in_info: bool = True, rewards: str = "own", **options: Any
) -> FleetAEC:
    """Make a fleet in PettingZoo's AEC form.

    Args:
        name: A fleet's id, or its short name.
        mask_in_info: Whether `info` holds the `action_mask` too. TorchRL needs False, except under
            `Candidates`, where the mask is nowhere else.
        rewards: With `"own"`, a vehicle is paid for its own legs when it is next to decide. With
            `"dispatcher"`, the vehicle that decides is paid at once, for the hours that all
            vehicles spend until the next decision. Tianshou needs that.
        **options: The arguments of `FleetEnv`.

    Returns:
        The environment. Call `reset` on it first.

    Raises:
        InputError: The id is not a fleet's, or an argument cannot be used.
    """
    conventions = checked_conventions(mask_in_info, rewards)
    return FleetAEC(make_dispatcher(name, options), conventions)


def parallel_env(
    name: str = "Sweden1Fleet", *, mask_in_info: bool = True, rewards: str = "own", **options: Any
) -> FleetParallel:
    """Make a fleet in PettingZoo's Parallel form.

    Args:
        name: A fleet's id, or its short name.
        mask_in_info: As in `env`.
        rewards: As in `env`.
        **options: The arguments of `FleetEnv`.

    Returns:
        The environment. Call `reset` on it first.

    Raises:
        InputError: The id is not a fleet's, or an argument cannot be used.
    """
    conventions = checked_conventions(mask_in_info, rewards)
    return FleetParallel(make_dispatcher(name, options), conventions)


raw_env = env  # It checks its own calls, so it needs none of PettingZoo's wrappers.
