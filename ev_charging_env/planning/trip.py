"""Planning one trip between two places."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..atlas import roads as atlas
from ..atlas.files import ROADS_CREDIT
from ..atlas.towns import locate
from ..ingest.build import is_atlas, load_roads, snapping_distance_m, stations_for
from ..ingest.chargers.cleaning import MERGE_WITHIN_M, MIN_POWER_KW, clean, positions
from ..ingest.chargers.reading import read_stations
from ..ingest.chargers.snapping import main_network
from ..ingest.columns.choices import Choices
from ..ingest.logs.demand_file import read_demand
from ..ingest.logs.stops import StopLog
from ..ingest.records import Roads, Station
from ..ingest.roads import on_atlas
from ..network.geo import distance_m
from ..network.graph import Network
from ..network.named_vehicles import load_vehicle
from ..network.vehicle import Vehicle, checked_temperature_for
from ..stations.demand.traffic import Demand
from ..support.arrays import Records
from ..support.errors import InputError, check_number
from ..support.storage import PathLike
from ..trips.impossible import checked_shares
from . import notes, siting
from .corridors import Solver
from .itinerary import TripPlan
from .problem import Driver

if TYPE_CHECKING:
    import networkx as nx

_LEAST_TRIP_M = 10.0


def _logged_stops(
    stop_log: PathLike | None, stations: list[Station]
) -> dict[tuple[float, float], Records]:
    """A log names its stations, or numbers them from 0 as `ev-charging stations` lists them."""
    if stop_log is None:
        return {}
    lat, lon = positions(stations)
    none = np.zeros(0, np.int64)
    listed = Network(
        lat=lat,
        lon=lon,
        power_w=np.array([station.power_w for station in stations]),
        names=list(map(siting.name_of, stations)),
        tail=none,
        head=none,
        time_s=np.zeros(0),
        energy_j=np.zeros(0),
    )
    by_station = StopLog.read(stop_log).by_station(listed)
    return {(lat.item(station), lon.item(station)): rows for station, rows in by_station.items()}


def _own_roads(roads: Any, vehicle: Vehicle) -> Roads:
    found, _ = load_roads(roads, None, vehicle, refresh=False, progress=False)
    if found.has_own_costs:
        raise InputError(
            "These roads hold only times and energies, so no vehicle can take effect on them. "
            "Plan on a map, or on the atlas."
        )
    if not found.graph.tail.size:
        raise InputError("There are no drivable roads.")
    return found


def plan_trip(
    origin: str | Sequence[float],
    destination: str | Sequence[float],
    vehicle: str | Vehicle = "tesla-model-y",
    stations: PathLike | None = None,
    roads: "PathLike | nx.Graph[Any] | None" = "atlas",
    *,
    start_charge: float = 0.9,
    arrival_charge: float = 0.1,
    reserve: float = 0.1,
    temperature_c: float = 20,
    speed_kmh: float | None = None,
    stop_overhead_s: float = 300,
    demand: PathLike | Demand | None = None,
    departure_hour: float | None = None,
    stop_log: PathLike | None = None,
    min_power_kw: float = MIN_POWER_KW,
    default_power_kw: float | None = None,
    max_snap_m: float | None = None,
    columns: Mapping[str, str] | None = None,
    where: Sequence[str] = (),
    position_order: str | None = None,
    power_unit: str | None = None,
    plugs_per: str | None = None,
    encoding: str | None = None,
) -> TripPlan:
    """Find the fastest trip between two places, with its charging stops.

    It is the fastest among those that charge to whole twentieths of the battery.

    Args:
        origin: A town such as `"Cologne"` or `"Portland, ME"`, or `(lat, lon)`.
        destination: Likewise.
        vehicle: A name that `load_vehicle` knows, or a `Vehicle`.
        stations: A station list, or a folder of them. By default, the shipped US ones, or on an
            OSM file its own.
        roads: `"atlas"`, or what `build_scenario` takes.
        start_charge: The share of the battery at departure.
        arrival_charge: The least share on reaching the destination.
        reserve: The least share on reaching a station.
        temperature_c: Of the air.
        speed_kmh: On the atlas, the one speed: by default 100, or the vehicle's most. On other
            roads, the most that is driven.
        stop_overhead_s: The time to leave the road, park, plug in and pay.
        demand: `"weekday"`, `"holiday"` or a fitted file. It adds the expected waits.
        departure_hour: The time of day at departure. Without it, waits are the day's mean.
        stop_log: A CSV file of stops, from which each station's wait and power are learned.
        min_power_kw: Weaker stations are dropped.
        default_power_kw: The power of stations that state none. Without it they are dropped.
        max_snap_m: Stations farther from the roads are dropped, as in `build_scenario`.
        columns: The list's heading for any meaning, as in `build_scenario`.
        where: Rules for the list's rows to keep.
        position_order: `"lat,lon"` or `"lon,lat"`, for positions in one cell.
        power_unit: The unit of powers that are written without one.
        plugs_per: Whose a count of plugs is, as in `build_scenario`.
        encoding: The list's code page.

    Returns:
        The plan. Printing it shows the stops, and what was assumed.

    Raises:
        InputError: A town is unknown or ambiguous, a file leaves something open, or the trip is
            impossible. The message then names the gap, and what would do.
    """
    # What is quick to check comes before any file is read.
    ends = locate("origin", origin), locate("destination", destination)
    if distance_m(*ends[0].point, *ends[1].point) < _LEAST_TRIP_M:
        raise InputError(f"The trip starts and ends at {ends[0].label}.")
    vehicle = load_vehicle(vehicle)
    speed_m_s = atlas.speed_for(vehicle, speed_kmh)
    if speed_kmh is not None and not is_atlas(roads):
        vehicle = dataclasses.replace(vehicle, max_speed_m_s=speed_m_s)
    if departure_hour is not None:
        departure_hour = check_number("departure_hour", departure_hour, 0, 24, closed=True) % 24
    driver = Driver(
        vehicle=vehicle,
        temperature_c=checked_temperature_for(vehicle, temperature_c),
        shares=checked_shares(start_charge, arrival_charge, reserve),
        overhead_s=check_number("stop_overhead_s", stop_overhead_s, 0, 86_400, closed=True),
        departure_hour=departure_hour,
    )
    max_snap_m = snapping_distance_m(max_snap_m, is_atlas(roads))
    choices = Choices(
        columns=dict(columns or {}),
        where=(where,) if isinstance(where, str) else tuple(where),
        encoding=encoding,
        position_order=position_order,
        power_unit=power_unit,
        plugs_per=plugs_per,
        default_power_kw=default_power_kw,
    )
    if stations is None and (columns or where or plugs_per):
        raise InputError("columns, where and plugs_per are for a list: give --stations FILE.")

    # The roads and the stations.
    listed = None if stations is None else read_stations(Path(stations), choices)
    own_roads = None if is_atlas(roads) else _own_roads(roads, vehicle)
    if listed is None and own_roads is not None:
        listed, _ = stations_for(own_roads, {}, downloaded=False, progress=False)
    listed = listed or on_atlas.us_stations()
    sieve = clean(listed, min_power_kw, default_power_kw, MERGE_WITHIN_M)
    sieve.require(1)
    logged = _logged_stops(stop_log, sieve.kept)
    solver = Solver(None if demand is None else read_demand(demand), logged, speed_m_s)

    # The trip.
    if own_roads is None:
        if stations is not None:
            on_atlas.check_not_swapped(sieve, ends)
        within = functools.partial(siting.on_the_atlas, sieve, ends, driver, speed_m_s, max_snap_m)
        sited, solution = solver.on_the_atlas(ends, within)
    else:
        sited = siting.on_own_roads(sieve, main_network(own_roads), ends, driver, max_snap_m)
        found = solver.solution(sited)
        if found is None:
            raise solver.impossible(sited)
        solution = found

    credits = [*(own_roads.credits if own_roads else [ROADS_CREDIT]), *listed.credits]
    scenario = dataclasses.replace(solution.scenario, credits=credits)
    plan = TripPlan(scenario, solution.legs, driver.shares.start_charge, departure_hour)
    n_logged = sum(map(len, logged.values()))
    plan.assumptions = notes.assumptions_for(plan, sited, demand is not None, n_logged)
    plan.warnings = notes.warnings_for(plan, sited)
    plan.station_report = sited.sieve.report()
    return plan
