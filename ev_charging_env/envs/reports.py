"""From the engine's legs to Gymnasium's observations and infos, as the table of fields says."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..support.arrays import Records
from ..trips.fields import FIELDS
from ..trips.task import Task

Observation = dict[str, Any]
Info = dict[str, Any]
_FLOAT32 = np.dtype(np.float32)


class Reporter:
    def __init__(self, task: Task, always_destination: bool = False) -> None:
        shown = task.shown_fields
        if always_destination:
            shown = [field for field in FIELDS if field in shown or field.needs == "journeys"]
        self._n_stations = task.network.n_stations
        self._has_outages = task.outages is not None
        self._observed = [(field, field.observed) for field in shown if field.observed]
        self._info_keys = [field.name for field in shown if field.in_info]

        # A single leg is a tuple, and is read fastest by place. Its keys come by name, those
        # that every task has first: a user's code may join the values in that order.
        places = {field.name: place for place, field in enumerate(FIELDS)}
        in_order = sorted(self._observed, key=lambda pair: (bool(pair[0].needs), pair[1].key))
        self._observed_places = [
            (observed.key, places[field.name], None if field.kind is int else observed.unit)
            for field, observed in in_order
        ]
        self._info_places = [(key, places[key]) for key in self._info_keys]

    def observation_space(self) -> spaces.Dict:
        parts: dict[str, spaces.Space[Any]] = {}
        for field, observed in self._observed:
            if field.kind is not int:
                parts[observed.key] = spaces.Box(0.0, float(observed.high), (1,), np.float32)
            else:
                parts[observed.key] = spaces.Discrete(self._n_stations)
        if self._has_outages:
            parts["reported_down"] = spaces.MultiBinary(self._n_stations)
        return spaces.Dict(parts)

    def observation(self, leg: tuple[Any, ...]) -> Observation:
        observation = {}
        for key, place, unit in self._observed_places:
            if unit is None:
                observation[key] = leg[place]
            else:
                box = np.empty(1, _FLOAT32)  # This takes half the time of np.array.
                box[0] = leg[place] / unit
                observation[key] = box
        return observation

    def info(self, leg: tuple[Any, ...]) -> Info:
        info = {}
        for key, place in self._info_places:
            info[key] = leg[place]
        return info

    def observations(self, legs: Records) -> Observation:
        observations = {}
        for field, observed in self._observed:
            values = legs[field.name]
            if field.kind is not int:
                observations[observed.key] = (values / observed.unit).astype(np.float32)[:, None]
            else:
                observations[observed.key] = values.copy()
        return observations

    def infos(self, legs: Records) -> Info:
        return {key: legs[key].copy() for key in self._info_keys}
