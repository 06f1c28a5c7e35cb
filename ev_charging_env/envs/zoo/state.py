"""A whole fleet as one array, for a central critic. It holds nothing that is hidden.

Every value lies between 0 and 1. First comes the hour, over 24. Then, by station, the share of the
fleet that is there or on its way. Then, vehicle by vehicle, the values in `VEHICLE_COLUMNS`.
"""

import gymnasium as gym
import numpy as np

from ...fleet import events
from ...stations.day import DAY_S
from ..candidate_features import Features
from ..fleet_env import FleetEnv

VEHICLE_COLUMNS = (
    "phase",  # at home, deciding, driving, at a station or arrived, from 0 in steps of a quarter
    "station",  # that it is at or on its way to, over the number of stations
    "destination",  # likewise
    "charge_share",  # that it charges to there
    "days_since_it_drove_off",
)


def state_space(env: FleetEnv) -> gym.spaces.Box:
    size = 1 + env.network.n_stations + env.vehicles * len(VEHICLE_COLUMNS)
    return gym.spaces.Box(0, 1, (size,), np.float32)


def state_of(env: FleetEnv) -> Features:
    fleet = env.fleet
    n_stations = env.network.n_stations
    phases = fleet.progress["phase"]
    stations, levels = np.divmod(fleet.next_stops(), len(env.charge_levels))
    is_on_a_leg = np.isin(phases, (events.DRIVING, events.AT_A_STATION))
    columns = {
        "phase": phases / events.ARRIVED,
        "station": stations / n_stations,
        "destination": fleet.states["destination"] / n_stations,
        "charge_share": np.take(env.charge_levels, levels),
        "days_since_it_drove_off": np.where(is_on_a_leg, fleet.day.now_s - fleet.departed_s(), 0)
        / DAY_S,
    }
    by_vehicle = np.stack([columns[name] for name in VEHICLE_COLUMNS], axis=1)
    state = np.r_[env.hour / 24, fleet.heading / env.vehicles, by_vehicle.ravel()]
    return np.asarray(np.clip(state, 0, 1), np.float32)
