"""The attributes that an environment shows. They cannot be set: a new value would be ignored."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..network.curve_points import Curve
from ..network.graph import Network
from ..network.journeys import Journey
from ..network.position import BETWEEN_LEVELS, Position
from ..network.scenario import Scenario
from ..stations.day import hour_of_day
from ..stations.model import World
from ..stations.outages import OutageArrays
from ..stations.watch import WorldId, is_sealed, note_use, refuse_if_sealed
from ..support.arrays import Bools
from ..trips.batch import Batch
from ..trips.task import Task
from .reports import Observation


class ShowsTask:
    """What is the same on every trip."""

    task: Task

    @property
    def network(self) -> Network:
        """The stations, and the legs between them."""
        return self.task.network

    @property
    def journeys(self) -> tuple[Journey, ...]:
        """The pairs of an origin and a destination that trips are drawn from."""
        return self.task.journeys

    @property
    def charge_levels(self) -> tuple[float, ...]:
        """The shares of the battery that can be charged to."""
        return self.task.charge_shares

    @property
    def charging_curve(self) -> Curve | None:
        """Points of a share of the battery, and the most watts that it takes there."""
        return self.task.curve or None

    @property
    def charge_at_destination(self) -> bool:
        """Whether the vehicle queues and charges on arrival too."""
        return self.task.charge_at_destination

    @property
    def start_charge(self) -> float:
        """The share of the battery at departure."""
        return self.task.shares.start_charge

    @property
    def arrival_charge(self) -> float:
        """The least share of the battery on reaching the destination."""
        return self.task.shares.arrival_charge

    @property
    def reserve(self) -> float:
        """The least share of the battery on reaching a station."""
        return self.task.shares.reserve

    @property
    def stop_overhead_s(self) -> float:
        """The time that each stop takes beside its queue and its charge."""
        return self.task.overhead_s


class ShowsVehicle(ShowsTask):
    """What agents and wrappers read of the vehicle that is to choose its next stop."""

    def journey(self) -> Journey:
        """Return the origin and the destination of its trip."""
        raise NotImplementedError

    def start_position(self) -> Position:
        """Return where and when its trip began."""
        raise NotImplementedError

    def position(self) -> Position:
        """Return where it is, or between trips, where its last one began."""
        raise NotImplementedError

    def last_leg(self) -> Any:
        """Return its last `Leg`, or the leg of no time that opens its trip."""
        raise NotImplementedError

    def _as_shown(self, leg: Any) -> Any:
        """Return a `Leg`, without its regret where the world is sealed."""
        if is_sealed(self.world_id):
            return leg._replace(regret_s=math.nan)
        return leg

    def outages_today(self) -> tuple[OutageArrays, int] | None:
        """Return the arrays of the outages, and its row in them. They hold hidden truth."""
        raise NotImplementedError

    @property
    def world_id(self) -> WorldId:
        """What tells this world from others, without showing anything of it."""
        raise NotImplementedError

    @property
    def has_outages(self) -> bool:
        """Whether stations can be out of service."""
        return self.task.outages is not None

    @property
    def reported_down(self) -> Bools:
        """By station: the live status, and what has failed today."""
        today = self.outages_today()
        if today is None:
            return np.zeros(self.network.n_stations, bool)
        arrays, row = today
        return np.asarray(arrays.shown[row] != 0)

    @property
    def down(self) -> Bools:
        """By station, whether it is out today. An agent must not read it."""
        note_use([self.world_id], "read `down`")
        today = self.outages_today()
        if today is None:
            return np.zeros(self.network.n_stations, bool)
        arrays, row = today
        return np.asarray(arrays.down[row] != 0)

    def locate(self, observation: Mapping[str, Any]) -> Position:
        """Return the position of an observation. If it is the present one, its charge is exact.

        Args:
            observation: An observation of the environment.

        Returns:
            Its station, charge, destination and clock.

        Raises:
            InputError: The observation is not one of this environment.
        """
        place = self.task.locate(observation)
        if place.stop == BETWEEN_LEVELS:
            here = self.position()
            is_as_charged = (
                abs(here.charge_j - place.charge_j) < 2e-7 * self.task.parameters.battery_j
            )
            if here.station == place.station and is_as_charged:
                return place._replace(charge_j=here.charge_j)
        return place

    def shows(self, observation: Mapping[str, Any]) -> bool:
        """Say whether an observation may be of this vehicle, as it is now.

        Args:
            observation: An observation of the environment.

        Returns:
            False if it is surely of another env or moment.
        """
        return bool(observation["station"] == self.last_leg().station)

    def forced_route(self, observation: Mapping[str, Any] | None = None) -> list[int]:
        """Return the only actions that are left to it, now or at an observation, or else none.

        Args:
            observation: By default, the present one.

        Returns:
            The actions in order, or an empty list.
        """
        return []

    @property
    def origin(self) -> int:
        """The station that this trip starts at."""
        return self.journey().origin

    @property
    def destination(self) -> int:
        """The station that this trip ends at."""
        return self.journey().destination

    @property
    def scenario(self) -> Scenario:
        """The scenario, with this trip's ends."""
        return self.task.scenario_of(self.journey())


class VehicleView(ShowsVehicle):
    """One vehicle of a batch: a single environment, or a member of a vector env."""

    def __init__(self, task: Task, batch: Batch, index: int) -> None:
        self.task = task
        self.trip_batch = batch
        self._index = index

    def journey(self) -> Journey:
        return self.trip_batch.journey(self._index)

    def start_position(self) -> Position:
        return self.trip_batch.start_position(self._index)

    def position(self) -> Position:
        return self.trip_batch.position(self._index)

    def last_leg(self) -> Any:
        return self._as_shown(self.trip_batch.last_leg(self._index))

    def outages_today(self) -> tuple[OutageArrays, int] | None:
        outages = self.trip_batch.outages
        return None if outages is None else (outages.arrays, self._index)

    @property
    def hour(self) -> float | None:
        """The time of day, or None if there is no clock."""
        if not self.task.timed:
            return None
        return hour_of_day(self.trip_batch.state(self._index).clock_s)

    @property
    def world(self) -> World:
        """The hidden truth about every station. An agent must not read it."""
        note_use([self.world_id], "read `world`")
        return self.trip_batch.worlds[self._index]

    @property
    def world_id(self) -> WorldId:
        """What tells this world from others, without showing anything of it."""
        return self.trip_batch.world_ids[self._index]

    @property
    def world_seed(self) -> int:
        """The seed of the world. The `world_seed` option of `reset` changes it."""
        refuse_if_sealed(self.world_id, "read `world_seed`")
        return self.trip_batch.world_seeds[self._index]

    def best_action(self, observation: Observation | None = None) -> tuple[int, float]:
        """Return the action with no regret, and the expected seconds to the destination.

        It is for now, or for an observation. Like `world`, it is hidden truth.

        Args:
            observation: By default, the present one.

        Returns:
            The action, and the seconds.

        Raises:
            InputError: The observation is not one of this environment, or is of a dead end.
        """
        place = self.position() if observation is None else self.locate(observation)
        return self.trip_batch.best_action(self._index, place)
