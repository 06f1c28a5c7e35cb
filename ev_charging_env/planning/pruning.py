"""Lower bounds on the time of any trip that uses a road or a station.

A station or a road whose bound is above the time of a known trip cannot lie on the best one. The
bounds suppose no waits, the strongest charger wherever it is wanted, and any amount of charge.
"""

import numpy as np

from ..support.arrays import Floats, Ints
from .problem import Problem

_SLICES = 100  # of the battery
_ENERGY_STEPS = 64
_BIN_S = 900.0
_MOST_KINDS = 12


def _slice_times_s(problem: Problem, rated_w: float) -> Floats:
    """Return the least time for each slice of the battery above the reserve, the quickest first."""
    vehicle = problem.driver.vehicle
    edges = np.linspace(0, 1, _SLICES + 1)
    most_w = np.full(_SLICES, rated_w)
    if vehicle.charging_curve:
        shares, watts = np.transpose(vehicle.charging_curve)
        at_edges_w = np.interp(edges, shares, watts)
        peaks_w = np.maximum(at_edges_w[:-1], at_edges_w[1:])
        np.maximum.at(peaks_w, np.minimum((shares * _SLICES).astype(int), _SLICES - 1), watts)
        most_w = np.minimum(most_w, peaks_w)
    is_usable = edges[1:] >= problem.driver.shares.reserve
    return np.asarray(np.sort(vehicle.battery_j / _SLICES / most_w[is_usable]))


def _stops_s(problem: Problem, rated_w: float, needed: Floats) -> Floats:
    """Bound the time of charging so many slices, at one such station and any of the strongest."""
    own_s = _slice_times_s(problem, rated_w)
    best_s = _slice_times_s(problem, problem.sites.power_w.max())
    least_s = np.full(needed.size, np.inf)
    n_others = 0
    while (n_others + 1) * problem.driver.overhead_s < least_s.max() and n_others < 300:
        slices_s = np.sort(np.r_[own_s, np.tile(best_s, n_others)])
        totals_s = np.r_[0, slices_s.cumsum()]
        charge_s = np.interp(needed, np.arange(totals_s.size), totals_s, right=np.inf)
        least_s = np.minimum(least_s, (n_others + 1) * problem.driver.overhead_s + charge_s)
        n_others += 1
    # The loop has tried only so many stops. More take at least their overhead, at the best rate.
    beyond_s = (n_others + 1) * problem.driver.overhead_s + needed.clip(min=0) * best_s[0]
    return np.asarray(np.minimum(least_s, beyond_s))


def _needed_slices(problem: Problem, nodes: Ints) -> Floats:
    """Return how much a trip by way of each node must charge."""
    driver = problem.driver
    spent_j = problem.energy_j.before[nodes] + problem.energy_j.after[nodes]
    spare = driver.shares.start_charge - driver.shares.arrival_charge
    return np.asarray(_SLICES * (spent_j / driver.vehicle.battery_j - spare) - 1e-6)


def _bounds_s(problem: Problem, rated_w: float, needed: Floats) -> Floats:
    """Like `_stops_s` for very many amounts, each rounded down to one of a few."""
    is_finite = np.isfinite(needed)
    if not is_finite.any():
        return needed
    steps = np.unique(
        np.quantile(needed[is_finite], np.linspace(0, 1, _ENERGY_STEPS) ** 3, method="lower")
    )
    return np.asarray(_stops_s(problem, rated_w, steps)[steps.searchsorted(needed, "right") - 1])


def station_bounds_s(problem: Problem) -> Floats:
    """Bound the time of any trip that stops at each station."""
    sites = problem.sites
    bounds_s = problem.drive_s.before[sites.nodes] + problem.drive_s.after[sites.nodes]
    if not sites.nodes.size:
        return bounds_s
    needed = _needed_slices(problem, sites.nodes)
    ratings_w = np.unique(sites.power_w)
    if ratings_w.size > _MOST_KINDS:  # Each power is rounded up to one of a few.
        ratings_w = np.geomspace(ratings_w[0], ratings_w[-1] * (1 + 1e-9), _MOST_KINDS)
    kinds = ratings_w.searchsorted(sites.power_w)
    for kind in np.unique(kinds):
        alike = kinds == kind
        bounds_s[alike] += _bounds_s(problem, ratings_w[kind], needed[alike])
    return bounds_s


def least_stops_s(problem: Problem) -> float:
    """Bound the time that any trip spends at its stops."""
    needed = _needed_slices(problem, problem.end_nodes[:1])
    if needed.item() <= 0 or not problem.sites.nodes.size:
        return 0.0
    return float(_stops_s(problem, problem.sites.power_w.max(), needed).item())


def promising(problem: Problem, bounds_s: Floats, count: int) -> Ints:
    """Return the stations with the least bounds: so many for each quarter of an hour's drive."""
    usable = np.flatnonzero(np.isfinite(bounds_s))
    bins = problem.drive_s.before[problem.sites.nodes[usable]] // _BIN_S
    order = np.lexsort((bounds_s[usable], bins))
    ranks = np.arange(order.size) - bins[order].searchsorted(bins[order])
    return np.sort(usable[order[ranks < count]])
