"""Whole runs of `scout` in compiled code, some 30 times as fast as through the environment.

They have the environment's worlds and noise, and the agent's own cost function. To be fast, they
take only legs that lead on, search only those that were nearly best at the last survey, and bring
a station's power up to date less often as its stops add up.
"""

import functools
import math
from typing import Any

import gymnasium as gym
import numba
import numpy as np

from ev_charging_agents import scout
from ev_charging_env import Planner, Posterior
from ev_charging_env.stations.beliefs import censored, conjugate
from ev_charging_env.stations.draws import root_key, subkey
from ev_charging_env.stations.paper_model import draw_stop
from ev_charging_env.support.arrays import Floats, Ints

HOPELESS_S, NEARLY_BEST_S, FREAK = 4000.0, 500.0, 4.0
_costs, _next_survey = numba.njit(scout.optimistic_costs), numba.njit(scout.next_survey)


@numba.njit(forceinline=True)
def _leg_s(legs: Floats, leg: int, head: int, costs: Floats) -> float:
    return legs[leg, 0] + costs[head, 0] + legs[leg, 1] * costs[head, 1]


@numba.njit
def _to_go(ends: Ints, legs: Floats, costs: Floats, goal: int, out: Floats, best: Ints) -> None:
    """Legs are sorted so that those near the destination come first."""
    for leg in range(len(ends)):
        out[ends[leg, 0]] = out[ends[leg, 1]] = np.inf
    out[goal] = 0.0
    for leg in range(len(ends)):
        tail, head = ends[leg, 0], ends[leg, 1]
        total = _leg_s(legs, leg, head, costs) + out[head]
        if total < out[tail]:
            out[tail], best[tail] = total, leg


@numba.njit
def _slacks(
    ends: Ints, legs: Floats, costs: Floats, start: int, goal: int
) -> tuple[Floats, Floats, float]:
    """Return the slack of stations and of legs, and the best time."""
    to_go, so_far = np.full((2, len(costs)), np.inf)
    _to_go(ends, legs, costs, goal, to_go, np.empty(len(costs), np.int64))
    so_far[start], through = 0.0, np.empty(len(ends))
    for leg in range(len(ends) - 1, -1, -1):
        tail, head = ends[leg, 0], ends[leg, 1]
        reached = so_far[tail] + _leg_s(legs, leg, head, costs)
        so_far[head], through[leg] = min(so_far[head], reached), reached + to_go[head]
    return so_far + to_go - to_go[start], through - to_go[start], to_go[start]


@numba.njit
def _runs(
    population: Floats,
    trips: int,
    graph: tuple[Ints, Floats, int, int],
    prior: tuple[Floats, Floats, Floats, Any],
    world: tuple[Floats, Floats, int, int],
) -> Floats:
    (ends, legs, start, goal), (first_row, moments, detour, grid) = graph, prior
    table, truth, noise_key, freak = world
    size, rated_w, unit_s = len(table), table[:, 0].copy(), first_row[1] / (first_row[0] - 1)
    best_s = _slacks(ends, legs, truth, start, goal)[2]
    powers = {(-1, 0): (0.0, 0.0)}  # The n-th stop at a station is the same in every run.
    scratch, found = np.empty(len(grid.shape)), np.empty((2, 1))
    to_go, best, regrets = np.empty(size), np.empty(size, np.int64), np.zeros(len(population))
    for run, w in enumerate(population):
        rows, power = np.empty((size, 6)), moments.copy()
        rows[:] = first_row
        visits, last = np.zeros(size, np.int64), np.full(size, np.inf)
        costs, means, slack = np.zeros((size, 2)), np.zeros((size, 2)), np.zeros(size)
        near_ends, near_legs, survey, now, left, pruned_s = ends, legs, 1, 0, 1.0, -np.inf
        changed = np.arange(size)
        for trip in range(1, trips + 1):
            if trip >= survey:
                means[:, 0], means[:, 1] = rows[:, 1] / (rows[:, 0] - 1), power[0]
                means[goal], changed, pruned_s = 0.0, np.arange(size), -np.inf
                slack = _slacks(ends, legs, means, start, goal)[0] / unit_s
                survey, now, left = _next_survey(trip), trip, trips - trip + 1.0
            for at in changed:
                if at != goal and slack[at] < np.inf:
                    shape, idle = rows[at, 0], max(now - last[at], 0.0)
                    known = shape, rows[at, 1] / (shape - 1) / unit_s, power[0, at], power[1, at]
                    queue, s_per_j = _costs(w, *known, slack[at], detour[at], idle, left)
                    costs[at, 0], costs[at, 1] = queue * unit_s, max(s_per_j, 1 / rated_w[at])
            if pruned_s > 0:
                _to_go(near_ends, near_legs, costs, goal, to_go, best)
            if pruned_s < 0 or to_go[start] > pruned_s + NEARLY_BEST_S:
                _, leg_slack, pruned_s = _slacks(ends, legs, costs, start, goal)
                near = np.flatnonzero(leg_slack < NEARLY_BEST_S)
                near_ends, near_legs = ends[near], legs[near]
                _to_go(near_ends, near_legs, costs, goal, to_go, best)
            at, count = start, 0
            changed = np.empty(64, np.int64)
            while True:
                leg, at = best[at], int(near_ends[best[at], 1])
                regrets[run] += _leg_s(near_legs, leg, at, truth)
                if at == goal:
                    break
                queue_s, power_w = draw_stop(table, at, subkey(noise_key, at, visits[at]))
                if at == freak and visits[at] < 2:
                    queue_s = FREAK * truth[at, 0]
                conjugate._observe(rows[at], rated_w[at], queue_s, power_w / rated_w[at], True)
                visits[at], last[at], changed[count], count = visits[at] + 1, trip, at, count + 1
                if visits[at] % 2 ** max(int(math.log2(visits[at])) - 2, 0) == 0:
                    if (at, visits[at]) not in powers:
                        one = changed[count - 1 : count]
                        censored._sum_moments(grid, rows, rated_w, one, scratch, found)
                        powers[at, visits[at]] = max(found[0, 0], 1.0), found[1, 0]
                    mean, deviation = powers[at, visits[at]]
                    power[0, at], power[1, at] = mean / rated_w[at], deviation / rated_w[at]
            changed = changed[:count]
    return regrets - trips * best_s


@functools.cache
def _prepared(name: str) -> tuple[Any, Ints, Floats, tuple[Any, ...]]:
    env: Any = gym.make(f"EVCharging-{name}-v0").unwrapped
    network, planner, belief = env.network, Planner(env), Posterior(env.prior, env.network.power_w)
    to_go_s = planner.time_to_go(*belief.mean())
    kept = np.flatnonzero(to_go_s[network.head] < to_go_s[network.tail])
    kept = kept[np.argsort(to_go_s[network.tail[kept]], kind="stable")]
    ends = np.c_[network.tail, network.head][kept].astype(np.uint16)
    moments = np.array([belief.mean()[1], belief.std_s_per_j()])
    detour = planner.slack_s(*belief.mean()) / env.prior.mean_queue_s
    prior = belief._prior, moments, detour, censored._grid()
    return env, ends, np.c_[network.time_s, network.energy_j][kept], prior


def regrets_s(
    population: Floats, name: str, seed: int, trips: int, unlucky: bool = False
) -> Floats:
    """Return the regret of each row of weights in one world.

    If `unlucky`, the first two waits at one station of the best route are `FREAK` times its mean.
    """
    env, ends, legs, prior = _prepared(name)
    world, trip = env.task.model.draw_world(env.network, seed), (env.origin, env.destination)
    truth = np.c_[world.mean_queue_s, world.mean_s_per_j]
    ideal = np.c_[np.zeros(len(truth)), 1 / env.network.power_w]
    truth[env.destination] = ideal[env.destination] = 0
    slack_s, _, best_s = _slacks(ends, legs, truth, *trip)
    _, leg_slack_s, ideal_s = _slacks(ends, legs, ideal, *trip)
    kept = leg_slack_s + ideal_s < best_s + HOPELESS_S
    stops = np.setdiff1d(np.flatnonzero(slack_s < 1e-6), trip)
    freak = int(stops[seed % len(stops)]) if unlucky else -1
    noise = world.table, truth, root_key("noise", seed, seed), freak
    return _runs(np.atleast_2d(population), trips, (ends[kept], legs[kept], *trip), prior, noise)
