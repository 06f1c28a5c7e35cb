"""Made-up networks that are far larger than the built-in ones."""

import numpy as np

from ev_charging_env import Network, Scenario, Vehicle, load_scenario
from ev_charging_env.network.graph import Graph
from ev_charging_env.support.arrays import Floats, Ints

TRUCK = Vehicle()
_SPACING_M = 812  # 680,000 nodes then cover Sweden's 450,000 km².


def ten_swedens() -> Scenario:
    """Chain ten copies of Sweden1, each trip's end joined to the next one's start."""
    one = load_scenario("Sweden1")
    network = one.network
    shifts = np.arange(10) * network.n_stations
    ten = Network(
        lat=np.tile(network.lat, 10),
        lon=np.tile(network.lon, 10),
        power_w=np.tile(network.power_w, 10),
        tail=np.r_[np.add.outer(shifts, network.tail).ravel(), shifts[:-1] + one.destination],
        head=np.r_[np.add.outer(shifts, network.head).ravel(), shifts[1:] + one.origin],
        time_s=np.r_[np.tile(network.time_s, 10), np.full(9, 1000.0)],
        energy_j=np.r_[np.tile(network.energy_j, 10), np.full(9, 1e8)],
    )
    return Scenario(network=ten, origin=one.origin, destination=int(shifts[-1]) + one.destination)


def dense_square() -> tuple[Graph, Ints, Floats]:
    """Return a grid of roads on 350,000 km², and the nodes and powers of 20,000 stations."""
    rng = np.random.default_rng(0)
    side = 600
    step_m = np.sqrt(350e9) / side
    nodes = np.arange(side * side).reshape(side, side)
    starts = np.r_[nodes[:, :-1].ravel(), nodes.T[:, :-1].ravel()]
    ends = np.r_[nodes[:, 1:].ravel(), nodes.T[:, 1:].ravel()]
    is_motorway = np.tile(np.repeat(np.arange(side) % 30 == 0, side - 1), 2)  # every 30 km
    speed_m_s = np.tile(np.where(is_motorway, 25, rng.uniform(14, 22, is_motorway.size)), 2)
    north, east = np.divmod(nodes.ravel(), side)
    roads = Graph(
        lat=48 + north * step_m / 111_195,
        lon=6 + east * step_m / 70_400,
        tail=np.r_[starts, ends],
        head=np.r_[ends, starts],
        time_s=step_m / speed_m_s,
        energy_j=TRUCK.energy_j(step_m, speed_m_s),
    )
    places = np.sort(rng.choice(nodes.size, 20_000, replace=False))
    power_w = rng.choice([22e3, 50e3, 150e3, 350e3], places.size, p=[0.55, 0.25, 0.17, 0.03])
    return roads, places, power_w


def country(scale: int) -> tuple[Graph, Ints]:
    """Return roads with a hierarchy of speeds, and stations: Sweden's numbers times `scale`."""
    rng = np.random.default_rng(0)
    n_columns = round(460 * scale**0.5)
    n_rows = round(1478 * scale**0.5)
    nodes = np.arange(n_rows * n_columns).reshape(n_rows, n_columns)
    row, column = np.divmod(nodes.ravel(), n_columns)

    # Every fourth line of the grid is a main road. Most of the others have gaps.
    tail = np.r_[nodes[:, :-1].ravel(), nodes[:-1].ravel()]
    head = np.r_[nodes[:, 1:].ravel(), nodes[1:].ravel()]
    line = np.r_[row[nodes[:, :-1].ravel()], column[nodes[:-1].ravel()]]
    km_h = np.select([line % 64 == 0, line % 16 == 0, line % 4 == 0], [110, 80, 60], 40)
    kept = (km_h > 40) | (rng.random(tail.size) < 0.4)
    speed_m_s = km_h[kept] / 3.6
    length_m = _SPACING_M * rng.uniform(1, 1.3, speed_m_s.size)

    name = rng.permutation(nodes.size)  # A map's nodes come in no useful order.
    by_name = np.argsort(name)
    roads = Graph(
        lat=30 + row[by_name] * _SPACING_M / 111e3,
        lon=column[by_name] * _SPACING_M / 80e3,
        tail=name[np.r_[tail[kept], head[kept]]],
        head=name[np.r_[head[kept], tail[kept]]],
        time_s=np.tile(length_m / speed_m_s, 2),
        energy_j=np.tile(TRUCK.energy_j(length_m, speed_m_s), 2),
    )
    on_main_roads = name[(row % 4 == 0) | (column % 4 == 0)]
    return roads, rng.choice(on_main_roads, 1700 * scale, replace=False)
