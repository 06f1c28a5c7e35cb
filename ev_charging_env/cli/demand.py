"""The commands for busy stations."""

from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
from typer import Argument, Option

from ..envs.registration import CUSTOM_ID, resolve_id, short_name
from ..support.console import show
from ..support.errors import InputError
from ..support.options import parse_options
from ..support.storage import check_can_write, write_bytes
from .columns import Columns, Heading, Where, named_columns
from .running import EnvOptions

Moment = Annotated[
    str | None, Option(metavar="HEADING", help="Use this column, or two: 'Day+Hour'.")
]


def fit(
    log: Annotated[
        Path, Argument(metavar="LOG", help="A CSV, xlsx or JSON file with a row for each charge.")
    ],
    out: Annotated[
        Path, Option(metavar="FILE", help="The file to write; its plot goes beside it.")
    ] = Path("demand.json"),
    where: Where = None,
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy|ymd", help="If the dates leave it open.")
    ] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Turn UTC into this, such as Europe/Oslo.")
    ] = None,
    start_column: Moment = None,
    end_column: Moment = None,
    duration_column: Heading = None,
    energy_column: Heading = None,
    site_column: Heading = None,
    plug_column: Heading = None,
    column: Columns = None,
    duration_unit: Annotated[
        str | None, Option(metavar="s|min|h", help="The unit of bare durations.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The log's code page.")] = None,
) -> None:
    """Fit a demand to an operator's log of charges, for demand=FILE."""
    from ..drawing.demand import fit_figure
    from ..drawing.figures import png
    from ..ingest.columns.choices import Choices
    from ..ingest.logs.charges import read_charges
    from ..ingest.logs.demand_file import write_demand
    from ..ingest.logs.fitting import fit_demand

    plot = out.with_suffix(".png")
    if plot == out or log.resolve() in (out.resolve(), plot.resolve()):
        raise InputError(
            f"--out {out} is the log or a picture. Name a new file, such as demand.json."
        )
    check_can_write(out, plot)
    columns = named_columns(
        column,
        start=start_column,
        end=end_column,
        duration=duration_column,
        energy=energy_column,
        site=site_column,
        plug=plug_column,
    )
    choices = Choices(
        columns=columns,
        where=tuple(where or ()),
        encoding=encoding,
        date_order=date_order,
        duration_unit=duration_unit,
        timezone=timezone,
    )
    charges = read_charges(log, choices)
    found = fit_demand(charges)
    demand = found.demand
    kept = charges.n_kept

    picture = png(fit_figure(found, f"{log.name}: {kept:,} charges"))
    write_demand(
        out,
        demand,
        log=log.name,
        where=where or [],
        kept=kept,
        dropped=charges.dropped,
        notes=found.notes,
    )
    write_bytes(plot, picture)
    lines = [*found.notes, f"Charges: {charges.n_read:,} read"]
    lines += [f"{count:>9,} dropped: {why}" for why, count in charges.dropped.most_common()]
    lines += [
        f"{kept:>9,} kept",
        f"A charge takes {demand.mean_charge_min:.1f} min, and a plug is in use "
        f"{demand.mean_load:.1%} of the time.",
        f"Sites differ by {demand.load_cv:.0%} in load, and by "
        f"{demand.shift_std_h:.1f} h in their day.",
        f"Wrote {out} and {plot}",
    ]
    show("\n".join(lines))


def departures(
    env: Annotated[str, Option(metavar="ID", help="An id or its short name.")] = "Sweden1Busy",
    scenario: Annotated[
        Path | None, Option(metavar="FILE", help="A scenario file, in place of --env.")
    ] = None,
    world: Annotated[int, Option(metavar="SEED", help="The world's seed.")] = 0,
    env_option: EnvOptions = None,
    out: Annotated[Path, Option(metavar="FILE", help="The PNG to write.")] = Path("departures.png"),
) -> None:
    """Draw the best route and its expected time against the hour of departure."""
    from ..drawing.departures import departures_figure
    from ..drawing.figures import png
    from ..drawing.itinerary import clock, time_of_day
    from ..envs.env import trip_env
    from ..trips.departures import best_departures

    if out.suffix.lower() != ".png":
        raise InputError(f"--out must end in .png, unlike {out}.")
    check_can_write(out)
    options: dict[str, Any] = {"demand": "holiday", "world_seed": world}
    options |= parse_options(env_option or ())
    if scenario:
        env_id = CUSTOM_ID
        options["scenario"] = scenario
    else:
        env_id = resolve_id(env)
    inner = trip_env(gym.make(env_id, **options))
    found = best_departures(inner.task, inner.trip_batch)

    demand = Path(str(options["demand"])).name
    note = (
        f"{short_name(env_id)}, world {inner.world_seed}, demand {demand}; simulated. "
        "The best policy adapts to the waits that it meets; these are its routes at mean waits."
    )
    write_bytes(out, png(departures_figure(inner.scenario, found, note)))
    for name, choose in (("Best", min), ("Worst", max)):
        departure = choose(found, key=lambda each: each.expected_s)
        leaving = time_of_day(departure.hour * 3600)
        show(f"{name}: leave at {leaving}, for {clock(departure.expected_s)} h.")
    show(f"Wrote {out}")
