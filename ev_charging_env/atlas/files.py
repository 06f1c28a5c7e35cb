"""Reading the files that `scripts/atlas/make_atlas.py` wrote."""

import csv
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints

DATA = Path(__file__).parent / "data"
DEGREES_A_STEP = 0.001
ROADS_CREDIT = "Roads: © OpenStreetMap contributors, ODbL 1.0 (by way of scgraph_data 2.0.0)"
MAP_CREDITS = ("Towns: GeoNames, CC BY 3.0", "Outlines: Natural Earth, public domain")
US_CHARGERS_CREDIT = "Chargers: US Department of Energy, AFDC (sites listed by about 2018)"


class RoadMap(NamedTuple):
    """Two-way roads, as straight lines between nodes."""

    lat: Floats  # by node
    lon: Floats  # by node
    one: Ints  # by road, the node at one end
    other: Ints
    length_m: Floats
    is_made_up: Bools  # by road: it closes a gap in the data

    def only(self, roads: Bools) -> "RoadMap":
        """Return these roads, and the nodes that they join."""
        is_used = np.zeros(self.lat.size, bool)
        is_used[self.one[roads]] = True
        is_used[self.other[roads]] = True
        number = np.cumsum(is_used) - 1
        return RoadMap(
            lat=self.lat[is_used],
            lon=self.lon[is_used],
            one=number[self.one[roads]],
            other=number[self.other[roads]],
            length_m=self.length_m[roads],
            is_made_up=self.is_made_up[roads],
        )


class Charger(NamedTuple):
    lat: float
    lon: float
    power_w: float  # assumed
    name: str
    plugs: int


@functools.cache
def world_roads() -> RoadMap:
    with np.load(DATA / "roads.npz") as file:
        lat, lon = file["steps"].cumsum(axis=1) * DEGREES_A_STEP
        one = file["one_steps"].cumsum()
        other = one + file["other_offsets"]
        return RoadMap(lat, lon, one, other, file["length_m"].astype(float), file["is_made_up"])


@functools.cache
def outlines() -> list[Floats]:
    """Return the rings of all countries, as (lon, lat)."""
    with np.load(DATA / "outlines.npz") as file:
        points = file["steps"].cumsum(axis=1).T * DEGREES_A_STEP
        return np.split(points, file["sizes"].cumsum()[:-1])


def us_chargers() -> list[Charger]:
    with (DATA / "us_chargers.csv").open(encoding="utf-8", newline="") as file:
        return [
            Charger(
                lat=float(row["lat"]),
                lon=float(row["lon"]),
                power_w=1e3 * float(row["power_kw"]),
                name=row["name"],
                plugs=int(row["plugs"]),
            )
            for row in csv.DictReader(file)
        ]
