"""A trained model as an agent."""

import contextlib
import copy
import functools
import inspect
import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import FlattenObservation, NormalizeObservation

from ..envs.wrappers import Candidates
from ..support.arrays import Bools, Ints
from ..support.errors import InputError
from .agent import Agent, split_batch
from .moving import Env, layers, moved
from .planner import Planner
from .scaling import Scaling, Statistics, freeze, statistics_in_training


def _shape(space: Any) -> Any:
    """Describe a space without its bounds, which scaling changes."""
    if isinstance(space, gym.spaces.Dict):
        return {key: _shape(part) for key, part in space.items()}
    if isinstance(space, gym.spaces.Discrete):
        return int(space.n)
    return space.shape


def _likely_wrapper(observations: Any, actions: Any, env: Env) -> str:
    size = _shape(actions)
    plain = env.unwrapped
    if isinstance(observations, gym.spaces.Dict):
        if _shape(observations) == _shape(plain.observation_space):
            return "It looks trained with no wrapper: pass trained(model)."
    elif _shape(observations) == (gym.spaces.flatdim(plain.observation_space),):
        return "It looks trained on gym.wrappers.FlattenObservation: pass that as the wrapper."
    elif isinstance(size, int) and size <= 4096:
        for layout, history in itertools.product(("compact", "full"), (True, False)):
            offered = Candidates(plain, size, history=history, layout=layout)
            if _shape(offered.observation_space) == _shape(observations):
                options = f"size={size}, history={history}" + ', layout="full"' * (layout == "full")
                return (
                    "It looks trained on Candidates: pass trained(model, "
                    f"functools.partial(Candidates, {options}))."
                )
    return (
        "Score it on the id and options that it was trained on, with the same wrapper. For one "
        'shape on every id, train it on Candidates(layout="full").'
    )


def _check_spaces(source: Any, env: Env) -> None:
    """Check that an env has the spaces of a policy, or of the env that an agent was trained in."""
    observations = getattr(source, "observation_space", None)
    actions = getattr(source, "action_space", None)
    for name, wanted, found in (
        ("observation space", observations, env.observation_space),
        ("action space", actions, env.action_space),
    ):
        if isinstance(wanted, gym.Space) and _shape(wanted) != _shape(found):
            advice = ""
            if observations is not None and actions is not None:
                advice = _likely_wrapper(observations, actions, env)
            raise InputError(
                f"the model's {name} has the shape {_shape(wanted)}, but the environment's has "
                f"{_shape(found)}. {advice}"
            )


def _warn_of_no_scaling(finding: str) -> None:
    warnings.warn(
        f"{finding}, so trained() scales nothing. Pass vec_normalize= the statistics or their "
        "file, or False if that is right.",
        stacklevel=3,
    )


def _transforms(env: Env) -> list[Any]:
    """Return the wrappers that change an observation's values."""
    changing = [layer for layer in layers(env) if isinstance(layer, gym.ObservationWrapper)]
    return [layer for layer in changing if not isinstance(layer, FlattenObservation)]


def _freeze_statistics(env: Env, statistics: Sequence[Statistics]) -> None:
    if statistics and not _transforms(env):
        raise InputError(
            "it was trained under NormalizeObservation. Add that to its wrapper, which then gets "
            "the statistics of training."
        )
    for layer in _transforms(env):
        if isinstance(layer, NormalizeObservation):
            freeze(layer, statistics)


class _Latest(gym.Wrapper[Any, Any, Any, Any]):
    """Notes the latest observation, and that a trip has started."""

    observation: Any = None
    trip_started = True

    def reset(self, **settings: Any) -> tuple[Any, dict[str, Any]]:
        self.observation, info = self.env.reset(**settings)
        self.trip_started = True
        return self.observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        self.observation, reward, terminated, truncated, info = self.env.step(action)
        return self.observation, reward, terminated, truncated, info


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
        statistics: Sequence[Statistics] = (),  # of NormalizeObservation in training
    ) -> None:
        wrapped = wrapper(env) if wrapper else env
        if not isinstance(wrapped, gym.Env):
            raise InputError(
                f"its wrapper gives a {type(wrapped).__name__}, not a single Gymnasium env. Leave "
                "out DummyVecEnv and VecNormalize; trained() applies the model's statistics itself."
            )
        source = policy
        if isinstance(policy, Agent):
            source = policy.env
            normalizing = [w for w in layers(source) if isinstance(w, NormalizeObservation)]
            statistics = [layer.obs_rms for layer in normalizing]
            policy = moved(policy, env, wrapped)
            wrapped = policy.env
        _check_spaces(source, wrapped)

        _freeze_statistics(wrapped, statistics)
        if scaling and trained_in is not None:
            names = [type(layer).__name__ for layer in _transforms(wrapped)]
            if any(name not in trained_in for name in names):
                _warn_of_no_scaling("The wrapper seems to do VecNormalize's scaling already")
                scaling = None
        if scaling and not scaling.fits(wrapped.observation_space):
            raise InputError("its VecNormalize statistics are for other observations.")

        self._latest = _Latest(wrapped)
        super().__init__(self._latest, seed)
        self._policy = policy
        self.knows_world = getattr(policy, "knows_world", False)
        self._scaling = copy.deepcopy(scaling)
        self._takes = set(inspect.signature(policy.predict).parameters)
        self._wants_masks = "action_masks" in self._takes and not isinstance(policy, Agent)
        self._state: Any = None

    def _masks_at(self, observation: Any) -> Bools:
        """Return the masks that go with an observation, which may be of another environment."""
        latest = self._latest.observation
        masks: Bools
        if observation is latest or data_equivalence(observation, latest, exact=True):
            masks = self.env.get_wrapper_attr("action_masks")()
        elif isinstance(observation, Mapping) and "station" in observation:
            masks = Planner(self.env.unwrapped).allowed(observation)
        elif self.env.has_wrapper_attr("masks_of") and not _transforms(self.env):
            masks = self.env.get_wrapper_attr("masks_of")(observation)
        else:
            raise InputError(
                "The masks cannot be told from this observation. Drive the agent's own env, or "
                "give predict the action_masks."
            )
        return masks

    def _choose(
        self, observation: Any, state: Any, starts_trip: bool, masks: Any
    ) -> tuple[int, Any]:
        if masks is None and self._wants_masks:
            masks = self._masks_at(observation)
        offered = {"state": state, "episode_start": np.array([starts_trip]), "action_masks": masks}
        taken = {name: value for name, value in offered.items() if name in self._takes}
        if self._scaling:
            observation = self._scaling(observation)
        action, state = self._policy.predict(observation, deterministic=True, **taken)
        return int(np.asarray(action).item()), state

    def act(self, observation: Any) -> int:
        starts_trip = self._latest.trip_started
        self._latest.trip_started = False
        action, self._state = self._choose(observation, self._state, starts_trip, None)
        return action

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Ints, Any]:
        """Act on one observation or a batch.

        A caller that gives `episode_start` carries the state, as stable-baselines3's do.
        """
        batch = split_batch(observation, self.env.observation_space)
        if batch is None and episode_start is None and action_masks is None:
            return np.array(self.act(observation)), state
        singles = [observation] if batch is None else batch
        nothing = [None] * len(singles)
        starts = np.broadcast_to(False if episode_start is None else episode_start, len(singles))
        masks = nothing if action_masks is None else np.reshape(action_masks, (len(singles), -1))
        rows = zip(singles, state or nothing, starts.tolist(), masks, strict=True)
        actions, states = zip(*(self._choose(*row) for row in rows), strict=True)
        return np.array(actions[0] if batch is None else actions), states


def trained(
    model: Any, wrapper: Callable[[Any], Any] | None = None, *, vec_normalize: Any = None
) -> Callable[..., Agent]:
    """Return an agent for `compare` that follows a trained model and learns no more.

    Args:
        model: Anything with stable-baselines3's `predict`, such as an instance of an `Agent`. A
            recurrent state is carried from leg to leg, with `episode_start` at each trip's first.
        wrapper: What a single environment was wrapped in for training, such as `Candidates`. A
            `NormalizeObservation` in it gets the statistics of training, and keeps them.
        vec_normalize: A `VecNormalize`, or the path of a saved one, whose statistics scale the
            observations. By default the model's own, if it has one. `False` scales nothing.
    """
    if not hasattr(model, "predict"):
        raise InputError(f"trained() needs a model with predict(), not {model!r}.")

    trained_in = None
    if vec_normalize is None and hasattr(model, "get_vec_normalize_env"):
        vec_normalize = model.get_vec_normalize_env()
        if vec_normalize is not None:
            trained_in = ""
            with contextlib.suppress(Exception):  # Its processes may have been closed.
                trained_in = vec_normalize.env_method("__str__", indices=0)[0]
        elif getattr(model, "_last_original_obs", None) is not None:  # A loaded model's one trace
            _warn_of_no_scaling(
                "The model was trained under VecNormalize, but its statistics are not loaded"
            )
    scaling = None
    if vec_normalize not in (None, False):
        scaling = Scaling.of(vec_normalize)

    policy = model
    if not isinstance(model, Agent) and hasattr(getattr(model, "policy", None), "predict"):
        policy = model.policy  # It holds no env and no buffers, so it is quick to copy.
    return functools.partial(
        Trained,
        policy=policy,
        wrapper=wrapper,
        scaling=scaling,
        trained_in=trained_in,
        statistics=statistics_in_training(model),
    )
