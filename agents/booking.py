"""Keep an account of the plugs that the fleet will hold, and plan each vehicle around it."""

import warnings
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from .bookings import Bookings, Floats
from .contextual import Contextual
from .other_drivers import OtherDrivers

_USUAL_CHARGE_SHARE = 0.75  # of the battery
_UNSEEN_POWER_SHARE = 0.9
_NEARLY_A_DAY_S = 23 * 3600


class Booking(Contextual):
    """Books each vehicle's whole route, and plans it again at every stop.

    It learns each station's power, and how much other drivers use it. With one vehicle, outside a
    fleet, it is `Contextual`.

    `predict` keeps an account for each row of a batch. Single observations must be of one env.

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        seed: The seed of its own random draws.
        horizon: The number of trips in the run, if that is known.
        forgetting: The share of weight that every earlier stop loses with each trip.
    """

    episode_state = ("_bookings", "_others_today", "_now_s")

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        horizon: int | None = None,
        forgetting: float = 0.0,
    ) -> None:
        super().__init__(env, seed, horizon=horizon, forgetting=forgetting)
        self._has_fleet = env.has_wrapper_attr("vehicles")
        self._network = env.get_wrapper_attr("network")
        self._battery_j = env.get_wrapper_attr("scenario").vehicle.battery_j
        self._shares = np.array(env.get_wrapper_attr("charge_levels"))
        self._curve = env.get_wrapper_attr("charging_curve")
        self._overhead_s = env.get_wrapper_attr("stop_overhead_s")
        self._others = OtherDrivers(self._network.plugs)
        self._bookings = Bookings(self._network.plugs)
        self._now_s = 0.0  # from the midnight before the first departure
        self._begin_day()

    def _expected_s_per_j(self) -> Floats:
        seen = self.history.mean_s_per_j
        return np.where(self.history.visits > 0, seen, seen / _UNSEEN_POWER_SHARE)

    def _usual_charge_s(self) -> Floats:
        return np.asarray(_USUAL_CHARGE_SHARE * self._battery_j * self._expected_s_per_j())

    def _begin_day(self) -> None:
        self._now_s = 0.0
        self._others_today = self._others.begin_day()
        self._bookings.begin_day(self._others_today.loads, self._usual_charge_s())

    def _clock_s(self, observation: Any) -> float:
        """Return an observation's time. It is less than a day after the last one's."""
        rounding_s = 1.0
        ahead_s = (3600 * observation["hour"].item() - self._now_s + rounding_s) % 86_400
        return float(self._now_s + ahead_s - rounding_s)

    def _work_j(self, station: int, from_share: float, to_share: float) -> float:
        """Return the energy of a charge, and more as far as the battery's curve slows it."""
        energy_j = float((to_share - from_share) * self._battery_j)
        if self._curve is None:
            return energy_j
        shares, watts = np.transpose(self._curve)
        taken_w = np.interp(np.linspace(from_share, to_share, 9), shares, watts)
        return energy_j * float(np.maximum(self._network.power_w[station] / taken_w, 1).mean())

    def _book(self, observation: Any, route: list[int], s_per_j: Floats) -> None:
        network = self._network
        vehicle = int(observation["vehicle"])
        tail = int(observation["station"])
        share = observation["charge_share"].item() if "charge_share" in observation else 1.0
        clock_s = self._now_s
        for place, action in enumerate(route[:-1]):
            head, level = divmod(action, len(self._shares))
            first, end = network.first[tail : tail + 2]
            leg = first + network.head[first:end].searchsorted(head)
            clock_s += network.time_s[leg]
            if place == 0:
                self._others_today.expect(vehicle, head, clock_s)
            on_arrival = share - network.energy_j[leg] / self._battery_j
            share = self._shares[level]
            charge_s = max(self._work_j(head, on_arrival, share), 0) * s_per_j[head]
            clock_s += self._bookings.book(vehicle, head, clock_s, charge_s)
            clock_s += self._overhead_s
            tail = head

    def _begins_a_day(self, observation: Any) -> bool:
        is_first = observation["vehicle"] == 0 and self.starts_trip(observation)
        return bool(is_first and not observation["heading"].any())  # A leg may take no time.

    def _check_order(self, observation: Any) -> None:
        """Within a day, the clock of one env never runs back."""
        is_setting_out = self.starts_trip(observation)  # Others may have queued for a day.
        ahead_s = self._clock_s(observation) - self._now_s
        if is_setting_out and self._now_s and ahead_s > _NEARLY_A_DAY_S:
            warnings.warn(
                "booking was given an observation from before its last one, so its account of "
                "the plugs is wrong. Give it the observations of several envs as one batch.",
                RuntimeWarning,
                stacklevel=1,
            )

    def route(self, observation: Any) -> list[int]:
        if not self._has_fleet:
            return super().route(observation)
        if self._begins_a_day(observation):
            self._begin_day()
        else:
            self._check_order(observation)
        self._now_s = self._clock_s(observation)
        self._bookings.release(int(observation["vehicle"]))
        s_per_j = self._expected_s_per_j()
        route = self.planner.route(self._bookings.costs_s(), s_per_j, observation)
        self._book(observation, route, s_per_j)
        return route[:1]

    def exploit(self, observation: Any) -> int:
        if self._has_fleet:
            return self.act(observation)  # It explores nothing, and must go on booking.
        return super().exploit(observation)

    def observe(
        self, station: int, queue_s: float, power_w: float, hour: float | None = None
    ) -> None:
        super().observe(station, queue_s, power_w, hour)
        if self._has_fleet:
            whole_hour = None if hour is None else int(hour) % 24
            self._others.add_arrival(self._others_today, int(station), whole_hour, queue_s > 0)

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        super().update(observation, action, reward, next_observation, terminated, truncated)
        if not self._has_fleet:
            return
        if not terminated and not ("failed" in observation and next_observation["failed"].item()):
            station = int(next_observation["station"])
            waited = next_observation["queue_hours"].item() > 0
            left_s = self._clock_s(next_observation)
            vehicle = int(observation["vehicle"])
            self._others.observe(self._others_today, vehicle, station, left_s, waited)
            self._bookings.set_usual_charge_s(station, self._usual_charge_s()[station])
        elif self.forgetting:
            self._others.by_hour *= 1 - self.forgetting
            self._others.by_station *= 1 - self.forgetting

    def get_state(self) -> dict[str, NDArray[Any]]:
        others = {"by_hour": self._others.by_hour, "by_station": self._others.by_station}
        return super().get_state() | others

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().set_state(state)
        self._others.by_hour = np.array(state["by_hour"])
        self._others.by_station = np.array(state["by_station"])
        self._begin_day()
