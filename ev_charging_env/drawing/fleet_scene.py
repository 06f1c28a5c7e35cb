"""Where a fleet's vehicles are at any moment of its day so far."""

from typing import NamedTuple

import numpy as np

from ..fleet.simulator import Fleet
from ..network.graph import Network
from ..support.arrays import Bools, Floats, Ints
from .itinerary import time_of_day

_MOST_LISTED = 10


class Census(NamedTuple):
    """Each marks the legs of a scene that are so at one moment."""

    driving: Bools
    queueing: Bools
    charging: Bools
    arrived: Bools


class Scene(NamedTuple):
    """The arrays have an entry for each leg."""

    n_vehicles: int
    tail: Ints
    head: Ints
    is_last: Bools
    departed_s: Floats
    arrival_s: Floats
    start_s: Floats
    end_s: Floats
    driven_to: Ints  # It is not `head` if the vehicle was then towed.
    driven_s: Floats  # when it got there
    failed: Bools

    @classmethod
    def of(cls, fleet: Fleet) -> "Scene":
        legs, entries = fleet.log()
        return cls(
            n_vehicles=fleet.settings.vehicles,
            tail=entries["tail"].copy(),
            head=legs["station"].copy(),
            is_last=legs["arrived"].copy(),
            departed_s=entries["departed_s"].copy(),
            arrival_s=legs["arrival_s"].copy(),
            start_s=entries["start_s"].copy(),
            end_s=entries["end_s"].copy(),
            driven_to=np.where(legs["failed"], legs["failed_station"], legs["station"]),
            driven_s=legs["arrival_s"] - legs["tow_time_s"],
            failed=legs["failed"].copy(),
        )

    def at(self, now_s: float) -> Census:
        return Census(
            driving=(self.departed_s <= now_s) & (now_s < self.driven_s),
            queueing=(self.arrival_s <= now_s) & (now_s < self.start_s),
            charging=(self.start_s <= now_s) & (now_s < self.end_s),
            arrived=self.is_last & (self.arrival_s <= now_s),
        )

    def failed_by(self, now_s: float) -> Bools:
        """Mark the legs whose stop has failed so far."""
        return self.failed & (self.driven_s <= now_s)

    def stranded_at(self, now_s: float) -> Bools:
        """Mark the legs whose vehicle waits for a tow, or is being towed."""
        return (self.driven_s <= now_s) & (now_s < self.arrival_s)

    def waited_s(self, now_s: float) -> float:
        """Return all the waiting so far."""
        return float(np.maximum(np.minimum(self.start_s, now_s) - self.arrival_s, 0).sum())


def describe(network: Network, scene: Scene, now_s: float) -> str:
    """Return a fleet as text, with its longest queues."""
    census = scene.at(now_s)
    counts = ", ".join(f"{legs.sum()} {name}" for name, legs in census._asdict().items())
    lines = [f"{time_of_day(now_s)}: {counts}, of {scene.n_vehicles:,} vehicles"]
    if scene.failed_by(now_s).any():
        n_stranded = scene.stranded_at(now_s).sum()
        lines.append(f"{scene.failed_by(now_s).sum():>5} failed stops; {n_stranded} stranded now")
    queues = np.bincount(scene.head[census.queueing])
    for station in np.argsort(-queues, kind="stable")[:_MOST_LISTED].tolist():
        if queues[station]:
            where = f"{network.plugs[station]} plugs at {network.label(station)}"
            lines.append(f"{queues[station]:>5} queueing for {where}")
    return "\n".join(lines) + "\n"
