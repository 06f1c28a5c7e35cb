"""The Gymnasium environment."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import gymnasium as gym

from ..drawing.itinerary import itinerary
from ..drawing.window import Window
from ..network.curves import CurveLike
from ..network.journeys import JourneysLike
from ..network.scenario import Place, Scenario
from ..network.vehicle import Vehicle
from ..stations.demand.traffic import Demand
from ..stations.model import StationModel
from ..stations.prior import Prior
from ..stations.watch import as_scoring_allows
from ..support.arrays import Bools
from ..support.console import for_console
from ..support.errors import InputError, check_count, unknown
from ..support.storage import PathLike
from ..trips.batch import Batch
from ..trips.fields import CompletedLeg
from .fleet_env import FleetEnv
from .options import (
    check_reset_options,
    checked_action,
    explains_options,
    make_task,
    task_options,
)
from .reports import Info, Observation, Reporter
from .vehicle_view import VehicleView

if TYPE_CHECKING:
    from ..drawing.viewer import Viewer


class EVChargingEnv(VehicleView, gym.Env[Observation, Any]):
    """A long electric-vehicle trip through stations whose queues and power must be learned.

    An episode is one trip. A step is one leg: drive to a station, queue, charge. Each station's
    hidden parameters belong to the *world*, which outlives `reset`.

    >>> import gymnasium as gym
    >>> env = gym.make("EVCharging-Toy-v0", world_seed=0)
    >>> observation, info = env.reset(seed=0)
    >>> action = env.action_space.sample(mask=info["action_mask"])
    >>> observation, reward, terminated, truncated, info = env.step(action)
    >>> observation["station"] == int(action), reward < 0, info["regret_s"] >= 0
    (True, True, True)

    ## Actions

    `Discrete(n_stations)`: the next station. `action_masks()` marks those within range from which
    the destination can be reached. A masked action leads to the allowed station nearest to the one
    asked for. With `charge_levels`, an action is `station * n_levels + level`.

    ## Observations

    A `Dict` of `station` and the last leg's feedback, as float32 arrays of shape (1,):
    `drive_hours`, `queue_hours`, `charge_hours` and `power_share` (delivered over rated power; 0
    where nothing was charged). Where a vehicle can leave a station with less than a full battery,
    there is also `charge_share`, the state of charge; with a clock, the `hour` of day; and with
    `journeys`, the `destination`.

    ## Rewards

    Minus the leg's hours.

    ## Episode end

    `terminated` at the destination; `truncated` at the id's step limit.

    ## Info

    `station`, `drive_time_s`, `queue_time_s`, `charge_time_s`, `energy_j` (spent on the leg),
    `power_w`, `redirected`, `action_mask` (int8) and `regret_s`: the expected time that this leg
    loses against the best way on. It is for scoring; an agent must not read it. With a clock
    there are also `hour` and `arrival_hour`, and with an overhead, `overhead_time_s`.

    ## Arguments

    - `scenario`: a built-in name, a path or a `Scenario`.
    - `world_seed`: fixes the world. `reset(seed=)` restarts only the noise, and
      `reset(options={"world_seed": k})` moves to another world.
    - `origin`, `destination`: a station index; or a town or `(lat, lon)`, for the nearest station.
    - `journeys`: pairs of such ends, or `"cities"`. Each trip draws one, unless
      `reset(options={"journey": k})` picks it.
    - `vehicle`, `temperature_c`: a name or a `Vehicle`, and the weather. The legs are found anew.
    - `battery_j`: the usable energy of the battery.
    - `start_charge`: the share of the battery at departure. There is no charging before it.
    - `arrival_charge`, `reserve`: the least shares on reaching the destination, and a station.
    - `stop_overhead_s`: the time to leave the road, park, plug in and pay, at each stop.
    - `charge_at_destination`: queue and charge on arrival too, as the paper's sum does.
    - `charge_levels`: a number of evenly spaced levels to charge to, or a list of shares.
    - `charging_curve`: `[[share, watts], …]` or `"typical"`: the most that the battery takes.
    - `on_masked`: `"redirect"` or `"raise"`.
    - `prior`: a `Prior` or a dict of its fields. Agents are told it.
    - `world_prior`: the prior that the world is really drawn from, if that is another.
    - `drift`: the chance that a station is drawn anew between two trips.
    - `correlation_km`: makes stations alike that are about this near, or nearer.
    - `stop_log`: a CSV file of measured stops to resample.
    - `demand`: `"weekday"`, `"holiday"` or a fitted file: a clock, and queues from plugs and
      traffic, in place of the last four. Trips leave at `departure_hour`, or at a drawn one.
    - `station_model`: your own `StationModel`, in place of the last five. If it is `timed`, there
      is a clock.
    - `outages`: `"typical"`, or a dict of its settings. Stations are then out on some days. The
      observation gains `failed` and `reported_down`, and the info `failed` and `stranded`.
    - `render_mode`: `"rgb_array"`, `"human"` or `"ansi"`.

    ## Attributes

    `scenario`, `network`, `origin`, `destination`, `journeys`, `hour`, `prior`, `charge_levels` (as
    shares), `charging_curve`, `charge_at_destination`, `start_charge`, `arrival_charge`, `reserve`
    and `stop_overhead_s` are public knowledge. `world`,
    `world_seed`, `down` and `best_action()` are the hidden truth.
    """

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 2}  # noqa: RUF012

    @explains_options(refused={})
    def __init__(
        self,
        scenario: PathLike | Scenario | None = None,
        *,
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
        charge_at_destination: bool = False,
        world_prior: Prior | Mapping[str, float] | None = None,
        drift: float = 0.0,
        correlation_km: float | None = None,
        stop_log: PathLike | None = None,
        demand: PathLike | Demand | None = None,
        departure_hour: float | None = None,
        station_model: StationModel | None = None,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        task = make_task(scenario, task_options(locals()))
        super().__init__(task, Batch(task, [check_count("world_seed", world_seed)]), index=0)
        self.render_mode = render_mode
        self.prior = task.prior
        self._reporter = Reporter(task)
        self.action_space = gym.spaces.Discrete(task.n_stops)
        self.observation_space = self._reporter.observation_space()

        self.n_calls = 0  # of `reset` and `step`
        self._legs: list[Any] = []  # of this trip
        self._under_way = False
        self._viewer: Viewer | None = None
        self._window = Window()

    def _report(self, leg: Any) -> tuple[Observation, Info]:
        self.n_calls += 1
        info = self._reporter.info(leg)
        info["action_mask"] = self.trip_batch.masks()[0]
        if self.render_mode == "human":
            self.render()
        observation = self._reporter.observation(leg)
        if self.trip_batch.outages:
            observation["reported_down"] = self.trip_batch.outages.arrays.shown[0].copy()
        return observation, info

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start a trip. A `seed`, or another world, also restarts the noise and all counters.

        Args:
            seed: The seed of the noise.
            options: `world_seed` moves to another world, and `journey` picks one of the journeys.

        Returns:
            The observation at the origin, and the info.

        Raises:
            InputError: An option is unknown or out of range.
        """
        seed, options = as_scoring_allows(self, seed, options)
        given = check_reset_options(options)
        journey = self.task.journey_number(given.get("journey"))
        world_seed = given.get("world_seed")
        if world_seed is not None:
            world_seed = check_count("world_seed", world_seed)
        if seed is not None:
            seed = check_count("seed", seed)
        super().reset(seed=seed)

        batch = self.trip_batch
        if seed is None and batch.noise_seeds[0] is None:
            seed = int(self.np_random.integers(2**63))
        self._under_way = False  # and it stays so if the world is refused
        batch.reseed(0, seed, world_seed)
        batch.start_trips(True, journey)
        self._under_way = True
        self._legs = []
        return self._report(batch.last_leg(0))

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Drive to a station, queue and charge.

        Args:
            action: The station, or `station * n_levels + level` with `charge_levels`.

        Returns:
            The observation, minus the leg's hours, whether the vehicle arrived, False, and the
            info.

        Raises:
            InputError: The action is outside the space, or is masked under `on_masked="raise"`.
            ResetNeeded: No trip is under way.
        """
        if not self._under_way:
            raise gym.error.ResetNeeded("No trip is under way: call reset() before step().")
        self.trip_batch.drive(checked_action(action, self.task.n_stops))
        leg = self.trip_batch.last_leg(0)
        self._legs.append(leg)
        self._under_way = not leg.arrived
        observation, info = self._report(leg)
        return observation, -leg.time_s / 3600, leg.arrived, False, info

    def completed_legs(self) -> list[CompletedLeg]:
        """Return the legs that the last step made known: its own, or none after a reset."""
        if not self._legs:
            return []
        tail = self._legs[-2].station if len(self._legs) > 1 else self.origin
        return [CompletedLeg(0, tail, self._as_shown(self._legs[-1]))]

    def rehearse_steps(self, actions: Iterable[int]) -> list[Any]:
        """Return the `Leg` of each of these next steps, and leave the environment as it is.

        Args:
            actions: The actions, in order.

        Returns:
            The records of `trips/fields.py`.
        """
        before = vars(self).copy()
        self._legs = []
        self.render_mode = None
        try:
            with self.trip_batch.legs_undone():
                for action in actions:
                    self.step(action)
                return self._legs
        finally:
            vars(self).update(before)

    def action_masks(self) -> Bools:
        """Mark the actions that are allowed now."""
        masks: Bools = self.trip_batch.masks()[0].view(bool)
        return masks

    def render(self) -> Any:
        """Return the trip so far as a picture or as text, or show it, by `render_mode`."""
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode; give one to gym.make.")
            return None
        departure_s = self.trip_batch.start_position(0).clock_s if self.task.timed else None
        if self.render_mode == "ansi":
            return for_console(itinerary(self.scenario, self._legs, departure_s))
        if self._viewer is None:
            from ..drawing.viewer import Viewer

            self._viewer = Viewer()
        frame = self._viewer.draw(self.scenario, self._legs, departure_s)
        if self.render_mode == "rgb_array":
            return frame
        self._window.show(frame, pause_s=1 / self.metadata["render_fps"])
        return None

    def close(self) -> None:
        self._window.close()
        self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None, "_window": Window()}

    def __copy__(self) -> Self:
        """Even a shallow copy has a vehicle of its own."""
        shared = {id(part): part for part in (self.task, *self.trip_batch.worlds)}
        own = {"trip_batch": copy.deepcopy(self.trip_batch, shared), "_legs": self._legs.copy()}
        twin = object.__new__(type(self))
        vars(twin).update(self.__getstate__() | own)
        return twin


def trip_env(env: gym.Env[Any, Any]) -> EVChargingEnv:
    """Return the single environment under all wrappers, if they leave its actions as they are."""
    if isinstance(getattr(env, "unwrapped", None), FleetEnv):
        raise InputError("This needs an EVCharging environment of one vehicle, not a fleet.")
    inner = driven_env(env)
    assert isinstance(inner, EVChargingEnv)
    return inner


def driven_env(env: gym.Env[Any, Any]) -> EVChargingEnv | FleetEnv:
    """Like `trip_env`, but a fleet's dispatcher will do too."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, EVChargingEnv | FleetEnv):
        raise InputError(f"This needs a single EVCharging environment, not {env!r}.")
    if env.action_space is not inner.action_space:
        raise InputError("This chooses stations itself; give it the env without Candidates.")
    return inner
