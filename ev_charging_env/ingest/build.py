"""Roads and a station list in, scenario out."""

import dataclasses
import datetime
import hashlib
import os
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from ..atlas import roads as atlas
from ..atlas.files import ROADS_CREDIT
from ..atlas.towns import Located, locate
from ..network.geo import distance_m
from ..network.graph import Graph, Network
from ..network.named_vehicles import load_vehicle
from ..network.preprocess import build_network
from ..network.scenario import OWN_COSTS, Scenario, find_station
from ..network.vehicle import MILD_C, Vehicle
from ..support.arrays import Ints
from ..support.console import say
from ..support.errors import InputError, check_number
from ..support.storage import PathLike
from .chargers.cleaning import MERGE_WITHIN_M, MIN_POWER_KW, Sieve, clean, positions
from .chargers.reading import read_stations, station_files
from .chargers.snapping import MAX_SNAP_M, main_network, snap
from .columns.choices import Choices, given_columns
from .outlets import plugs
from .records import Roads, Station, StationList
from .roads import on_atlas
from .roads.graphs import roads_from_graph
from .roads.reading import read_roads

Source = dict[str, Any]


def _file_source(path: Path) -> Source:
    """Name a file, or a folder of them, without the user's own folders."""
    hashes = []
    for file in station_files(path):
        with file.open("rb") as stream:
            hashes.append(hashlib.file_digest(stream, "sha256").hexdigest())
    digest = hashes[0]
    if path.is_dir():
        digest = hashlib.sha256("".join(hashes).encode()).hexdigest()
    return {"file": path.resolve().name, "sha256": digest}


def load_roads(
    roads: Any, region: str | None, vehicle: Vehicle, refresh: bool, progress: bool
) -> tuple[Roads, Source]:
    if region is not None:
        from .downloads import geofabrik, web

        url = geofabrik.extract_url(region)
        path = geofabrik.download(url, refresh, progress)
        day = datetime.date.fromtimestamp(path.stat().st_mtime).isoformat()
        found = read_roads(path, vehicle, progress)
        found.notes.append(f"Using {path}, downloaded on {day}; --refresh looks for a newer one.")
        return found, {"url": web.public(url), "downloaded": day, **_file_source(path)}
    if isinstance(roads, nx.Graph):
        return roads_from_graph(roads, vehicle), {"graph": type(roads).__name__}
    if not isinstance(roads, str | os.PathLike):
        raise InputError(f"roads must be a path or a networkx graph, not {type(roads).__name__}.")
    return read_roads(Path(roads), vehicle, progress), _file_source(Path(roads))


def stations_for(
    roads: Roads, source: Source, downloaded: bool, progress: bool
) -> tuple[StationList, Source]:
    """Return the stations to use when no list is given."""
    if downloaded:
        from .downloads import open_charge_map

        if open_charge_map.api_key():
            return open_charge_map.fetch_stations(main_network(roads).graph, progress)
    if roads.stations is None:
        raise InputError(
            "These roads come with no charging stations. Give a list: --stations FILE."
        )
    return roads.stations, source


def is_atlas(roads: object) -> bool:
    return roads is None or (isinstance(roads, str) and roads == on_atlas.ATLAS)


def snapping_distance_m(given: float | None, is_on_atlas: bool) -> float:
    if given is None:
        return atlas.MAX_SNAP_M if is_on_atlas else MAX_SNAP_M
    return check_number("The snapping distance", given, closed=True)


def _atlas_roads(
    sieve: Sieve, ends: Sequence[Located], vehicle: Vehicle, speed_m_s: float, max_snap_m: float
) -> tuple[Roads, Ints]:
    """Return the atlas's roads around the stations, and the node of each station that stays."""
    on_atlas.check_not_swapped(sieve, ends)
    lat, lon = np.c_[positions(sieve.kept), np.transpose([end.point for end in ends])]
    part = atlas.part_between(atlas.roads_around(lat, lon), ends)
    if part is None:
        raise atlas.no_road_error(ends)
    sited = on_atlas.put_on_roads(sieve, part, (), max_snap_m)
    roads = Roads(atlas.as_graph(sited.roads, vehicle, speed_m_s, MILD_C), credits=[ROADS_CREDIT])
    roads.counts["roads of the atlas"] = int(np.sum(~part.is_made_up))
    roads.counts["made-up links that close their gaps"] = int(np.sum(part.is_made_up))
    roads.notes.append(f"Every road is driven at {3.6 * speed_m_s:g} km/h.")
    return roads, sited.station_nodes


def _road_report(roads: Roads, main: Roads) -> str:
    counts = ", ".join(f"{count:,} {what}" for what, count in roads.counts.most_common())
    kept = main.graph.lat.size
    left = roads.graph.lat.size - kept
    sizes = f"{kept:>9,} nodes in the main network; {left:,} outside it dropped"
    return "\n".join([*roads.notes, *roads.unknown_limits, f"Roads: {counts}", sizes])


def _assumptions(roads: Roads) -> Source:
    if roads.has_own_costs:
        return {OWN_COSTS: True}
    if not roads.unknown_limits:
        return {}
    return {"unknown speed limits": " ".join(roads.unknown_limits)}


def _station_provenance(sieve: Sieve) -> Source:
    dropped = {reason: len(places) for reason, places in sieve.dropped.items()}
    counted = sum(plugs(station.outlets) > 0 for station in sieve.kept)
    return {
        "read": len(sieve.found.stations),
        "kept": len(sieve.kept),
        "with their plugs counted": counted,
        "dropped": dropped,
    }


def _network(
    roads: Roads, stations: list[Station], nodes: Ints, vehicle: Vehicle, progress: bool
) -> Network:
    power_w = np.array([station.power_w for station in stations])
    names = [" ".join(station.name.split()) for station in stations]
    network = build_network(
        roads.graph, nodes, power_w, vehicle.battery_j, names=names, progress=progress
    )
    counts = np.array([plugs(station.outlets) for station in stations])
    # Plugs go by the site's own power. The scenario then caps that at the vehicle's.
    return dataclasses.replace(network, plugs=counts)


def _check_ends(points: Mapping[str, tuple[float, float]], roads: Graph, nodes: Ints) -> None:
    """Refuse an end that is far from all stations, before the long search for legs."""
    none = np.zeros(0, np.int64)
    sites = Graph(
        lat=roads.lat[nodes],
        lon=roads.lon[nodes],
        tail=none,
        head=none,
        time_s=np.zeros(0),
        energy_j=np.zeros(0),
    )
    for role, point in points.items():
        find_station(role, point, sites)


def _say_ends(scenario: Scenario, places: Sequence[Located]) -> None:
    network = scenario.network
    for role, place in zip(("origin", "destination"), places, strict=True):
        station = getattr(scenario, role)
        away_km = distance_m(*place.point, network.lat[station], network.lon[station]) / 1e3
        say(f"The {role} is {network.label(station)}, {away_km:.1f} km from {place.label}.")


def build_scenario(
    roads: "PathLike | nx.Graph[Any] | None" = None,
    stations: PathLike | None = None,
    *,
    origin: str | Sequence[float],
    destination: str | Sequence[float],
    region: str | None = None,
    refresh: bool = False,
    name: str = "Custom",
    vehicle: str | Vehicle = "truck",
    speed_kmh: float | None = None,
    min_power_kw: float = MIN_POWER_KW,
    default_power_kw: float | None = None,
    merge_within_m: float = MERGE_WITHIN_M,
    max_snap_m: float | None = None,
    lat_column: str | None = None,
    lon_column: str | None = None,
    position_column: str | None = None,
    position_order: str | None = None,
    power_column: str | None = None,
    plugs_column: str | None = None,
    power_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    plugs_per: str | None = None,
    where: Sequence[str] = (),
    encoding: str | None = None,
    credits: Sequence[str] = (),
    quiet: bool = False,
) -> Scenario:
    """Build a scenario from real roads and chargers. Write it with its `save`.

    Args:
        roads: An OSM PBF or XML file, GraphML, the authors' CSV, an osmnx or networkx graph, or
            `"atlas"`: the world's main roads, which ship with the package. That is the default.
        stations: A station list, or a folder of them. By default, the chargers in the OSM file, or
            on the atlas, the shipped US ones.
        origin: A town, or `(lat, lon)`. The trip starts at the nearest station.
        destination: Likewise for its end.
        region: A Geofabrik region to download in place of `roads`, such as `"europe/sweden"`.
            Its chargers come from Open Charge Map if `OCM_API_KEY` is set.
        refresh: Look for a newer extract than the cached one.
        name: The scenario's name in results.
        vehicle: A name that `load_vehicle` knows, or a `Vehicle`.
        speed_kmh: The one speed on the atlas: by default 100, or the vehicle's most.
        min_power_kw: Weaker stations are dropped.
        default_power_kw: The power of stations that state none. Without it they are dropped.
        merge_within_m: Of stations this close together, only the strongest is kept.
        max_snap_m: Stations farther than this from the main road network are dropped. By default
            it is 2,000, and 5,000 on the atlas.
        lat_column: The heading of the latitudes, or their dotted path, if it is not a usual one.
        lon_column: Likewise for longitudes.
        position_column: Likewise for positions in one cell.
        position_order: `"lat,lon"` or `"lon,lat"`, for such positions.
        power_column: Likewise for powers.
        plugs_column: Likewise for the number of vehicles that a site charges at once.
        power_unit: `"W"`, `"kW"`, `"MW"` or `"mixed"`, for powers written without one.
        columns: The heading for any meaning, as in `{"status": "Zustand"}`. The heading `"none"`
            switches a meaning off.
        plugs_per: `"site"` if a count is repeated on each row of its site, `"row"` if it is each
            row's own, or `"unknown"` to leave the plugs of sites with several rows unknown.
        where: Rules for the rows to keep, such as `"Operator~Ionity"` or `"kW>=50"`.
        encoding: The station list's code page, if it is neither Unicode nor Windows-1252.
        credits: Further lines of credit for the data.
        quiet: Print no progress bars and no report. The counts stay in `provenance`.

    Returns:
        The scenario.

    Raises:
        InputError: A file cannot be read or leaves something open, or the trip is impossible.
    """
    if roads is not None and region is not None:
        raise InputError("Give either roads (--roads FILE) or a region (--region europe/sweden).")
    is_on_atlas = region is None and is_atlas(roads)
    if speed_kmh is not None and not is_on_atlas:
        raise InputError("speed_kmh is for the atlas. Other roads have speeds: cap the vehicle's.")
    places = locate("origin", origin), locate("destination", destination)
    ends = {"origin": places[0].point, "destination": places[1].point}
    max_snap_m = snapping_distance_m(max_snap_m, is_on_atlas)
    vehicle = load_vehicle(vehicle)
    named = {
        "lat": lat_column,
        "lon": lon_column,
        "position": position_column,
        "power": power_column,
        "plugs": plugs_column,
    }
    choices = Choices(
        columns=given_columns(named) | dict(columns or {}),
        where=(where,) if isinstance(where, str) else tuple(where),
        encoding=encoding,
        position_order=position_order,
        power_unit=power_unit,
        plugs_per=plugs_per,
        default_power_kw=default_power_kw,
    )
    listed = None
    if stations is not None:  # A mistake in the list should not wait for a country's roads.
        listed = read_stations(Path(stations), choices)
    elif columns or where or plugs_per:
        raise InputError("columns, where and plugs_per are for a list: give --stations FILE.")

    if listed is None and is_on_atlas:
        listed = on_atlas.us_stations()
    station_source = (
        {"list": on_atlas.US_LIST} if stations is None else _file_source(Path(stations))
    )

    if is_on_atlas:
        assert listed is not None
        sieve = clean(listed, min_power_kw, default_power_kw, merge_within_m)
        sieve.require(2)
        speed_m_s = atlas.speed_for(vehicle, speed_kmh)
        main, nodes = _atlas_roads(sieve, places, vehicle, speed_m_s, max_snap_m)
        all_roads = main
        road_source = {"file": on_atlas.ATLAS, "speed_km_h": round(3.6 * speed_m_s, 6)}
        if not quiet:
            say(_road_report(all_roads, main))
    else:
        all_roads, road_source = load_roads(roads, region, vehicle, refresh, not quiet)
        if not all_roads.graph.tail.size:
            raise InputError(f"{road_source.get('file', 'The graph')} holds no drivable roads.")
        main = main_network(all_roads)
        if not quiet:
            say(_road_report(all_roads, main))
        if listed is None:
            listed, station_source = stations_for(all_roads, road_source, bool(region), not quiet)
        sieve = clean(listed, min_power_kw, default_power_kw, merge_within_m)
        sieve.require(2)
        nodes = snap(sieve, main, max_snap_m)
    sieve.require(2)
    if not quiet:
        say(sieve.report())
    order = np.lexsort((main.graph.lon[nodes], main.graph.lat[nodes]))  # from south to north
    nodes = nodes[order]
    _check_ends(ends, main.graph, nodes)
    network = _network(main, [sieve.kept[index] for index in order], nodes, vehicle, not quiet)
    given = [credits] if isinstance(credits, str) else list(credits)
    known = [*all_roads.credits, *listed.credits, *given]
    scenario = Scenario(
        name=name,
        network=network,
        vehicle=vehicle,
        roads=main.graph,
        station_nodes=nodes,
        credits=known or ["Roads and stations: the builder's own files"],
        provenance={
            "made by": f"ev-charging-env {version('ev-charging-env')}",
            "roads": road_source | dict(all_roads.counts) | _assumptions(all_roads),
            "stations": station_source | _station_provenance(sieve),
            "settings": {
                **ends,
                "min_power_kw": min_power_kw,
                "default_power_kw": default_power_kw,
                "merge_within_m": merge_within_m,
                "max_snap_m": max_snap_m,
            },
        },
        **ends,  # type: ignore[arg-type]
    )
    if not quiet:
        _say_ends(scenario, places)
    if not network.reachable(scenario.origin)[scenario.destination]:
        raise scenario.unreachable_error()
    return scenario
