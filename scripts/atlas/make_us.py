"""Make the scenario of USAny from the atlas: python scripts/atlas/make_us.py

Its journeys join the largest US cities that are 400 to 1,600 km apart by road. A city's end is
its nearest station. It prints the journeys that `envs/registration.py` lists.
Nothing here looks at regret.
"""

import dataclasses
import itertools

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ev_charging_env import Scenario, build_scenario
from ev_charging_env.atlas.towns import Town, world_towns
from ev_charging_env.network.builtin import DATA
from ev_charging_env.network.geo import distance_m
from ev_charging_env.network.graph import Graph
from ev_charging_env.network.preprocess import build_network
from ev_charging_env.network.scenario import find_station
from ev_charging_env.trips.impossible import Shares, is_possible

N_CITIES = 12
SUBURB_M = 100e3
SPEED_M_S = 100 / 3.6
APART_M = (400e3, 1600e3)
LONGEST_LEG_M = 700e3  # Roads are kept for legs up to this long, so other cars can drive too.
SHARES = Shares(start_charge=0.9, arrival_charge=0.1, reserve=0.1)


def trimmed(scenario: Scenario) -> Scenario:
    """Keep only the roads that legs follow, with times and energies that add up exactly."""
    roads = scenario.roads
    nodes = scenario.station_nodes
    assert roads is not None and nodes is not None
    matrix = roads.time_matrix()
    is_used = np.zeros(roads.lat.size, bool)
    for node in nodes:
        times_s, before = dijkstra(
            matrix, indices=node, limit=LONGEST_LEG_M / SPEED_M_S, return_predecessors=True
        )
        ends = nodes[np.isfinite(times_s[nodes])]
        while ends.size:
            is_used[ends] = True
            ends = np.unique(before[ends])
            ends = ends[ends >= 0]

    number = np.cumsum(is_used) - 1
    edges = is_used[roads.tail] & is_used[roads.head]
    kept = Graph(
        lat=roads.lat[is_used].round(5),
        lon=roads.lon[is_used].round(5),
        tail=number[roads.tail[edges]],
        head=number[roads.head[edges]],
        time_s=roads.time_s[edges],
        energy_j=roads.energy_j[edges],
    )
    old = scenario.network
    network = build_network(kept, number[nodes], old.power_w, scenario.vehicle.battery_j)
    network = dataclasses.replace(network, names=old.names, plugs=old.plugs)
    return dataclasses.replace(scenario, network=network, roads=kept, station_nodes=number[nodes])


def cities() -> list[Town]:
    found: list[Town] = []
    for town in world_towns():
        is_apart = all(distance_m(town.lat, town.lon, c.lat, c.lon) > SUBURB_M for c in found)
        if town.country == "US" and is_apart and len(found) < N_CITIES:
            found.append(town)
    return found


def journeys(scenario: Scenario) -> list[list[int]]:
    roads = scenario.roads
    nodes = scenario.station_nodes
    assert roads is not None and nodes is not None
    ends = [find_station("city", (town.lat, town.lon), scenario.network) for town in cities()]
    apart_m = SPEED_M_S * dijkstra(roads.time_matrix(), indices=nodes[ends])[:, nodes[ends]]
    found = []
    for one, other in itertools.permutations(range(len(ends)), 2):
        trip = scenario.changed(origin=ends[one], destination=ends[other])
        if APART_M[0] <= apart_m[one, other] <= APART_M[1] and is_possible(trip, SHARES):
            found.append([ends[one], ends[other]])
    return found


def main() -> None:
    ends = {"origin": "Chicago", "destination": "New York"}
    scenario = trimmed(build_scenario(name="US", vehicle="tesla-model-y", **ends))
    pairs = journeys(scenario)
    provenance = dict(scenario.provenance) | {"made by": "scripts/atlas/make_us.py"}
    dataclasses.replace(scenario, provenance=provenance).save(DATA / "us.npz")
    print(scenario, f"{scenario.network.n_legs:,} legs")
    print({town.name: find_station("city", town[1:3], scenario.network) for town in cities()})
    print(len(pairs), "journeys:", pairs)


if __name__ == "__main__":
    main()
