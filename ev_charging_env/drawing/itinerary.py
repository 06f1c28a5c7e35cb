"""A trip as text."""

from collections.abc import Sequence
from typing import NamedTuple

from ..network.scenario import Scenario
from ..support.arrays import Record

Legs = Sequence[Record]


class TimeSpent(NamedTuple):
    driving: float
    queueing: float
    charging: float


def clock(seconds: float) -> str:
    """Format a duration as hours and minutes.

    >>> clock(7195)
    '2:00'
    """
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}:{minutes:02}"


def time_of_day(clock_s: float) -> str:
    """Format the clock, with any days since the first.

    >>> time_of_day(8.5 * 3600), time_of_day(25 * 3600)
    ('08:30', '01:00+1')
    """
    days, minutes = divmod(round(clock_s / 60), 1440)
    text = f"{minutes // 60:02}:{minutes % 60:02}"
    if days:
        text += f"+{days}"
    return text


def time_spent_s(legs: Legs) -> TimeSpent:
    return TimeSpent(
        driving=sum(leg.drive_time_s for leg in legs),
        queueing=sum(leg.queue_time_s for leg in legs),
        charging=sum(leg.charge_time_s for leg in legs),
    )


def _share(leg: Record, scenario: Scenario) -> str:
    return f"{leg.arrival_j / scenario.vehicle.battery_j:.0%} left"


def itinerary(scenario: Scenario, legs: Legs, departure_s: float | None = None) -> str:
    """Return a table of the legs. With a time of departure, it has times of day too."""
    network = scenario.network
    origin = network.label(scenario.origin)
    names = [network.label(leg.station) for leg in legs]
    names += [network.label(leg.failed_station) for leg in legs if leg.failed]
    width = max(map(len, ["total", origin, *names]))

    def row(name: str, *cells: str) -> str:
        return f"{name:<{width}}" + "".join(f"{cell:>8}" for cell in cells)

    lines = [scenario.title]
    if departure_s is None:
        lines.append(row("stop", "drive", "queue", "charge"))
        lines.append(origin)
    else:
        lines.append(row("stop", "drive", "queue", "charge", "arrive", "leave"))
        lines.append(row(origin, "", "", "", "", time_of_day(departure_s)))

    for leg in legs:
        cells = [clock(seconds) for seconds in time_spent_s([leg])]
        if leg.stranded:
            driven = clock(leg.drive_time_s - leg.tow_time_s)
            failure = row(network.label(leg.failed_station), driven)
            lines.append(f"{failure}  FAILED with {_share(leg, scenario)}: stranded, and towed")
            cells[0] = clock(leg.tow_time_s)
        if departure_s is not None:
            cells.append(time_of_day(leg.arrival_s))
            if leg.power_w:
                cells.append(time_of_day(leg.arrival_s + leg.time_s - leg.drive_time_s))
        line = row(network.label(leg.station), *cells)
        if leg.power_w:
            rated_kw = network.power_w[leg.station] / 1e3
            line += f"  to {leg.charge_share:.0%} at {leg.power_w / 1e3:.0f} of {rated_kw:g} kW"
        if leg.failed and not leg.stranded:
            line += f"  FAILED with {_share(leg, scenario)}"
        lines.append(line)

    totals_s = time_spent_s(legs)
    trip_s = sum(leg.time_s for leg in legs)
    total = row("total", *map(clock, totals_s))
    if trip_s > sum(totals_s) + 1e-3:
        total += f"  + {clock(trip_s - sum(totals_s))} overhead"
    lines.append(f"{total}  = {clock(trip_s)} h")
    return "\n".join(lines) + "\n"
