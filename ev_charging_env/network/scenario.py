"""A scenario: a network, a vehicle, an origin and a destination."""

from __future__ import annotations

import bisect
import dataclasses
import hashlib
import json
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..support.arrays import Ints, frozen
from ..support.errors import InputError, check_count, check_indices, check_number
from ..support.storage import PathLike, read_archive, write_archive
from . import refit
from .geo import distance_m
from .graph import EDGE_ARRAYS, Graph, Network
from .named_vehicles import load_vehicle
from .preprocess import build_network
from .vehicle import MILD_C, Vehicle, checked_temperature_for, stored_fields

Place = int | Sequence[float]
FORMAT_VERSION = 1
MAX_PLACE_DISTANCE_M = 50_000
_GRAPH_ARRAYS = ("lat", "lon", *EDGE_ARRAYS)
#: In the provenance of roads, it marks those whose file gave their times and energies.
OWN_COSTS = "own times and energies"
_UNSTATED = Vehicle()  # told from an equal one by its identity


def is_pair(value: Any) -> bool:
    return not isinstance(value, str) and hasattr(value, "__len__") and len(value) == 2


def check_point(role: str, point: Any) -> tuple[float, float]:
    """Return `point` as (lat, lon) in degrees."""
    if not is_pair(point):
        raise InputError(f"{role} must be (lat, lon), not {point!r}.")
    return (
        check_number(f"The latitude of the {role}", point[0], -90, 90, closed=True),
        check_number(f"The longitude of the {role}", point[1], -180, 180, closed=True),
    )


def find_station(role: str, place: Place, graph: Graph) -> int:
    """Return the station with this index, or the one nearest to this (lat, lon)."""
    if isinstance(place, numbers.Number):
        return check_count(f"The {role} station", place, 0, graph.lat.size - 1)
    lat, lon = check_point(role, place)
    away_m = distance_m(lat, lon, graph.lat, graph.lon)
    if away_m.min() > MAX_PLACE_DISTANCE_M:
        message = (
            f"The {role} ({lat:g}, {lon:g}) is {away_m.min() / 1e3:,.0f} km from the nearest "
            f"station; the limit is {MAX_PLACE_DISTANCE_M / 1e3:g} km."
        )
        if distance_m(lon, lat, graph.lat, graph.lon).min() <= MAX_PLACE_DISTANCE_M:
            message += " Latitude and longitude look swapped."
        raise InputError(message)
    return int(away_m.argmin())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario:
    """A network, a vehicle, an origin and a destination, with the data's provenance.

    `roads` and `station_nodes` (each station's road node) are optional. With them, maps follow
    the roads, and the legs are found anew for another `vehicle`. Legs that were made by hand keep
    their times and energies. No station gives more than the vehicle's `max_power_w`.

    Args:
        network: The stations and legs.
        origin: A station's index, or `(lat, lon)` for the nearest station.
        destination: A station's index, or `(lat, lon)` for the nearest station.
        vehicle: By default, the one that the network was made for, or else the paper's truck.
        name: What results call it.
        roads: The road graph.
        station_nodes: Each station's node in `roads`.
        provenance: Where the data came from, as JSON can hold it.
        credits: Lines that every map shows.
        temperature_c: That of the legs. By default, the one that the network was made at, or 20.

    Raises:
        InputError: The ends are one station, or the vehicle does not fit the legs.
    """

    network: Network
    origin: int
    destination: int
    vehicle: Vehicle = _UNSTATED
    name: str = "Custom"
    roads: Graph | None = None
    station_nodes: Ints | None = None
    provenance: Mapping[str, Any] = field(default_factory=dict)
    credits: Sequence[str] = ()
    temperature_c: float | None = None

    def __post_init__(self) -> None:
        network = self.network
        for role in ("origin", "destination"):
            object.__setattr__(self, role, find_station(role, getattr(self, role), network))
        if self.origin == self.destination:
            raise InputError(
                f"The origin and the destination are the same station, {self.origin} "
                f"({network.label(self.origin)}). Choose places farther apart."
            )
        if self.roads is not None:
            nodes = np.asarray(self.station_nodes)
            check_indices("station_nodes", nodes, network.n_stations, self.roads.lat.size)
            object.__setattr__(self, "station_nodes", frozen(nodes, np.int32))
        object.__setattr__(self, "credits", tuple(map(str, self.credits)))

        self._fit_to_vehicle()
        network = self.network
        if network.energy_j.max(initial=0) > self.vehicle.battery_j:
            raise InputError(
                f"A leg takes {network.energy_j.max():.4g} J, but the battery holds "
                f"{self.vehicle.battery_j:.4g} J. Drop that leg or enlarge the battery."
            )

    def _fit_to_vehicle(self) -> None:
        """Give the roads, the legs and the stations what the vehicle makes of them."""
        network = self.network
        made_for = network.made_for
        if self.vehicle is _UNSTATED:
            object.__setattr__(self, "vehicle", made_for or Vehicle())
        vehicle = self.vehicle
        if not isinstance(vehicle, Vehicle):
            raise InputError(f"A scenario's vehicle must be a Vehicle, not {vehicle!r}.")

        temperature_c = self._checked_temperature_c()
        object.__setattr__(self, "temperature_c", temperature_c)

        is_as_warm = temperature_c == network.made_at_c
        if made_for is not None and not (made_for == vehicle and is_as_warm):
            refit.check_powers_are_known(vehicle, network.power_w, made_for)
            if refit.drives_alike(vehicle, made_for) and is_as_warm:
                network = self._network_for(vehicle.battery_j, made_for.battery_j)
            else:
                object.__setattr__(self, "roads", self._roads_for_vehicle(made_for))
                network = self._network_on_roads(vehicle.battery_j)
        if network.power_w.max() > (vehicle.max_power_w or math.inf):
            capped_w = np.minimum(network.power_w, vehicle.max_power_w or math.inf)
            network = dataclasses.replace(network, power_w=capped_w)

        if made_for is not None or self.roads is not None:
            object.__setattr__(network, "made_for", vehicle)
            object.__setattr__(network, "made_at_c", temperature_c)
        object.__setattr__(self, "network", network)

    def _checked_temperature_c(self) -> float:
        if self.temperature_c is None:
            return self.network.made_at_c if self.vehicle.feels_temperature else MILD_C
        return checked_temperature_for(self.vehicle, self.temperature_c)

    def _roads_for_vehicle(self, made_for: Vehicle) -> Graph:
        if self.roads is None:
            raise InputError(
                "These legs were found for a vehicle with another body or speed, and the scenario "
                "holds no roads to find them anew on. Give it roads and station_nodes too."
            )
        source = self.provenance.get("roads")
        if isinstance(source, Mapping) and source.get(OWN_COSTS):
            raise refit.own_costs_error()
        assert self.temperature_c is not None
        made_at_c = self.network.made_at_c
        return refit.roads_for(self.vehicle, self.temperature_c, self.roads, made_for, made_at_c)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.title}, {self.network.n_stations:,} stations>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    @property
    def title(self) -> str:
        return f"{self.network.label(self.origin)} to {self.network.label(self.destination)}"

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of all that affects a trip."""
        ends = json.dumps([self.origin, self.destination, self.vehicle.battery_j])
        digest = hashlib.sha256(ends.encode())
        for name in (*_GRAPH_ARRAYS, "power_w"):
            digest.update(getattr(self.network, name).tobytes())
        if np.any(self.network.plugs != self.network.modelled_plugs):
            digest.update(self.network.plugs.tobytes())
        if self.vehicle.charging_curve:
            digest.update(json.dumps(self.vehicle.charging_curve).encode())
        return digest.hexdigest()

    def changed(
        self,
        *,
        origin: Place | None = None,
        destination: Place | None = None,
        battery_j: float | None = None,
        vehicle: str | Vehicle | None = None,
        temperature_c: float | None = None,
    ) -> Scenario:
        """Return this scenario with other ends, another vehicle or other weather.

        Args:
            origin: A station's index, or `(lat, lon)` for the nearest station.
            destination: A station's index, or `(lat, lon)` for the nearest station.
            battery_j: The usable energy of the battery.
            vehicle: A name or a `Vehicle`. The legs are found anew.
            temperature_c: Of the air. The legs are found anew.

        Returns:
            A new scenario, or this one if nothing changes.

        Raises:
            InputError: A change cannot take effect, as the scenario lacks the roads for it.
        """
        changes: dict[str, Any] = {}
        if origin is not None:
            changes["origin"] = origin
        if destination is not None:
            changes["destination"] = destination
        if vehicle is not None:
            changes |= {"vehicle": load_vehicle(vehicle), "temperature_c": None}
        if temperature_c is not None:
            changes["temperature_c"] = temperature_c
        driven = changes.get("vehicle", self.vehicle)
        is_as_warm = temperature_c in (None, self.temperature_c)
        if self.network.made_for is None and not (driven == self.vehicle and is_as_warm):
            raise InputError(
                "This scenario's legs were made by hand, and hold only times and energies. So "
                "another vehicle or temperature cannot take effect. Build it from roads."
            )
        if battery_j is not None:
            changes["vehicle"] = dataclasses.replace(driven, battery_j=battery_j)
            if self.network.made_for is None:  # Otherwise the new scenario finds its own legs.
                new_j = changes["vehicle"].battery_j
                changes["network"] = self._network_for(new_j, self.vehicle.battery_j)
        if not changes:
            return self
        return dataclasses.replace(self, **changes)

    def _network_for(self, battery_j: float, made_for_j: float) -> Network:
        """Return the legs that fit a battery, given those that fit one of `made_for_j`."""
        network = self.network
        if battery_j <= made_for_j:
            fits = network.energy_j <= battery_j
            legs = {name: getattr(network, name)[fits] for name in EDGE_ARRAYS}
            return dataclasses.replace(network, **legs)
        if self.roads is None:
            raise InputError(
                f"battery_j={battery_j:g} is above the {made_for_j:g} J that this "
                "scenario was made for, and it holds no roads to find longer legs on."
            )
        return self._network_on_roads(battery_j)

    def _network_on_roads(self, battery_j: float) -> Network:
        assert self.roads is not None and self.station_nodes is not None
        network = self.network
        found = build_network(self.roads, self.station_nodes, network.power_w, battery_j)
        return dataclasses.replace(found, names=network.names, plugs=network.plugs)

    def unreachable_error(self, original: Scenario | None = None) -> InputError:
        """Say how far the vehicle gets, and what battery would do.

        Args:
            original: The scenario before its battery was changed, if it was.

        Returns:
            The error, to be raised.
        """
        network = self.network
        end = self.destination
        left_m = distance_m(network.lat[end], network.lon[end], network.lat, network.lon)
        closest = int(np.where(network.reachable(self.origin), left_m, np.inf).argmin())
        needed_j = (original or self).least_battery_j(self.origin, end)
        if needed_j is None:
            advice = "No battery would do: the scenario holds no way between the two."
        else:
            step = 10.0 ** (math.floor(math.log10(needed_j)) - 3)
            needed_j = math.ceil(needed_j / step) * step
            advice = f"battery_j={needed_j:.4g} ({math.ceil(needed_j / 3.6e5) / 10} kWh) would do."
        return InputError(
            f"The destination ({network.label(end)}) cannot be reached with a battery of "
            f"{self.vehicle.battery_j:.4g} J ({self.vehicle.battery_j / 3.6e6:.1f} kWh). From "
            f"{network.label(self.origin)} the vehicle gets as far as {network.label(closest)}, "
            f"{left_m[closest] / 1e3:,.1f} km short of it. {advice}"
        )

    def least_battery_j(self, origin: int, destination: int) -> float | None:
        """Return the least battery that gets between two stations, or None if none does.

        Args:
            origin: A station's index.
            destination: A station's index.

        Returns:
            Joules, or None.
        """
        origin = find_station("origin", origin, self.network)
        destination = find_station("destination", destination, self.network)
        network = self.network
        battery_j = self.vehicle.battery_j
        nodes = self.station_nodes
        while not network.reachable(origin)[destination]:
            if self.roads is None or nodes is None:
                return None
            if not self.roads.reachable(nodes[origin])[nodes[destination]]:
                return None
            battery_j *= 1.5
            network = self._network_on_roads(battery_j)
        energies_j = np.unique(network.energy_j)
        least = bisect.bisect_left(
            energies_j,
            True,
            key=lambda limit_j: network.reachable(origin, network.energy_j <= limit_j)[destination],
        )
        return float(energies_j[least])

    def save(self, path: PathLike) -> None:
        """Write the scenario to one compressed, versioned file.

        Args:
            path: The file.
        """
        arrays = {
            name: getattr(self.network, name) for name in (*_GRAPH_ARRAYS, "power_w", "plugs")
        }
        if self.roads is not None:
            arrays |= {f"road_{name}": getattr(self.roads, name) for name in _GRAPH_ARRAYS}
            arrays["station_nodes"] = self.station_nodes
        header = {
            "name": self.name,
            "origin": self.origin,
            "destination": self.destination,
            "vehicle": stored_fields(self.vehicle),
            "provenance": dict(self.provenance),
            "credits": self.credits,
            "station_names": self.network.names,
        }
        if self.temperature_c != MILD_C:
            header["temperature_c"] = self.temperature_c
        write_archive(path, "scenario", FORMAT_VERSION, header, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Scenario:
        """Read a file that `save` or `ev-charging build` wrote.

        Args:
            path: The file.

        Returns:
            The scenario.

        Raises:
            InputError: The file is missing, damaged or of a newer format.
        """
        header, arrays = read_archive(path, "scenario", FORMAT_VERSION)
        try:
            roads = None
            if "station_nodes" in arrays:
                roads = Graph(**{name: arrays[f"road_{name}"] for name in _GRAPH_ARRAYS})
            stations = {name: arrays[name] for name in (*_GRAPH_ARRAYS, "power_w")}
            stations["plugs"] = arrays.get("plugs", np.zeros(0))  # Release 1.0 stored none.
            return cls(
                network=Network(names=header["station_names"], **stations),
                origin=header["origin"],
                destination=header["destination"],
                vehicle=Vehicle(**header["vehicle"]),
                name=str(header["name"]),
                roads=roads,
                station_nodes=arrays.get("station_nodes"),
                provenance=dict(header["provenance"]),
                credits=header["credits"],
                temperature_c=header.get("temperature_c"),
            )
        except KeyError as error:
            raise InputError(f"{path} is damaged: it lacks {error}.") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {error}") from error
