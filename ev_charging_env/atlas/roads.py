"""The atlas's roads around a trip, with its stations and its ends joined on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..network.geo import EARTH_RADIUS_M, distance_m, unit_vectors
from ..network.graph import Graph
from ..network.vehicle import Vehicle
from ..support.arrays import Bools, Floats, Ints
from ..support.errors import InputError, check_number
from .files import RoadMap, world_roads
from .towns import Located

USUAL_SPEED_KMH = 100.0
#: The roads are coarse, so a station may lie this far from its own.
MAX_SNAP_M = 5_000.0
MAX_PLACE_TO_ROAD_M = 50_000.0
_SAMPLED_EVERY_M = 1_000.0
_ROADS_TRIED = 4
_MARGIN_DEGREES = 1.5


class Spots(NamedTuple):
    """For each of some points, the nearest spot on the roads."""

    road: Ints
    share: Floats  # of the way along it
    away_m: Floats


def speed_for(vehicle: Vehicle, speed_kmh: float | None) -> float:
    """Return the one speed at which the atlas is driven, in metres a second."""
    most_m_s = vehicle.max_speed_m_s or np.inf
    if speed_kmh is None:
        return min(USUAL_SPEED_KMH / 3.6, most_m_s)
    speed_m_s = check_number("speed_kmh", speed_kmh, 10, 250, closed=True) / 3.6
    if speed_m_s > most_m_s * (1 + 1e-9):
        raise InputError(f"speed_kmh={speed_kmh:g} is above this vehicle's {3.6 * most_m_s:g}.")
    return speed_m_s


def _with_an_end_in(is_inside: Bools) -> RoadMap:
    roads = world_roads()
    return roads.only(is_inside[roads.one] | is_inside[roads.other])


def by_way_of_m(ends: Sequence[Located], lat: Floats, lon: Floats) -> Floats:
    """Return the straight distance between the two ends, by way of each point."""
    first, last = (distance_m(*end.point, lat, lon) for end in ends)
    return first + last


def corridor(ends: Sequence[Located], longest_m: float) -> RoadMap:
    """Return the roads that any way between the ends may use, if it is at most so long."""
    roads = world_roads()
    through_m = by_way_of_m(ends, roads.lat, roads.lon)
    nearer_end_m = np.minimum(through_m[roads.one], through_m[roads.other])
    return roads.only(nearer_end_m - 2 * roads.length_m <= longest_m)


def roads_around(lat: Floats, lon: Floats) -> RoadMap:
    """Return the roads in a box around these points."""
    roads = world_roads()
    is_inside = np.ones(roads.lat.size, bool)
    for values, of_nodes, scale in ((lat, roads.lat, 1), (lon, roads.lon, 2)):
        margin = scale * _MARGIN_DEGREES
        is_inside &= (values.min() - margin <= of_nodes) & (of_nodes <= values.max() + margin)
    return _with_an_end_in(is_inside)


def _nearest_on(starts: Floats, ends: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the share along each line at which it is nearest to its point, and the metres."""
    along = ends - starts
    squares = np.maximum(np.sum(along**2, axis=-1), 1e-30)
    share = np.clip(np.sum((points - starts) * along, axis=-1) / squares, 0, 1)
    spots = starts + share[..., None] * along
    spots /= np.linalg.norm(spots, axis=-1, keepdims=True)
    return share, EARTH_RADIUS_M * np.linalg.norm(points - spots, axis=-1)


def nearest_spots(roads: RoadMap, lat: Floats, lon: Floats) -> Spots:
    nodes = unit_vectors(roads.lat, roads.lon)
    starts = nodes[roads.one]
    ends = nodes[roads.other]

    # Samples along the roads find a few that are near. The exact spot is on one of those.
    counts = np.ceil(roads.length_m / _SAMPLED_EVERY_M).astype(int).clip(min=1)
    road = np.repeat(np.arange(counts.size), counts)
    place = np.arange(road.size) - np.repeat(counts.cumsum() - counts, counts)
    samples = starts[road] + ((place + 0.5) / counts[road])[:, None] * (ends - starts)[road]
    samples /= np.linalg.norm(samples, axis=1, keepdims=True)
    points = unit_vectors(lat, lon)
    tree = KDTree(samples, balanced_tree=False, compact_nodes=False)
    tried = road[tree.query(points, list(range(1, min(_ROADS_TRIED, road.size) + 1)))[1]]

    share, away_m = _nearest_on(starts[tried], ends[tried], points[:, None])
    best = np.arange(len(points)), away_m.round(3).argmin(axis=1)
    return Spots(tried[best], share[best], away_m[best])


def part_between(roads: RoadMap, ends: Sequence[Located]) -> RoadMap | None:
    """Return the connected part of the roads that passes nearest to both ends, if any does."""
    if not roads.one.size:
        return None
    links = coo_array((np.ones(roads.one.size), (roads.one, roads.other)), (roads.lat.size,) * 2)
    part = connected_components(links, directed=False)[1][roads.one]
    nodes = unit_vectors(roads.lat, roads.lon)
    total_m = np.zeros(part.max() + 1)
    for end in ends:
        _, away_m = _nearest_on(nodes[roads.one], nodes[roads.other], unit_vectors(*end.point))
        least_m = np.full(total_m.size, np.inf)
        np.minimum.at(least_m, part, away_m)
        total_m += np.where(least_m <= MAX_PLACE_TO_ROAD_M, least_m, np.inf)
    if total_m.min() == np.inf:
        return None
    return roads.only(part == total_m.argmin())


def no_road_error(ends: Sequence[Located]) -> InputError:
    roads = world_roads()
    for end in ends:
        away_m = distance_m(*end.point, roads.lat, roads.lon).min()
        if away_m > MAX_PLACE_TO_ROAD_M:
            return InputError(
                f"{end.label} is about {away_m / 1e3:,.0f} km from the atlas's nearest road; the "
                f"limit is {MAX_PLACE_TO_ROAD_M / 1e3:g} km. Check the order of latitude and "
                "longitude, or give roads of your own."
            )
    first, last = (end.label for end in ends)
    return InputError(
        f"No road of the atlas joins {first} and {last}. It has only main roads, and no ferries."
    )


def places_of(roads: RoadMap, spots: Spots) -> tuple[Floats, Floats]:
    """Return the latitudes and the longitudes of these spots."""
    nodes = unit_vectors(roads.lat, roads.lon)
    start = nodes[roads.one[spots.road]]
    end = nodes[roads.other[spots.road]]
    x, y, z = (start + spots.share[:, None] * (end - start)).T
    return np.degrees(np.arctan2(z, np.hypot(x, y))).round(6), np.degrees(np.arctan2(y, x)).round(6)


def with_sites(roads: RoadMap, spots: Spots, lat: Floats, lon: Floats) -> RoadMap:
    """Split the roads at these spots, and lead a straight spur from each to its site.

    The sites are the last nodes, in their order.
    """
    n_sites = lat.size
    junctions = roads.lat.size + np.arange(n_sites)
    one = roads.one[spots.road]
    other = roads.other[spots.road]
    spot_lat, spot_lon = places_of(roads, spots)

    # A road with spots becomes a chain: its first node, its junctions in order, its last node.
    order = np.lexsort((spots.share, spots.road))
    road = spots.road[order]
    share = spots.share[order]
    is_first = np.diff(road, prepend=-1) != 0
    is_last = np.diff(road, append=-1) != 0
    before = np.where(is_first, one[order], np.roll(junctions[order], 1))
    share_before = np.where(is_first, 0, np.roll(share, 1))
    is_whole = np.ones(roads.one.size, bool)
    is_whole[road] = False

    pieces = np.r_[np.flatnonzero(is_whole), road, road[is_last]]
    parts = np.r_[np.ones(is_whole.sum()), share - share_before, 1 - share[is_last]]
    return RoadMap(
        lat=np.r_[roads.lat, spot_lat, lat],
        lon=np.r_[roads.lon, spot_lon, lon],
        one=np.r_[roads.one[is_whole], before, junctions[order][is_last], junctions],
        other=np.r_[
            roads.other[is_whole], junctions[order], other[order][is_last], junctions + n_sites
        ],
        # Whole metres are the same on every processor.
        length_m=np.ceil(np.r_[roads.length_m[pieces] * parts, spots.away_m].round(3)).clip(min=1),
        is_made_up=np.r_[roads.is_made_up[pieces], np.zeros(n_sites, bool)],
    )


def as_graph(roads: RoadMap, vehicle: Vehicle, speed_m_s: float, temperature_c: float) -> Graph:
    length_m = np.tile(roads.length_m, 2)
    return Graph(
        lat=roads.lat,
        lon=roads.lon,
        tail=np.r_[roads.one, roads.other],
        head=np.r_[roads.other, roads.one],
        time_s=length_m / speed_m_s,
        energy_j=vehicle.energy_j(length_m, speed_m_s, temperature_c),
    )
