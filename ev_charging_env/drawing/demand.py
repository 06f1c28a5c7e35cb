"""A fitted day of demand against the observed one."""

import numpy as np

from ..ingest.logs.fitting import Fit
from ..stations.demand.traffic import Demand
from . import figures, palette
from .canvas import Axes, Figure, plain_style

_OBSERVED, _FITTED = palette.SERIES[:2]


def _draw_arrivals(axes: Axes, demand: Demand) -> None:
    edges = np.arange(25)
    label = "observed, and kept as it is"
    axes.stairs(demand.hourly_profile, edges, fill=True, color=_OBSERVED, alpha=0.6, label=label)
    built_in = Demand().hourly_profile
    axes.stairs(built_in, edges, color=palette.INK, linestyle=":", label="the built-in day")
    axes.set_title("Arrivals, over their mean", loc="left")


def _draw_use(axes: Axes, fit: Fit) -> None:
    hours = np.linspace(0, 24, len(fit.observed_use), endpoint=False)
    axes.plot(hours, fit.observed_use, color=_OBSERVED, linewidth=2, label="observed")
    axes.plot(hours, fit.fitted_use, "--", color=_FITTED, linewidth=2, label="fitted")
    axes.set_title("Plugs in use", loc="left")
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


@plain_style()
def fit_figure(fit: Fit, title: str) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(figures.shorten(title, 80), x=0.01, ha="left", weight="bold", parse_math=False)
    _draw_arrivals(figure.add_subplot(1, 2, 1), fit.demand)
    _draw_use(figure.add_subplot(1, 2, 2), fit)
    for axes in figure.axes:
        _, top = axes.get_ylim()
        axes.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel="Hour of day", ylim=(0, 1.2 * top))
        axes.legend(frameon=False, loc="upper left")
        figures.tidy(axes, "y")
    return figure
