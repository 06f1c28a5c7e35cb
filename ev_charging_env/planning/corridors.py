"""Solving a trip on as little of the atlas as can hold the best one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ..atlas import roads as atlas
from ..atlas.towns import Located
from ..ingest.roads import on_atlas
from ..network.geo import distance_m
from ..stations.demand.traffic import Demand
from ..support.arrays import Records
from ..support.errors import InputError
from . import pruning
from .expectations import Expectations
from .gaps import Gaps
from .siting import Siting
from .solving import Solution, solve

# The corridors that are tried: times the straight line, and metres more.
_CORRIDORS = ((1.35, 100e3), (2.0, 500e3), (3.0, 2000e3))
_WHOLE_GLOBE_M = 50_000e3


@dataclass(frozen=True)
class Solver:
    """What stays the same while ever wider corridors are tried."""

    demand: Demand | None
    logged: Mapping[tuple[float, float], Records]  # by a station's position
    speed_m_s: float  # on the atlas, or else a usual one

    def solution(self, sited: Siting) -> Solution | None:
        problem = sited.problem
        if not Gaps(problem).works(problem.driver.shares):
            return None
        keys = ((station.lat, station.lon) for station in sited.sieve.kept)
        logged = {site: self.logged[key] for site, key in enumerate(keys) if key in self.logged}
        has_clock = self.demand is not None and problem.driver.departure_hour is not None
        return solve(problem, Expectations(self.demand, logged, has_clock))

    def impossible(self, sited: Siting) -> InputError:
        driver = sited.problem.driver
        gaps = Gaps(sited.problem)
        if gaps.works(driver.shares):
            return InputError(
                "The trip is impossible by the fastest roads between its chargers, though slower "
                "ones would do. Give a lower speed."
            )
        error = gaps.error(float(driver.vehicle.energy_j(1, self.speed_m_s, driver.temperature_c)))
        if sited.sieve.found.source == on_atlas.US_LIST:
            return InputError(f"{error} Only US chargers ship: for others, give --stations FILE.")
        return InputError(f"{error}\n{sited.sieve.report()}")

    def on_the_atlas(
        self, ends: Sequence[Located], within: Callable[[float], Siting | None]
    ) -> tuple[Siting, Solution]:
        """Widen the corridor until it holds a trip, and every road that a faster one could use.

        `within` returns all that a trip of some length may use.
        """
        straight_m = float(distance_m(*ends[0].point, *ends[1].point))
        widths_m = [times * straight_m + more_m for times, more_m in _CORRIDORS]
        sited = None
        for longest_m in [*widths_m, _WHOLE_GLOBE_M]:
            if sited and longest_m == _WHOLE_GLOBE_M:
                break  # There is a road, and no detour round the globe would be a plan.
            sited = within(longest_m)
            solution = self.solution(sited) if sited else None
            if not (sited and solution):
                continue
            rival_m = self.speed_m_s * (solution.time_s - pruning.least_stops_s(sited.problem))
            wider = within(rival_m) if rival_m > longest_m else None
            better = self.solution(wider) if wider else None
            return (wider, better) if wider and better else (sited, solution)
        raise self.impossible(sited) if sited else atlas.no_road_error(ends)
