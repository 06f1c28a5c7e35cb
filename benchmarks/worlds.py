"""Busy stations, curves and journeys: python benchmarks/worlds.py [PART ...]

The part `continuous` needs `pip install frvcpy`.
"""

import itertools
from typing import Any

import gymnasium as gym
import numpy as np
from common import main, table
from scores import Rows, best_s, ratios, regrets_s, run, text, worlds_of

import ev_charging_agents as agents
from ev_charging_env import Agent, EVChargingEnv, Network, Planner, Scenario
from ev_charging_env.results import intervals
from ev_charging_env.stations.demand.busy_model import BusyWorld


def busy() -> None:
    names = ["contextual", "thompson", "index", "meta-ppo", "static", "oracle"]
    loads = {
        load: run(f"Sweden1Busy {load}", names, worlds=20, env_options={"demand": load})
        for load in ("weekday", "holiday")
    }

    def cell(load: str, name: str) -> str:
        minutes = regrets_s(loads[load], name) / 60 / 1000
        return (
            text(intervals.mean(minutes), 1) if minutes.mean() > 1e-3 else f"{minutes.mean():.0f}"
        )

    rows = [[name, *(cell(load, name) for load in loads)] for name in names]
    for rival in ("static", "thompson", "index"):
        shares = (ratios([results], "contextual", rival)[0] for results in loads.values())
        rows.append([f"contextual / {rival}", *shares])
    times_h = (
        r.trips.query("agent == 'oracle'")["trip_time_s"].mean() / 3600 for r in loads.values()
    )
    rows.append(["The oracle's trip, h", *(f"{hours:.1f}" for hours in times_h)])
    table(["Regret a trip, min", *loads], rows)


def grid() -> None:
    """Hold the time grid against one that is eight times as fine."""
    errors_s, losses_s = [], []
    for env in worlds_of("Sweden1Busy", 5):
        demand, destination = env.task.model.demand, env.destination
        fine = env.task.referee(BusyWorld(env.network, demand, env.world_seed, 768), destination)
        for _ in range(200):
            stop, arrived, lost_s = env.reset()[1]["station"], False, 0.0
            errors_s.append(best_s(env) - fine.best(stop, 3600 * env.hour)[1])
            while not arrived:
                clock_s = 3600 * env.hour
                _, _, arrived, _, info = env.step(action := env.best_action()[0])
                lost_s += fine.regret_s(
                    stop, action, clock_s, info["drive_time_s"], info["energy_j"]
                )
                stop = action
            losses_s.append(lost_s)
    figures = np.abs(errors_s).mean(), np.abs(errors_s).max(), np.mean(losses_s)
    header = ["Best time's error: mean, s", "Largest, s", "The oracle's loss a trip, s"]
    table(header, [[f"{figure:.1f}" for figure in figures]])


def _best_route(env: EVChargingEnv) -> list[int]:
    return Planner(env).route(env.world.mean_queue_s, env.world.mean_s_per_j)


def levels() -> None:
    def rows() -> Rows:
        for name in ("Sweden1Partial", "Sweden1Curve"):
            best = [(best_s(env), _best_route(env)[:-1]) for env in worlds_of(name, 100)]
            counts = np.bincount([stop % 8 for _, route in best for stop in route], minlength=8)
            means = np.mean([time_s for time_s, _ in best]) / 3600, counts.sum() / 100
            shares = (f"{share:.0%}" for share in counts / counts.sum())
            yield [name, *shares, *(f"{mean:.2f}" for mean in means)]

    table(["Stops that charge to", *(f"{n}/8" for n in range(1, 9)), "Trip, h", "Stops"], rows())


def _chain(env: EVChargingEnv) -> Scenario:
    """Return the best route's stations as a network of their own."""
    stations = [env.origin, *(stop // len(env.charge_levels) for stop in _best_route(env))]
    graph, size = env.network.to_networkx(), len(stations)
    legs = [graph[tail][head] for tail, head in itertools.pairwise(stations)]
    network = Network(
        **{name: getattr(env.network, name)[stations] for name in ("lat", "lon", "power_w")},
        **{name: [leg[name] for leg in legs] for name in ("time_s", "energy_j")},
        tail=np.arange(size - 1),
        head=np.arange(1, size),
    )
    return Scenario(network=network, origin=0, destination=size - 1)


def _frvcpy_s(env: EVChargingEnv) -> float:
    """Return frvcpy's least time for driving and charging along a chain, in pieces of 1/140."""
    from frvcpy.solver import Solver

    network, (shares, watts) = env.network, np.array(env.charging_curve).T
    size, battery, charges = network.n_stations, 100.0, np.linspace(0, 1, 141)
    per_j, stops = (
        battery / env.scenario.vehicle.battery_j,
        range(1, size),
    )  # It wants one at the end.
    taken_w = np.interp((charges[1:] + charges[:-1]) / 2, shares, watts)
    curves = []
    for stop in stops:
        slowness = env.world.mean_s_per_j[stop] * np.maximum(network.power_w[stop] / taken_w, 1)
        times_h = np.r_[0, np.cumsum(slowness * np.diff(charges) * battery / per_j)] / 3600
        bends = np.flatnonzero(np.r_[True, np.diff(slowness) != 0, True])
        pieces = {"time": times_h[bends].tolist(), "charge": (battery * charges[bends]).tolist()}
        curves.append({"cs_type": stop} | pieces)
    matrices = {}
    for name, legs in (("time", network.time_s / 3600), ("energy", network.energy_j * per_j)):
        along = np.r_[0, legs.cumsum(), legs.cumsum()]  # the route, then its stations
        matrices[f"{name}_matrix"] = np.abs(along[:, None] - along).tolist()
    instance = matrices | {"max_q": battery, "t_max": 1000, "breakpoints_by_type": curves}
    instance["css"] = [{"node_id": size - 1 + stop, "cs_type": stop} for stop in stops]
    return 3600 * Solver(instance, list(range(size)), battery).solve()[0]


def continuous() -> None:
    """On each world's best route, hold our levels against frvcpy's continuous optimum."""
    excess_s: dict[int, list[float]] = {count: [] for count in (1, 4, 8, 16, 64)}
    for chain in map(_chain, worlds_of("Sweden1Curve", 20)):
        options: dict[str, Any] = {"scenario": chain, "charging_curve": "typical"}
        least_s = _frvcpy_s(next(worlds_of("Custom", 1, **options)))
        for count, found in excess_s.items():
            env = next(worlds_of("Custom", 1, charge_levels=count, **options))
            found.append(Planner(env).time_to_go(0, env.world.mean_s_per_j)[0] - least_s)
    sums = {"Least": np.min, "Mean": np.mean, "Most": np.max}
    rows = ([name, *(f"{f(s):.0f}" for s in excess_s.values())] for name, f in sums.items())
    table(["Over frvcpy, s", *(f"{count} levels" for count in excess_s)], rows)


def _trip_regret_s(agent: Agent, journey: int) -> float:
    observation, ended, regret_s = agent.env.reset(options={"journey": journey})[0], False, 0.0
    while not ended:
        following, *outcome, info = agent.env.step(action := agent.act(observation))
        agent.update(observation, action, outcome[0], following, *outcome[1:])
        observation, ended, regret_s = following, any(outcome[1:]), regret_s + info["regret_s"]
    return regret_s


def transfer() -> None:
    """Drive a new journey ten times, after trips on others. Its reverse is held out too."""

    def regret_min(agent_class: Any, world: int, before: int) -> float:
        env, rng = (
            gym.make("EVCharging-SwedenAny-v0", world_seed=world),
            np.random.RandomState(world),
        )
        journeys, agent = env.unwrapped.journeys, agent_class(env, seed=world)
        new = rng.randint(len(journeys))
        others = [n for n, ends in enumerate(journeys) if set(ends) != set(journeys[new])]
        env.reset(seed=world)
        for journey in rng.choice(others, before):
            _trip_regret_s(agent, journey)
        return np.mean([_trip_regret_s(agent, new) for _ in range(10)]) / 60

    def rows() -> Rows:
        for kind in (agents.ThompsonSampling, agents.Index):
            found = ([regret_min(kind, w, before) for w in range(20)] for before in (0, 100, 1000))
            yield [kind.__name__, *(text(intervals.mean(np.array(each)), 0) for each in found)]

    table(["Regret a trip, min, after", "0 trips", "100", "1,000"], rows())


if __name__ == "__main__":
    main(busy, grid, levels, continuous, transfer)
