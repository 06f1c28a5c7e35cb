"""What `Candidates` hides: python benchmarks/candidates.py [PART ...]

All figures are the regret a trip, in seconds, of a policy that knows the world and keeps to the
slots.
"""

import functools
import heapq
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from common import PAPER_IDS, main, table

from ev_charging_env import Candidates, run_suite
from ev_charging_env.envs.candidate_features import CandidateFeatures
from ev_charging_env.experiments.suite.version0 import VERSION_0
from ev_charging_env.experiments.suite.version1 import VERSION_1

LAYOUTS = ("compact", "full")
TRIPS_A_WORLD = 10


def _least_regret_s(env: Any, candidates: CandidateFeatures) -> float:
    """Return that of the best policy, by Dijkstra's search. The world must have no clock."""
    world = env.world
    graph = env.task.graphs.to(env.destination)
    reached_s = {env.start_position().stop: 0.0}
    waiting = [(0.0, env.start_position().stop)]
    while True:
        time_s, stop = heapq.heappop(waiting)
        if stop == graph.goal:
            return float(time_s - env.best_action()[1])
        if time_s > reached_s[stop]:
            continue
        slots = candidates.at(env.journey(), graph.at_stop(stop))
        wait_s = world.mean_queue_s[slots.stations] + env.stop_overhead_s
        wait_s += slots.work_j * world.mean_s_per_j[slots.stations]
        times_s = time_s + slots.drive_s + np.nan_to_num(wait_s)
        for after, after_s in zip(slots.stops.tolist(), times_s.tolist(), strict=True):
            if after_s < reached_s.get(after, np.inf):
                reached_s[after] = after_s
                heapq.heappush(waiting, (after_s, after))


def _mean_least_s(name: str, size: int | None, layout: str, worlds: int) -> str:
    env: Any = gym.make(f"EVCharging-{name}-v0").unwrapped
    candidates = CandidateFeatures(env.task, size, history=False, layout=layout)
    regrets_s = []
    for world in range(worlds):
        env.reset(seed=world, options={"world_seed": world})
        regrets_s.append(_least_regret_s(env, candidates))
    return f"{abs(np.mean(regrets_s)):.0f}"


def sizes() -> None:
    """The compact layout, over 100 worlds."""
    counts = (4, 8, 16, 32, 64)
    names = ("Toy", *PAPER_IDS)
    rows = ([name, *(_mean_least_s(name, n, "compact", 100) for n in counts)] for name in names)
    table(["Id", *(f"{count} slots" for count in counts)], rows)


def _one_step_regret_s(plain: gym.Env[Any, Any], layout: str) -> float:
    """Take the slot with the least regret at each step. The best policy loses no more than this."""
    env = Candidates(plain, history=False, layout=layout)
    inner: Any = env.unwrapped
    total_s = 0.0
    for trip in range(TRIPS_A_WORLD):
        env.reset(seed=None if trip else 0)
        ended = False
        while not ended:
            actions = env.candidate_actions()[env.action_masks()].tolist()
            best, _ = inner.best_action()
            if best not in actions:
                best = min(actions, key=lambda action: inner.rehearse_steps([action])[0].regret_s)
            _, _, ended, _, info = env.step(actions.index(best))
            total_s += info["regret_s"]
    return total_s / TRIPS_A_WORLD


def _best_agent(version: int, task: str) -> list[str]:
    suite = _shipped(version)
    best = suite.tasks[suite.tasks["task"] == task].sort_values("regret_mean_s").iloc[0]
    trips = suite.scope.episodes(task) * suite.scope.trips_an_episode(task)
    return [f"{best['regret_mean_s'] / trips:,.0f}", best["agent"]]


@functools.cache
def _shipped(version: int) -> Any:
    return run_suite(version=version)


def version0() -> None:
    """The best policy, in the suite's worlds. Each has one trip, and Busy's has a clock."""

    def rows() -> Iterator[list[str]]:
        for task in VERSION_0.names:
            if task not in ("SwedenAny", "Sweden1Busy"):
                least = [_mean_least_s(task, None, layout, VERSION_0.worlds) for layout in LAYOUTS]
                yield [task, *least, *_best_agent(0, task)]

    table(["Task", *LAYOUTS, "The best agent's", "That is"], rows())


def _lone_vehicles_env(task: str, world: int) -> gym.Env[Any, Any]:
    """No policy can avoid what outages or a fleet's own queues cost, so those are left out."""
    options = {"outages": {"down_share": 0}} if task == "Outages" else {}
    with VERSION_1.setting(task, "public", options, world).maker.fresh(world) as made:
        if task != "Fleet":
            return made.env
        scenario = made.env.get_wrapper_attr("scenario")
    settings = {"demand": "weekday", "departure_hour": 7.5, "world_seed": made.seeds.world}
    return gym.make("EVCharging-Custom-v0", scenario=scenario, **settings)


def version1() -> None:
    """An upper bound for the best policy, in all of the suite's worlds."""

    def rows() -> Iterator[list[str]]:
        for task in VERSION_1.names:
            envs = (_lone_vehicles_env(task, world) for world in range(VERSION_1.worlds))
            regrets_s = [[_one_step_regret_s(env, layout) for layout in LAYOUTS] for env in envs]
            yield [task, *(f"{x:.1f}" for x in np.mean(regrets_s, axis=0)), *_best_agent(1, task)]

    table(["Task", *LAYOUTS, "The best agent's", "That is"], rows())


if __name__ == "__main__":
    main(sizes, version0, version1)
