"""Busy stations, curves and journeys: python benchmarks/worlds.py [PART ...]

The part `continuous` needs `pip install frvcpy`.
"""

import dataclasses
import itertools
from typing import Any

import gymnasium as gym
import numpy as np
from common import main, table
from scores import best_s, ratio, regrets_s, run, text, worlds_of

from ev_charging_agents import Index, ThompsonSampling
from ev_charging_env import Agent, EVChargingEnv, Network, Planner, Scenario
from ev_charging_env.envs.env import trip_env
from ev_charging_env.results import intervals
from ev_charging_env.stations.demand.busy_model import BusyModel
from ev_charging_env.support.arrays import Floats
from ev_charging_env.trips import timed_values
from ev_charging_env.trips.timed_solver import table_of_queues

_FRVCPY_BATTERY = 100.0  # It takes energy in any unit.


def busy() -> None:
    names = ["contextual", "thompson", "index", "meta-ppo", "static", "oracle"]
    demands = ["weekday", "holiday"]
    columns = [
        run(f"Sweden1Busy {d}", names, worlds=20, env_options={"demand": d}) for d in demands
    ]
    rows = []
    for name in names:
        minutes = [regrets_s(results, name) / 60 / 1000 for results in columns]
        rows.append([name, *(text(intervals.mean(each), 1) for each in minutes)])
    for rival in ("static", "thompson", "index"):
        ratios = [ratio(results, "contextual", rival) for results in columns]
        rows.append([f"contextual / {rival}", *ratios])
    trips_s = [results.summary.set_index("agent")["trip_time_s"]["oracle"] for results in columns]
    rows.append(["The oracle's trip, h", *(f"{time_s / 3600:.1f}" for time_s in trips_s)])
    table(["Regret a trip, min", *demands], rows)


class _FineGrid:
    """Scores the oracle's trips by a timed value table with eight times as many slots."""

    def __init__(self, env: EVChargingEnv) -> None:
        model = env.task.stations.model
        assert isinstance(model, BusyModel)
        fine_model = dataclasses.replace(model, n_periods=8 * model.n_periods)
        world = fine_model.draw_world(env.network, env.world_seed)
        graph = env.task.graphs.to(env.destination)
        self._env = env
        self._moves = env.task.moves(graph)
        self._table = table_of_queues(graph, self._moves, world)

    def best_s(self) -> float:
        stop, _, clock_s = self._env.trip_batch.position(0)
        full_j = self._moves.rules.levels_j[-1]
        _, to_go_s = timed_values.best_action(
            self._moves, self._table, stop, full_j, clock_s, np.inf
        )
        return to_go_s

    def drive_trip(self) -> float:
        """Return the seconds that are lost."""
        env = self._env
        lost_s = 0.0
        arrived = False
        while not arrived:
            least_s = self.best_s()
            clock_s = env.trip_batch.position(0).clock_s
            action, _ = env.best_action()
            _, _, arrived, _, info = env.step(action)
            taken_s = timed_values.action_s(
                self._moves, self._table, action, clock_s, info["drive_time_s"], info["energy_j"]
            )
            lost_s += max(taken_s - least_s, 0.0)
        return lost_s


def grid() -> None:
    errors_s = []
    losses_s = []
    for env in worlds_of("Sweden1Busy", 5):
        fine = _FineGrid(env)
        env.reset(seed=0)
        for _ in range(200):
            env.reset()
            errors_s.append(abs(best_s(env) - fine.best_s()))
            losses_s.append(fine.drive_trip())
    rows = [
        ["The best time's mean error", f"{np.mean(errors_s):.1f}"],
        ["Its largest error", f"{np.max(errors_s):.1f}"],
        ["The oracle's loss a trip", f"{np.mean(losses_s):.1f}"],
    ]
    table(["Against a finer grid", "s"], rows)


def _best_route(env: EVChargingEnv) -> list[int]:
    return Planner(env).route(env.world.mean_queue_s, env.world.mean_s_per_j)


def levels() -> None:
    rows = []
    for name in ("Sweden1Partial", "Sweden1Curve"):
        times_s = []
        counts = np.zeros(8)
        for env in worlds_of(name, 100):
            times_s.append(best_s(env))
            for stop in _best_route(env)[:-1]:
                counts[stop % 8] += 1
        shares = [f"{share:.0%}" for share in counts / counts.sum()]
        rows.append([name, *shares, f"{np.mean(times_s) / 3600:.2f}", f"{counts.sum() / 100:.2f}"])
    table(["Stops that charge to", *(f"{n}/8" for n in range(1, 9)), "Trip, h", "Stops"], rows)


def _chain(env: EVChargingEnv) -> Scenario:
    """Return the best route's stations as a network of their own."""
    stations = [env.origin, *(stop // len(env.charge_levels) for stop in _best_route(env))]
    graph = env.network.to_networkx()
    legs = [graph[tail][head] for tail, head in itertools.pairwise(stations)]
    network = Network(
        lat=env.network.lat[stations],
        lon=env.network.lon[stations],
        power_w=env.network.power_w[stations],
        tail=np.arange(len(legs)),
        head=np.arange(len(legs)) + 1,
        time_s=np.array([leg["time_s"] for leg in legs]),
        energy_j=np.array([leg["energy_j"] for leg in legs]),
    )
    return Scenario(network=network, origin=0, destination=len(legs))


def _frvcpy_curve(env: EVChargingEnv, station: int) -> dict[str, Any]:
    """Return a station's charge against time, in pieces of 1/140 of the battery."""
    shares, watts = np.array(env.charging_curve).T
    charges = np.linspace(0, 1, 141)
    taken_w = np.interp((charges[1:] + charges[:-1]) / 2, shares, watts)
    s_per_j = env.world.mean_s_per_j[station]
    s_per_j = s_per_j * np.maximum(env.network.power_w[station] / taken_w, 1)
    pieces_s = s_per_j * np.diff(charges) * env.scenario.vehicle.battery_j
    times_h = np.r_[0, np.cumsum(pieces_s)] / 3600
    bends = np.flatnonzero(np.r_[True, np.diff(s_per_j) != 0, True])
    return {
        "cs_type": station,
        "time": times_h[bends].tolist(),
        "charge": (_FRVCPY_BATTERY * charges[bends]).tolist(),
    }


def _frvcpy_matrix(legs: Floats) -> Any:
    """Its nodes are the route's, and then a charger at each but the first."""
    along = np.r_[0, legs.cumsum(), legs.cumsum()]
    return np.abs(along[:, None] - along).tolist()


def _frvcpy_s(env: EVChargingEnv) -> float:
    """Return frvcpy's least time for driving and charging along a chain."""
    from frvcpy.solver import Solver

    network = env.network
    size = network.n_stations
    chargers = range(1, size)  # It wants one at the end too.
    unit_j = env.scenario.vehicle.battery_j / _FRVCPY_BATTERY
    instance = {
        "time_matrix": _frvcpy_matrix(network.time_s / 3600),
        "energy_matrix": _frvcpy_matrix(network.energy_j / unit_j),
        "max_q": _FRVCPY_BATTERY,
        "t_max": 1000,
        "breakpoints_by_type": [_frvcpy_curve(env, station) for station in chargers],
        "css": [{"node_id": size - 1 + station, "cs_type": station} for station in chargers],
    }
    hours, _ = Solver(instance, list(range(size)), _FRVCPY_BATTERY).solve()
    return float(3600 * hours)


def continuous() -> None:
    """On each world's best route, hold our levels against frvcpy's continuous optimum."""
    excess_s: dict[int, list[float]] = {count: [] for count in (1, 4, 8, 16, 64)}
    for chain in map(_chain, worlds_of("Sweden1Curve", 20)):
        options: dict[str, Any] = {"scenario": chain, "charging_curve": "typical"}
        least_s = _frvcpy_s(next(worlds_of("Custom", 1, **options)))
        for count, found_s in excess_s.items():
            env = next(worlds_of("Custom", 1, charge_levels=count, **options))
            to_go_s = Planner(env).time_to_go(0, env.world.mean_s_per_j)
            found_s.append(to_go_s[env.origin] - least_s)
    rows = []
    for name, figure in (("Least", np.min), ("Mean", np.mean), ("Most", np.max)):
        rows.append([name, *(f"{figure(found_s):.0f}" for found_s in excess_s.values())])
    table(["Over frvcpy, s", *(f"{count} levels" for count in excess_s)], rows)


def _trip_regret_s(agent: Agent, journey: int) -> float:
    observation, _ = agent.env.reset(options={"journey": journey})
    regret_s = 0.0
    ended = False
    while not ended:
        action = agent.act(observation)
        following, reward, terminated, truncated, info = agent.env.step(action)
        agent.update(observation, action, float(reward), following, terminated, truncated)
        regret_s += info["regret_s"]
        observation = following
        ended = terminated or truncated
    return regret_s


def _new_journey_regret_s(kind: type[Agent], world: int, trips_before: int) -> float:
    env = gym.make("EVCharging-SwedenAny-v0", world_seed=world)
    rng = np.random.RandomState(world)
    journeys = trip_env(env).journeys
    agent = kind(env, seed=world)
    new = rng.randint(len(journeys))
    others = [number for number, ends in enumerate(journeys) if set(ends) != set(journeys[new])]
    env.reset(seed=world)
    for journey in rng.choice(others, trips_before):
        _trip_regret_s(agent, journey)
    return float(np.mean([_trip_regret_s(agent, new) for _ in range(10)]))


def transfer() -> None:
    """Drive a new journey ten times, after trips on others. Its reverse is held out too."""
    rows = []
    for kind in (ThompsonSampling, Index):
        row = [kind.__name__]
        for trips_before in (0, 100, 1000):
            minutes = [_new_journey_regret_s(kind, world, trips_before) / 60 for world in range(20)]
            row.append(text(intervals.mean(minutes), digits=0))
        rows.append(row)
    table(["Regret a trip, min, after", "0 trips", "100", "1,000"], rows)


if __name__ == "__main__":
    main(busy, grid, levels, continuous, transfer)
