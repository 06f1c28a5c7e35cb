"""Distances on the globe."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, Ints

EARTH_RADIUS_M = 6_371_009.0


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Return points on the unit sphere, where nearer in a straight line is nearer on the globe."""
    north = np.radians(lat)
    east = np.radians(lon)
    parts = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.stack(parts, axis=-1)


def distance_m(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats:
    """Return great-circle distances."""
    north1 = np.radians(lat1)
    north2 = np.radians(lat2)
    across = np.sin((np.radians(lon2) - np.radians(lon1)) / 2) ** 2
    haversine = np.sin((north2 - north1) / 2) ** 2 + np.cos(north1) * np.cos(north2) * across
    return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1.0))))


def nearest(lat: Floats, lon: Floats, to_lat: Floats, to_lon: Floats) -> tuple[Ints, Floats]:
    """For each point, return the index of the nearest `to` point and the distance in metres."""
    from scipy.spatial import KDTree

    tree = KDTree(unit_vectors(to_lat, to_lon), balanced_tree=False)
    index = np.asarray(tree.query(unit_vectors(lat, lon))[1])
    return index, distance_m(lat, lon, to_lat[index], to_lon[index])
