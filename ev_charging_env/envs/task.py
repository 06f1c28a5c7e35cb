"""The settings that single and vector environments share, checked and resolved."""

from __future__ import annotations

import bisect
import inspect
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ..ingest.logs.demand_file import read_demand
from ..ingest.logs.stops import StopLog
from ..network.builtin import load_scenario
from ..network.curves import CurveLike, as_curve
from ..network.geo import unit_vectors
from ..network.journeys import Journey, JourneysLike, as_journeys
from ..network.scenario import Place, Scenario
from ..network.stops import StopGraph, stop_graphs
from ..stations.demand.busy_model import BusyModel, BusyWorld
from ..stations.demand.queues import DAY_S
from ..stations.demand.traffic import Demand
from ..stations.draws import subkey, uniform
from ..stations.measured import MeasuredModel
from ..stations.model import StationModel, World
from ..stations.paper_model import PaperModel
from ..stations.prior import Prior, PriorLike, as_prior
from ..support.arrays import Bools
from ..support.compiled import kernel
from ..support.errors import (
    InputError,
    UnknownOptionError,
    as_scalar,
    check_count,
    check_index,
    check_number,
    unknown,
)
from ..support.storage import PathLike
from .dynamics import Moves, fill_mask
from .referees import Referee, SteadyReferee, TimedReferee

MAX_CHARGE_LEVELS = 64
HOUR_KEYS = ("drive_hours", "queue_hours", "charge_hours")


def _charge_shares(levels: int | Sequence[float] | None) -> tuple[float, ...]:
    if levels is None:
        return (1.0,)
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        count = check_count("charge_levels", levels, 1, MAX_CHARGE_LEVELS)
        return tuple(level / count for level in range(1, count + 1))
    shares = {check_number("Each of charge_levels", share, high=1) for share in levels} | {1.0}
    check_count("The number of charge_levels", len(shares), 1, MAX_CHARGE_LEVELS)
    if np.any(np.diff(sorted(shares)) < 1e-6):  # A float32 observation must tell them apart.
        raise InputError(f"charge_levels must differ by at least 1e-6, unlike {sorted(shares)}.")
    return tuple(sorted(shares))


def _station_model(scenario: Scenario, prior: Prior, **given: Any) -> StationModel:
    """Return the model that the options ask for. Two of them each stand for all the others."""
    chosen = [
        name
        for name, value in given.items()
        if value is not None and (name != "drift" or value != 0)
    ]
    for whole in {"demand", "station_model"}.intersection(chosen):
        for other in set(chosen) - {whole}:
            raise InputError(
                f"{whole} does not combine with {other}: both decide the queues. Give one."
            )
    if "demand" in chosen:
        return BusyModel(read_demand(given["demand"]))
    if "station_model" in chosen:
        if not isinstance(model := given["station_model"], StationModel):
            raise InputError(f"station_model must be a StationModel, not {model!r}.")
        return model
    paper = PaperModel(as_prior(given["world_prior"], prior), given["drift"])
    return (
        MeasuredModel(StopLog.read(given["stop_log"]).by_station(scenario.network), paper)
        if "stop_log" in chosen
        else paper
    )


def check_reset_options(options: Mapping[str, Any] | None, *others: str) -> Mapping[str, Any]:
    known = ("world_seed", "journey", *others)
    for name in options or ():
        if name not in known and name != "minari_autoseed":  # Minari passes its own on.
            raise unknown("reset option", name, known)
    return options or {}


@kernel
def draw_start(noise_key: int, trip: int, n_journeys: int, departure_s: float) -> tuple[int, float]:
    """Return a trip's journey and time of departure, which is drawn too if it is negative."""
    key, journey = uniform(subkey(noise_key, -1, trip))
    return int(journey * n_journeys), departure_s if departure_s >= 0 else uniform(key)[1] * DAY_S


class Whereabouts(NamedTuple):
    stop: int
    destination: int
    clock_s: float


def _observed(observation: Mapping[str, Any], key: str, high: float) -> float:
    return check_number(
        f"The observation's {key}", as_scalar(observation[key]), 0, high, closed=True
    )


class Task:
    """Journeys, their rules and a station model. `EVChargingEnv` describes the arguments."""

    def __init__(
        self,
        scenario: PathLike | Scenario | None = None,
        *,
        origin: Place | None = None,
        destination: Place | None = None,
        journeys: JourneysLike | None = None,
        battery_j: float | None = None,
        charge_at_destination: bool = False,
        charge_levels: int | Sequence[float] | None = None,
        charging_curve: CurveLike = None,
        on_masked: str = "redirect",
        prior: PriorLike | None = None,
        world_prior: PriorLike | None = None,
        drift: float = 0.0,
        stop_log: PathLike | StopLog | None = None,
        demand: PathLike | Demand | None = None,
        departure_hour: float | None = None,
        station_model: StationModel | None = None,
    ) -> None:
        if scenario is None:
            raise InputError("This environment needs scenario=, a path or a Scenario.")
        if on_masked not in ("redirect", "raise"):
            raise unknown("on_masked", on_masked, ["redirect", "raise"])
        if charge_at_destination not in (True, False):
            raise InputError(
                f"charge_at_destination must be True or False, not {charge_at_destination!r}."
            )
        if journeys is not None and not (origin is None and destination is None):
            raise InputError("journeys replaces origin and destination; give one or the other.")
        if departure_hour is not None and demand is None:
            raise InputError("departure_hour needs a clock, which comes with demand.")
        original = load_scenario(scenario)
        self.scenario = original.changed(
            origin=origin, destination=destination, battery_j=battery_j
        )
        self.network = network = self.scenario.network
        self.raise_on_masked = on_masked == "raise"
        self.partial, self.timed, self.roaming = (
            x is not None for x in (charge_levels, demand, journeys)
        )
        self.charge_shares = _charge_shares(charge_levels)
        self.n_levels, self.n_stops = (
            len(self.charge_shares),
            len(self.charge_shares) * network.n_stations,
        )
        self._between_shares = [sum(pair) / 2 for pair in itertools.pairwise(self.charge_shares)]
        self.charge_at_destination = bool(charge_at_destination)
        self.curve = as_curve(charging_curve, self.scenario.vehicle)
        self.departure_s = -1.0 if self.timed else 0.0
        if departure_hour is not None:
            self.departure_s = (
                3600 * check_number("departure_hour", departure_hour, 0, 24, closed=True) % DAY_S
            )
        self.prior = as_prior(prior)
        self.has_users_model = station_model is not None
        self.model = _station_model(
            self.scenario,
            self.prior,
            world_prior=world_prior,
            drift=drift,
            stop_log=stop_log,
            demand=demand,
            station_model=station_model,
        )

        levels_j = tuple(share * self.scenario.vehicle.battery_j for share in self.charge_shares)
        self.graphs = stop_graphs(network, levels_j, self.charge_at_destination, self.curve)
        self.places = unit_vectors(network.lat, network.lon)
        own = (Journey(self.scenario.origin, self.scenario.destination),)
        self.journeys = own if journeys is None else as_journeys(journeys, network)
        for number, journey in sorted(
            enumerate(self.journeys), key=lambda pair: pair[1].destination
        ):
            if self.graphs.to(journey.destination).lowest_level[journey.origin] == self.n_levels:
                error = self.scenario_of(journey).unreachable_error(original)
                title = f"Journey {number}, {self.scenario_of(journey).title}. " * self.roaming
                raise InputError(f"{title}{error}")

    @classmethod
    def from_settings(
        cls, scenario: PathLike | Scenario | None, settings: Mapping[str, Any]
    ) -> Task:
        known = [*inspect.signature(cls).parameters, "world_seed", "render_mode"]
        for name in settings:
            if name not in known:
                raise UnknownOptionError(
                    f"{unknown('environment option', name, known)} "
                    f"(The environment got an unexpected keyword argument {name!r}.)"
                )
        return cls(scenario, **settings)

    @property
    def public_facts(self) -> tuple[Any, ...]:
        """All that an agent is told, by value."""
        return (
            self.scenario.digest,
            self.journeys,
            self.charge_shares,
            self.curve,
            self.charge_at_destination,
            self.prior,
            self.partial,
            self.roaming,
            self.timed,
        )

    def scenario_of(self, journey: Journey) -> Scenario:
        if journey == (self.scenario.origin, self.scenario.destination):
            return self.scenario
        return self.scenario.changed(origin=journey.origin, destination=journey.destination)

    def leaves_from(self, station: int) -> bool:
        return self.roaming or station == self.scenario.origin

    def journey_number(self, value: object) -> int:
        return check_count("journey", value, 0, len(self.journeys) - 1)

    def moves(self, graph: StopGraph) -> Moves:
        return Moves(graph.rules, graph.legs, graph.lowest_level, self.places)

    def referee(self, world: World, destination: int) -> Referee:
        graph = self.graphs.to(destination)
        if isinstance(world, BusyWorld):
            return TimedReferee(world, graph, self.moves(graph))
        return SteadyReferee(world, graph)

    @property
    def most_referees(self) -> int:
        """So many take about 100 MB."""
        return int(100e6 / self.n_stops / (3500 if self.timed else 48))

    def observation_space(self) -> spaces.Dict:
        highs = dict.fromkeys(HOUR_KEYS, float(np.finfo(np.float32).max)) | {"power_share": 1.0}
        highs |= {"charge_share": 1.0} if self.partial else {}
        highs |= {"hour": 24.0} if self.timed else {}
        boxes = {key: spaces.Box(0.0, high, (1,), np.float32) for key, high in highs.items()}
        stations = ["station", "destination"][: 1 + self.roaming]
        return spaces.Dict(
            {**{key: spaces.Discrete(self.network.n_stations) for key in stations}, **boxes}
        )

    def locate(self, observation: Mapping[str, Any]) -> Whereabouts:
        """Return the stop that an observation was made at, its destination, and its clock."""
        n_stations = self.network.n_stations
        try:
            station = check_index("The observation's station", observation["station"], n_stations)
            destination = self.scenario.destination
            if self.roaming:
                name = "The observation's destination"
                destination = check_index(name, observation["destination"], n_stations)
            level = self.n_levels - 1
            if self.partial and station != destination:
                share = _observed(observation, "charge_share", 1)
                level = bisect.bisect(self._between_shares, share)
            clock_s = 0.0
            if self.timed:
                clock_s = _observed(observation, "hour", 24) * 3600
        except (KeyError, TypeError, IndexError) as error:
            raise InputError(
                f"This is no observation of this environment ({error!r}): {observation!r:.200}."
            ) from error
        return Whereabouts(station * self.n_levels + level, destination, clock_s)

    def mask_at(self, stop: int, destination: int) -> Bools:
        mask = np.zeros(self.n_stops, np.int8)
        fill_mask(self.moves(self.graphs.to(destination)), stop, mask)
        return mask.view(np.bool_)

    def impossible_stop(self, station: int, queue_s: float, power_w: float) -> InputError:
        return InputError(
            f"The world gave a queue of {queue_s!r} s and a power of {power_w!r} W at station "
            f"{station}. The queue must be finite and not negative, and the power above 0 and at "
            f"most the rated {self.network.power_w[station]:g} W."
        )

    def masked_action(self, action: int, stop: int) -> InputError:
        here = stop // self.n_levels
        return InputError(
            f"Action {action} is masked at station {here} ({self.network.label(here)}). "
            "Choose among action_masks(), or use on_masked='redirect'."
        )
