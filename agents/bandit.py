"""The combinatorial semi-bandit: cost the stations, drive the cheapest route, update."""

from abc import abstractmethod
from typing import Any, Self

import gymnasium as gym
import numpy as np

from ev_charging_env import InputError
from ev_charging_env.network.search import Planner
from ev_charging_env.stations.draws import root_key
from ev_charging_env.stations.gamcon import MODE
from ev_charging_env.stations.posterior import GAMMA, QUEUE_RATE_S, QUEUE_SHAPE, XI, Posterior
from ev_charging_env.stations.power import slowdown
from ev_charging_env.support.arrays import Floats, Ints
from ev_charging_env.support.compiled import kernel
from ev_charging_env.support.errors import check_count, check_number
from ev_charging_env.support.storage import PathLike, read_archive, write_archive

from .routing import RouteAgent

FORMAT_VERSION = 1


@kernel
def _fill_modes(
    table: Floats,
    envelopes: Floats,
    rated_w: Floats,
    stations: Ints,
    queue_s: Floats,
    s_per_j: Floats,
) -> None:
    for station in stations:
        row, alpha = table[station], envelopes[station, MODE]
        beta = (row[XI] * alpha - 1) / row[GAMMA]
        queue_s[station] = row[QUEUE_RATE_S] / (row[QUEUE_SHAPE] - 1)
        s_per_j[station] = slowdown(alpha, beta, rated_w[station]) / rated_w[station]


class Bandit(RouteAgent):
    """Keeps a posterior for every station. Subclasses turn it into a route in `_route`.

    `forgetting` is the share of weight that every earlier stop loses with each trip.
    """

    _censored = False

    def __init__(self, env: gym.Env[Any, Any], seed: int = 0, *, forgetting: float = 0.0) -> None:
        super().__init__(env, seed)
        self.forgetting = check_number("forgetting", forgetting, 0, 1, closed=True)
        self._posterior = Posterior(self._task.prior, self._task.network.power_w, self._censored)
        self._key = root_key("agent", self.seed)
        self._trips = 0  # those driven to their end: the paper's t, less one
        self._plans = 0
        self._final_planner: Planner | None = None
        self._final_actions: dict[int, int] = {}

    @abstractmethod
    def _route(self, stop: int, new_trip: bool, changed: Ints) -> list[int]:
        """Return the route from `stop`. The posteriors of `changed` are new since the last call."""

    def _plan(self, stop: int, new_trip: bool) -> list[int]:
        self._plans += 1
        return self._route(stop, new_trip, self._posterior.refresh())

    def _estimate(self, posterior: Posterior, stations: Ints, planner: Planner) -> None:
        """Give the planner the best guess at these stations' costs: the posterior's mode."""
        arrays = posterior.table, posterior.envelopes, posterior.rated_w
        _fill_modes(*arrays, stations, planner.queue_s, planner.s_per_j)

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        self._final_planner = None
        if not terminated or self._task.stops.rules.charge_at_destination:
            self._posterior.observe(
                int(next_observation["station"]),
                next_observation["queue_hours"].item() * 3600,
                next_observation["power_share"].item(),
            )
        if terminated or truncated:
            self._trips += 1
            if self.forgetting:
                self._posterior.forget(self.forgetting)

    def exploit(self, observation: Any) -> int:
        # On copies, so that evaluating the agent does not change what it goes on to do.
        if self._final_planner is None:
            posterior = Posterior(self._task.prior, self._posterior.rated_w, self._censored)
            posterior.restore(self._posterior.table)
            self._final_planner, self._final_actions = Planner(self._task.stops), {}
            self._estimate(posterior, posterior.refresh(), self._final_planner)
        stop = self._task.stop_of(observation)
        if stop not in self._final_actions:
            self._final_actions[stop] = next(iter(self._final_planner.route(stop)), stop)
        return self._final_actions[stop]

    def _options(self) -> dict[str, Any]:
        return {"seed": self.seed, "forgetting": self.forgetting}

    def save(self, path: PathLike) -> None:
        """Write the posterior and the agent's counters to a versioned file, free of pickle."""
        posterior = self._posterior
        header = {
            "agent": type(self).__name__,
            "options": self._options(),
            "trips": self._trips,
            "plans": self._plans,
            "censored": posterior.censored,
        }
        network = self._task.network
        arrays = {
            "table": posterior.table,
            "prior": posterior.prior_row,
            "stations": np.c_[network.lat, network.lon, network.power_w],
        }
        write_archive(path, "agent", FORMAT_VERSION, header, arrays)

    @classmethod
    def load(cls, path: PathLike, env: gym.Env[Any, Any]) -> Self:
        """Read a saved agent, for an environment with the same stations and prior."""
        header, arrays = read_archive(path, "agent", FORMAT_VERSION)
        try:
            if header["censored"] != cls._censored:
                raise InputError(f"{path} holds a {header['agent']}; load it with that class.")
            agent = cls(env, **header["options"])
            network, posterior, table = agent._task.network, agent._posterior, arrays["table"]
            if not np.array_equal(
                arrays["stations"], np.c_[network.lat, network.lon, network.power_w]
            ):
                raise InputError(f"{path} was learned on other stations than this environment's.")
            if not np.array_equal(arrays["prior"], posterior.prior_row):
                raise InputError(f"{path} was learned under another prior than this environment's.")
            if table.shape != posterior.table.shape or not np.isfinite(table).all():
                raise InputError(f"{path} is damaged: its posterior is not a table of numbers.")
            agent._trips = check_count("trips", header["trips"])
            agent._plans = check_count("plans", header["plans"])
        except (KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged: {error!r}.") from error
        posterior.restore(table)
        return agent
