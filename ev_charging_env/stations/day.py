"""The clock, and tables that hold a value at the start of each period of the day."""

from ..support.compiled import inlined

DAY_S = 86_400.0


@inlined
def hour_of_day(clock_s: float) -> float:
    return clock_s % DAY_S / 3600


@inlined
def period_at(clock_s: float, n_periods: int) -> tuple[int, int, float]:
    """Return the periods before and after a time of any day, and how far it is between them."""
    place = clock_s * (n_periods / DAY_S)
    if not place < 2.0**62:  # No integer holds it, and no float tells its time of day.
        place = 0.0
    before = int(place) % n_periods
    after = before + 1
    if after == n_periods:
        after = 0
    return before, after, place - int(place)


@inlined
def between(before: float, after: float, share: float) -> float:
    """Interpolate, in double precision even if the table is in single."""
    return float(before) * (1 - share) + float(after) * share
