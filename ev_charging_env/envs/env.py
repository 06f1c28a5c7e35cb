"""The Gymnasium environment."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..drawing.itinerary import Leg, itinerary
from ..network.journeys import Journey
from ..network.scenario import Scenario
from ..stations.demand.queues import DAY_S
from ..stations.draws import root_key, subkey
from ..stations.model import World
from ..support.arrays import Bools, Ints
from ..support.console import for_console
from ..support.errors import InputError, check_count, unknown
from ..support.recent import Recent
from ..support.storage import PathLike
from .dynamics import drive_and_mask
from .referees import Referee
from .task import Task, check_reset_options, draw_start

if TYPE_CHECKING:
    from ..drawing.viewer import Viewer

Observation = dict[str, Any]
Info = dict[str, Any]


class EVChargingEnv(gym.Env[Observation, Any]):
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
    where nothing was charged). With `charge_levels` there is also `charge_share`, the state of
    charge; with `demand`, the `hour` of day; and with `journeys`, the `destination`.

    ## Rewards

    Minus the leg's hours.

    ## Episode end

    `terminated` at the destination; `truncated` at the id's step limit.

    ## Info

    `station`, `drive_time_s`, `queue_time_s`, `charge_time_s`, `energy_j` (spent on the leg),
    `power_w`, `redirected`, `action_mask` (int8) and `regret_s`: the expected time that this leg
    loses against the best way on. It is for scoring; an agent must not read it. With `demand`
    there are also `hour` and `arrival_hour`.

    ## Arguments

    - `scenario`: a built-in name, a path or a `Scenario`.
    - `world_seed`: fixes the world. `reset(seed=)` restarts only the noise, and
      `reset(options={"world_seed": k})` moves to another world.
    - `origin`, `destination`: a station index, or `(lat, lon)` for the nearest station.
    - `journeys`: pairs of such ends, or `"cities"`. Each trip draws one, unless
      `reset(options={"journey": k})` picks it.
    - `battery_j`: the usable energy of the battery.
    - `charge_at_destination`: queue and charge on arrival too, as the paper's sum does.
    - `charge_levels`: a number of evenly spaced levels to charge to, or a list of shares.
    - `charging_curve`: `[[share, watts], …]` or `"typical"`: the most that the battery takes.
    - `on_masked`: `"redirect"` or `"raise"`.
    - `prior`: a `Prior` or a dict of its fields. Agents are told it.
    - `world_prior`: the prior that the world is really drawn from, if that is another.
    - `drift`: the chance that a station is drawn anew between two trips.
    - `stop_log`: a CSV file of measured stops to resample.
    - `demand`: `"weekday"`, `"holiday"` or a fitted file: a clock, and queues from plugs and
      traffic, in place of the last three. Trips leave at `departure_hour`, or at a drawn one.
    - `station_model`: your own `StationModel`, in place of the last four.
    - `render_mode`: `"rgb_array"`, `"human"` or `"ansi"`.

    ## Attributes

    `scenario`, `network`, `origin`, `destination`, `journeys`, `hour`, `prior`, `charge_levels` (as
    shares), `charging_curve` and `charge_at_destination` are public knowledge. `world`,
    `world_seed` and `best_action()` are the hidden truth.
    """

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        scenario: PathLike | Scenario | None = None,
        *,
        world_seed: int = 0,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.task = task = Task.from_settings(scenario, settings)
        self.render_mode = render_mode
        self.network, self.prior, self.journeys = task.network, task.prior, task.journeys
        self.charge_levels, self.charging_curve = task.charge_shares, task.curve or None
        self.charge_at_destination = task.charge_at_destination
        self.action_space = gym.spaces.Discrete(task.n_stops)
        self.observation_space = task.observation_space()

        self._rated_w: list[float] = self.network.power_w.tolist()
        self._noise_seed: int | None = None
        self.n_calls = 0
        self._legs: list[Leg] = []
        self._viewer: Viewer | None = None
        self._journey: Journey | None = None
        self._draw_world(world_seed)
        self._enter(self._first_world)
        self._set_out(task.journeys[0], max(task.departure_s, 0.0))
        self._driving = False

    @property
    def scenario(self) -> Scenario:
        """The scenario, with this trip's ends."""
        return self.task.scenario_of(Journey(self.origin, self.destination))

    @property
    def hour(self) -> float | None:
        """The time of day, or None if there is no clock."""
        return self._clock_s % DAY_S / 3600 if self.task.timed else None

    def _draw_world(self, seed: int) -> None:
        self.world_seed = check_count("world_seed", seed)
        self._first_world = self.task.model.draw_world(self.network, self.world_seed)

    def _enter(self, world: World) -> None:
        if world is not getattr(self, "world", None):
            self.world, self._referees = world, Recent[int, Referee](self.task.most_referees)

    def _referee_to(self, destination: int) -> Referee:
        return self._referees.get(destination, lambda end: self.task.referee(self.world, end))

    def _set_out(self, journey: Journey, departure_s: float) -> None:
        if journey != self._journey:
            self.origin, self.destination = self._journey = journey
            self._graph = graph = self.task.graphs.to(journey.destination)
            self._move_parts: tuple[Any, ...] = (
                *graph.rules,
                *graph.legs,
                graph.lowest_level,
                self.task.places,
            )
            self._first_mask = self.task.mask_at(graph.full_at(self.origin), self.destination).view(
                np.int8
            )
        self._referee = self._referee_to(self.destination)
        self._stop, self._driving, self._legs = self._graph.full_at(self.origin), True, []
        self._clock_s = self._departure_s = departure_s

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start a trip. A `seed`, or another world, also restarts the noise and all counters."""
        task, given = self.task, check_reset_options(options)
        seed = None if seed is None else check_count("seed", seed)
        asked = None if given.get("journey") is None else task.journey_number(given["journey"])
        super().reset(seed=seed)
        self.n_calls += 1
        if moved := given.get("world_seed") not in (None, self.world_seed):
            self._draw_world(given["world_seed"])
        if moved or seed is not None or self._noise_seed is None:
            if seed is not None or self._noise_seed is None:
                self._noise_seed = int(self.np_random.integers(2**63)) if seed is None else seed
            self._noise_key = root_key("noise", self.world_seed, self._noise_seed)
            self._visits, self._trips = [0] * self.network.n_stations, 0
            self._enter(self._first_world)
        elif self._legs:
            self._trips += 1
            self._enter(self.world.next_trip())
        drawn, departure_s = 0, task.departure_s
        if task.roaming or task.timed:
            count = len(task.journeys)
            drawn, departure_s = draw_start(self._noise_key, self._trips, count, departure_s)
        self._set_out(task.journeys[drawn if asked is None else asked], departure_s)
        at_origin = Leg(self.origin, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
        return self._report(at_origin, False, self._first_mask.copy(), 0.0)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Drive to a station, queue and charge."""
        task = self.task
        if not self._driving:
            raise gym.error.ResetNeeded("No trip is under way: call reset() before step().")
        try:
            asked = operator.index(action)
        except TypeError:
            asked = -1
        if not 0 <= asked < task.n_stops:
            raise InputError(f"Action {action!r} is outside the space {self.action_space}.")

        mask = np.zeros(task.n_stops, np.int8)
        stop, redirected, drive_s, energy_j, needed_j, effort_j = drive_and_mask(
            self._stop, asked, mask, *self._move_parts
        )
        if redirected and task.raise_on_masked:
            raise task.masked_action(asked, self._stop)
        regret_s = self._referee.regret_s(self._stop, stop, self._clock_s, drive_s, effort_j)
        station, level = divmod(stop, task.n_levels)
        arrived = station == self.destination
        if arrived and not self.charge_at_destination:
            left = 1 - needed_j / task.scenario.vehicle.battery_j
            leg = Leg(station, drive_s, 0.0, 0.0, energy_j, 0.0, max(left, 0.0))
        else:
            queue_s, power_w = self._visit(station, self._clock_s + drive_s)
            charge_s, share = effort_j / power_w, self.charge_levels[level]
            leg = Leg(
                station, drive_s, queue_s, charge_s, energy_j, power_w * (needed_j > 0), share
            )

        spent_s = drive_s + leg.queue_s + leg.charge_s
        self._stop, self._driving, self._clock_s = stop, not arrived, self._clock_s + spent_s
        self._legs.append(leg)
        self.n_calls += 1
        observation, info = self._report(leg, redirected, mask, regret_s)
        return observation, -spent_s / 3600, arrived, False, info

    def _visit(self, station: int, arrival_s: float) -> tuple[float, float]:
        seed = subkey(self._noise_key, station, self._visits[station])
        queue_s, power_w = self.world._stop_at(station, seed, arrival_s)
        if not (0 <= queue_s < math.inf and 0 < power_w <= self._rated_w[station]):
            raise self.task.impossible_stop(station, queue_s, power_w)
        self._visits[station] += 1
        return float(queue_s), float(power_w)

    def _report(
        self, leg: Leg, redirected: bool, mask: Ints, regret_s: float
    ) -> tuple[Observation, Info]:
        station, drive_s, queue_s, charge_s, energy_j, power_w, charge_share = leg
        task, share, hour = (
            self.task,
            power_w / self._rated_w[station],
            self._clock_s % DAY_S / 3600,
        )
        values = np.array(
            (charge_s / 3600, drive_s / 3600, share, queue_s / 3600, charge_share, hour), np.float32
        )
        observation = {
            "charge_hours": values[0:1],
            "drive_hours": values[1:2],
            "power_share": values[2:3],
            "queue_hours": values[3:4],
            "station": station,
        }
        info = {
            "station": station,
            "drive_time_s": drive_s,
            "queue_time_s": queue_s,
            "charge_time_s": charge_s,
            "energy_j": energy_j,
            "power_w": power_w,
            "redirected": redirected,
            "action_mask": mask,
            "regret_s": regret_s,
        }
        if task.partial:
            observation["charge_share"] = values[4:5]
        if task.roaming:
            observation["destination"] = self.destination
        if task.timed:
            observation["hour"], info["hour"] = values[5:6], hour
            info["arrival_hour"] = (self._clock_s - queue_s - charge_s) % DAY_S / 3600
        if self.render_mode == "human":
            self.render()
        return observation, info

    def _whereabouts(self) -> tuple[int, int, float]:
        """Return the vehicle's stop, destination and clock; between trips, those of its start."""
        if self._driving:
            return self._stop, self.destination, self._clock_s
        return self._graph.full_at(self.origin), self.destination, self._departure_s

    def _rehearse(self, actions: Iterable[int]) -> list[Info]:
        """Return the infos of these next steps, and leave the environment as it is."""
        twin = copy.copy(self)
        twin._visits, twin._legs, twin.render_mode = self._visits.copy(), [], None
        return [twin.step(action)[4] for action in actions]

    def action_masks(self) -> Bools:
        """Mark the actions that are allowed now."""
        return self.task.mask_at(self._stop, self.destination)

    def best_action(self, observation: Observation | None = None) -> tuple[int, float]:
        """Return the action with no regret, and the expected seconds to the destination.

        It is for now, or for an observation. Like `world`, it is hidden truth.
        """
        stop, destination, clock_s = (
            self._whereabouts() if observation is None else self.task.locate(observation)
        )
        if stop // self.task.n_levels == destination:
            return stop, 0.0
        action, to_go_s = self._referee_to(destination).best(stop, clock_s)
        return int(action), float(to_go_s)

    def render(self) -> Any:
        """Return the trip so far as a picture or as text, or show it, by `render_mode`."""
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode; give one to gym.make.")
            return None
        departure_s = self._departure_s if self.task.timed else None
        if self.render_mode == "ansi":
            return for_console(itinerary(self.scenario, self._legs, departure_s))
        if self._viewer is None:
            from ..drawing.viewer import Viewer

            self._viewer = Viewer()
        frame = self._viewer.draw(self.scenario, self._legs, departure_s)
        if self.render_mode == "rgb_array":
            return frame
        self._viewer.show(frame, pause_s=1 / self.metadata["render_fps"])
        return None

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None}


def trip_env(env: gym.Env[Any, Any]) -> EVChargingEnv:
    """Return the environment under all wrappers, if they leave its actions as they are."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, EVChargingEnv):
        raise InputError(f"This needs a single EVCharging environment, not {env!r}.")
    if env.action_space is not inner.action_space:
        raise InputError("This chooses stations itself; give it the env without Candidates.")
    return inner
