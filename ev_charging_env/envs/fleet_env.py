"""The Gymnasium face of a fleet: a dispatcher."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import gymnasium as gym
import numpy as np

from ..drawing.window import Window
from ..fleet.plugs import OthersLoss
from ..fleet.settings import checked_settings
from ..fleet.simulator import Fleet
from ..network.curves import CurveLike
from ..network.journeys import Journey, JourneysLike
from ..network.position import Position
from ..network.scenario import Place, Scenario
from ..network.vehicle import Vehicle
from ..stations.day import hour_of_day
from ..stations.demand.traffic import Demand
from ..stations.model import World
from ..stations.outages import OutageArrays
from ..stations.prior import Prior
from ..stations.watch import WorldId, as_scoring_allows, note_use, refuse_if_sealed
from ..support.arrays import Bools
from ..support.console import for_console
from ..support.errors import InputError, as_scalar, check_count, unknown
from ..support.storage import PathLike
from ..trips.batch import Batch
from ..trips.fields import CompletedLeg
from .options import (
    NOT_FOR_FLEETS,
    check_reset_options,
    checked_action,
    explains_options,
    make_fleet_task,
    task_options,
)
from .reports import Info, Observation, Reporter
from .vehicle_view import ShowsVehicle

if TYPE_CHECKING:
    import pandas as pd

    from ..drawing.fleet_viewer import FleetViewer


class FleetEnv(ShowsVehicle, gym.Env[Observation, Any]):
    """A dispatcher for many vehicles that share the plugs, so that one's choice is another's queue.

    An episode is a day, on which each vehicle drives one trip. A step names the next station for
    the vehicle that has just set out or finished charging. Time then runs to the next decision.

    >>> import gymnasium as gym
    >>> env = gym.make("EVCharging-ToyFleet-v0")
    >>> observation, info = env.reset(seed=0)
    >>> action = env.action_space.sample(mask=info["action_mask"])
    >>> observation, reward, terminated, truncated, info = env.step(action)
    >>> observation["vehicle"], float(observation["heading"][action])
    (1, 1.0)

    ## Actions

    As in `EVChargingEnv`, for `observation["vehicle"]`. A masked action is redirected. After 200
    legs a vehicle is allowed only the fastest way to its destination, so every day ends.

    ## Observations

    That vehicle's observation as in `EVChargingEnv`, always with `destination` and `hour`. There
    are also `vehicle`, numbered in the order of departure, and `heading`: by station, how many
    other vehicles of the fleet are there or on their way.

    ## Rewards

    Minus the hours that all vehicles spent during the step.

    ## Episode end

    `terminated` when the last vehicle arrives. The observation is then that vehicle's.

    ## Info

    The observed `vehicle`, and its last leg as in `EVChargingEnv`. Two keys are about the step
    instead: `redirected`, and `regret_s`. A day's `regret_s` sums to the fleet's time, less each
    vehicle's best trip in this world if it never had to wait. An agent must not read it.

    ## Arguments

    - `vehicles`: up to 100,000.
    - `departure_hour`, `window_h`: they leave at random, within so many hours from that time.
    - `demand`: the other drivers: `"weekday"`, `"holiday"`, a fitted file, or `"none"`.
    - `scenario`, `world_seed`, `origin`, `destination`, `journeys`, `battery_j`, `start_charge`,
      `arrival_charge`, `reserve`, `stop_overhead_s`, `charge_levels`, `charging_curve`,
      `on_masked`, `prior` and `render_mode`: as in `EVChargingEnv`.

    ## Attributes

    Those of `EVChargingEnv`, for the vehicle that is to decide, and `vehicles`. `stops()` is the
    day so far.
    """

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 30}  # noqa: RUF012

    @explains_options(refused=NOT_FOR_FLEETS)
    def __init__(
        self,
        scenario: PathLike | Scenario | None = None,
        *,
        vehicles: int = 100,
        departure_hour: float = 7.0,
        window_h: float = 2.0,
        world_seed: int = 0,
        render_mode: str | None = None,
        origin: Place | str | None = None,
        destination: Place | str | None = None,
        journeys: JourneysLike | None = None,
        vehicle: str | Vehicle | None = None,
        temperature_c: float | None = None,
        battery_j: float | None = None,
        start_charge: float = 1.0,
        arrival_charge: float = 0.0,
        reserve: float = 0.0,
        stop_overhead_s: float = 0.0,
        charge_levels: int | Sequence[float] | None = None,
        charging_curve: CurveLike = None,
        outages: str | Mapping[str, Any] | None = None,
        on_masked: str = "redirect",
        prior: Prior | Mapping[str, float] | None = None,
        demand: PathLike | Demand | None = "weekday",
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        settings = checked_settings(vehicles, departure_hour, window_h)
        self.task = make_fleet_task(scenario, task_options(locals()))
        self.fleet = Fleet(self.task, settings, check_count("world_seed", world_seed))
        self.render_mode = render_mode
        self.prior = self.task.prior
        self._reporter = Reporter(self.task, always_destination=True)

        n_stations = self.network.n_stations
        self.action_space = gym.spaces.Discrete(self.task.n_stops)
        parts = dict(self._reporter.observation_space().spaces)
        parts["vehicle"] = gym.spaces.Discrete(settings.vehicles)
        parts["heading"] = gym.spaces.Box(0, settings.vehicles, (n_stations,), np.float32)
        self.observation_space = gym.spaces.Dict(parts)

        self.n_calls = 0  # of `reset` and `step`
        self._under_way = False
        self._lone_vehicle: Batch | None = None
        self._viewer: FleetViewer | None = None
        self._window = Window()

    @property
    def vehicles(self) -> int:
        """The number of vehicles."""
        return self.fleet.settings.vehicles

    @property
    def hour(self) -> float:
        """The time of day."""
        return hour_of_day(self.fleet.day.now_s)

    @property
    def world(self) -> World:
        """The hidden truth about every station. An agent must not read it."""
        note_use([self.world_id], "read `world`")
        return self.fleet.world

    @property
    def world_id(self) -> WorldId:
        """What tells this world from others, without showing anything of it."""
        return self.fleet.world_id

    @property
    def world_seed(self) -> int:
        """The seed of the world. The `world_seed` option of `reset` changes it."""
        refuse_if_sealed(self.world_id, "read `world_seed`")
        return self.fleet.world_seed

    def journey(self) -> Journey:
        return self.fleet.journey()

    def start_position(self) -> Position:
        return self.fleet.start_position()

    def position(self) -> Position:
        return self.fleet.position()

    def last_leg(self) -> Any:
        return self._as_shown(self.fleet.leg(self.fleet.day.entry))

    def outages_today(self) -> tuple[OutageArrays, int] | None:
        return None if self.fleet.outages is None else (self.fleet.outages.arrays, 0)

    def completed_legs(self) -> list[CompletedLeg]:
        """Return the legs that the last step made known. Each of a day's legs is there once."""
        return [each._replace(leg=self._as_shown(each.leg)) for each in self.fleet.completed_legs()]

    def shows(self, observation: Mapping[str, Any]) -> bool:
        return (
            super().shows(observation)
            and observation.get("vehicle") == self.fleet.day.vehicle
            and math.isclose(as_scalar(observation["hour"]), self.last_leg().hour, abs_tol=1e-5)
        )

    def forced_route(self, observation: Mapping[str, Any] | None = None) -> list[int]:
        if self.fleet.is_led and (observation is None or self.shows(observation)):
            return self.fleet.led_route()
        return []

    def report_on(self, vehicle: int, leg: Any) -> tuple[Observation, Info]:
        """Describe one vehicle by a `Leg` of its own.

        Args:
            vehicle: The vehicle's number.
            leg: One of its legs.

        Returns:
            Its observation and its info.
        """
        observation = self._reporter.observation(leg)
        observation["vehicle"] = vehicle
        observation["heading"] = self.fleet.heading.astype(np.float32)
        if self.fleet.outages:
            observation["reported_down"] = self.fleet.outages.arrays.shown[0].copy()
        info = self._reporter.info(leg)
        info["vehicle"] = vehicle
        return observation, info

    def _report(self) -> tuple[Observation, Info]:
        self.n_calls += 1
        day = self.fleet.day
        observation, info = self.report_on(day.vehicle, self.fleet.leg(day.entry))
        info["regret_s"] = day.regret_s
        info["redirected"] = day.redirected
        info["action_mask"] = self.fleet.mask()
        if self.render_mode == "human":
            self.render()
        return observation, info

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start the next day. A `seed`, or another world, makes it the first day again.

        Args:
            seed: The seed of the days.
            options: `world_seed` moves to another world.

        Returns:
            The first vehicle's observation, and the info.

        Raises:
            InputError: An option is unknown or out of range.
        """
        seed, options = as_scoring_allows(self, seed, options)
        given = check_reset_options(options)
        if given.get("journey") is not None:
            raise InputError("A fleet's journeys are drawn from those given to gym.make.")
        world_seed = given.get("world_seed")
        if world_seed is not None:
            world_seed = check_count("world_seed", world_seed)
        if seed is not None:
            seed = check_count("seed", seed)
        super().reset(seed=seed)
        if seed is None and self.fleet.noise_seed is None:
            seed = int(self.np_random.integers(2**63))
        self.fleet.start_day(seed, world_seed)
        self._under_way = True
        return self._report()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Send the observed vehicle to a station, and run to the next decision.

        Args:
            action: The station, or `station * n_levels + level` with `charge_levels`.

        Returns:
            The next vehicle's observation, minus the hours that all vehicles spent, whether the day
            is over, False, and the info.

        Raises:
            InputError: The action is outside the space, or is masked under `on_masked="raise"`.
            ResetNeeded: No day is under way.
        """
        if not self._under_way:
            raise gym.error.ResetNeeded("No day is under way: call reset() before step().")
        self.fleet.dispatch(checked_action(action, self.task.n_stops))
        day = self.fleet.day
        self._under_way = not day.is_over
        observation, info = self._report()
        return observation, 0.0 - day.spent_s / 3600, day.is_over, False, info

    def action_masks(self) -> Bools:
        """Mark the actions that are allowed now."""
        return self.fleet.mask().view(np.bool_)

    def best_action(self, observation: Observation | None = None) -> tuple[int, float]:
        """Return the action that would be best without the rest of the fleet, and the time to go.

        After 200 legs, the action is the only one allowed. Like `world`, it is hidden truth.

        Args:
            observation: By default, the present one.

        Returns:
            The action, and the seconds.

        Raises:
            InputError: The observation is not one of this environment.
        """
        note_use([self.world_id], "called best_action")
        if self._lone_vehicle is None or self._lone_vehicle.world_seeds != [self.world_seed]:
            self._lone_vehicle = Batch(self.task, [self.world_seed])
        place = self.position() if observation is None else self.locate(observation)
        action, to_go_s = self._lone_vehicle.best_action(0, place)
        forced = self.forced_route(observation)
        if forced:
            action = forced[0]
        return action, to_go_s

    def stops(self) -> pd.DataFrame:
        """Return a row for each charge that has ended today, in the order of arrival.

        Its columns are `vehicle`, `station`, `arrival_s`, `start_s` and `end_s`. Times count from
        the midnight before the first departure.
        """
        import pandas as pd

        legs, entries = self.fleet.log()
        columns = {
            "vehicle": entries["vehicle"],
            "station": legs["station"],
            "arrival_s": legs["arrival_s"],
            "start_s": entries["start_s"],
            "end_s": entries["end_s"],
        }
        has_ended = legs["stopped"] & (entries["end_s"] <= self.fleet.day.now_s)
        stops = pd.DataFrame({name: values[has_ended] for name, values in columns.items()})
        return stops.sort_values(["arrival_s", "vehicle"], kind="stable", ignore_index=True)

    def others_loss(self) -> OthersLoss:
        """Return how much longer other drivers wait for today's stops, and how many more turn away.

        It is for scoring, like `regret_s`.
        """
        return self.fleet.others_loss()

    def render(self) -> Any:
        """Return the fleet as a picture or as text, or show it, by `render_mode`."""
        from ..drawing.fleet_scene import Scene, describe

        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode; give one to gym.make.")
            return None
        scene = Scene.of(self.fleet)
        now_s = self.fleet.day.now_s
        if self.render_mode == "ansi":
            return for_console(describe(self.network, scene, now_s))
        if self._viewer is None:
            from ..drawing.fleet_viewer import FleetViewer

            self._viewer = FleetViewer(self.task.scenario, self.journeys, titles=[""])
        frame = self._viewer.draw([scene], now_s)
        if self.render_mode == "rgb_array":
            return frame
        self._window.show(frame, pause_s=1 / self.metadata["render_fps"])
        return None

    def close(self) -> None:
        self._window.close()
        self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lone_vehicle": None, "_viewer": None, "_window": Window()}

    def __copy__(self) -> Self:
        """Even a shallow copy has a fleet of its own."""
        shared = {id(part): part for part in (self.task, self.fleet.world, self.fleet.bound)}
        twin = object.__new__(type(self))
        vars(twin).update(self.__getstate__() | {"fleet": copy.deepcopy(self.fleet, shared)})
        return twin
