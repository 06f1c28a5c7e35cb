"""The map of a plan, above the charge along its way."""

import numpy as np

from ..drawing import labels, maps
from ..drawing.canvas import Axes, Figure, plain_style
from ..drawing.figures import shorten, tidy
from ..drawing.palette import INK, ROUTE, TIME_COLOURS
from .route import Route

_CHARGING = TIME_COLOURS["charging"]
_MOST_NAMES = 14
_MOST_TIMED_STOPS = 10  # With more, the chart has room only for their numbers.


def _draw_map(axes: Axes, route: Route) -> None:
    scenario = route.scenario
    network = scenario.network
    lon, lat = np.concatenate(route.lines).T
    maps.draw_land(axes, lat, lon, margin=0.14)
    axes.plot(lon, lat, color=ROUTE, linewidth=2.2, zorder=4)

    names = maps.MapNames(axes)
    for station, marker in ((scenario.origin, "o"), (scenario.destination, "s")):
        x, y = network.lon[station], network.lat[station]
        axes.scatter(x, y, 55, INK, marker=marker, edgecolors="white", zorder=7)
        name = shorten(network.label(station), 30)
        names.write(name, x, y, must_show=True, color=INK, fontsize=10, fontweight="bold")
    for number, stop in enumerate(route.stops.to_dict("records"), start=1):
        axes.scatter(stop["lon"], stop["lat"], 60, _CHARGING, edgecolors="white", zorder=7)
        name = f"{number}. {shorten(stop['name'], 28)}"
        names.write(name, stop["lon"], stop["lat"], must_show=True, color=INK, fontsize=8)
    maps.name_towns(names, network, _MOST_NAMES)


def _draw_charge(axes: Axes, route: Route) -> None:
    battery_j = route.scenario.vehicle.battery_j
    km = 0.0
    percent = 100 * route.start_share
    for number, (leg, length_m) in enumerate(zip(route.legs, route.lengths_m, strict=True), 1):
        end_km = km + length_m / 1e3
        arrival_percent = 100 * leg.arrival_j / battery_j
        axes.plot([km, end_km], [percent, arrival_percent], color=ROUTE, linewidth=2)
        km = end_km
        percent = 100 * leg.charge_share
        if leg.stopped:
            axes.plot([km, km], [arrival_percent, percent], color=_CHARGING, linewidth=3)
            text = f"{number}: {leg.charge_time_s / 60:.0f} min"
            if len(route.stops) > _MOST_TIMED_STOPS:
                text = str(number)
            axes.annotate(
                text, (km, percent), (0, 4), textcoords="offset points", ha="center", size=8
            )
    axes.set(xlim=(0, km), ylim=(0, 112), yticks=[0, 50, 100], xlabel="km", ylabel="Charge, %")
    tidy(axes, "y")


@plain_style()
def plan_figure(route: Route) -> Figure:
    figure = Figure(figsize=(8, 8.5))
    map_axes = figure.add_axes((0.02, 0.28, 0.96, 0.66))
    _draw_map(map_axes, route)
    labels.set_title(map_axes, route.headline, color=INK, weight="bold")
    _draw_charge(figure.add_axes((0.08, 0.085, 0.89, 0.17)), route)
    maps.draw_credits(figure, route.scenario)
    return figure
