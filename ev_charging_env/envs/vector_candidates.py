"""`Candidates` for the native vector environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from ..network.position import BETWEEN_LEVELS
from ..support.arrays import Bools, Floats, Ints, Records
from ..support.compiled import kernel
from ..trips.batch import Batch
from ..trips.task import Task
from .candidate_features import (
    NO_CLOCK_S,
    CandidateFeatures,
    CandidateSet,
    Features,
    describe,
    note_stop,
    outage_features,
)
from .episodes import marked_present, only
from .outlook import Outlook
from .reports import Info, Reporter
from .vector import native


@kernel
def _note_all(histories: Records, legs: Records) -> None:
    for env in range(len(legs)):
        leg = legs[env]
        if leg.stopped:
            note_stop(histories[env], leg.station, leg.queue_time_s, leg.power_share)
        if leg.failed:
            histories[env, leg.failed_station].failures += 1


@kernel
def _describe_all(
    table: CandidateSet,
    rows: Ints,
    histories: Records,
    plugs: Features,
    clocks_s: Floats,
    out: Features,
) -> None:
    for env in range(len(rows)):
        row = rows[env]
        describe(
            table.stations[row],
            table.drive_s[row],
            table.features[row],
            histories[env],
            plugs,
            clocks_s[env],
            out[env],
        )


class _CandidateTable:
    """The candidates of the places that have been reached. A place is a journey and a position."""

    def __init__(self, task: Task, candidates: CandidateFeatures, num_envs: int) -> None:
        self._journeys = task.journeys
        self._candidates = candidates
        # By journey and stop, with 0 for none yet. The last column, for `BETWEEN_LEVELS`, stays 0.
        self._rows = np.zeros((len(task.journeys), task.n_stops + 1), np.int32)
        self._rows_between_levels: dict[tuple[int, int, float], int] = {}
        self._n_used = 1
        self.capacity = 1 + min(self._rows.size, candidates.most_held) + num_envs
        like = [np.asarray(field) for field in candidates.at_origin(task.journeys[0])]
        #: By row.
        self.sets: dict[int, CandidateSet] = {}
        #: Each field has a first axis more: the row.
        self.stacked: Any = CandidateSet._make(
            np.zeros((self.capacity, *field.shape), field.dtype) for field in like
        )

    def _add(self, state: Any) -> int:
        found = self._candidates.at(self._journeys[state.journey], state)
        for stack, values in zip(self.stacked, found, strict=True):
            stack[self._n_used] = values
        self.sets[self._n_used] = found
        self._n_used += 1
        return self._n_used - 1

    def _row(self, state: Any) -> int:
        if state.stop == BETWEEN_LEVELS:
            key = (state.journey, state.station, state.charge_j)
            if key not in self._rows_between_levels:
                self._rows_between_levels[key] = self._add(state)
            return self._rows_between_levels[key]
        if not self._rows[state.journey, state.stop]:  # Another env may just have added it.
            self._rows[state.journey, state.stop] = self._add(state)
        return int(self._rows[state.journey, state.stop])

    def rows(self, batch: Batch) -> Ints:
        """Return the rows of the places where the vehicles are. They hold until the next call."""
        if self._n_used + batch.size > self.capacity:
            self._rows[:] = 0
            self._rows_between_levels.clear()
            self._n_used = 1
        rows: Ints = self._rows[batch.states["journey"], batch.states["stop"]].astype(np.int64)
        for env in np.flatnonzero(rows == 0).tolist():
            rows[env] = self._row(batch.state(env))
        return rows


class VectorCandidates(VectorWrapper):
    """`Candidates` for what `gym.make_vec` builds, with the same trajectories, in compiled code.

    Each environment has a history of its own.

    >>> envs = VectorCandidates(gym.make_vec("EVCharging-Toy-v0", 3, world_seed=[0, 1, 2]), size=8)
    >>> envs.reset(seed=0)[0].shape
    (3, 80)

    Args:
        envs: The vector environment.
        size: The number of slots: by default 16, or 64 in the full layout.
        history: Add what has been seen at each station.
        shaping: Add the fall in the prior's time to go to the reward.
        layout: `"compact"` or `"full"`. With `history`, the full one plans for each env in turn.

    Raises:
        InputError: `envs` is not what `gym.make_vec` builds by default.
    """

    def __init__(
        self,
        envs: VectorEnv[Any, Any, Any],
        size: int | None = None,
        history: bool = True,
        shaping: bool = False,
        layout: str = "compact",
    ) -> None:
        self._inner = native(envs)
        super().__init__(envs)
        task = self._inner.task
        self._candidates = CandidateFeatures(task, size, history, layout)
        self._reporter = Reporter(task)
        self._shaping = shaping
        self.size = self._candidates.size
        self.features = self._candidates.names
        self.single_action_space = gym.spaces.Discrete(self.size)
        self.single_observation_space = self._candidates.space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

        self._histories = np.tile(self._candidates.empty_history, (self.num_envs, 1))
        self._outlooks: list[Outlook] = []
        if self._candidates.has_outlook:
            self._outlooks = [self._new_outlook() for _ in range(self.num_envs)]
        self._restarts = self._inner.trip_batch.states["restarts"].copy()
        self._table = _CandidateTable(task, self._candidates, self.num_envs)
        self._catch_up()

    def _new_outlook(self) -> Outlook:
        return Outlook(self._inner.task, self._candidates.onward_to, is_fleet=False)

    def _catch_up(self) -> None:
        """Find each environment's slots, and forget the history of those that began anew."""
        states = self._inner.trip_batch.states
        self._rows = self._table.rows(self._inner.trip_batch)
        anew = np.flatnonzero(states["restarts"] != self._restarts)
        if anew.size:
            self._histories[anew] = self._candidates.empty_history
            self._restarts = states["restarts"].copy()
            for env in anew.tolist() if self._outlooks else ():
                self._outlooks[env] = self._new_outlook()

    def _clocks_s(self, times_s: Floats) -> Floats:
        if self._inner.task.timed:
            return times_s.copy()
        return np.full(self.num_envs, NO_CLOCK_S)

    def _tell_outlooks(self) -> None:
        legs = self._inner.trip_batch.legs
        stops = zip(
            legs["station"].tolist(),
            legs["queue_time_s"].tolist(),
            legs["power_share"].tolist(),
            self._clocks_s(legs["arrival_s"]).tolist(),
            strict=True,
        )
        rows = zip(self._outlooks, legs["driven"], legs["stopped"], stops, strict=True)
        for outlook, driven, stopped, stop in rows:
            if driven:
                outlook.note_step()
            if stopped:
                outlook.note_stop(*stop)

    def _add_outlooks(self, clocks_s: Floats, features: Features) -> None:
        batch = self._inner.trip_batch
        learned = features[:, :, self._candidates.learned_columns]
        destinations = batch.states["destination"].tolist()
        for env, driven in enumerate(batch.legs["driven"].tolist()):
            outlook = self._outlooks[env]
            if not driven:
                outlook.note_start()
            reported = batch.outages.arrays.shown[env] if batch.outages else None
            slots = self._table.sets[self._rows.item(env)]
            outlook.describe(slots, destinations[env], clocks_s.item(env), reported, learned[env])

    def _report(self) -> tuple[Features, Info]:
        self._catch_up()
        batch = self._inner.trip_batch
        table = self._table.stacked
        features = np.repeat(self._candidates.blank[None], self.num_envs, axis=0)
        clocks_s = self._clocks_s(batch.states["clock_s"])
        _describe_all(
            table, self._rows, self._histories, self._candidates.plugs, clocks_s, features
        )
        if batch.outages:
            slots = np.arange(self.num_envs)[:, None], table.stations[self._rows]
            failures = np.zeros((self.num_envs, self.size), np.float32)
            if self._candidates.has_history:
                failures = self._histories["failures"][slots]
            reported = batch.outages.arrays.shown[slots]
            more = outage_features(reported, failures, table.spare_charge[self._rows])
            features[:, :, self._candidates.outage_columns] = more
        if self._outlooks:
            self._add_outlooks(clocks_s, features)
        infos = self._reporter.infos(batch.legs)
        infos["action_mask"] = self.action_masks().view(np.int8)
        return features.reshape(self.num_envs, -1), marked_present(infos)

    def action_masks(self) -> Bools:
        """Mark the slots that hold distinct candidates, in a row for each environment."""
        masks: Bools = self._table.stacked.mask.take(self._rows, axis=0)
        return masks

    def candidate_actions(self) -> Ints:
        """Return the wrapped environment's action for each slot."""
        actions: Ints = self._table.stacked.stops.take(self._rows, axis=0)
        return actions

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Features, Info]:
        """Start new trips.

        Args:
            seed: One seed, to which each environment adds its number, or a list.
            options: `reset_mask`, `world_seed` and `journey`.

        Returns:
            The features by environment, and the infos.
        """
        _, inner_infos = self._inner.reset(seed=seed, options=options)
        observations, infos = self._report()
        return observations, only(infos, chosen=inner_infos["_station"])

    def step(self, actions: Any) -> tuple[Features, Floats, Bools, Bools, Info]:
        """Drive to a candidate in each environment.

        Args:
            actions: A slot for each environment.

        Returns:
            The observations, rewards, terminations, truncations and infos.

        Raises:
            InputError: An action is outside the space.
        """
        episodes = self._inner.episodes
        legs = self._inner.trip_batch.legs
        table = self._table.stacked
        stops = table.stops[self._rows, episodes.checked(actions, self.size)]
        before_h = table.to_go_h[self._rows]
        rewards, terminated, truncated = episodes.advance(stops, self._inner.step_limit)

        if self._candidates.has_history:
            _note_all(self._histories, legs)
        if self._outlooks:
            self._tell_outlooks()
        if self._shaping:
            self._catch_up()
            rewards += np.where(legs["driven"], before_h - table.to_go_h[self._rows], 0.0)
        observations, infos = episodes.report_step(self._report)
        return observations, rewards, terminated, truncated, infos

    def call(self, name: str, *arguments: Any, **options: Any) -> tuple[Any, ...]:
        """Return each environment's attribute, masks or candidates.

        Args:
            name: The attribute or the method.
            arguments: For the method.
            options: For the method.

        Returns:
            A value for each environment.
        """
        if name in ("action_masks", "candidate_actions"):
            return tuple(getattr(self, name)())
        if name in ("size", "features"):
            return (getattr(self, name),) * self.num_envs
        if name == "trip_hours":
            journeys = map(self._inner.trip_batch.journey, range(self.num_envs))
            return tuple(self._candidates.at_origin(journey).to_go_h for journey in journeys)
        return self._inner.call(name, *arguments, **options)

    get_attr = call
