"""`Candidates` for the native vector environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from .env import Info
from .offers import Features, Offers, describe, note_stop
from .task import Task
from .trip_batch import JOURNEY
from .vector import final_infos, marked_present, native, only


@kernel
def _note_all(
    totals: Floats, seen: Features, stopped: Bools, stations: Ints, queue_s: Floats, shares: Floats
) -> None:
    for env in range(len(stopped)):
        if stopped[env]:
            note_stop(totals[env], seen[env], stations[env], queue_s[env], shares[env])


@kernel
def _describe_all(
    rows: Ints,
    stations: Ints,
    drive_s: Floats,
    public: Features,
    seen: Features,
    plugs: Features,
    clocks_s: Floats,
    out: Features,
) -> None:
    for env, row in enumerate(rows):
        describe(
            stations[row], drive_s[row], public[row], seen[env], plugs, clocks_s[env], out[env]
        )


class _SlotTable:
    """The slots of the places that have been reached, as one array for each field of `Slots`."""

    def __init__(self, task: Task, offers: Offers, num_envs: int) -> None:
        self._task, self._offers, self._used = task, offers, 1
        # By journey and stop; 0 until it is reached.
        self._rows = np.zeros((len(task.journeys), task.n_stops), np.int32)
        size = 1 + min(self._rows.size, offers.most_held) + num_envs
        self._fields: list[NDArray[Any]] = [
            np.zeros((size, *np.shape(field)), np.asarray(field).dtype)
            for field in offers.at(task.journeys[0], task.n_levels * (task.journeys[0][0] + 1) - 1)
        ]
        self.stops, self.stations, self.drive_s, self.public, self.mask, self.to_go_h = self._fields

    def rows(self, journeys: Ints, stops: Ints) -> Ints:
        """Return the rows of these places. They hold until the next call."""
        if self._used + len(stops) > len(self.stops):
            self._rows, self._used = np.zeros(self._rows.shape, np.int32), 1
        for env in np.flatnonzero(self._rows[journeys, stops] == 0):
            journey, stop = journeys.item(env), stops.item(env)
            if not self._rows[journey, stop]:
                slots = self._offers.at(self._task.journeys[journey], stop)
                for field, values in zip(self._fields, slots, strict=True):
                    field[self._used] = values
                self._rows[journey, stop], self._used = self._used, self._used + 1
        return self._rows[journeys, stops].astype(np.int64)


class VectorCandidates(VectorWrapper):
    """`Candidates` for what `gym.make_vec` builds, with the same trajectories, in compiled code.

    Each environment has a history of its own.

    >>> envs = VectorCandidates(gym.make_vec("EVCharging-Toy-v0", 3, world_seed=[0, 1, 2]), size=8)
    >>> envs.reset(seed=0)[0].shape
    (3, 80)
    """

    def __init__(
        self,
        envs: VectorEnv[Any, Any, Any],
        size: int = 16,
        history: bool = True,
        shaping: bool = False,
    ) -> None:
        self._inner = inner = native(envs)
        super().__init__(envs)
        self._offers = offers = Offers(inner.task, size, history)
        self.size, self.features, self._shaping = offers.size, offers.names, shaping
        self.single_action_space = gym.spaces.Discrete(self.size)
        self.single_observation_space = offers.space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(offers.space, self.num_envs)
        self._seen = np.tile(offers.unseen, (self.num_envs, 1, 1))
        self._totals, self._restarts = np.zeros(self._seen.shape), inner._batch.restarts.copy()
        self._table = _SlotTable(inner.task, offers, self.num_envs)
        self._locate()

    def _locate(self) -> None:
        batch = self._inner._batch
        self._rows = self._table.rows(batch.rows[JOURNEY], self._inner._stops)
        if (anew := np.flatnonzero(batch.restarts != self._restarts)).size:
            self._totals[anew], self._seen[anew] = 0, self._offers.unseen
            self._restarts = batch.restarts.copy()

    def _report(self, infos: Info) -> tuple[Features, Info]:
        table, offers = self._table, self._offers
        self._locate()
        out = np.empty((self.num_envs, *offers.shape), np.float32)
        slots = self._rows, table.stations, table.drive_s, table.public
        _describe_all(*slots, self._seen, offers.plugs, self._inner._batch.clocks_s, out)
        infos["action_mask"] = self.action_masks().view(np.int8)
        return out.reshape(self.num_envs, -1), marked_present(infos)

    def action_masks(self) -> Bools:
        """Mark the slots that hold distinct candidates, in a row for each environment."""
        return self._table.mask.take(self._rows, axis=0)

    def candidate_actions(self) -> Ints:
        """Return the wrapped environment's action for each slot."""
        return self._table.stops.take(self._rows, axis=0)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Features, Info]:
        chosen = self._inner.reset(seed=seed, options=options)[1]["_station"]
        observations, infos = self._report(self._inner._infos())
        return observations, only(infos, chosen)

    def step(self, actions: Any) -> tuple[Features, Floats, Bools, Bools, Info]:
        inner, table, moving = self._inner, self._table, ~self._inner._ended
        slots = inner._checked(actions, self.size)
        before_h = table.to_go_h[self._rows]
        rewards, terminated, truncated = inner._advance(table.stops[self._rows, slots])
        infos = inner._infos()
        if self._offers.history:
            stopped = moving if inner.task.charge_at_destination else moving & ~terminated
            stations = infos["station"]
            shares = infos["power_w"] / inner.network.power_w[stations]
            _note_all(self._totals, self._seen, stopped, stations, infos["queue_time_s"], shares)
        observations, infos = self._report(infos)
        if self._shaping:
            rewards += moving * (before_h - table.to_go_h[self._rows])
        if inner._mode is AutoresetMode.SAME_STEP and inner._ended.any():
            ends = final_infos(observations, infos, inner._restart_ended())
            observations, infos = self._report(inner._infos())
            infos |= ends
        return observations, rewards, terminated, truncated, infos

    def call(self, name: str, *arguments: Any, **options: Any) -> tuple[Any, ...]:
        """Return each environment's attribute, masks or candidates."""
        if name in ("action_masks", "candidate_actions"):
            return tuple(getattr(self, name)())
        if name in ("size", "features"):
            return (getattr(self, name),) * self.num_envs
        return self._inner.call(name, *arguments, **options)

    get_attr = call
