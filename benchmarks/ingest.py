"""The speed and memory of reading station lists: python benchmarks/ingest.py"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import in_new_process, seconds, table

from ev_charging_env.ingest.chargers.cleaning import clean
from ev_charging_env.ingest.chargers.fields import ListOptions
from ev_charging_env.ingest.chargers.reading import read_stations


class _Site(NamedTuple):
    name: str
    lat: float
    lon: float
    power_kw: int
    plugs: int


def _sites(count: int) -> Iterator[_Site]:
    places = np.random.default_rng(0).uniform((40, 0), (65, 30), (count, 2)).round(6)
    for number, (lat, lon) in enumerate(places.tolist()):
        yield _Site(f"Site {number}", lat, lon, (22, 50, 150)[number % 3], 1 + number % 2)


def _write_table(path: Path, count: int) -> None:
    with path.open("w") as file:
        file.write("name,lat,lon,power_kw,plugs,status\n")
        for site in _sites(count):
            file.write(",".join(map(str, site)) + ",Open\n")


def _as_ocpi(site: _Site) -> str:
    plug = {"standard": "IEC_62196_T2_COMBO", "max_electric_power": site.power_kw * 1000}
    evses = [
        {"uid": f"{site.name}-{number}", "status": "AVAILABLE", "connectors": [plug]}
        for number in range(site.plugs)
    ]
    place = {"latitude": site.lat, "longitude": site.lon}
    return json.dumps({"name": site.name, "coordinates": place, "evses": evses})


def _write_ocpi(path: Path, count: int) -> None:
    path.write_text('{"data": [' + ",".join(map(_as_ocpi, _sites(count))) + "]}")


def print_reading_s(path: str) -> None:
    print(seconds(lambda: clean(read_stations(Path(path), ListOptions()))))


def rows(folder: Path) -> Iterator[list[str]]:
    for name, write in (("list.csv", _write_table), ("list.json", _write_ocpi)):
        for count in (100_000, 1_000_000):
            path = folder / name
            write(path, count)
            time_s, mb = in_new_process(f"import ingest; ingest.print_reading_s({str(path)!r})")
            size_mb = path.stat().st_size / 1e6
            yield [f"{count:,} sites, {name}, {size_mb:.0f} MB", f"{time_s:.0f}", f"{mb:.0f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table(["Reading a station list", "s", "Peak MB"], rows(Path(scratch)))
