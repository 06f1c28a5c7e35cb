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
from ..network.scenario import Scenario
from ..stations.draws import root_key, subkey
from ..stations.model import World
from ..support.arrays import Bools, Ints
from ..support.errors import InputError, check_count, unknown
from ..support.storage import PathLike
from .dynamics import drive_and_mask
from .task import Task, world_seed_option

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
    charge.

    ## Rewards

    Minus the leg's hours.

    ## Episode end

    `terminated` at the destination; `truncated` at the id's step limit.

    ## Info

    `station`, `drive_time_s`, `queue_time_s`, `charge_time_s`, `energy_j` (spent on the leg),
    `power_w`, `redirected`, `action_mask` (int8) and `regret_s`: the expected time that this leg
    loses against the best way on. It is for scoring; an agent must not read it.

    ## Arguments

    - `scenario`: a built-in name, a path or a `Scenario`.
    - `world_seed`: fixes the world. `reset(seed=)` restarts only the noise, and
      `reset(options={"world_seed": k})` moves to another world.
    - `origin`, `destination`: a station index, or `(lat, lon)` for the nearest station.
    - `battery_j`: the usable energy of the battery.
    - `charge_at_destination`: queue and charge on arrival too, as the paper's sum does.
    - `charge_levels`: a number of evenly spaced levels to charge to, or a list of shares.
    - `on_masked`: `"redirect"` or `"raise"`.
    - `prior`: a `Prior` or a dict of its fields. Agents are told it.
    - `world_prior`: the prior that the world is really drawn from, if that is another.
    - `drift`: the chance that a station is drawn anew between two trips.
    - `stop_log`: a CSV file of measured stops to resample.
    - `station_model`: your own `StationModel`, in place of the last three.
    - `render_mode`: `"rgb_array"`, `"human"` or `"ansi"`.

    ## Attributes

    `scenario`, `network`, `origin`, `destination`, `prior`, `charge_levels` (as shares) and
    `charge_at_destination` are public knowledge. `world` and `world_seed` are the hidden truth.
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
        self.scenario, self.network, self.prior = task.scenario, task.network, task.prior
        self.origin, self.destination = task.scenario.origin, task.scenario.destination
        self.charge_levels = task.charge_shares
        self.charge_at_destination = task.stops.rules.charge_at_destination
        self.action_space = gym.spaces.Discrete(task.stops.n_stops)
        self.observation_space = task.observation_space()

        self._rated_w: list[float] = self.network.power_w.tolist()
        self._first_mask = task.mask_at(task.start).view(np.int8)
        self._noise_seed: int | None = None
        self._stop, self._driving = task.start, False
        self._legs: list[Leg] = []
        self._viewer: Viewer | None = None
        self._draw_world(world_seed)

    def _draw_world(self, seed: int) -> None:
        self.world_seed = check_count("world_seed", seed)
        self._first_world = self.task.model.draw_world(self.network, self.world_seed)
        self._enter(self._first_world)

    def _enter(self, world: World) -> None:
        if world is not getattr(self, "world", None):
            self._expectations = self.task.expectations(world)
            self.world = world

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start a trip. A `seed`, or another world, also restarts the noise and all counters."""
        seed = None if seed is None else check_count("seed", seed)
        world_seed = world_seed_option(options)
        super().reset(seed=seed)
        moved = world_seed is not None and world_seed != self.world_seed
        if moved:
            self._draw_world(world_seed)
        if moved or seed is not None or self._noise_seed is None:
            if seed is not None or self._noise_seed is None:
                self._noise_seed = int(self.np_random.integers(2**63)) if seed is None else seed
            self._noise_key = root_key("noise", self.world_seed, self._noise_seed)
            self._visits = [0] * self.network.n_stations
            self._enter(self._first_world)
        elif self._legs:
            self._enter(self.world.next_trip())
        self._stop, self._driving, self._legs = self.task.start, True, []
        at_origin = Leg(self.origin, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
        return self._report(at_origin, False, self._first_mask.copy(), 0.0)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Drive to a station, queue and charge."""
        task, stops = self.task, self.task.stops
        if not self._driving:
            raise gym.error.ResetNeeded("No trip is under way: call reset() before step().")
        try:
            asked = operator.index(action)
        except TypeError:
            asked = -1
        if not 0 <= asked < stops.n_stops:
            raise InputError(f"Action {action!r} is outside the space {self.action_space}.")

        mask = np.zeros(stops.n_stops, np.int8)
        stop, redirected, drive_s, energy_j, needed_j, regret_s = drive_and_mask(
            self._expectations, self._stop, asked, mask, *task.move_parts
        )
        if redirected and task.raise_on_masked:
            raise task.masked_action(asked, self._stop)
        station, level = divmod(stop, stops.n_levels)
        arrived = station == self.destination
        if arrived and not self.charge_at_destination:
            left = 1 - needed_j / self.scenario.vehicle.battery_j
            leg = Leg(station, drive_s, 0.0, 0.0, energy_j, 0.0, max(left, 0.0))
        else:
            queue_s, power_w = self._visit(station)
            charge_s, share = needed_j / power_w, self.charge_levels[level]
            leg = Leg(
                station, drive_s, queue_s, charge_s, energy_j, power_w * (needed_j > 0), share
            )

        self._stop, self._driving = stop, not arrived
        self._legs.append(leg)
        observation, info = self._report(leg, redirected, mask, regret_s)
        return observation, -(drive_s + leg.queue_s + leg.charge_s) / 3600, arrived, False, info

    def _visit(self, station: int) -> tuple[float, float]:
        seed = subkey(self._noise_key, station, self._visits[station])
        queue_s, power_w = self.world.stop(station, seed)
        if not (0 <= queue_s < math.inf and 0 < power_w <= self._rated_w[station]):
            raise self.task.impossible_stop(station, queue_s, power_w)
        self._visits[station] += 1
        return float(queue_s), float(power_w)

    def _report(
        self, leg: Leg, redirected: bool, mask: Ints, regret_s: float
    ) -> tuple[Observation, Info]:
        station, drive_s, queue_s, charge_s, energy_j, power_w, charge_share = leg
        share = power_w / self._rated_w[station]
        values = np.array((charge_s / 3600, drive_s / 3600, share, queue_s / 3600), np.float32)
        observation = {
            "charge_hours": values[0:1],
            "drive_hours": values[1:2],
            "power_share": values[2:3],
            "queue_hours": values[3:4],
            "station": station,
        }
        if self.task.partial:
            observation["charge_share"] = np.array((charge_share,), np.float32)
        if self.render_mode == "human":
            self.render()
        return observation, {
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

    def _rehearse(self, actions: Iterable[int]) -> list[Info]:
        """Return the infos of these next steps, and leave the environment as it is."""
        twin = copy.copy(self)
        twin._visits, twin._legs, twin.render_mode = self._visits.copy(), [], None
        return [twin.step(action)[4] for action in actions]

    def action_masks(self) -> Bools:
        """Mark the actions that are allowed now."""
        return self.task.mask_at(self._stop)

    def render(self) -> Any:
        """Return the trip so far as a picture or as text, or show it, by `render_mode`."""
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode; give one to gym.make.")
            return None
        if self.render_mode == "ansi":
            return itinerary(self.scenario, self._legs)
        if self._viewer is None:
            from ..drawing.viewer import Viewer

            self._viewer = Viewer(self.scenario)
        frame = self._viewer.draw(self._legs)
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
