"""From the options of `gym.make` and `reset` to what the engine takes. Files are read here."""

import functools
import inspect
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from ..fleet.bound import MAX_TABLE_ENTRIES
from ..ingest.logs.demand_file import read_demand
from ..network.builtin import load_scenario
from ..network.graph import Network
from ..network.scenario import Scenario
from ..stations.demand.traffic import Demand
from ..stations.prior import Prior, as_prior
from ..support.errors import InputError, UnknownOptionError, unknown
from ..support.storage import PathLike
from ..trips import models
from ..trips.task import Task

_TASK_OPTIONS = tuple(
    name
    for name, parameter in inspect.signature(Task).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
)
_OPTIONS = (*_TASK_OPTIONS, "prior", *models.MODEL_OPTIONS)
NO_DEMAND = "none"
#: The options that a fleet takes only if they are switched off, each with the reason.
NOT_FOR_FLEETS = {
    name: "its queues come from plugs and demand alone"
    for name in models.MODEL_OPTIONS
    if name != "demand"
} | {"charge_at_destination": "a vehicle's trip ends when it arrives"}
Constructor = TypeVar("Constructor", bound=Callable[..., None])


def explains_options(refused: Mapping[str, str]) -> Callable[[Constructor], Constructor]:
    """Make a constructor name the likeliest option for an unknown one, or say why it is refused."""

    def decorate(constructor: Constructor) -> Constructor:
        known = list(inspect.signature(constructor).parameters)[1:]

        @functools.wraps(constructor)
        def checked(*arguments: Any, **options: Any) -> None:
            for name, reason in refused.items():
                if options.pop(name, None) not in (None, 0):
                    raise InputError(f"A fleet cannot honour {name}: {reason}.")
            for name in options:
                if name not in known:
                    raise UnknownOptionError(
                        f"{unknown('environment option', name, known)} "
                        f"(The environment got an unexpected keyword argument {name!r}.)"
                    )
            constructor(*arguments, **options)

        return cast(Constructor, checked)

    return decorate


def task_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick those of a constructor's arguments that make up the task."""
    return {name: arguments[name] for name in _OPTIONS if name in arguments}


def _stations(network: Network, prior: Prior, options: Mapping[str, Any]) -> models.Stations:
    models.check_combination(options)
    if options.get("demand") is not None:
        return models.busy_stations(read_demand(options["demand"]))
    if options.get("station_model") is not None:
        return models.users_stations(options["station_model"])
    stops = None
    if options.get("stop_log") is not None:
        from ..ingest.logs.stops import StopLog  # It loads all that guesses at columns.

        stops = StopLog.read(options["stop_log"]).by_station(network)
    world_prior = as_prior(options.get("world_prior"), prior)
    drift = options.get("drift", 0.0)
    return models.paper_stations(world_prior, drift, stops, options.get("correlation_km"))


def _as_point(role: str, place: Any) -> Any:
    """Return a town's `(lat, lon)`, and any other place as it is."""
    if not isinstance(place, str):
        return place
    from ..atlas.towns import locate

    return locate(role, place).point


def _with_points(pair: Any) -> Any:
    if not isinstance(pair, list | tuple):
        return pair
    return [_as_point("journey's end", place) for place in pair]


def make_task(
    source: PathLike | Scenario | None,
    options: Mapping[str, Any],
    most_table_entries: float = math.inf,
) -> Task:
    if source is None:
        raise InputError("This environment needs scenario=, a path or a Scenario.")
    scenario = load_scenario(source)
    prior = as_prior(options.get("prior"))
    stations = _stations(scenario.network, prior, options)
    rules = {name: value for name, value in options.items() if name in _TASK_OPTIONS}
    for role in ("origin", "destination"):
        rules[role] = _as_point(role, rules.get(role))
    if isinstance(rules.get("journeys"), list | tuple):
        rules["journeys"] = [_with_points(pair) for pair in rules["journeys"]]
    return Task(scenario, stations, prior, most_table_entries, **rules)


def _fleet_demand(demand: Any) -> Any:
    """Return a demand with no other drivers for "none", and any other as it is."""
    if demand is None or (isinstance(demand, str) and demand == NO_DEMAND):
        return Demand(mean_load=0)
    return demand


def make_fleet_task(source: PathLike | Scenario | None, options: Mapping[str, Any]) -> Task:
    demand = _fleet_demand(options["demand"])
    return make_task(source, {**options, "demand": demand}, MAX_TABLE_ENTRIES)


def checked_action(action: Any, n_actions: int) -> int:
    try:
        asked = operator.index(action)
    except TypeError:
        asked = -1
    if not 0 <= asked < n_actions:
        raise InputError(f"Action {action!r} is outside the space Discrete({n_actions}).")
    return asked


def check_reset_options(options: Mapping[str, Any] | None, *others: str) -> Mapping[str, Any]:
    known = ("world_seed", "journey", *others)
    for name in options or ():
        if name not in known and name != "minari_autoseed":  # Minari passes its own on.
            raise unknown("reset option", name, known)
    return options or {}
