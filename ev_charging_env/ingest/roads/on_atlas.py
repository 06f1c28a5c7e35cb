"""A list of stations on the atlas's roads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...atlas import roads as atlas
from ...atlas.files import US_CHARGERS_CREDIT, RoadMap, us_chargers
from ...atlas.towns import Located
from ...support.arrays import Floats, Ints
from ...support.errors import InputError
from ..chargers.cleaning import Sieve, positions
from ..outlets import Outlet
from ..records import StationList, station_at

ATLAS = "atlas"
US_LIST = "the shipped US list"
US_LIST_WARNING = (
    "The shipped US chargers are those listed by about 2018, with assumed powers. The list is old "
    "and partial: do not use it for real travel."
)


class Sited(NamedTuple):
    roads: RoadMap
    station_nodes: Ints
    end_nodes: Ints
    ends_away_m: Floats  # from the roads


def us_stations() -> StationList:
    found = StationList(US_LIST, credits=[US_CHARGERS_CREDIT])
    found.account.warn(US_LIST_WARNING)
    for site in us_chargers():
        outlets = [Outlet(site.power_w, site.plugs)]
        place = site.lat, site.lon
        found.stations.append(
            station_at(place, outlets, name=site.name, unusable="", where=site.name)
        )
    return found


def check_not_swapped(sieve: Sieve, ends: Sequence[Located]) -> None:
    """Refuse a list that lies far from the trip, but would lie by it the other way round."""
    lat, lon = positions(sieve.kept)
    first, last = ends
    near_m = 1.5 * atlas.by_way_of_m(ends, np.array(first.lat), np.array(first.lon)) + 200e3
    is_near = atlas.by_way_of_m(ends, lat, lon) <= near_m
    if not is_near.any() and np.any(atlas.by_way_of_m(ends, lon, lat) <= near_m):
        raise InputError(
            f"{sieve.found.source}: latitude and longitude look swapped. No station lies between "
            f"{first.label} and {last.label}, but some would the other way round."
        )


def put_on_roads(sieve: Sieve, roads: RoadMap, ends: Sequence[Located], max_snap_m: float) -> Sited:
    """Give each station that is near a road, and each end, a node. Drop the other stations."""
    lat, lon = positions(sieve.kept)
    lat = np.r_[lat, [end.lat for end in ends]]
    lon = np.r_[lon, [end.lon for end in ends]]
    spots = atlas.nearest_spots(roads, lat, lon)

    n_listed = len(sieve.kept)
    is_kept = spots.away_m <= max_snap_m
    is_kept[n_listed:] = True
    too_far = f"over {max_snap_m:,g} m from the atlas's roads (see --max-snap)"
    sieve.drop(["" if kept else too_far for kept in is_kept[:n_listed]])

    spots = atlas.Spots(spots.road[is_kept], spots.share[is_kept], spots.away_m[is_kept])
    joined = atlas.with_sites(roads, spots, lat[is_kept], lon[is_kept])
    nodes = np.arange(joined.lat.size - is_kept.sum(), joined.lat.size)
    n_kept = len(sieve.kept)
    return Sited(joined, nodes[:n_kept], nodes[n_kept:], spots.away_m[n_kept:])
