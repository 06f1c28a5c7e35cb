"""Checks that a world keeps its side of the contract."""

import zlib

import numpy as np

from ..network.charging import StationCosts
from ..network.graph import Network
from ..stations.model import StationModel, World
from ..stations.paper_model import PaperModel, PaperWorld
from ..support.arrays import Floats
from ..support.errors import InputError, as_floats, check_array


def _depth(world: World, method: str) -> int:
    """Return how far up from the world itself a method is defined."""
    owners = [world, *type(world).__mro__]
    return next(n for n, owner in enumerate(owners) if method in getattr(owner, "__dict__", ()))


def _has_own(world: World, method: str) -> bool:
    return getattr(getattr(world, method), "__func__", None) is not getattr(World, method)


def _check_methods(world: World, timed: bool) -> None:
    name = type(world).__name__
    if not _has_own(world, "stop") and not _has_own(world, "stop_at"):
        raise InputError(f"{name} must define stop(station, seed) or stop_at(station, seed, hour).")
    if timed and _has_own(world, "stop_at") and _depth(world, "stop") < _depth(world, "stop_at"):
        raise InputError(
            f"{name} replaces stop, but under a timed model its inherited stop_at is called. "
            "Replace stop_at too."
        )


def _read(world: World, attribute: str) -> Floats:
    name = f"{type(world).__name__}.{attribute}"
    if not hasattr(world, attribute):
        raise InputError(f"{name} is missing. Regret is computed from it.")
    return as_floats(name, getattr(world, attribute))


def _waits_by_part_of_day_s(world: World, size: int) -> Floats:
    name = f"{type(world).__name__}.mean_queue_s"
    waits_s = _read(world, "mean_queue_s")
    if waits_s.ndim == 1 and not _has_own(world, "stop_at"):  # The hour cannot matter.
        waits_s = waits_s[:, None]
    if waits_s.ndim != 2 or len(waits_s) != size or waits_s.size == 0:
        raise InputError(
            f"Under a timed model, {name} must have the shape ({size}, k), for the mean wait in "
            f"each k-th of the day. Its shape is {waits_s.shape}."
        )
    for extreme_s in (waits_s.min(axis=1), waits_s.max(axis=1)):
        check_array(name, extreme_s, size, 0)
    if np.ptp(waits_s, axis=1).any() and not _has_own(world, "stop_at"):
        raise InputError(
            f"{name} changes with the hour, but its stop(station, seed) is not told the hour. "
            "Write stop_at(station, seed, hour) instead."
        )
    return waits_s


def _steady_waits_s(world: World, size: int) -> Floats:
    name = f"{type(world).__name__}.mean_queue_s"
    waits_s = _read(world, "mean_queue_s")
    if waits_s.ndim == 2 and len(waits_s) == size:
        raise InputError(
            f"{name} must hold {size} values, but its shape is {waits_s.shape}. For waits by the "
            "time of day, set timed = True on the station model."
        )
    check_array(name, waits_s, size, 0)
    return waits_s


def checked_means(world: World, network: Network, timed: bool) -> StationCosts:
    """Return a world's mean costs. With a clock, the waits have a column for each part of a day."""
    _check_methods(world, timed)
    name = type(world).__name__
    size = network.n_stations
    queue_s = _waits_by_part_of_day_s(world, size) if timed else _steady_waits_s(world, size)
    s_per_j = _read(world, "mean_s_per_j")
    check_array(f"{name}.mean_s_per_j", s_per_j, size, 0)
    too_fast = np.flatnonzero(s_per_j * network.power_w < 1 - 1e-9)
    if too_fast.size:
        raise InputError(f"{name} charges faster than rated at station {too_fast[0]}.")
    return StationCosts(queue_s, s_per_j)


def _inner_worlds(world: World) -> list[World]:
    parts = getattr(world, "__dict__", {}).values()
    return [part for part in parts if isinstance(part, World) and part is not world]


def _check_drift_is_passed_on(world: World, model: StationModel) -> None:
    if _has_own(world, "next_trip"):
        return
    name = type(world).__name__
    if hasattr(model, "next_trip") and not isinstance(model, World):
        raise InputError(f"{type(model).__name__}.next_trip is never called. Move it to {name}.")
    model_drifts = isinstance(model, PaperModel) and model.drift > 0
    if model_drifts or any(inner.next_trip() is not inner for inner in _inner_worlds(world)):
        raise InputError(
            f"{name} is built on a world that drifts, but has no next_trip, so it would stand "
            f"still. Give it one that returns a new {name} around the inner world's next_trip()."
        )


def _check_means_are_the_stops(world: PaperWorld) -> None:
    for name in ("mean_queue_s", "mean_s_per_j"):
        if not np.array_equal(getattr(world, name), world.stations[name]):
            raise InputError(
                f"This world's {name} was replaced, but its stops still follow the old one. Wrap "
                "the world in one of your own, which changes its stops too."
            )


def check_users_world(world: World, model: StationModel) -> None:
    """Refuse a world that would drop or contradict what its model was given."""
    if not isinstance(world, World):
        raise InputError(f"draw_world and next_trip must return a World, not {world!r:.80}.")
    _check_drift_is_passed_on(world, model)
    if type(world) is PaperWorld:
        _check_means_are_the_stops(world)


def fingerprint(world: World) -> int:
    """Return a number that changes if the world's means do."""
    means = [np.asarray(world.mean_queue_s), np.asarray(world.mean_s_per_j)]
    return zlib.crc32(b"".join(values.tobytes() for values in means))
