"""The station model that a task's options ask for, and how the engine runs its worlds."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..stations.demand.busy_model import BusyModel
from ..stations.demand.traffic import Demand
from ..stations.measured import MeasuredModel, MeasuredStops
from ..stations.model import StationModel
from ..stations.paper_model import PaperModel
from ..stations.prior import Prior
from ..stations.regional import RegionalModel
from ..support.errors import InputError, check_number
from .regret import BusyRegret, RegretModel, SteadyRegret, TimedRegret
from .visits import BUSY_PATH, PAPER_PATH, FastPath

_WHOLE_MODELS = ("demand", "station_model")
_OFF_AT_ZERO = ("drift", "correlation_km")
MODEL_OPTIONS = (*_WHOLE_MODELS, "world_prior", "drift", "stop_log", "correlation_km")


class Stations(NamedTuple):
    model: StationModel
    regret: RegretModel
    fast_path: FastPath | None = None
    may_change: bool = True  # between trips
    by_a_user: bool = False


def check_combination(options: Mapping[str, Any]) -> None:
    """Refuse options that would each decide the queues."""
    given = [name for name in MODEL_OPTIONS if options.get(name) is not None]
    for name in _OFF_AT_ZERO:
        if isinstance(options.get(name), numbers.Real) and options[name] == 0:
            given.remove(name)
    if len(given) > 1 and given[0] in _WHOLE_MODELS:
        raise InputError(
            f"{given[0]} does not combine with {given[1]}: both decide the queues. Give one."
        )
    if "drift" in given and "correlation_km" in given:
        raise InputError(
            "drift does not combine with correlation_km: a station that is drawn anew would no "
            "longer be like its neighbours. Give one."
        )


def paper_stations(
    prior: Prior,
    drift: float,
    stops: MeasuredStops | None = None,
    correlation_km: float | None = None,
) -> Stations:
    paper = PaperModel(prior, drift)
    may_change = paper.drift > 0
    model: StationModel = paper
    if correlation_km is not None and check_number("correlation_km", correlation_km, closed=True):
        model = RegionalModel(prior, float(correlation_km))
    if stops is None:
        return Stations(model, SteadyRegret(), PAPER_PATH, may_change)
    return Stations(MeasuredModel(stops, model), SteadyRegret(), None, may_change)


def busy_stations(demand: Demand) -> Stations:
    return Stations(BusyModel(demand), BusyRegret(), BUSY_PATH, may_change=False)


def users_stations(model: Any) -> Stations:
    if not isinstance(model, StationModel):
        raise InputError(f"station_model must be a StationModel, not {model!r}.")
    if type(model) is PaperModel and vars(model).keys() == {"prior", "drift"}:
        return paper_stations(model.prior, model.drift)  # It is ours, with nothing replaced.
    if model.timed not in (True, False):
        name = type(model).__name__
        raise InputError(f"{name}.timed must be True or False, not {model.timed!r}.")
    regret = TimedRegret() if model.timed else SteadyRegret()
    return Stations(model, regret, by_a_user=True)
