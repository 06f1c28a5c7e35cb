"""Reaching single members of a vector env, which Gymnasium's own interface cannot.

Its `call` goes to all of them, and calls whatever can be called.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv, VectorEnv, VectorWrapper

from ...support.errors import InputError
from ..moving import layers

Envs = VectorEnv[Any, Any, Any]
Options = dict[str, Any]
Reset = tuple[Any, dict[str, Any]]


def vector_layers(envs: Envs) -> Iterator[Any]:
    while isinstance(envs, VectorWrapper):
        yield envs
        envs = envs.env
    yield envs


class Members(ABC):
    """`envs` is the vector env with all its wrappers. A member is named by its index."""

    def __init__(self, envs: Envs) -> None:
        self.envs: Any = envs  # Gymnasium's types leave out a list of seeds.

    @abstractmethod
    def get(self, name: str, members: Sequence[int]) -> list[Any]:
        """Return each one's attribute, from whichever of its wrappers has it."""

    @abstractmethod
    def set(self, name: str, value: Any, members: Sequence[int]) -> None:
        """Set an attribute on each one's outermost wrapper."""

    @abstractmethod
    def is_wrapped(self, kind: type, members: Sequence[int]) -> list[bool]: ...

    @abstractmethod
    def reset_all(self, seeds: list[Any], options: list[Options]) -> list[Reset]:
        """Reset each with its own options. Return the outcome of every reset that this took."""

    def has(self, name: str) -> bool:
        try:
            self.get(name, range(self.envs.num_envs))
        except AttributeError:
            return False
        return True

    def call(self, name: str, members: Sequence[int], *arguments: Any, **options: Any) -> list[Any]:
        return [method(*arguments, **options) for method in self.get(name, members)]


class _WithOptions(gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gym.Env[Any, Any], options: Options) -> None:
        super().__init__(env)
        self._options = options

    def reset(self, *, seed: int | None = None, options: Any = None) -> Reset:
        return self.env.reset(seed=seed, options=self._options or None)


class SyncMembers(Members):
    def __init__(self, envs: Envs, base: SyncVectorEnv) -> None:
        super().__init__(envs)
        self._singles = base.envs

    def get(self, name: str, members: Sequence[int]) -> list[Any]:
        return [self._singles[member].get_wrapper_attr(name) for member in members]

    def set(self, name: str, value: Any, members: Sequence[int]) -> None:
        for member in members:
            setattr(self._singles[member], name, value)

    def is_wrapped(self, kind: type, members: Sequence[int]) -> list[bool]:
        return [any(isinstance(w, kind) for w in layers(self._singles[m])) for m in members]

    def reset_all(self, seeds: list[Any], options: list[Options]) -> list[Reset]:
        # Gymnasium gives all the same options, so for this one call each is wrapped in its own.
        singles = list(self._singles)
        self._singles[:] = map(_WithOptions, singles, options)
        try:
            return [self.envs.reset(seed=seeds)]
        finally:
            self._singles[:] = singles


class AsyncMembers(Members):
    def __init__(self, envs: Envs, base: AsyncVectorEnv) -> None:
        super().__init__(envs)
        self._base = base
        if not base.shared_memory and base.autoreset_mode is AutoresetMode.NEXT_STEP:
            raise InputError(
                "Without shared_memory, an async env resets again after it was reset, and loses a "
                "step. Give it shared_memory=True, or autoreset_mode='SameStep'."
            )

    def _ask(self, members: Sequence[int], name: str, *arguments: Any, **options: Any) -> list[Any]:
        """Send what `AsyncVectorEnv.call` sends, but to these members alone."""
        pipes: list[Any] = [self._base.parent_pipes[member] for member in members]
        for pipe in pipes:
            pipe.send(("_call", (name, arguments, options)))
        answers = [pipe.recv() for pipe in pipes]
        if not all(succeeded for _, succeeded in answers):
            _, _, error, _ = self._base.error_queue.get()
            raise error
        return [value for value, _ in answers]

    def _require(self, name: str, members: Sequence[int]) -> None:
        """Any error ends a worker, so ask first."""
        if not all(self._ask(members, "has_wrapper_attr", name)):
            raise AttributeError(f"The environment has no attribute {name!r}.")

    def has(self, name: str) -> bool:
        return all(self._ask(range(self.envs.num_envs), "has_wrapper_attr", name))

    def get(self, name: str, members: Sequence[int]) -> list[Any]:
        self._require(name, members)
        return self._ask(members, "get_wrapper_attr", name)

    def set(self, name: str, value: Any, members: Sequence[int]) -> None:
        self._ask(members, "__setattr__", name, value)

    def call(self, name: str, members: Sequence[int], *arguments: Any, **options: Any) -> list[Any]:
        if name in ("step", "close"):
            raise InputError(f"An async env cannot {name} its members one by one.")
        self._require(name, members)
        return self._ask(members, name, *arguments, **options)

    def is_wrapped(self, kind: type, members: Sequence[int]) -> list[bool]:
        return [f"<{kind.__name__}<" in text for text in self._ask(members, "__str__")]

    def reset_all(self, seeds: list[Any], options: list[Options]) -> list[Reset]:
        if not any(options):
            return [self.envs.reset(seed=seeds)]
        masks = np.eye(self.envs.num_envs, dtype=bool)
        return [
            self.envs.reset(seed=seeds, options=own | {"reset_mask": mask})
            for own, mask in zip(options, masks, strict=True)
        ]


class NativeMembers(Members):
    """The native vector env has no single envs. Its `call` answers for them."""

    _METHODS = ("action_masks", "candidate_actions", "best_action")

    def __init__(self, envs: Envs) -> None:
        super().__init__(envs)
        # Gymnasium's vector wrappers pass no calls on.
        self._layer = next(layer for layer in vector_layers(envs) if hasattr(layer, "call"))

    def get(self, name: str, members: Sequence[int]) -> list[Any]:
        if name in ("action_space", "observation_space"):
            return [getattr(self.envs, f"single_{name}")] * len(members)
        values = self.call(name, members)  # It raises if there is no such attribute.
        if name in self._METHODS:
            return [self._method(name, member) for member in members]
        return values

    def _method(self, name: str, member: int) -> Callable[..., Any]:
        return functools.partial(self._call_one, name, member)

    def _call_one(self, name: str, member: int, *arguments: Any, **options: Any) -> Any:
        return self.call(name, [member], *arguments, **options)[0]

    def call(self, name: str, members: Sequence[int], *arguments: Any, **options: Any) -> list[Any]:
        values = self._layer.call(name, *arguments, **options)
        return [values[member] for member in members]

    def set(self, name: str, value: Any, members: Sequence[int]) -> None:
        raise InputError(
            f"The native vector env has no single envs to set {name!r} on. Give it to "
            "gym.make_vec or to set_options, or use vectorization_mode='sync'."
        )

    def is_wrapped(self, kind: type, members: Sequence[int]) -> list[bool]:
        return [False] * len(members)

    def reset_all(self, seeds: list[Any], options: list[Options]) -> list[Reset]:
        names = {name for own in options for name in own}
        by_name = {name: [own.get(name) for own in options] for name in names}
        return [self.envs.reset(seed=seeds, options=by_name or None)]


def members_of(envs: Envs) -> Members:
    base = envs.unwrapped
    if isinstance(base, SyncVectorEnv):
        return SyncMembers(envs, base)
    if isinstance(base, AsyncVectorEnv):
        return AsyncMembers(envs, base)
    return NativeMembers(envs)
