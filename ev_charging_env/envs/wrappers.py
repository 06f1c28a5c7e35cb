"""Wrappers that make the problem easier to learn, or turn it into a meta-learning one."""

from __future__ import annotations

import operator
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from ..network.journeys import Journey
from ..support.arrays import Bools, Floats, Ints
from ..support.errors import InputError, check_count
from .candidate_features import (
    NO_CLOCK_S,
    PUBLIC_FEATURES,
    CandidateFeatures,
    CandidateSet,
    Features,
    describe,
    fleet_features,
    note_stop,
    outage_features,
)
from .env import driven_env
from .feedback import Feedback
from .fleet_env import FleetEnv
from .outlook import Outlook
from .reports import Info
from .vector import native
from .world_schedule import WorldSchedule


def _inside_pettingzoo(env: Any, wrapper: type, *arguments: Any, **options: Any) -> Any:
    """Return a fleet's PettingZoo env, with the wrapper around its dispatcher."""
    if not hasattr(type(env), "with_wrapper"):
        raise InputError(f"Put {wrapper.__name__} right on a fleet_v0 env, inside other wrappers.")
    return env.with_wrapper(lambda dispatcher: wrapper(dispatcher, *arguments, **options))


class _AlsoWrapsPettingZoo:
    """Given a fleet's PettingZoo env, the constructor returns one with the wrapper inside."""

    def __new__(cls, env: Any = None, *arguments: Any, **options: Any) -> Any:
        if not hasattr(env, "possible_agents"):
            return super().__new__(cls)
        return _inside_pettingzoo(env, cls, *arguments, **options)


class Candidates(_AlsoWrapsPettingZoo, gym.Wrapper[Features, Any, Any, Any], RecordConstructorArgs):
    """Offer `size` next stops, each described by scaled features.

    They are the stops with the least expected time to the destination under the prior, the best
    first. The action is a slot. Spare slots repeat the candidates and are masked, so a learner
    that ignores masks is never redirected.

    The observation is a flat `Box`: for each slot, the values named in `features`, from 0 to 4.

    - `drive`, and `prior_loss` against the first slot: hours
    - `energy` of the leg, and `charge_share` after it: shares of the battery
    - `rated_power`: units of 150 kW
    - `time_to_go` from there under the prior: a share of that from the origin, `trip_hours`
    - `arrives`: 1 at the destination
    - with `history`: `visits` as ln(1 + n)/4, `mean_queue` in hours (the prior's, if unvisited)
      and `mean_power_share`. They last across trips, until a seeded reset or another world.
    - with a clock: the `hour` of arrival there, over 6, and its `plugs`, over 4
    - with outages: `reported_down`, earlier `failures` there as ln(1 + n)/2, and `spare_charge`:
      the share of the battery on arrival, beyond the drive to the nearest other station
    - on a fleet: the other vehicles `heading` there, as ln(1 + n)/2, and `heading_per_plug`, over 2

    `layout="full"` has the same shape on every id, so that one policy can drive them all. It has
    all the features above, with zeros where they do not apply, and `has_clock` and `has_outages`.
    Its 64 slots hold the stations and levels that would be good in some plausible world. With
    `history`, it plans whole routes on what has been seen, as a bandit does, and adds:

    - `expected_loss`: the hours that the slot loses against the best one, at the mean estimates
    - `hopeful_loss`: the same, if little-known stations are good
    - `recent_loss`: the same, if old stops are forgotten
    - `trips`: those so far, as ln(1 + n)/2
    - `change`: above 2 if forgetting has foretold the waits better

    In the three losses, a station counts as four hours slower if it is reported down, or if a lone
    vehicle has already stopped there on this trip.

    Wrappers under it take effect: it reads their observations, and offers only what they allow.
    It wraps a fleet's PettingZoo faces too, whose observations are then this flat `Box`.

    With `shaping`, the reward gains the hours by which the prior's time to go has fallen. That is
    potential-based for a discount of 1, and changes neither the best policy nor `info`.

    >>> env = Candidates(gym.make("EVCharging-Sweden1-v0"), size=8)
    >>> env.reset(seed=0)[0].reshape(8, len(env.features)).shape
    (8, 10)

    Args:
        env: The environment, under any wrappers that leave its actions as they are.
        size: The number of slots: by default 16, or 64 in the full layout.
        history: Add what has been seen at each station.
        shaping: Add the fall in the prior's time to go to the reward.
        layout: `"compact"` or `"full"`.

    Raises:
        InputError: The env is no EVCharging environment, `size` is not from 1 to 4,096, or the
            layout is unknown.
    """

    #: On the class, those that every slot starts with.
    features: tuple[str, ...] = PUBLIC_FEATURES

    def __init__(
        self,
        env: gym.Env[Any, Any],
        size: int | None = None,
        *,
        history: bool = True,
        shaping: bool = False,
        layout: str = "compact",
    ) -> None:
        RecordConstructorArgs.__init__(
            self, size=size, history=history, shaping=shaping, layout=layout
        )
        gym.Wrapper.__init__(self, env)
        self._inner = driven_env(env)
        self._is_fleet = isinstance(self._inner, FleetEnv)
        task = self._inner.task
        self._candidates = CandidateFeatures(task, size, history, layout, self._is_fleet)
        self._shaping = shaping
        self.size = self._candidates.size
        self.features = self._candidates.names
        self.action_space = gym.spaces.Discrete(self.size)
        self.observation_space = self._candidates.space
        masking = env.get_wrapper_attr("action_masks")
        self._has_masking_wrapper = getattr(masking, "__self__", None) is not self._inner
        self._shown_at = -1  # the env's `n_calls` when its slots were last found
        self._forget()

    @property
    def trip_hours(self) -> float:
        """The time of this trip's best route under the prior."""
        return self._candidates.at_origin(self._inner.journey()).to_go_h

    def _forget(self) -> None:
        self._world_id = self._inner.world_id
        self._history = self._candidates.empty_history.copy()
        self._outlook = None
        if self._candidates.has_outlook:
            self._outlook = Outlook(self._inner.task, self._candidates.onward_to, self._is_fleet)

    def _clock_s(self) -> float:
        if isinstance(self._inner, FleetEnv):
            return float(self._inner.fleet.day.now_s)
        return float(self._inner.trip_batch.states["clock_s"].item())

    def _allowed(self, info: Info) -> Bools:
        """Mark the actions that the env allows, and any wrappers between it and this one."""
        allowed = info.get("action_mask")
        if allowed is None:
            allowed = self._inner.action_masks()
        if self._has_masking_wrapper:
            allowed = np.logical_and(allowed, self.env.get_wrapper_attr("action_masks")())
        return np.asarray(allowed, bool)

    def _catch_up(self, info: Info) -> None:
        inner = self._inner
        leg = inner.last_leg()
        if leg.arrived:
            self._shown = self._candidates.at(inner.journey(), leg)
        else:
            self._shown = self._candidates.among(inner.journey(), leg, self._allowed(info))
        self._shown_at = inner.n_calls

    def _slots(self) -> CandidateSet:
        if self._shown_at != self._inner.n_calls:  # The env was used without this wrapper.
            self._catch_up(info={})
        return self._shown

    def _describe(
        self,
        slots: CandidateSet,
        destination: int,
        clock_s: float,
        heading: Floats | None,
        reported: Ints | None,
    ) -> Features:
        candidates = self._candidates
        stations = slots.stations
        if not self._inner.task.timed:
            clock_s = NO_CLOCK_S
        rows = candidates.blank.copy()
        describe(
            stations, slots.drive_s, slots.features, self._history, candidates.plugs, clock_s, rows
        )
        if reported is not None:
            failures = np.zeros(self.size, np.float32)
            if candidates.has_history:
                failures = self._history["failures"][stations]
            more = outage_features(reported[stations], failures, slots.spare_charge)
            rows[:, candidates.outage_columns] = more
        if heading is not None:
            more = fleet_features(heading[stations], self._inner.network.plugs[stations])
            rows[:, candidates.fleet_columns] = more
        if self._outlook:
            learned = rows[:, candidates.learned_columns]
            self._outlook.describe(slots, destination, clock_s, reported, learned)
        return rows

    def _report(self, feedback: Feedback, info: Info) -> tuple[Features, Info]:
        self._catch_up(info)
        inner = self._inner
        if self._outlook and feedback.starts_trip():
            self._outlook.note_start()
        clock_s = feedback.clock_s(self._clock_s()) if inner.task.timed else NO_CLOCK_S
        heading = feedback.heading() if isinstance(inner, FleetEnv) else None
        reported = feedback.reported_down() if inner.has_outages else None
        rows = self._describe(self._shown, inner.destination, clock_s, heading, reported)
        return rows.ravel(), info | {"action_mask": self._shown.mask.astype(np.int8)}

    def offer(self, observation: Any) -> tuple[Features, Ints]:
        """Return the distinct candidates' rows of features, and their actions.

        The observation is the wrapped environment's. So an agent can consult the wrapper, and act
        without it.

        Args:
            observation: An observation of the wrapped environment.

        Returns:
            An array with a row for each candidate, and an array of their actions.

        Raises:
            InputError: The observation is not one of this environment.
        """
        task = self._inner.task
        place = self._inner.locate(observation)
        task.check_way_on(place)
        origin = self._inner.origin
        if Journey(origin, place.destination) not in task.journeys:
            origin = self._an_origin_for(place.destination)
        journey = Journey(origin, place.destination)
        slots = self._candidates.at(journey, place)
        forced = self._inner.forced_route(observation)
        if forced:
            slots = self._candidates.among(journey, place, np.arange(task.n_stops) == forced[0])
        reported = observation.get("reported_down")
        if reported is not None:
            reported = np.asarray(reported, np.int8)
        heading = observation.get("heading")
        rows = self._describe(slots, place.destination, place.clock_s, heading, reported)
        return rows[slots.mask], slots.stops[slots.mask]

    def _an_origin_for(self, destination: int) -> int:
        for journey in self._inner.journeys:
            if journey.destination == destination:
                return journey.origin
        raise InputError(f"No journey of this environment ends at station {destination}.")

    def action_masks(self) -> Bools:
        """Mark the slots that hold distinct candidates."""
        return self._slots().mask.copy()

    def masks_of(self, observation: Features) -> Bools:
        """Return the masks that go with an observation, wherever the trip is now.

        Args:
            observation: An observation of this wrapper.

        Returns:
            True for each slot that holds a distinct candidate.
        """
        slots = observation.reshape(self.size, -1)
        period = next(n for n in range(1, self.size + 1) if np.array_equal(slots[n:], slots[:-n]))
        return np.arange(self.size) < period

    def candidate_actions(self) -> Ints:
        """Return the wrapped environment's action for each slot."""
        return self._slots().stops.copy()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, Info]:
        """Start a trip.

        Args:
            seed: Restarts the noise, and forgets the history.
            options: `world_seed` moves to another world, and `journey` picks one of the journeys.

        Returns:
            The features of the first candidates, and the info.
        """
        observation, info = self.env.reset(seed=seed, options=options)
        if seed is not None or self._world_id != self._inner.world_id:
            self._forget()
        return self._report(Feedback(self._inner, observation, info), info)

    def _leg_sent(self) -> Any:
        """Return the leg that the last step really began."""
        if isinstance(self._inner, FleetEnv):
            return self._inner.fleet.last_sent()
        return self._inner.last_leg()

    def step(self, action: Any) -> tuple[Features, SupportsFloat, bool, bool, Info]:
        """Drive to a candidate, queue and charge.

        Args:
            action: The slot.

        Returns:
            The observation, the reward, whether the trip has ended, whether it was cut off, and the
            info.

        Raises:
            InputError: The action is outside the space.
        """
        if not self.action_space.contains(action):
            raise InputError(f"Action {action!r} is outside the space {self.action_space}.")
        before = self._slots()
        journey = self._inner.journey()
        stop = before.stops.item(operator.index(action))
        observation, reward, terminated, truncated, info = self.env.step(stop)

        feedback = Feedback(self._inner, observation, info)
        seen = feedback.stop() if self._candidates.has_history else None
        if seen:
            note_stop(self._history, seen.station, seen.queue_s, seen.power_share)
        if self._outlook:
            self._outlook.note_step()
            if seen:
                self._outlook.note_stop(*seen, feedback.arrival_s())
        failed_station = feedback.failed_station() if self._candidates.has_history else None
        if failed_station is not None:
            self._history["failures"][failed_station] += 1
        if self._shaping:
            after = self._candidates.at(journey, self._leg_sent())
            reward = float(reward) + (before.to_go_h - after.to_go_h)
        features, info = self._report(feedback, info)
        return features, reward, terminated, truncated, info


class NewWorldEvery(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Move to a new world after every `trips` trips, for meta-RL.

    The worlds follow from the seed of `reset`, so parallel environments meet different ones. Their
    seeds are at least 2**32, clear of those used for tuning and scoring.

    A native vector env changes worlds by itself, so it is set to do so, and returned. A fleet's
    PettingZoo env gives a new one of its kind.

    Args:
        env: A single, vector or PettingZoo environment of this package.
        trips: The number of trips in each world.

    Raises:
        InputError: `trips` is not a whole number of at least 1.
    """

    def __new__(cls, env: Any = None, trips: int = 1) -> Any:
        if hasattr(env, "possible_agents"):
            return _inside_pettingzoo(env, cls, trips)
        if not isinstance(env, gym.vector.VectorEnv):
            return super().__new__(cls)
        native(env.unwrapped).episodes.change_world_every(check_count("trips", trips, 1))
        return env

    def __init__(self, env: gym.Env[Any, Any], trips: int) -> None:
        RecordConstructorArgs.__init__(self, trips=trips)
        gym.Wrapper.__init__(self, env)
        self.trips = check_count("trips", trips, 1)
        self._schedule = WorldSchedule(self.trips)
        self._has_driven = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        """Start a trip, in a new world if one is due.

        Args:
            seed: Restarts the sequence of worlds, and the noise.
            options: `world_seed` moves to another world, and `journey` picks one of the journeys.

        Returns:
            The wrapped environment's observation and info.
        """
        schedule_seed = seed
        if seed is None and self._schedule.seed is None:
            schedule_seed = int(self.np_random.integers(2**63))
        self._schedule.every = check_count("trips", self.trips, 1)
        world_seed = self._schedule.next_world_seed(schedule_seed, self._has_driven)
        self._has_driven = False
        if world_seed is not None:
            options = {"world_seed": world_seed, **(options or {})}
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        """Take a step of the wrapped environment.

        Args:
            action: Its action.

        Returns:
            The observation, the reward, whether the trip has ended, whether it was cut off, and the
            info.
        """
        self._has_driven = True
        return self.env.step(action)
