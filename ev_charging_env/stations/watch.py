"""Noticing when a hidden world is read, driven in or drawn again.

A scored run puts a `WorldWatch` on its world. Every public way to a world reports here, so the
watch learns of it whichever environment, copy or model the agent went through. A watch that seals
its world refuses each use, where another only notes it.

The watch also hears of each reset of the scored environment that goes round the scoring.
"""

from __future__ import annotations

import contextlib
import contextvars
import functools
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ..support.errors import InputError


class Draw(NamedTuple):
    """One call of a `draw_world`. Equal draws share their random numbers, under any prior."""

    method: str
    seed: int
    n_stations: int


#: All the draws that went into one world. A model that builds on another makes several.
WorldId = frozenset[Draw]


class WorldWatch:
    """`first_use` says how the watched world was first used, or is empty.

    `before_reset` gets the options of each reset that an agent calls on `env` itself.
    """

    def __init__(
        self,
        world_id: WorldId,
        seals: bool,
        env: object,
        before_reset: Callable[[Mapping[str, Any] | None], None],
    ) -> None:
        self.world_id = world_id
        self.seals = seals
        self.env = env
        self.before_reset = before_reset
        self.first_use = ""
        #: True while the scoring itself is at work.
        self.is_paused = False

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Watch all threads of this process, for the length of the block."""
        _watches.append(self)
        try:
            yield
        finally:
            _watches.remove(self)


_watches: list[WorldWatch] = []
_collected: contextvars.ContextVar[set[Draw] | None] = contextvars.ContextVar("draws", default=None)


def _refusal(how: str) -> InputError:
    return InputError(f"The world is hidden from every agent in this suite, but the agent {how}.")


def note_use(world_ids: Iterable[WorldId], how: str) -> None:
    """Tell the watches that these worlds were used. `how` continues the words "the agent"."""
    for watch in _watches:
        if watch.is_paused or watch.first_use:
            continue
        if any(watch.world_id & world_id for world_id in world_ids):
            if watch.seals:
                raise _refusal(how)
            watch.first_use = how


def is_sealed(world_id: WorldId) -> bool:
    """Say whether an agent is at work from which this world is sealed off."""
    for watch in _watches:
        if watch.seals and not watch.is_paused and watch.world_id & world_id:
            return True
    return False


def refuse_if_sealed(world_id: WorldId, how: str) -> None:
    """For what is no use of a world by itself, but would lead an agent to it."""
    if is_sealed(world_id):
        raise _refusal(how)


def as_scoring_allows(
    env: object, seed: int | None, options: dict[str, Any] | None
) -> tuple[int | None, dict[str, Any] | None]:
    """Return the seed and the options that a reset is to heed.

    An agent's reset of the env that it is scored in heeds neither. It could otherwise repeat a day
    that it knows, stop the drift, or choose its journeys.
    """
    for watch in _watches:
        if watch.env is env and not watch.is_paused:
            watch.before_reset(options)
            return None, None
    return seed, options


@contextlib.contextmanager
def collecting_draws() -> Iterator[set[Draw]]:
    """Yield the draws of the block. They are no use yet, as an environment keeps them hidden."""
    draws: set[Draw] = set()
    token = _collected.set(draws)
    try:
        yield draws
    finally:
        _collected.reset(token)


def _note_draw(method: str, arguments: list[Any]) -> None:
    # A user's method may give its arguments any names.
    seeds = [int(value) for value in arguments if isinstance(value, numbers.Integral)]
    sizes = [value.n_stations for value in arguments if hasattr(value, "n_legs")]
    if not (seeds and sizes):
        return
    draw = Draw(method, seeds[0], sizes[0])
    collected = _collected.get()
    if collected is None:
        note_use([frozenset([draw])], "drew the world again from its seed")
    else:
        collected.add(draw)


def reporting(draw_world: Callable[..., Any]) -> Callable[..., Any]:
    """Return a model's `draw_world` method, made to report its calls."""
    method = draw_world.__qualname__

    @functools.wraps(draw_world)
    def reported(model: Any, *arguments: Any, **options: Any) -> Any:
        _note_draw(method, [*arguments, *options.values()])
        return draw_world(model, *arguments, **options)

    return reported
