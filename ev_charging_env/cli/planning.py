"""The command that plans one trip."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..support import console
from ..support.errors import InputError
from ..support.storage import check_can_write, write_bytes
from .columns import Columns, Heading, Where, named_columns
from .scenarios import (
    DefaultPower,
    Encoding,
    MaxSnap,
    MinPower,
    Order,
    PlugsPer,
    PowerUnit,
    SpeedKmh,
    place_in,
    roads_in,
)

if TYPE_CHECKING:
    from ..planning.itinerary import TripPlan

_SUFFIXES = (".geojson", ".gpx", ".csv", ".png")


def _content(trip: "TripPlan", suffix: str) -> bytes:
    if suffix == ".geojson":
        return json.dumps(trip.to_geojson(), ensure_ascii=False).encode()
    if suffix == ".gpx":
        return trip.to_gpx().encode()
    if suffix == ".csv":
        from ..results.table_files import as_csv

        return as_csv(trip.stops).encode()
    from ..drawing.figures import png

    return png(trip.plot())


def _check_out(out: Path, inputs: list[Path | None]) -> None:
    if out.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--out {out} must end in one of {', '.join(_SUFFIXES)}.")
    if out.is_dir() or any(path and path.resolve() == out.resolve() for path in inputs):
        raise InputError(f"--out {out} is a folder or one of the inputs. Name a new file.")
    check_can_write(out)


def plan(
    origin: Annotated[str, Argument(metavar="FROM", help="A town, or LAT,LON.")],
    destination: Annotated[str, Argument(metavar="TO", help="Likewise.")],
    vehicle: Annotated[
        str, Option(metavar="NAME", help="One that `list` shows.")
    ] = "tesla-model-y",
    stations: Annotated[
        Path | None, Option(metavar="FILE", help="A station list. [default: the shipped US one]")
    ] = None,
    roads: Annotated[
        Path | None, Option(metavar="FILE", help="OSM or GraphML. [default: the atlas]")
    ] = None,
    start_charge: Annotated[float, Option(metavar="SHARE", help="At departure.")] = 0.9,
    arrival_charge: Annotated[float, Option(metavar="SHARE", help="The least at the end.")] = 0.1,
    reserve: Annotated[float, Option(metavar="SHARE", help="The least at a station.")] = 0.1,
    temperature_c: Annotated[
        float, Option("--temperature-c", "--temperature", metavar="CELSIUS", help="Of the air.")
    ] = 20,
    speed_kmh: SpeedKmh = None,
    stop_overhead_s: Annotated[float, Option(metavar="S", help="To park, plug in and pay.")] = 300,
    demand: Annotated[
        str | None, Option(metavar="weekday|holiday|FILE", help="Add its expected waits.")
    ] = None,
    departure_hour: Annotated[float | None, Option(metavar="H", help="The time of day.")] = None,
    stop_log: Annotated[
        Path | None, Option(metavar="FILE", help="Plan on what these stops show.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Write a .geojson, .gpx, .csv or .png. Repeatable."),
    ] = None,
    min_power: MinPower = 10,
    default_power: DefaultPower = None,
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
) -> None:
    """Plan the fastest trip between two places, with its charging stops."""
    from ..planning.trip import plan_trip

    for path in out or ():
        _check_out(path, [stations, roads, stop_log])
    trip = plan_trip(
        place_in("FROM", origin),
        place_in("TO", destination),
        vehicle,
        stations,
        roads_in(roads),
        start_charge=start_charge,
        arrival_charge=arrival_charge,
        reserve=reserve,
        temperature_c=temperature_c,
        speed_kmh=speed_kmh,
        stop_overhead_s=stop_overhead_s,
        demand=demand,
        departure_hour=departure_hour,
        stop_log=stop_log,
        min_power_kw=min_power,
        default_power_kw=default_power,
        max_snap_m=max_snap,
        columns=named_columns(
            column,
            lat=lat_column,
            lon=lon_column,
            position=position_column,
            power=power_column,
            plugs=plugs_column,
            status=status_column,
            access=access_column,
            site=site_column,
        ),
        where=where or (),
        position_order=position_order,
        power_unit=power_unit,
        plugs_per=plugs_per,
        encoding=encoding,
    )
    if stations is not None:
        console.say(f"{trip.station_report}\n")
    console.show(str(trip))
    for path in out or ():
        write_bytes(path, _content(trip, path.suffix.lower()))
        console.say(f"Wrote {path}.")
