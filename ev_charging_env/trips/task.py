"""A task: the journeys, their rules and the stations' model, checked and resolved."""

import bisect
import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..network.charging import TripLimits, full_stop
from ..network.curves import CurveLike, as_curve
from ..network.geo import unit_vectors
from ..network.journeys import Journey, JourneysLike, as_journeys
from ..network.named_vehicles import load_vehicle
from ..network.position import BETWEEN_LEVELS, Position
from ..network.scenario import Place, Scenario
from ..network.stops import StopGraph, stop_graphs
from ..network.vehicle import Vehicle, check_temperature
from ..stations.day import DAY_S
from ..stations.outages import as_outages
from ..stations.prior import Prior
from ..support.arrays import Bools
from ..support.errors import InputError, as_scalar, check_count, check_index, check_number, unknown
from .fields import FIELDS, LEG, TIME_FIELDS, Field, Leg
from .impossible import checked_shares, impossible_trip_error
from .leg import ChargingParameters, charge, drive, move_on
from .models import Stations
from .moves import Moves, choose_leg, fill_mask
from .state import STATE

MAX_CHARGE_LEVELS = 64
_HOURS_KEYS = [field.observed.key for field in TIME_FIELDS if field.observed]
_FLOAT32_ROUNDING = 6e-8  # of a share
_MOST_OVERHEAD_S = 1e9
DRAWN = -1  # in place of a journey or a time of departure


def _charge_shares(levels: int | Sequence[float] | None) -> tuple[float, ...]:
    if levels is None:
        return (1.0,)
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        count = check_count("charge_levels", levels, 1, MAX_CHARGE_LEVELS)
        return tuple(level / count for level in range(1, count + 1))
    shares = {1.0}
    for share in levels:
        shares.add(check_number("Each of charge_levels", share, high=1))
        if len(shares) > MAX_CHARGE_LEVELS:
            raise InputError(f"The number of charge_levels must be from 1 to {MAX_CHARGE_LEVELS}.")
    if np.any(np.diff(sorted(shares)) < 1e-6):  # A float32 observation must tell them apart.
        raise InputError(f"charge_levels must differ by at least 1e-6, unlike {sorted(shares)}.")
    return tuple(sorted(shares))


def _departure_s(departure_hour: float | None, timed: bool) -> float:
    if departure_hour is None:
        return float(DRAWN) if timed else 0.0
    if not timed:
        raise InputError(
            "departure_hour needs a clock, which comes with demand, or with a timed station_model."
        )
    return 3600 * check_number("departure_hour", departure_hour, 0, 24, closed=True) % DAY_S


def _observed(observation: Mapping[str, Any], key: str, high: float) -> float:
    value = as_scalar(observation[key])
    if type(value) is float and 0 <= value <= high:  # The usual case, in a third of the time.
        return value
    return check_number(f"The observation's {key}", value, 0, high, closed=True)


@functools.lru_cache(maxsize=2)
def _driven_in(
    scenario: Scenario, vehicle: Vehicle | None, temperature_c: float | None
) -> Scenario:
    """Finding legs takes seconds, and many environments may ask for the same."""
    return scenario.changed(vehicle=vehicle, temperature_c=temperature_c)


class Task:
    """All that stays the same from trip to trip. `EVChargingEnv` describes the arguments."""

    def __init__(
        self,
        scenario: Scenario,
        stations: Stations,
        prior: Prior,
        most_table_entries: float = math.inf,  # destinations times stops
        *,
        origin: Place | None = None,
        destination: Place | None = None,
        journeys: JourneysLike | None = None,
        battery_j: float | None = None,
        vehicle: str | Vehicle | None = None,
        temperature_c: float | None = None,
        charge_at_destination: bool = False,
        charge_levels: int | Sequence[float] | None = None,
        charging_curve: CurveLike = None,
        on_masked: str = "redirect",
        departure_hour: float | None = None,
        start_charge: float = 1.0,
        arrival_charge: float = 0.0,
        reserve: float = 0.0,
        stop_overhead_s: float = 0.0,
        outages: str | Mapping[str, Any] | None = None,
    ) -> None:
        if on_masked not in ("redirect", "raise"):
            raise unknown("on_masked", on_masked, ["redirect", "raise"])
        if charge_at_destination not in (True, False):
            raise InputError(
                f"charge_at_destination must be True or False, not {charge_at_destination!r}."
            )
        if journeys is not None and not (origin is None and destination is None):
            raise InputError("journeys replaces origin and destination; give one or the other.")
        self.raise_on_masked = on_masked == "raise"

        # What is quick to check comes before any search for legs.
        self.has_levels = charge_levels is not None
        self.charge_shares = _charge_shares(charge_levels)
        self.n_levels = len(self.charge_shares)
        self.shares = checked_shares(start_charge, arrival_charge, reserve)
        self.overhead_s = check_number(
            "stop_overhead_s", stop_overhead_s, 0, _MOST_OVERHEAD_S, closed=True
        )
        self.outages = as_outages(outages, scenario.network)
        if self.outages and self.shares.reserve:
            raise InputError(
                "reserve does not combine with outages: there, the agent chooses its own. Give "
                "reserve=0."
            )
        if self.outages and charge_at_destination:
            raise InputError(
                "charge_at_destination does not combine with outages: a trip must end."
            )
        self.n_stops = self.n_levels * scenario.network.n_stations
        vehicle = None if vehicle is None else load_vehicle(vehicle)
        self.curve = as_curve(charging_curve, vehicle or scenario.vehicle)
        temperature_c = None if temperature_c is None else check_temperature(temperature_c)
        self.timed = bool(stations.model.timed)
        self.departure_s = _departure_s(departure_hour, self.timed)
        self.has_journeys = journeys is not None
        listed = () if journeys is None else as_journeys(journeys, scenario.network)
        n_destinations = len({journey.destination for journey in listed}) or 1
        if n_destinations * self.n_stops > most_table_entries:
            raise InputError(
                f"The destinations times the actions may be at most {most_table_entries:,}, not "
                f"{n_destinations:,} × {self.n_stops:,}. Give fewer journeys or charge_levels."
            )

        # The roads, and the stations on them.
        if vehicle is not None or temperature_c is not None:
            scenario = _driven_in(scenario, vehicle, temperature_c)
        self.scenario = scenario.changed(
            origin=origin, destination=destination, battery_j=battery_j
        )
        self.network = self.scenario.network
        self._n_stations = self.network.n_stations
        self.stations = stations
        self.prior = prior
        self._places = unit_vectors(self.network.lat, self.network.lon)

        # The rules of charging.
        vehicle = self.scenario.vehicle
        self.charge_at_destination = bool(charge_at_destination)
        self._between_shares = [sum(pair) / 2 for pair in itertools.pairwise(self.charge_shares)]
        self._levels_j = tuple(share * vehicle.battery_j for share in self.charge_shares)
        limits = TripLimits(
            reserve_j=self.shares.least_j("reserve", vehicle.battery_j),
            arrival_j=self.shares.least_j("arrival_charge", vehicle.battery_j),
            overhead_s=self.overhead_s,
        )
        self.graphs = stop_graphs(
            self.network, self._levels_j, self.charge_at_destination, self.curve, limits
        )
        start_level = BETWEEN_LEVELS
        if self.shares.start_charge in self.charge_shares:
            start_level = self.charge_shares.index(self.shares.start_charge)
        #: Whether a vehicle at a station can hold a charge that is none of the levels.
        self.leaves_the_levels = start_level == BETWEEN_LEVELS or self.outages is not None
        self._shows_charge = self.has_levels or self.leaves_the_levels
        self.parameters = ChargingParameters(
            rated_w=self.network.power_w.copy(),
            charge_shares=np.array(self.charge_shares),
            battery_j=vehicle.battery_j,
            start_share=self.shares.start_charge,
            start_level=start_level,
        )

        # The journeys.
        self.journeys = listed or (Journey(self.scenario.origin, self.scenario.destination),)
        self._check_journeys(original=scenario)

    def _check_journeys(self, original: Scenario) -> None:
        # By destination, so that each graph is built once.
        numbered = sorted(enumerate(self.journeys), key=lambda pair: pair[1].destination)
        for number, journey in numbered:
            if not self._leads_on(self.start_of(journey)):
                scenario = self.scenario_of(journey)
                error = impossible_trip_error(scenario, self.shares, original)
                if self.has_journeys:
                    raise InputError(f"Journey {number}, {scenario.title}. {error}")
                raise error

    @property
    def shown_fields(self) -> list[Field]:
        """The fields of a leg that mean something under these options."""
        has = {
            None: True,
            "charge": self._shows_charge,
            "clock": self.timed,
            "journeys": self.has_journeys,
            "overhead": self.overhead_s > 0 or self.outages is not None,
            "outages": self.outages is not None,
        }
        return [field for field in FIELDS if has[field.needs]]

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
            self.has_levels,
            self.has_journeys,
            self.timed,
            self.shares,
            self.overhead_s,
            self.outages is not None,
        )

    def scenario_of(self, journey: Journey) -> Scenario:
        if journey == (self.scenario.origin, self.scenario.destination):
            return self.scenario
        return self.scenario.changed(origin=journey.origin, destination=journey.destination)

    def journey_number(self, value: object) -> int:
        """Return the journey that a reset asks for, if it asks for one."""
        if value is None:
            return DRAWN
        return check_count("journey", value, 0, len(self.journeys) - 1)

    def full_at(self, station: int, destination: int, clock_s: float = 0.0) -> Position:
        """Return the position at a station with a full battery."""
        stop = full_stop(self.n_levels, station)
        return Position(station, self._levels_j[-1], stop, destination, clock_s)

    def position_at(self, station: int, charge_j: float, destination: int) -> Position:
        """Return the position with any charge. The destination is one stop, whatever is left."""
        if station == destination:
            return self.full_at(station, destination)
        stop = BETWEEN_LEVELS
        if charge_j in self._levels_j:
            stop = station * self.n_levels + self._levels_j.index(charge_j)
        return Position(station, charge_j, stop, destination, clock_s=0.0)

    def start_of(self, journey: Journey, clock_s: float = 0.0) -> Position:
        """Return the position in which a trip sets out."""
        parameters = self.parameters
        stop = BETWEEN_LEVELS
        if parameters.start_level != BETWEEN_LEVELS:
            stop = journey.origin * self.n_levels + parameters.start_level
        charge_j = parameters.start_share * parameters.battery_j
        return Position(journey.origin, charge_j, stop, journey.destination, clock_s)

    def moves(self, graph: StopGraph) -> Moves:
        return Moves(graph.rules, graph.legs, graph.lowest_level, self._places)

    def mask_at(self, place: Position) -> Bools:
        mask = np.zeros(self.n_stops, np.int8)
        moves = self.moves(self.graphs.to(place.destination))
        fill_mask(moves, place.station, place.charge_j, mask)
        return mask.view(np.bool_)

    def _between_levels_j(self, share: float) -> float:
        """Return the charge that a float32 share stands for, or else a little less."""
        if abs(share - self.shares.start_charge) <= _FLOAT32_ROUNDING:
            share = self.shares.start_charge
        else:
            share = max(share - _FLOAT32_ROUNDING, 0.0)
        return share * self.parameters.battery_j

    def locate(self, observation: Mapping[str, Any]) -> Position:
        """Return the position that an observation was made in."""
        n_stations = self._n_stations
        try:
            station = check_index("The observation's station", observation["station"], n_stations)
            destination = self.scenario.destination
            if self.has_journeys:
                name = "The observation's destination"
                destination = check_index(name, observation["destination"], n_stations)
            clock_s = 0.0
            if self.timed:
                clock_s = _observed(observation, "hour", 24) * 3600
            share = 1.0
            if self._shows_charge and station != destination:
                share = _observed(observation, "charge_share", 1)
        except (KeyError, TypeError, IndexError) as error:
            raise InputError(
                f"This is no observation of this environment ({error!r}): {observation!r:.200}."
            ) from error

        level = bisect.bisect(self._between_shares, share)
        if self.leaves_the_levels and abs(share - self.charge_shares[level]) > _FLOAT32_ROUNDING:
            charge_j = self._between_levels_j(share)
            return Position(station, charge_j, BETWEEN_LEVELS, destination, clock_s)
        stop = station * self.n_levels + level
        return Position(station, self._levels_j[level], stop, destination, clock_s)

    def observed_hours(self, observation: Mapping[str, Any]) -> float:
        """Return the hours that an observation shows of its leg."""
        return float(sum(observation[key].item() for key in _HOURS_KEYS))

    def is_start(self, observation: Mapping[str, Any]) -> bool:
        """Say whether an observation is a trip's first."""
        for key in _HOURS_KEYS:
            if observation[key].item():
                return False
        return self.has_journeys or int(observation["station"]) == self.scenario.origin

    def station_reached(self, place: Position, action: int) -> int:
        """Return the station that an action drives to, after any redirection."""
        self.check_way_on(place)
        moves = self.moves(self.graphs.to(place.destination))
        leg = choose_leg(moves, place.station, place.charge_j, action // self.n_levels)
        return int(moves.legs.other[leg])

    def last_leg_from(self, place: Position, action: int) -> Any:
        """Return the `Leg` of an action if it ends a trip with no stop, or else None.

        Nothing in such a leg is hidden, so it needs no world.
        """
        self.check_way_on(place)
        state = np.zeros(1, STATE)[0]
        state.station = place.station
        state.charge_j = place.charge_j
        state.clock_s = place.clock_s
        leg = np.zeros(1, LEG)[0]
        drive(self.moves(self.graphs.to(place.destination)), state, action, leg)
        if not leg.arrived or leg.stopped:
            return None
        charge(self.parameters, leg)
        move_on(state, leg)
        return Leg(*leg.item())

    def _leads_on(self, place: Position) -> bool:
        if place.stop == BETWEEN_LEVELS:
            return bool(self.mask_at(place).any())
        lowest_level = self.graphs.to(place.destination).lowest_level[place.station]
        return bool(lowest_level <= place.stop % self.n_levels)

    def check_way_on(self, place: Position) -> None:
        """Refuse a dead end. Only a made-up observation can be at one."""
        if not self._leads_on(place):
            raise InputError(
                f"The destination cannot be reached from station {place.station} "
                f"({self.network.label(place.station)}) with that charge."
            )

    def masked_action(self, action: int, station: int) -> InputError:
        return InputError(
            f"Action {action} is masked at station {station} ({self.network.label(station)}). "
            "Choose among action_masks(), or use on_masked='redirect'."
        )
