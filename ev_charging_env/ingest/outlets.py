"""The plugs of a station, and how many vehicles they serve at once."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..network.graph import MAX_PLUGS
from .columns.vocabulary import meanings_of

_ABOUT_AS_STRONG = 0.75


class Outlet(NamedTuple):
    """Plugs of one power, and the vehicles that they serve at once. What is unknown is NaN."""

    power_w: float
    vehicles: float = math.nan
    usual_w: float = math.inf  # for a slow kind of plug, where the power is unknown
    cable: str = ""  # "ccs" or "chademo", until it is known whether the other is beside it

    @property
    def at_least(self) -> float:
        """Its vehicles, or 1 if those are unknown."""
        return self.vehicles if 0 <= self.vehicles < math.inf else 1


@functools.lru_cache(maxsize=4096)
def shared(outlets: tuple[Outlet, ...]) -> tuple[Outlet, ...]:
    """Return an equal tuple that a million stations can share."""
    return outlets


def strongest(powers_w: Iterable[float]) -> float:
    return max((power_w for power_w in powers_w if power_w > 0), default=math.nan)


def strong(outlets: Sequence[Outlet]) -> list[Outlet]:
    """Return the outlets of about the highest power, or of the fastest kind, the best first."""
    powered = [outlet for outlet in outlets if outlet.power_w > 0]

    def strength(outlet: Outlet) -> float:
        return outlet.power_w if powered else outlet.usual_w

    ranked = sorted(powered or outlets, key=strength, reverse=True)
    return [each for each in ranked if strength(each) >= _ABOUT_AS_STRONG * strength(ranked[0])]


def plugs(outlets: Sequence[Outlet]) -> int:
    """Count the vehicles that can charge at once at about the highest power; 0 if unknown."""
    counted = strong(outlets)
    if not any(0 < outlet.vehicles < math.inf for outlet in counted):
        return 0
    return min(round(sum(outlet.at_least for outlet in counted)), MAX_PLUGS)


def limited(outlets: Sequence[Outlet], count: float, whole: bool = True) -> list[Outlet]:
    """Fit outlets to the number of vehicles that their site is said to serve.

    It stands if all outlets are strong and they are the `whole` list. Otherwise it is a limit.
    """
    best = strong(outlets)
    if len(best) < len(outlets) or not whole:
        count = min(count, sum(outlet.at_least for outlet in best))
    weaker = [outlet for outlet in outlets if outlet not in best]
    return [best[0]._replace(vehicles=count, cable=""), *weaker]


def cable_of(kind: str) -> str:
    cables = meanings_of("cable", kind)
    return cables[0] if len(cables) == 1 else ""


def with_alternatives(outlets: Sequence[Outlet]) -> list[Outlet]:
    """Let each CCS cable and a CHAdeMO cable beside it serve one vehicle between them."""
    best = strong(outlets)
    totals = {
        cable: sum(outlet.at_least for outlet in best if outlet.cable == cable)
        for cable in ("chademo", "ccs")
    }
    if not all(totals.values()):
        return list(outlets)
    spare = min(totals, key=totals.__getitem__)
    settled = []
    for outlet in outlets:
        vehicles = 0 if outlet.cable == spare and outlet in best else outlet.vehicles
        settled.append(outlet._replace(vehicles=vehicles, cable=""))
    return settled
