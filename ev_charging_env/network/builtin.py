"""The scenarios and the basemap that ship in the wheel."""

import csv
import dataclasses
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..support.errors import InputError, unknown
from ..support.storage import PathLike
from . import refit
from .named_vehicles import load_vehicle
from .preprocess import build_network
from .scenario import Scenario
from .vehicle import MILD_C

DATA = Path(__file__).parent / "data"
NAMES = ("Sweden1", "Sweden2", "Norway", "Finland", "Toy", "US", "Sweden1Winter")
BASEMAP_CREDITS = ("Towns: GeoNames, CC BY 4.0", "Outlines: Natural Earth, public domain")
_FAST_W = 50e3
_WINTER_C = -10.0
OSTERSUND = (63.1792, 14.63566)


class Town(NamedTuple):
    name: str
    lat: float
    lon: float
    country: str
    population: int


@functools.cache
def towns() -> list[Town]:
    """Return the towns of Sweden, Norway and Finland, the largest first."""
    with (DATA / "basemap" / "towns.csv").open(encoding="utf-8", newline="") as file:
        return [
            Town(r["name"], float(r["lat"]), float(r["lon"]), r["country"], int(r["population"]))
            for r in csv.DictReader(file)
        ]


def _in_winter(scenario: Scenario, name: str) -> Scenario:
    """Return the trip of an ID.4 at −10 °C, on the fast stations and those at the two ends."""
    network = scenario.network
    assert scenario.roads is not None and scenario.station_nodes is not None
    is_kept = network.power_w >= _FAST_W
    is_kept[[scenario.origin, scenario.destination]] = True
    kept = np.flatnonzero(is_kept)
    vehicle = load_vehicle("vw-id4")
    roads = refit.roads_for(vehicle, _WINTER_C, scenario.roads, scenario.vehicle, MILD_C)
    roads = refit.in_exact_steps(roads)
    nodes = scenario.station_nodes[kept]
    names = [network.names[station] for station in kept.tolist()]
    return dataclasses.replace(
        scenario,
        name=name,
        network=build_network(roads, nodes, network.power_w[kept], vehicle.battery_j, names=names),
        origin=int(kept.searchsorted(scenario.origin)),
        destination=int(kept.searchsorted(scenario.destination)),
        vehicle=vehicle,
        temperature_c=_WINTER_C,
        roads=roads,
        station_nodes=nodes,
    )


@functools.cache
def _builtin(name: str) -> Scenario:
    if name == "Sweden2":  # The two Swedish trips share one network.
        return dataclasses.replace(_builtin("Sweden1").changed(destination=OSTERSUND), name=name)
    if name == "Sweden1Winter":
        return _in_winter(_builtin("Sweden1"), name)
    return Scenario.load(DATA / f"{name.lower()}.npz")


def load_scenario(source: PathLike | Scenario) -> Scenario:
    """Return a built-in scenario by name, or read a scenario file.

    >>> load_scenario("Norway").title
    'Oslo to Trondheim'

    Args:
        source: A name, a path or a `Scenario`.

    Returns:
        The scenario.

    Raises:
        InputError: The name is unknown, or the file is damaged.
    """
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"scenario must be a name, a path or a Scenario, not {source!r}.")
    if source in NAMES:
        return _builtin(source)
    if isinstance(source, str) and source.isalnum() and not Path(source).exists():
        raise unknown("scenario", source, NAMES)
    return Scenario.load(source)
