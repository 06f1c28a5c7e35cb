"""A trip as text."""

from collections.abc import Sequence
from typing import NamedTuple

from ..network.scenario import Scenario


class Leg(NamedTuple):
    station: int
    drive_s: float
    queue_s: float
    charge_s: float
    energy_j: float
    power_w: float
    charge_share: float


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
    return f"{minutes // 60:02}:{minutes % 60:02}" + f"+{days}" * (days > 0)


def arrivals_s(legs: Sequence[Leg], departure_s: float) -> list[float]:
    """Return the clock on reaching each leg's station."""
    return [departure_s + sum(time_spent_s(legs[:n])) + leg.drive_s for n, leg in enumerate(legs)]


def time_spent_s(legs: Sequence[Leg]) -> tuple[float, float, float]:
    """Return the time spent driving, queueing and charging."""
    return (
        sum(leg.drive_s for leg in legs),
        sum(leg.queue_s for leg in legs),
        sum(leg.charge_s for leg in legs),
    )


def itinerary(scenario: Scenario, legs: Sequence[Leg], departure_s: float | None = None) -> str:
    network = scenario.network
    width = max(len(network.label(i)) for i in (scenario.origin, *(leg.station for leg in legs)))
    width = max(width, len("total"))

    def row(name: str, *cells: str) -> str:
        return f"{name:<{width}}" + "".join(f"{cell:>8}" for cell in cells)

    lines = [
        scenario.title,
        row("stop", "drive", "queue", "charge"),
        network.label(scenario.origin),
    ]
    if departure_s is not None:
        lines[1] += f"{'arrive':>8}{'leave':>8}"
        lines[2] = row(lines[2], *[""] * 4, time_of_day(departure_s))
    for leg, arrival_s in zip(legs, arrivals_s(legs, departure_s or 0), strict=True):
        cells = [*map(clock, time_spent_s([leg]))]
        if departure_s is not None:
            cells += map(
                time_of_day,
                (arrival_s, arrival_s + leg.queue_s + leg.charge_s)[: 1 + bool(leg.power_w)],
            )
        line = row(network.label(leg.station), *cells)
        if leg.power_w:
            rated_kw = network.power_w[leg.station] / 1e3
            line += f"  to {leg.charge_share:.0%} at {leg.power_w / 1e3:.0f} of {rated_kw:g} kW"
        lines.append(line)
    totals_s = time_spent_s(legs)
    lines.append(row("total", *map(clock, totals_s)) + f"  = {clock(sum(totals_s))} h")
    return "\n".join(lines) + "\n"
