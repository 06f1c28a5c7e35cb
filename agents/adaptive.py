"""Infer from the stops what the other agents are told, or assume."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .contextual import Contextual
from .neighbours import Floats
from .queue_beliefs import QueueBeliefs
from .reliability import Reliability

_STOPS_TO_TELL = 20
_LEAST_FREE_SHARE = 0.03
_USUAL_STOPS = 30  # At each hour, so many stops with a usual wait are imagined.
# These were tuned on worlds from seed 1000 up. Few stations, however good, lie on the best route,
# so only a share of the trips ahead count for what a try may find.
_PATIENCE_SHARE = 0.07
_POWER_HORIZON_SHARE = 0.2
# A station that was worth one try is likelier to lie on the best route, if the world stands still.
_REVISIT_PATIENCE = 4.0
_POWER_FORGETTING = 3.0  # over the hazard, as a fading posterior is slow to follow a change


class Adaptive(Contextual):
    """The agent for a world of which little is known. It has nothing to set.

    It fits the prior to the stations that it has seen, and weighs how fast they change and how
    alike neighbours are. With a clock it fits the hours too. Where stops then find free plugs, it
    plans as `Contextual` does. With outages it learns each station's reliability, how long a
    failure lasts and what a tow costs, and keeps a way out where that pays.

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        seed: The seed of its own random draws.
        horizon: The number of trips in the run, if that is known.
        forgetting: The share of weight that every earlier stop loses with each trip.
    """

    search_state = ("reliability", "_status_read_on")

    def __init__(
        self,
        env: gym.Env[Any, Any],
        seed: int = 0,
        *,
        horizon: int | None = None,
        forgetting: float = 0.0,
    ) -> None:
        super().__init__(env, seed, horizon=horizon, forgetting=forgetting)
        network = env.get_wrapper_attr("network")
        self.queues = QueueBeliefs(network, env.get_wrapper_attr("prior"), self.forgetting)
        self._has_clock = env.get_wrapper_attr("hour") is not None
        self._stops_by_hour = np.zeros(24)
        self._waits_by_hour = np.zeros(24)  # each over what was expected at its station
        self._n_free_stops = 0
        self._last_refit = 0  # a trip
        self._patience = 0.0
        self._status_read_on = 0  # a trip
        self.reliability: Reliability | None = None
        if env.get_wrapper_attr("has_outages"):
            self.reliability = Reliability(network.plugs)
        # The seconds that tows have taken, and their number. The planner's guess counts as one.
        self._strandings = np.array([self.planner.stranding_s, 1.0])
        self._unvisited_s = self.queues.unvisited_s(self._patience)

    def _finds_free_plugs(self) -> bool:
        n_stops = self._stops_by_hour.sum()
        has_some = n_stops < _STOPS_TO_TELL or self._n_free_stops > _LEAST_FREE_SHARE * n_stops
        return bool(self._has_clock and has_some)

    def _hourly_factors(self) -> Floats:
        usual = (self._waits_by_hour.sum() + 1) / (self._stops_by_hour.sum() + 1)
        waits = self._waits_by_hour / usual + _USUAL_STOPS
        return np.asarray(waits / (self._stops_by_hour + _USUAL_STOPS))

    def _trips_of_use(self) -> float:
        """Return the trips for which what it learns now is likely to hold."""
        if self.queues.hazard:
            return min(self.trips_left(), 1 / self.queues.hazard)
        return self.trips_left()

    def _refit(self) -> None:
        if self.queues.hazard > self.forgetting:
            trips = self.trip - self._last_refit
            self.posterior.forget(1 - (1 - self.queues.hazard) ** (_POWER_FORGETTING * trips))
        self.queues.refit(self.trip)
        self._last_refit = self.trip
        self._patience = _PATIENCE_SHARE * max(self._trips_of_use() - 1, 0)
        self._unvisited_s = self.queues.unvisited_s(self._patience)

    def _by_hour(self, queue_s: Floats) -> Floats:
        if self._has_clock:
            queue_s = np.outer(queue_s, self._hourly_factors())
        # Routes may tie, and the last bits of these sums differ between processors.
        return queue_s.round(3)

    def _with_risks(self, costs: Sequence[ArrayLike]) -> Sequence[ArrayLike]:
        if self.reliability is None:
            return costs
        total_s, count = self._strandings
        self.planner.stranding_s = total_s / count
        return (*costs, self.reliability.chances())

    def costs(self) -> Sequence[ArrayLike]:
        return self._with_risks(self._hopeful_costs())

    def exploit_costs(self) -> Sequence[ArrayLike]:
        return self._with_risks(self._expected_costs())

    def _hopeful_costs(self) -> Sequence[ArrayLike]:
        if self._finds_free_plugs():
            return super().costs()
        if self.trip > self._last_refit + min(self._last_refit // 10, 20):
            self._refit()
        patience = self._patience
        if not self.queues.hazard:
            patience *= _REVISIT_PATIENCE
        queue_s = self.queues.with_visited_s(self._unvisited_s, patience, self.trip)
        horizon = 1 + _POWER_HORIZON_SHARE * max(self._trips_of_use() - 1, 0)
        _, s_per_j = self.posterior.gittins(horizon)
        return self._by_hour(queue_s), s_per_j

    def _expected_costs(self) -> Sequence[ArrayLike]:
        if self._finds_free_plugs():
            return super().exploit_costs()
        queue_s = self.queues.with_visited_s(self.queues.unvisited_s(0), 0, self.trip)
        _, s_per_j = self.posterior.mean()
        return self._by_hour(queue_s), s_per_j

    def _learn_wait(self, station: int, wait_s: float, hour: int | None) -> None:
        if hour is None or not self._has_clock:
            self.queues.observe(station, wait_s, self.trip)
            return
        factor = self._hourly_factors()[hour]
        surprise = self.queues.observe(station, wait_s / factor, self.trip)
        self._stops_by_hour[hour] += 1
        self._waits_by_hour[hour] += factor * surprise
        if not wait_s:
            self._n_free_stops += 1

    def act(self, observation: Any) -> int:
        is_first = observation.get("vehicle", 0) == 0 and self.starts_trip(observation)
        if self.reliability is not None and is_first and self._status_read_on != self.trip:
            self._status_read_on = self.trip
            self.reliability.begin_day(observation["reported_down"])
        return super().act(observation)

    def _learn_outages(
        self, reliability: Reliability, observation: Any, action: int, next_observation: Any
    ) -> None:
        station = int(next_observation["station"])
        if next_observation["failed"].item():
            failed_at = self.failed_station(observation, action, next_observation)
            reliability.observe(failed_at, failed=True)
            if failed_at != station:
                self._strandings += self._tow_s(observation, failed_at, next_observation), 1
        if next_observation["power_share"].item():
            reliability.observe(station, failed=False)

    def _tow_s(self, observation: Any, failed_at: int, next_observation: Any) -> float:
        network = self.env.get_wrapper_attr("network")
        tail = int(observation["station"])
        first, end = network.first[tail : tail + 2]
        driven_s = network.time_s[first + network.head[first:end].searchsorted(failed_at)]
        return float(max(3600 * next_observation["drive_hours"].item() - driven_s, 0))

    def observe(
        self, station: int, queue_s: float, power_w: float, hour: float | None = None
    ) -> None:
        super().observe(station, queue_s, power_w, hour)
        self._learn_wait(int(station), float(queue_s), None if hour is None else int(hour) % 24)
        self._last_refit = min(self._last_refit, self.trip - 1)

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        stopped = not terminated or self.env.get_wrapper_attr("charge_at_destination")
        if self.reliability is not None:
            self._learn_outages(self.reliability, observation, action, next_observation)
            stopped = next_observation["power_share"].item() > 0
        if stopped:
            hour = None
            if self._has_clock:
                hour = int(observation["hour"].item() + next_observation["drive_hours"].item()) % 24
            wait_s = 3600 * next_observation["queue_hours"].item()
            self._learn_wait(int(next_observation["station"]), wait_s, hour)
        super().update(observation, action, reward, next_observation, terminated, truncated)

    def get_state(self) -> dict[str, NDArray[Any]]:
        own = {
            "by_hour": np.array([self._stops_by_hour, self._waits_by_hour]),
            "n_free_stops": np.array([self._n_free_stops]),
            "last_refit": np.array([self._last_refit]),
            "patience": np.array([self._patience]),
        }
        if self.reliability is not None:
            own |= self.reliability.get_state()
            own["strandings"] = self._strandings
            own["status_read_on"] = np.array([self._status_read_on])
        return super().get_state() | self.queues.get_state() | own

    def set_state(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().set_state(state)
        self.queues.set_state(state)
        if self.reliability is not None and "strandings" in state:
            self.reliability.set_state(state)
            self._strandings = np.array(state["strandings"])
            self._status_read_on = state["status_read_on"].item()
        self._stops_by_hour, self._waits_by_hour = np.array(state["by_hour"])
        self._n_free_stops = state["n_free_stops"].item()
        self._last_refit = state["last_refit"].item()
        self._patience = state["patience"].item()
        self._unvisited_s = self.queues.unvisited_s(self._patience)
