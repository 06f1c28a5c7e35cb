"""The runs of a comparison, read run by run so that memory stays flat."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..support.arrays import Floats
from ..support.errors import InputError, unknown
from .folder import ResultFolder
from .records import TRIP, Failure, Run
from .summary import FLEET_COLUMNS, OUTAGE_COLUMNS, SUMMARY_COLUMNS, agent_figures, run_figures

KEY_COLUMNS = ["env", "agent", "world", "trip"]
_STATION_COLUMNS = ["agent", "world", "station", "visits", "regret_s", "best"]


class Finished(NamedTuple):
    agent: str
    world: int
    run: Run


class RunTables:
    """The runs of a result folder, and the tables that follow from them."""

    def __init__(
        self, store: ResultFolder, failures: Sequence[Failure] = (), remarks: Sequence[str] = ()
    ) -> None:
        self.folder = store.given_path
        self.failures = list(failures)
        self.manifest = store.manifest
        self.env: str = store.manifest["settings"]["env"]
        self.agents: list[str] = store.manifest["agents"]
        self.worlds: list[int] = store.manifest["worlds"]
        self.baseline: str = store.manifest["baseline"]
        self.remarks = list(remarks)
        self._source: ResultFolder | list[Finished] = store
        # What finishes later, while another process fills the folder, would unsettle the tables.
        self._stored = {agent: set(store.worlds_on_disk(agent)) for agent in self.agents}
        for failure in self.failures:  # It may have been meant to replace an outdated run.
            self._stored[failure.agent].discard(failure.world)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_source": list(self.finished())}

    def finished(self, *agents: str) -> Iterator[Finished]:
        """Yield the finished runs of these agents, or of all.

        Args:
            agents: Their labels.

        Returns:
            For each run: its agent, its world and its records.
        """
        for agent in agents or self.agents:
            if isinstance(self._source, list):
                yield from (held for held in self._source if held.agent == agent)
                continue
            for world in self.worlds:
                if world in self._stored[agent]:
                    yield Finished(agent, world, self._load(self._source, agent, world))

    def _load(self, store: ResultFolder, agent: str, world: int) -> Run:
        run = store.load(agent, world)
        if run is None:
            raise InputError(
                f"The run of {agent} in world {world} is no longer in {store.path}. If the folder "
                "was moved, open it with load_results."
            )
        return run

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its cumulative regret, means per trip, and wall time."""
        rows = [
            {"env": self.env, "agent": agent, "world": world, **run_figures(run)}
            for agent, world, run in self.finished()
        ]
        if not rows:
            return pd.DataFrame(columns=["env", "agent", "world"])
        return pd.DataFrame(rows)

    @cached_property
    def trip_columns(self) -> tuple[str, ...]:
        """The names of what is recorded of each trip."""
        kinds = (run.trips.dtype for _, _, run in self.finished())
        return next(kinds, TRIP).names or ()

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each trip, as in `trips.csv`."""
        frames = []
        for agent, world, run in self.finished():
            numbers = np.arange(1, len(run.trips) + 1)
            frame = pd.DataFrame(run.trips)
            frames.append(frame.assign(env=self.env, agent=agent, world=world, trip=numbers))
        if not frames:
            return pd.DataFrame(columns=[*KEY_COLUMNS, *self.trip_columns])
        return pd.concat(frames, ignore_index=True)[[*KEY_COLUMNS, *self.trip_columns]]

    @cached_property
    def stations(self) -> pd.DataFrame:
        """A row for each station that a run reached, or that lay on a trip's `best` route.

        A leg's regret goes to the station where it ends, so a run's rows sum to its regret.
        """
        frames = []
        for agent, world, run in self.finished():
            if run.stations is None:
                raise InputError(
                    f"These results lack regret by station: the run of {agent} in world {world} "
                    "is from a release before 1.2, which did not record it. Run the comparison "
                    "into a new folder to get it."
                )
            frame = pd.DataFrame(run.stations)
            frames.append(frame.assign(agent=agent, world=world, best=frame["best_trips"] > 0))
        if not frames:
            return pd.DataFrame(columns=_STATION_COLUMNS)
        return pd.concat(frames, ignore_index=True)[_STATION_COLUMNS]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each agent, as in `summary.csv`."""
        by_agent = {name: runs.set_index("world") for name, runs in self.runs.groupby("agent")}
        shared = self.manifest["settings"] | {"baseline": self.baseline}
        rows = []
        for agent in self.agents:
            if agent in by_agent:
                figures = agent_figures(by_agent[agent], by_agent.get(self.baseline))
                rows.append(shared | figures | {"agent": agent})
        more: list[str] = []
        if self.of_a_fleet:
            more += FLEET_COLUMNS
        if "strandings_per_1000" in self.runs:
            more += OUTAGE_COLUMNS
        return pd.DataFrame(rows, columns=[*SUMMARY_COLUMNS, *more])

    @property
    def has_map_for_each_world(self) -> bool:
        """Whether the worlds have scenarios of their own, and so other stations."""
        return self.manifest["settings"].get("scenario_sha256", "") is None

    @property
    def of_a_fleet(self) -> bool:
        """Whether each trip is a fleet's day, and sums over its vehicles."""
        return "vehicles" in self.runs

    def regret_curve(self, agent: str) -> tuple[Floats, Floats]:
        """Return the mean cumulative regret after each trip, and its standard error.

        The mean is NaN if no run finished, and the error unless two did.

        Args:
            agent: The agent's label.

        Returns:
            Two arrays of seconds, by trip.

        Raises:
            InputError: No agent has that label.
        """
        if agent not in self.agents:
            raise unknown("agent", agent, self.agents)
        n_trips = self.manifest["settings"]["trips"]
        total = np.zeros(n_trips)
        squares = np.zeros(n_trips)
        count = 0
        for finished in self.finished(agent):
            curve = finished.run.trips["regret_s"].cumsum()
            total += curve
            squares += curve**2
            count += 1
        not_known = np.full(n_trips, np.nan)
        if count == 0:
            return not_known, not_known.copy()
        mean = total / count
        if count == 1:
            return mean, not_known
        variance = np.maximum(squares - total * mean, 0) / (count - 1)
        return mean, np.sqrt(variance / count)
