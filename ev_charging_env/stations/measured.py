"""Stations whose queue and power are resampled from real stops."""

from collections.abc import Mapping

from ..network.graph import Network
from ..support.arrays import Records, record_type
from .model import StationModel, World, check_stop

MEASURED_STOP = record_type(queue_s=float, power_w=float)
#: The stops that were measured at each station that has any.
MeasuredStops = Mapping[int, Records]


class MeasuredWorld(World):
    def __init__(self, stops: MeasuredStops, others: World) -> None:
        self._stops = stops
        self._others = others
        self.mean_queue_s = others.mean_queue_s.copy()
        self.mean_s_per_j = others.mean_s_per_j.copy()
        for station, measured in stops.items():
            self.mean_queue_s[station] = measured["queue_s"].mean()
            self.mean_s_per_j[station] = (1 / measured["power_w"]).mean()

    def stop(self, station: int, seed: int) -> tuple[float, float]:
        station, seed = check_stop(station, seed, len(self.mean_queue_s))
        measured = self._stops.get(station)
        if measured is None:
            return self._others.stop(station, seed)
        row = seed % len(measured)
        return measured["queue_s"].item(row), measured["power_w"].item(row)

    def next_trip(self) -> World:
        others = self._others.next_trip()
        if others is self._others:
            return self
        return MeasuredWorld(self._stops, others)


class MeasuredModel(StationModel):
    """Each stop at a measured station is one of its real ones. The rest follow `others`."""

    def __init__(self, stops: MeasuredStops, others: StationModel) -> None:
        self._stops = stops
        self._others = others

    def draw_world(self, network: Network, seed: int) -> World:
        return MeasuredWorld(self._stops, self._others.draw_world(network, seed))
