"""The best route of a problem, by the environment's own search and legs."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from ..network.graph import EDGE_ARRAYS
from ..network.preprocess import build_network
from ..network.router import Router
from ..network.scenario import Scenario
from ..network.subgraph import subgraph
from ..stations.day import period_at
from ..stations.prior import Prior
from ..support.arrays import Floats, Ints
from ..toolkit.costs import PlanningCosts
from ..trips import faults, leg, models
from ..trips.fields import LEG, Leg
from ..trips.impossible import is_possible
from ..trips.state import STATE
from ..trips.task import Task
from . import pruning
from .expectations import Expectations, Expected
from .problem import CHARGE_LEVELS, Problem

_NO_CHARGER_W = 1.0  # The ends are stations of the scenario, but nothing is charged there.
_ROUNDING_S = 1e-3
_MINUTE_S = 60.0  # Waits by the minute can make a search miss the best by less than that.
_FIRST_COUNT = 2


class Solution(NamedTuple):
    scenario: Scenario
    legs: list[Any]  # of `Leg`
    time_s: float


def scenario_among(problem: Problem, sites: Ints, most_drive_s: float) -> Scenario:
    """Return the scenario of these sites and the ends, on the roads that such a drive may use."""
    vehicle = problem.driver.vehicle
    nodes = np.r_[problem.sites.nodes[sites], problem.end_nodes]
    is_kept = problem.drive_s.before + problem.drive_s.after <= most_drive_s + _ROUNDING_S
    is_kept[nodes] = True
    roads, number = subgraph(problem.roads, is_kept)

    names = [*(problem.sites.names[site] for site in sites), *(end.label for end in problem.ends)]
    power_w = np.r_[problem.sites.power_w[sites], _NO_CHARGER_W, _NO_CHARGER_W]
    network = build_network(roads, number[nodes], power_w, vehicle.battery_j, names=names)
    origin = len(sites)
    destination = origin + 1
    is_forward = (network.head != origin) & (network.tail != destination)
    legs = {name: getattr(network, name)[is_forward] for name in EDGE_ARRAYS}
    return Scenario(
        name="Plan",
        network=dataclasses.replace(network, plugs=np.r_[problem.sites.plugs[sites], 1, 1], **legs),
        origin=origin,
        destination=destination,
        vehicle=vehicle,
        temperature_c=problem.driver.temperature_c,
        roads=roads,
        station_nodes=number[nodes],
    )


def task_of(problem: Problem, scenario: Scenario) -> Task:
    driver = problem.driver
    return Task(
        scenario,
        models.paper_stations(Prior(), drift=0),  # No world is drawn.
        Prior(),
        charge_levels=CHARGE_LEVELS,
        stop_overhead_s=driver.overhead_s,
        **driver.shares._asdict(),
    )


def _driven(task: Task, route: list[int], expected: Expected, clock_s: float) -> list[Any]:
    """Drive a route with the engine, at stations that do just what is expected of them."""
    moves = task.moves(task.graphs.to(task.scenario.destination))
    state = np.zeros(1, STATE)[0]
    state.origin, state.destination = task.journeys[0]
    state.departure_s = clock_s
    leg.set_out(task.parameters, state, np.zeros(1, LEG)[0])
    legs = []
    for action, record in zip(route, np.zeros(len(route), LEG), strict=True):
        leg.drive(moves, state, action, record)
        if record.stopped:
            waits_s = np.atleast_1d(expected.queue_s[record.station])
            record.queue_time_s = waits_s[period_at(record.arrival_s, len(waits_s))[0]]
            record.power_w = 1 / expected.s_per_j[record.station]
        leg.charge(task.parameters, record)
        leg.check(moves, state, record)
        if record.fault or record.redirected:
            raise faults.broken_invariant(Leg(*record.item()))
        leg.move_on(state, record)
        legs.append(Leg(*record.item()))
    return legs


def solve_among(
    problem: Problem, expectations: Expectations, sites: Ints, most_drive_s: float = np.inf
) -> Solution | None:
    """Return the best trip that stops only at these sites, if there is one."""
    scenario = scenario_among(problem, sites, most_drive_s)
    if not is_possible(scenario, problem.driver.shares):
        return None
    task = task_of(problem, scenario)
    expected = expectations.at(scenario.network, sites)
    costs = PlanningCosts(scenario.network, timed=True, owner="The plan")
    costs.set(*expected)

    graph = task.graphs.to(scenario.destination)
    router = Router(graph, costs.least)
    start = task.start_of(task.journeys[0], 3600 * (problem.driver.departure_hour or 0.0))
    if costs.later_s is None:
        route = router.route(start, graph.goal)
    else:
        route = router.route_by_the_hour(start, graph.goal, costs.later_s)
    legs = _driven(task, route, expected, start.clock_s)
    return Solution(scenario, legs, sum(each.time_s for each in legs))


def _any_solution(
    problem: Problem, expectations: Expectations, bounds_s: Floats
) -> Solution | None:
    """Find a good trip among a few promising stations, or among more and more."""
    count = _FIRST_COUNT
    fastest_s = problem.drive_s.after[problem.end_nodes[0]]
    while True:
        sites = pruning.promising(problem, bounds_s, count)
        has_all = len(sites) == np.isfinite(bounds_s).sum()
        detour_s = np.inf if has_all else count * 600.0
        nodes = problem.sites.nodes[sites]
        is_near = (
            problem.drive_s.before[nodes] + problem.drive_s.after[nodes] <= fastest_s + detour_s
        )
        solution = solve_among(problem, expectations, sites[is_near], fastest_s + detour_s)
        if solution or has_all:
            return solution
        count *= 4


def solve(problem: Problem, expectations: Expectations) -> Solution | None:
    """Return the best trip among all the sites, without a leg to any that cannot lie on it."""
    bounds_s = pruning.station_bounds_s(problem)
    first = _any_solution(problem, expectations, bounds_s)
    if first is None:
        return None
    sites = np.flatnonzero(bounds_s <= first.time_s + _ROUNDING_S)
    most_drive_s = first.time_s - pruning.least_stops_s(problem)
    best = solve_among(problem, expectations, sites, most_drive_s)
    # On its few roads, the first may have found a slow and thrifty way that is no leg on all.
    slack_s = _ROUNDING_S if problem.driver.departure_hour is None else _MINUTE_S
    if best is None or best.time_s > first.time_s + slack_s:
        return solve_among(problem, expectations, np.flatnonzero(np.isfinite(bounds_s)))
    return best
