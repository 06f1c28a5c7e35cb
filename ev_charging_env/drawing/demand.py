"""A fitted day of demand against the observed one."""

import numpy as np

from ..stations.demand.fitting import Fit
from ..stations.demand.traffic import Demand
from . import figures, palette
from .canvas import Figure, plain_style


@plain_style()
def fit_figure(fit: Fit, title: str) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(figures.shorten(title, 80), x=0.01, ha="left", weight="bold", parse_math=False)
    arrivals, use = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    (observed, fitted), hours = palette.SERIES[:2], np.arange(25)
    arrivals.stairs(
        fit.demand.hourly_profile,
        hours,
        fill=True,
        color=observed,
        alpha=0.6,
        label="observed, and kept as it is",
    )
    arrivals.stairs(
        Demand().hourly_profile, hours, color=palette.INK, linestyle=":", label="the built-in day"
    )
    arrivals.set_title("Arrivals, over their mean", loc="left")
    use.plot(np.arange(96) / 4, fit.observed_use, color=observed, linewidth=2, label="observed")
    use.plot(np.arange(96) / 4, fit.fitted_use, "--", color=fitted, linewidth=2, label="fitted")
    use.set_title("Plugs in use", loc="left")
    use.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    for axes in (arrivals, use):
        axes.set(
            xlim=(0, 24),
            xticks=range(0, 25, 3),
            xlabel="Hour of day",
            ylim=(0, 1.2 * axes.get_ylim()[1]),
        )
        axes.legend(frameon=False, loc="upper left")
        figures.tidy(axes, "y")
    return figure
