"""Reading a million rows, beside release 1.1 in one run: python benchmarks/ingest.py

It needs the git history. Each side runs its own command, in a process of its own.
"""

import contextlib
import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import ROOT, checkout_of, in_new_process, seconds, table
from release import RELEASE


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


def _write_log(path: Path, count: int) -> None:
    """Each of 2,000 plugs has a charge every eight hours or so."""
    rng = np.random.default_rng(0)
    turn, plug = np.divmod(np.arange(count), 2000)
    start_s = 8 * 3600 * turn + rng.integers(0, 6 * 3600, count)
    end_s = start_s + rng.integers(600, 7200, count)
    log = {
        "Site": plug // 8,
        "Charger": plug // 2,
        "Connector": 1 + plug % 2,
        "Start": pd.to_datetime(start_s, unit="s", origin="2023-01-01"),
        "End": pd.to_datetime(end_s, unit="s", origin="2023-01-01"),
        "kWh": rng.uniform(2, 40, count).round(2),
    }
    pd.DataFrame(log).to_csv(path, index=False)


def print_command_s(words: list[str]) -> None:
    from ev_charging_env.cli import app

    with (
        Path(os.devnull).open("w") as nowhere,
        contextlib.redirect_stdout(nowhere),
        contextlib.redirect_stderr(nowhere),
    ):
        time_s = seconds(lambda: app(words, standalone_mode=False))
    print(time_s)


def _measure(code: Path, words: list[str]) -> list[float]:
    return in_new_process(
        f"sys.path.insert(0, {str(code)!r}); import ingest; ingest.print_command_s({words!r})"
    )


def rows(folder: Path, release: Path) -> Iterator[list[str]]:
    writers = {"list.csv": _write_table, "list.json": _write_ocpi, "log.csv": _write_log}
    for name, write in writers.items():
        path = folder / name
        words = ["stations", str(path)]
        if name == "log.csv":
            words = ["fit", str(path), "--out", str(folder / "demand.json")]
        for count in (100_000, 1_000_000):
            write(path, count)
            old_s, old_mb = _measure(release, words)
            new_s, new_mb = _measure(ROOT, words)
            what = f"{count:,} rows, {name}, {path.stat().st_size / 1e6:.0f} MB"
            yield [what, f"{new_s:.1f}", f"{new_s / old_s:.2f}", f"{new_mb:.0f}", f"{old_mb:.0f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, checkout_of(RELEASE) as released:
        header = ["Reading", "s", "Over the release's", "Peak MB", "The release's"]
        table(header, rows(Path(scratch), released))
