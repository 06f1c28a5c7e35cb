"""The scenarios and the basemap that ship in the wheel."""

import csv
import dataclasses
import functools
from pathlib import Path
from typing import NamedTuple

from ..support.errors import InputError, unknown
from ..support.storage import PathLike
from .scenario import Scenario

DATA = Path(__file__).parent / "data"
NAMES = ("Sweden1", "Sweden2", "Norway", "Finland", "Toy")
BASEMAP_CREDITS = ("Towns: GeoNames, CC BY 4.0", "Outlines: Natural Earth, public domain")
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


@functools.cache
def _builtin(name: str) -> Scenario:
    if name == "Sweden2":  # The two Swedish trips share one network.
        return dataclasses.replace(_builtin("Sweden1").changed(destination=OSTERSUND), name=name)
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
