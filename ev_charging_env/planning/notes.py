"""What a plan assumed, and what its reader should beware of."""

import numpy as np

from ..atlas.files import RoadMap
from ..ingest.roads.on_atlas import US_LIST, US_LIST_WARNING
from ..network.geo import distance_m
from .problem import CHARGE_LEVELS
from .route import Route
from .siting import Siting

_FAR_FROM_A_ROAD_M = 5_000.0
_ROUNDABOUT = 1.5  # times the straight line
_LEAST_ROUNDABOUT_M = 30_000.0
_TRUCK_KG = 3_500.0


def _made_up_m(plan: Route, roads: RoadMap) -> float:
    """Return the length of the links on the route that only close gaps in the atlas."""
    points = np.c_[roads.lon, roads.lat]
    links = np.flatnonzero(roads.is_made_up)
    driven = {tuple(point) for line in plan.lines for point in line.tolist()}
    ends = zip(points[roads.one[links]].tolist(), points[roads.other[links]].tolist(), strict=True)
    is_driven = [tuple(one) in driven and tuple(other) in driven for one, other in ends]
    return float(roads.length_m[links[np.array(is_driven, bool)]].sum())


def warnings_for(plan: Route, siting: Siting) -> list[str]:
    problem = siting.problem
    found = []
    for end, away_m in zip(problem.ends, siting.ends_away_m, strict=True):
        if away_m > _FAR_FROM_A_ROAD_M:
            found.append(
                f"{end.label} is {away_m / 1e3:.0f} km from the nearest road. That is driven as a "
                "straight line."
            )
    first, last = problem.ends
    straight_m = float(distance_m(*first.point, *last.point))
    if plan.distance_m > _ROUNDABOUT * straight_m + _LEAST_ROUNDABOUT_M:
        found.append(
            f"The route is {plan.distance_m / straight_m:.1f} times the straight line. The map may "
            "lack a road or a ferry, or the list a charger."
        )
    for reason, places in siting.sieve.dropped.items():
        if "--max-snap" in reason:
            found.append(f"Stations that lie {reason} were left out: {len(places):,}.")
    if siting.sieve.found.source == US_LIST:
        found.append(US_LIST_WARNING)
    if problem.driver.vehicle.mass_kg > _TRUCK_KG:
        found.append("Drivers' breaks are not modelled, nor whether a truck fits at a station.")
    return found


def assumptions_for(plan: Route, siting: Siting, has_demand: bool, n_logged: int) -> list[str]:
    driver = siting.problem.driver
    shares = driver.shares
    drive_s = sum(leg.drive_time_s for leg in plan.legs)
    wh_a_km = sum(leg.energy_j for leg in plan.legs) / plan.distance_m / 3.6
    found = [
        f"{3.6 * plan.distance_m / drive_s:.0f} km/h at {driver.temperature_c:g} °C take "
        f"{wh_a_km:,.0f} Wh/km, from a battery of {driver.vehicle.battery_j / 3.6e6:.3g} kWh. "
        "Hills, wind, traffic and kinds of plug are not modelled.",
        f"It leaves with {shares.start_charge:.0%}, keeps {shares.reserve:.0%} in reserve and "
        f"arrives with at least {shares.arrival_charge:.0%}. It charges in steps of "
        f"{1 / CHARGE_LEVELS:.0%}, and each stop takes {driver.overhead_s / 60:g} min more.",
    ]
    waits = "no wait"
    if has_demand:
        when = "the day's mean" if driver.departure_hour is None else "the hour's mean"
        waits = f"{when} wait for their number of plugs"
    stations = f"Stations give their rated power, with {waits}"
    if n_logged:
        stations += f", but for what {n_logged:,} logged stops show"
    found.append(f"{stations}.")
    made_up_m = _made_up_m(plan, siting.atlas_roads) if siting.atlas_roads else 0
    if made_up_m >= 500:
        found.append(
            f"{made_up_m / 1e3:.0f} km of the route are made-up links over the map's gaps."
        )
    return found
