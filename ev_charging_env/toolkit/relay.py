"""From a dispatcher's steps to each vehicle's own legs.

In a dispatcher's step, the two observations are of different vehicles, and the reward is the whole
fleet's. A bandit's `update` is written for one vehicle, so on a fleet this stands in front of it.
"""

from typing import Any

import numpy as np

from ..trips.task import Task

_TIMES = ("drive_hours", "queue_hours", "charge_hours")


def leg_hours(observation: Any) -> float:
    return float(sum(observation[key].item() for key in _TIMES))


class Relay:
    def __init__(self, bandit: Any, task: Task) -> None:
        self._bandit = bandit
        self._task = task
        self._begun: dict[int, tuple[Any, int]] = {}  # by vehicle, its observation and action

    def _update(self, vehicle: int, following: Any, arrived: bool) -> None:
        observation, action = self._begun.pop(vehicle)
        reward = -leg_hours(following)
        type(self._bandit).update(
            self._bandit, observation, action, reward, following, arrived, False
        )

    def _on_arrival(self, observation: Any) -> Any:
        """Return what a vehicle will observe if it drives to its destination, if it can.

        A dispatcher never shows that, but nothing in it is hidden.
        """
        task = self._task
        network = task.network
        stop, destination, _ = task.locate(observation)
        station, level = divmod(stop, task.n_levels)
        first, end = network.first[station : station + 2]
        leg = first + network.head[first:end].searchsorted(destination)
        if leg == end or network.head[leg] != destination:
            return None
        share = task.charge_shares[level] - network.energy_j[leg] / task.scenario.vehicle.battery_j
        if share < -1e-12:
            return None

        drive_h = network.time_s[leg] / 3600
        values = {
            "drive_hours": drive_h,
            "queue_hours": 0,
            "charge_hours": 0,
            "power_share": 0,
            "charge_share": max(share, 0),
            "hour": (observation["hour"].item() + drive_h) % 24,
        }
        boxes = {key: np.array([v], np.float32) for key, v in values.items() if key in observation}
        return {**observation, **boxes, "station": destination}

    def _end_trip(self, vehicle: int) -> None:
        observation, _ = self._begun[vehicle]
        arrival = self._on_arrival(observation)
        if arrival is not None:
            self._update(vehicle, arrival, arrived=True)

    def __call__(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        vehicle = int(observation["vehicle"])
        if vehicle == 0 and not leg_hours(observation):
            self._begun.clear()  # A day begins. The last one may have been cut short.
        self._begun[vehicle] = (observation, action)
        if action // self._task.n_levels == observation["destination"]:
            self._end_trip(vehicle)

        following = int(next_observation["vehicle"])
        if terminated:
            for redirected in list(self._begun):  # to their destinations
                self._end_trip(redirected)
        elif following in self._begun:
            self._update(following, next_observation, arrived=False)
