"""The settings that single and vector environments share, checked and resolved."""

from __future__ import annotations

import bisect
import inspect
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ..network.builtin import load_scenario
from ..network.geo import unit_vectors
from ..network.scenario import Place, Scenario
from ..network.stops import stop_graph
from ..stations.measured import MeasuredModel, StopLog
from ..stations.model import StationModel, World
from ..stations.paper_model import PaperModel
from ..stations.prior import PriorLike, as_prior
from ..support.arrays import Bools, Floats
from ..support.errors import (
    InputError,
    UnknownOptionError,
    check_array,
    check_count,
    check_number,
    unknown,
)
from ..support.storage import PathLike
from .dynamics import Moves, fill_mask

MAX_CHARGE_LEVELS = 64
HOUR_KEYS = ("drive_hours", "queue_hours", "charge_hours")


def _charge_shares(levels: int | Sequence[float] | None) -> tuple[float, ...]:
    if levels is None:
        return (1.0,)
    if isinstance(levels, str) or not isinstance(levels, Iterable):
        count = check_count("charge_levels", levels, 1, MAX_CHARGE_LEVELS)
        return tuple(level / count for level in range(1, count + 1))
    shares = {check_number("Each of charge_levels", share, high=1) for share in levels} | {1.0}
    check_count("The number of charge_levels", len(shares), 1, MAX_CHARGE_LEVELS)
    if np.any(np.diff(sorted(shares)) < 1e-6):  # A float32 observation must tell them apart.
        raise InputError(f"charge_levels must differ by at least 1e-6, unlike {sorted(shares)}.")
    return tuple(sorted(shares))


def world_seed_option(options: Mapping[str, Any] | None, *others: str) -> Any:
    """Return the `world_seed` among the options of `reset`, or None."""
    for name in options or ():
        if name not in ("world_seed", "minari_autoseed", *others):  # Minari passes its own on.
            raise unknown("reset option", name, ["world_seed", *others])
    return options.get("world_seed") if options else None


class Task:
    """A trip, its rules and its station model. `EVChargingEnv` describes the arguments."""

    def __init__(
        self,
        scenario: PathLike | Scenario | None = None,
        *,
        origin: Place | None = None,
        destination: Place | None = None,
        battery_j: float | None = None,
        charge_at_destination: bool = False,
        charge_levels: int | Sequence[float] | None = None,
        on_masked: str = "redirect",
        prior: PriorLike | None = None,
        world_prior: PriorLike | None = None,
        drift: float = 0.0,
        stop_log: PathLike | StopLog | None = None,
        station_model: StationModel | None = None,
    ) -> None:
        if scenario is None:
            raise InputError("This environment needs scenario=, a path or a Scenario.")
        if on_masked not in ("redirect", "raise"):
            raise unknown("on_masked", on_masked, ["redirect", "raise"])
        if charge_at_destination not in (True, False):
            raise InputError(
                f"charge_at_destination must be True or False, not {charge_at_destination!r}."
            )
        original = load_scenario(scenario)
        self.scenario = original.changed(
            origin=origin, destination=destination, battery_j=battery_j
        )
        self.network = network = self.scenario.network
        self.raise_on_masked = on_masked == "raise"
        self.partial = charge_levels is not None
        self.charge_shares = _charge_shares(charge_levels)
        self._between_shares = [sum(pair) / 2 for pair in itertools.pairwise(self.charge_shares)]
        self.prior = as_prior(prior)

        if station_model is None:
            station_model = PaperModel(as_prior(world_prior, self.prior), drift)
            if stop_log is not None:
                station_model = MeasuredModel(stop_log, network, station_model)
        elif not isinstance(station_model, StationModel):
            raise InputError(f"station_model must be a StationModel, not {station_model!r}.")
        elif world_prior is not None or drift or stop_log is not None:
            raise InputError("station_model replaces world_prior, drift and stop_log; give one.")
        self.model = station_model

        levels_j = tuple(share * self.scenario.vehicle.battery_j for share in self.charge_shares)
        end = self.scenario.destination
        self.stops = stops = stop_graph(network, end, levels_j, bool(charge_at_destination))
        self.start = stops.full_at(self.scenario.origin)
        if stops.lowest_level[self.scenario.origin] == stops.n_levels:
            raise self.scenario.unreachable_error(original)
        places = unit_vectors(network.lat, network.lon)
        self.moves = Moves(stops.rules, stops.legs, stops.lowest_level, places)
        self.move_parts: tuple[Any, ...] = (*stops.rules, *stops.legs, stops.lowest_level, places)

    @classmethod
    def from_settings(
        cls, scenario: PathLike | Scenario | None, settings: Mapping[str, Any]
    ) -> Task:
        known = [*inspect.signature(cls).parameters, "world_seed", "render_mode"]
        for name in settings:
            if name not in known:
                raise UnknownOptionError(
                    f"{unknown('environment option', name, known)} "
                    f"(The environment got an unexpected keyword argument {name!r}.)"
                )
        return cls(scenario, **settings)

    def observation_space(self) -> spaces.Dict:
        most = float(np.finfo(np.float32).max)
        highs = dict.fromkeys(HOUR_KEYS, most) | {"power_share": 1.0}
        if self.partial:
            highs["charge_share"] = 1.0
        boxes = {key: spaces.Box(0.0, high, (1,), np.float32) for key, high in highs.items()}
        return spaces.Dict({"station": spaces.Discrete(self.network.n_stations), **boxes})

    def stop_of(self, observation: Mapping[str, Any]) -> int:
        """Return the stop that an observation was made at."""
        station = int(observation["station"])
        if not self.partial or station == self.scenario.destination:
            return self.stops.full_at(station)
        level = bisect.bisect(self._between_shares, observation["charge_share"].item())
        return station * self.stops.n_levels + level

    def is_origin(self, observation: Mapping[str, Any]) -> bool:
        return self.stop_of(observation) == self.start

    def has_arrived(self, observation: Mapping[str, Any]) -> bool:
        return int(observation["station"]) == self.scenario.destination

    def mask_at(self, stop: int) -> Bools:
        mask = np.zeros(self.stops.n_stops, np.int8)
        fill_mask(self.moves, stop, mask)
        return mask.view(np.bool_)

    def expectations(self, world: World) -> Floats:
        """Return what regret is measured by: mean queues, mean s/J and times to go, end to end."""
        size, name = self.network.n_stations, type(world).__name__
        queue_s, s_per_j = np.array(world.mean_queue_s, float), np.array(world.mean_s_per_j, float)
        check_array(f"{name}.mean_queue_s", queue_s, size, 0)
        check_array(f"{name}.mean_s_per_j", s_per_j, size, 0)
        if (too_fast := np.flatnonzero(s_per_j * self.network.power_w < 1 - 1e-9)).size:
            raise InputError(f"{name} charges faster than rated at station {too_fast[0]}.")
        return np.concatenate([queue_s, s_per_j, self.stops.time_to_go_s(queue_s, s_per_j)])

    def impossible_stop(self, station: int, queue_s: float, power_w: float) -> InputError:
        return InputError(
            f"The world gave a queue of {queue_s!r} s and a power of {power_w!r} W at station "
            f"{station}. The queue must be finite and not negative, and the power above 0 and at "
            f"most the rated {self.network.power_w[station]:g} W."
        )

    def masked_action(self, action: int, stop: int) -> InputError:
        here = stop // self.stops.n_levels
        return InputError(
            f"Action {action} is masked at station {here} ({self.network.label(here)}). "
            "Choose among action_masks(), or use on_masked='redirect'."
        )
