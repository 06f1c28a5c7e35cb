"""A trained model as an agent."""

import contextlib
import copy
import functools
import inspect
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import OrderEnforcing, PassiveEnvChecker, TimeLimit

from ..envs.wrappers import Candidates
from ..support.errors import InputError
from .agent import Agent
from .scaling import Scaling

Env = gym.Env[Any, Any]


def _layers(env: Env) -> Iterator[Any]:
    while isinstance(env, gym.Wrapper):
        yield env
        env = env.env
    yield env


def _moved(agent: Agent, env: Env, wrapped: Env) -> Agent:
    """Return a copy of an agent in which the scoring env stands wherever its own did.

    Its wrappers give way to those of their kind in `wrapped`. If there are none, they are kept.
    """
    *wrappers, base = _layers(agent.env)
    swaps: dict[int, Any] = {id(base): env.unwrapped}
    by_kind = {type(layer): layer for layer in _layers(wrapped)}
    for layer in wrappers:
        if isinstance(layer, TimeLimit | OrderEnforcing | PassiveEnvChecker):
            swaps[id(layer)] = env if layer.action_space is base.action_space else wrapped
        elif wrapped is not env:
            swaps[id(layer)] = by_kind.get(type(layer), wrapped)
    if hasattr(base, "task"):
        ours, theirs = base.task, env.get_wrapper_attr("task")
        swaps |= {id(ours): theirs, id(ours.network): theirs.network}
        if not np.array_equal(ours.network.lat, theirs.network.lat):
            raise InputError("it was trained on other stations than those that it is scored on.")
    moved = copy.deepcopy(agent, dict(swaps))
    if moved.env is env.unwrapped or wrapped is not env:
        moved.env = wrapped
    elif not any(layer is env for layer in _layers(moved.env)):
        [*_layers(moved.env)][-2].env = env
    return moved


def _shape(space: Any) -> Any:
    """Describe a space without its bounds, which scaling changes."""
    if isinstance(space, gym.spaces.Dict):
        return {key: _shape(part) for key, part in space.items()}
    return int(space.n) if isinstance(space, gym.spaces.Discrete) else space.shape


def _likely_wrapper(observations: Any, actions: Any, env: Env) -> str:
    size, plain = _shape(actions), env.unwrapped
    if isinstance(observations, gym.spaces.Dict):
        if _shape(observations) == _shape(plain.observation_space):
            return "It looks trained with no wrapper: pass trained(model)."
    elif _shape(observations) == (gym.spaces.flatdim(plain.observation_space),):
        return "It looks trained on gym.wrappers.FlattenObservation: pass that as the wrapper."
    elif isinstance(size, int) and size <= 4096:
        for history in (True, False):
            if _shape(Candidates(plain, size, history=history).observation_space) == _shape(
                observations
            ):
                return (
                    "It looks trained on Candidates: pass trained(model, "
                    f"functools.partial(Candidates, size={size}, history={history}))."
                )
    return "Score it on the id and options that it was trained on, with the same wrapper."


def _doubt(finding: str) -> None:
    warnings.warn(
        f"{finding}, so trained() scales nothing. Pass vec_normalize= the statistics or their "
        "file, or False if that is right.",
        stacklevel=3,
    )


class Trained(Agent):
    """Follows a policy's deterministic `predict`, with the masks and the state if it takes them."""

    trained_beforehand = True

    def __init__(
        self,
        env: Env,
        seed: int = 0,
        *,
        policy: Any,
        wrapper: Callable[[Any], Any] | None = None,
        scaling: Scaling | None = None,
        trained_in: str | None = None,  # the wrappers of training, if `scaling` was not asked for
    ) -> None:
        wrapped = wrapper(env) if wrapper else env
        if not isinstance(wrapped, gym.Env):
            raise InputError(
                f"its wrapper gives a {type(wrapped).__name__}, not a single Gymnasium env. Leave "
                "out DummyVecEnv and VecNormalize; trained() applies the model's statistics itself."
            )
        source = policy
        if isinstance(policy, Agent):
            source, policy = policy.env, _moved(policy, env, wrapped)
            wrapped = policy.env
        super().__init__(wrapped, seed)
        self._check_spaces(source)
        changing = [type(w) for w in _layers(wrapped) if isinstance(w, gym.ObservationWrapper)]
        names = {kind.__name__ for kind in changing} - {"FlattenObservation"}
        if scaling and trained_in is not None and any(name not in trained_in for name in names):
            _doubt("The wrapper seems to do VecNormalize's scaling already")
            scaling = None
        if scaling and not scaling.fits(wrapped.observation_space):
            raise InputError("its VecNormalize statistics are for other observations.")
        self._policy, self._scaling = policy, scaling
        self._takes = set(inspect.signature(policy.predict).parameters)
        self._state: Any = None
        self.env = self._starts = _Starts(wrapped)

    def _check_spaces(self, source: Any) -> None:
        names = ("observation_space", "action_space")
        wanted = [getattr(source, name, None) for name in names]
        for name, space in zip(names, wanted, strict=True):
            if isinstance(space, gym.Space) and _shape(space) != _shape(getattr(self.env, name)):
                advice = (
                    _likely_wrapper(wanted[0], wanted[1], self.env)
                    if all(w is not None for w in wanted)
                    else ""
                )
                raise InputError(
                    f"the model's {name.replace('_', ' ')} has the shape {_shape(space)}, but the "
                    f"environment's has {_shape(getattr(self.env, name))}. {advice}"
                )

    def act(self, observation: Any) -> int:
        starts, self._starts.pending = self._starts.pending, False
        offered = {"state": self._state, "episode_start": np.array([starts])}
        if "action_masks" in self._takes:
            offered["action_masks"] = self.env.get_wrapper_attr("action_masks")()
        action, self._state = self._policy.predict(
            self._scaling(observation) if self._scaling else observation,
            deterministic=True,
            **{name: value for name, value in offered.items() if name in self._takes},
        )
        return int(np.asarray(action).item())


class _Starts(gym.Wrapper[Any, Any, Any, Any]):
    """Notes that a trip has started."""

    pending = True

    def reset(self, **settings: Any) -> tuple[Any, dict[str, Any]]:
        self.pending = True
        return self.env.reset(**settings)


def trained(
    model: Any, wrapper: Callable[[Any], Any] | None = None, *, vec_normalize: Any = None
) -> Callable[..., Agent]:
    """Return an agent for `compare` that follows a trained model and learns no more.

    Args:
        model: Anything with stable-baselines3's `predict`, such as an instance of an `Agent`. A
            recurrent state is carried from leg to leg, with `episode_start` at each trip's first.
        wrapper: What a single environment was wrapped in for training, such as `Candidates`.
        vec_normalize: A `VecNormalize`, or the path of a saved one, whose statistics scale the
            observations. By default the model's own, if it has one. `False` scales nothing.
    """
    if not hasattr(model, "predict"):
        raise InputError(f"trained() needs a model with predict(), not {model!r}.")
    trained_in = None
    if vec_normalize is None and hasattr(model, "get_vec_normalize_env"):
        if (vec_normalize := model.get_vec_normalize_env()) is not None:
            trained_in = ""
            with contextlib.suppress(Exception):  # Its processes may have been closed.
                trained_in = vec_normalize.env_method("__str__", indices=0)[0]
        elif model._last_original_obs is not None:
            _doubt("The model was trained under VecNormalize, but its statistics are not loaded")
    scaling = None if vec_normalize in (None, False) else Scaling.of(vec_normalize)
    policy = model if isinstance(model, Agent) else getattr(model, "policy", model)
    policy = policy if hasattr(policy, "predict") else model
    return functools.partial(
        Trained, policy=policy, wrapper=wrapper, scaling=scaling, trained_in=trained_in
    )
