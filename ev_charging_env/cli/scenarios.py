"""The commands that make and inspect scenarios."""

import csv
import dataclasses
import io
import math
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
from typer import Argument, Option

from ..envs.registration import resolve_id
from ..network.builtin import load_scenario
from ..network.named_vehicles import load_vehicle
from ..network.vehicle import Vehicle
from ..support import console
from ..support.console import printable, say
from ..support.errors import InputError, check_number, unknown
from ..support.options import parse_options
from ..support.storage import check_can_write, write_bytes
from ..tabular.quantities import degrees
from ..tabular.writing import text_cell
from .columns import Columns, Heading, Where, named_columns
from .printing import print_table

MinPower = Annotated[float, Option(metavar="KW", help="Drop weaker stations.")]
DefaultPower = Annotated[
    float | None, Option(metavar="KW", help="The power of stations that state none.")
]
MergeWithin = Annotated[
    float, Option(metavar="M", help="Keep the strongest of stations this close.")
]
Order = Annotated[str | None, Option(metavar="lat,lon|lon,lat", help="For positions in one cell.")]
PowerUnit = Annotated[str | None, Option(metavar="W|kW|MW|mixed", help="The unit of bare powers.")]
PlugsPer = Annotated[
    str | None,
    Option(metavar="site|row|unknown", help="What a count is for, if a site has several rows."),
]
MaxSnap = Annotated[
    float | None,
    Option(metavar="M", help="Drop stations farther off-road. [default: 2000; 5000 on the atlas]"),
]
SpeedKmh = Annotated[
    float | None, Option(metavar="KM/H", help="The speed on the atlas. [default: 100]")
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The station list's code page.")]


def place_in(flag: str, text: str) -> str | tuple[float, float]:
    """Return a town's name as it is, and else the latitude and the longitude."""
    if re.search(r"[^\W\d_]{2}", text):
        return text
    separator = ";" if ";" in text else ","
    parts = [degrees(part) for part in text.strip("()[] ").split(separator)]
    if len(parts) != 2 or any(map(math.isnan, parts)):
        raise InputError(
            f"{flag} must be a town, or LAT,LON in degrees, like 59.33,18.07, not {text!r}."
        )
    lat, lon = parts
    return lat, lon


def roads_in(path: Path | None) -> Path | None:
    """The word "atlas" names the default, unless a file is called so."""
    return None if str(path) == "atlas" and not Path("atlas").is_file() else path


def _vehicle(
    base: Vehicle, changes: dict[str, Any], kwh: float | None, km_h: float | None, kw: float | None
) -> Vehicle:
    if kwh is not None:
        changes["battery_j"] = check_number("--battery", kwh) * 3.6e6
    if km_h is not None:
        changes["max_speed_m_s"] = check_number("--max-speed", km_h) * (1 / 3.6)
    if kw is not None:
        changes["max_power_w"] = check_number("--max-power", kw) * 1e3
    for name in changes:
        if name not in vars(base):
            raise unknown("vehicle option", name, vars(base))
    return dataclasses.replace(base, **changes)


def build(
    origin: Annotated[str, Option(metavar="PLACE", help="A town or LAT,LON. It starts nearest.")],
    destination: Annotated[str, Option(metavar="PLACE", help="And ends nearest to here.")],
    out: Annotated[Path, Option(metavar="FILE", help="The scenario file to write.")],
    roads: Annotated[
        Path | None, Option(metavar="FILE", help="OSM, GraphML or CSV. [default: the atlas]")
    ] = None,
    region: Annotated[
        str | None, Option(metavar="NAME", help="Download these roads, such as europe/sweden.")
    ] = None,
    stations: Annotated[
        Path | None, Option(metavar="FILE", help="A station list. [default: the OSM file's own]")
    ] = None,
    refresh: Annotated[bool, Option("--refresh", help="Look for a newer extract.")] = False,
    name: Annotated[str | None, Option(help="The scenario's name. [default: the file's]")] = None,
    vehicle: Annotated[str, Option(metavar="NAME", help="One that `list` shows.")] = "truck",
    speed_kmh: SpeedKmh = None,
    battery: Annotated[float | None, Option(metavar="KWH", help="Its usable energy.")] = None,
    max_speed: Annotated[float | None, Option(metavar="KM/H", help="A cap on its speed.")] = None,
    max_power: Annotated[float | None, Option(metavar="KW", help="A cap on its charging.")] = None,
    vehicle_option: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Such as mass_kg=7500. Repeatable.")
    ] = None,
    min_power: MinPower = 10,
    default_power: DefaultPower = None,
    merge_within: MergeWithin = 100,
    max_snap: MaxSnap = None,
    lat_column: Heading = None,
    lon_column: Heading = None,
    position_column: Heading = None,
    position_order: Order = None,
    power_column: Heading = None,
    plugs_column: Heading = None,
    status_column: Heading = None,
    access_column: Heading = None,
    site_column: Heading = None,
    column: Columns = None,
    power_unit: PowerUnit = None,
    plugs_per: PlugsPer = None,
    where: Where = None,
    encoding: Encoding = None,
    credit: Annotated[list[str] | None, Option(help="A line of credit. Repeatable.")] = None,
) -> None:
    """Build a scenario from real roads and chargers."""
    from ..ingest.build import build_scenario

    if out.is_dir() or any(path and path.resolve() == out.resolve() for path in (roads, stations)):
        raise InputError(f"--out {out} is a folder or one of the inputs. Name a new file.")
    check_can_write(out)
    scenario = build_scenario(
        roads_in(roads),
        stations,
        origin=place_in("--origin", origin),
        destination=place_in("--destination", destination),
        region=region,
        refresh=refresh,
        name=name or out.stem,
        vehicle=_vehicle(
            load_vehicle(vehicle),
            parse_options(vehicle_option or ()),
            battery,
            max_speed,
            max_power,
        ),
        speed_kmh=speed_kmh,
        min_power_kw=min_power,
        default_power_kw=default_power,
        merge_within_m=merge_within,
        max_snap_m=max_snap,
        lat_column=lat_column,
        lon_column=lon_column,
        position_column=position_column,
        position_order=position_order,
        power_column=power_column,
        plugs_column=plugs_column,
        columns=named_columns(column, status=status_column, access=access_column, site=site_column),
        power_unit=power_unit,
        plugs_per=plugs_per,
        where=where or (),
        encoding=encoding,
        credits=credit or (),
    )
    scenario.save(out)
    network = scenario.network
    console.show(f"Wrote {out}: {network.n_stations:,} stations, {network.n_legs:,} legs.")


def stations(
    file: Annotated[Path, Argument(metavar="FILE", help="A station list, or a folder of them.")],
    min_power: MinPower = 10,
    default_power: DefaultPower = None,
    merge_within: MergeWithin = 100,
    lat_column: Heading = None,
    lon_column: Heading = None,
    position_column: Heading = None,
    position_order: Order = None,
    power_column: Heading = None,
    plugs_column: Heading = None,
    status_column: Heading = None,
    access_column: Heading = None,
    site_column: Heading = None,
    column: Columns = None,
    power_unit: PowerUnit = None,
    plugs_per: PlugsPer = None,
    where: Where = None,
    encoding: Encoding = None,
) -> None:
    """Print a cleaned station list as CSV, and what was dropped on standard error."""
    from ..ingest.chargers.cleaning import clean
    from ..ingest.chargers.reading import read_stations
    from ..ingest.columns.choices import Choices
    from ..ingest.outlets import plugs

    columns = named_columns(
        column,
        lat=lat_column,
        lon=lon_column,
        position=position_column,
        power=power_column,
        plugs=plugs_column,
        status=status_column,
        access=access_column,
        site=site_column,
    )
    choices = Choices(
        columns=columns,
        where=tuple(where or ()),
        encoding=encoding,
        position_order=position_order,
        power_unit=power_unit,
        plugs_per=plugs_per,
        default_power_kw=default_power,
    )
    sieve = clean(read_stations(file, choices), min_power, default_power, merge_within)
    sieve.require(1)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["lat", "lon", "power_kw", "name", "plugs"])
    for station in sieve.kept:
        numbers = (f"{value:.10g}" for value in (station.lat, station.lon, station.power_w / 1e3))
        name = text_cell(printable(" ".join(station.name.split())))
        writer.writerow([*numbers, name, plugs(station.outlets) or ""])
    sys.stdout.buffer.write(text.getvalue().encode())
    sys.stdout.flush()
    say("\n".join([sieve.report(), *sieve.found.credits]))


def _flattened(facts: Mapping[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for key, value in facts.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}: ")
        elif isinstance(value, float):
            yield [prefix + key, f"{value:.6g}"]
        elif value is not None:
            yield [prefix + key, str(value)]


def show(
    source: Annotated[str, Argument(metavar="FILE_OR_ID", help="A scenario file, or an id.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The PNG to write. [default: NAME.png]")
    ] = None,
) -> None:
    """Print a scenario's facts and credits, and draw its road and feasibility graphs."""
    from ..drawing.figures import png
    from ..drawing.overview import overview_figure

    if not Path(source).is_file() and re.fullmatch(r"[\w-]+", source):
        source = gym.spec(resolve_id(source)).kwargs.get("scenario", source)
    scenario = load_scenario(source)
    if out is None:
        stem = re.sub(r"\W+", "-", scenario.name)[:60].strip("-") or "scenario"
        out = Path(f"{stem}.png")
    if out.suffix.lower() != ".png":
        raise InputError(f"--out must end in .png, unlike {out}.")
    network = scenario.network
    roads = scenario.roads
    facts = {
        "trip": f"{scenario.title} (stations {scenario.origin} to {scenario.destination})",
        "stations": f"{network.n_stations:,}",
        "unreachable from the origin": f"{(~network.reachable(scenario.origin)).sum():,}",
        "rated power": f"{network.power_w.min() / 1e3:g} to {network.power_w.max() / 1e3:g} kW",
        "plugs": f"{network.plugs.sum():,}",
        "legs": f"{network.n_legs:,}",
        "road graph": roads and f"{roads.lat.size:,} nodes, {roads.tail.size:,} edges",
        "vehicle": vars(scenario.vehicle),
    }
    rows = [*_flattened(facts), *_flattened(scenario.provenance)]
    print_table(scenario.name, ["Fact", "Value"], rows, scenario.credits, figures=False)
    write_bytes(out, png(overview_figure(scenario)))
    console.show(f"\nWrote {out}")
