"""From a user's roads and stations to a problem."""

import copy
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..atlas import roads as atlas
from ..atlas.files import RoadMap
from ..atlas.towns import Located
from ..ingest.chargers.cleaning import Sieve, positions
from ..ingest.chargers.snapping import snap
from ..ingest.outlets import plugs
from ..ingest.records import Roads, Station
from ..ingest.roads import on_atlas
from ..network import refit
from ..network.geo import nearest
from ..network.graph import Graph
from ..network.vehicle import MILD_C
from ..support.arrays import Floats, Ints
from ..support.errors import InputError
from .problem import Driver, Problem, Sites

_SPUR_SPEED_M_S = 50 / 3.6  # from an end to a user's own roads


class Siting(NamedTuple):
    problem: Problem
    sieve: Sieve  # which keeps the problem's sites
    ends_away_m: Floats  # from the roads
    atlas_roads: RoadMap | None = None


def name_of(station: Station) -> str:
    return " ".join(station.name.split()) or f"the station at {station.lat:.4f}, {station.lon:.4f}"


def _sites(sieve: Sieve, nodes: Ints, driver: Driver) -> Sites:
    power_w = np.array([station.power_w for station in sieve.kept], float)
    counts = np.array([plugs(station.outlets) for station in sieve.kept], int)
    names = list(map(name_of, sieve.kept))
    return Sites(nodes, names, power_w.clip(max=driver.vehicle.max_power_w or np.inf), counts)


def on_the_atlas(
    cleaned: Sieve,
    ends: Sequence[Located],
    driver: Driver,
    speed_m_s: float,
    max_snap_m: float,
    longest_m: float,
) -> Siting | None:
    """Return all that a trip of at most `longest_m` may use, or None if no road is so short."""
    part = atlas.part_between(atlas.corridor(ends, longest_m), ends)
    if part is None:
        return None
    sieve = copy.copy(cleaned)
    sieve.dropped = copy.deepcopy(cleaned.dropped)
    is_near = atlas.by_way_of_m(ends, *positions(sieve.kept)) <= longest_m
    sieve.drop(["" if near else "far from this trip" for near in is_near])
    sited = on_atlas.put_on_roads(sieve, part, ends, max_snap_m)
    graph = atlas.as_graph(sited.roads, driver.vehicle, speed_m_s, driver.temperature_c)
    sites = _sites(sieve, sited.station_nodes, driver)
    problem = Problem(graph, sites, ends, sited.end_nodes, driver)
    return Siting(problem, sieve, sited.ends_away_m, sited.roads)


def on_own_roads(
    sieve: Sieve, main: Roads, ends: Sequence[Located], driver: Driver, max_snap_m: float
) -> Siting:
    """The roads are those of the driver's vehicle on a mild day."""
    station_nodes = snap(sieve, main, max_snap_m)
    graph = main.graph
    vehicle = driver.vehicle
    if driver.temperature_c != MILD_C:
        graph = refit.roads_for(vehicle, driver.temperature_c, graph, vehicle, MILD_C)

    lat, lon = np.transpose([end.point for end in ends])
    near_nodes, away_m = nearest(lat, lon, graph.lat, graph.lon)
    for end, metres in zip(ends, away_m, strict=True):
        if metres > atlas.MAX_PLACE_TO_ROAD_M:
            raise InputError(f"{end.label} is {metres / 1e3:,.0f} km from the nearest road.")
    end_nodes = graph.lat.size + np.arange(len(ends))
    speed_m_s = min(_SPUR_SPEED_M_S, vehicle.max_speed_m_s or np.inf)
    spurs_m = np.tile(away_m, 2)
    joined: Graph = dataclasses.replace(
        graph,
        lat=np.r_[graph.lat, lat],
        lon=np.r_[graph.lon, lon],
        tail=np.r_[graph.tail, near_nodes, end_nodes],
        head=np.r_[graph.head, end_nodes, near_nodes],
        time_s=np.r_[graph.time_s, spurs_m / speed_m_s],
        energy_j=np.r_[graph.energy_j, vehicle.energy_j(spurs_m, speed_m_s, driver.temperature_c)],
    )
    problem = Problem(joined, _sites(sieve, station_nodes, driver), ends, end_nodes, driver)
    return Siting(problem, sieve, away_m)
