"""The contract that every registered id meets."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib
import stable_baselines3 as sb3
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import drive, quick_options
from stable_baselines3.common import env_checker

from ev_charging_agents import Static
from ev_charging_env.envs.registration import env_ids


@pytest.fixture(params=env_ids())
def spec(request):
    return request.param, quick_options(request.param)


@pytest.mark.slow
def test_gymnasiums_checker_passes_without_a_warning(spec):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(spec[0], **spec[1]).unwrapped)
    assert gym.spec(spec[0]).to_json()


@pytest.mark.slow
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_trip_carries_on_alike(spec, clone):
    env = gym.make(spec[0], **spec[1])
    env.reset(seed=1)
    env.step(0)
    twin = clone(env)
    for action in (3, 7):
        assert data_equivalence(env.step(action), twin.step(action), exact=True)
        assert data_equivalence(env.reset(), twin.reset(), exact=True)


@pytest.mark.slow
def test_sync_and_async_vector_envs_agree(spec):
    outcomes = []
    for mode in ("sync", "async"):
        envs = gym.make_vec(spec[0], 2, vectorization_mode=mode, **spec[1])
        envs.reset(seed=0)
        outcomes.append([envs.step([step % 20, 19 - step % 20]) for step in range(30)])
        envs.close()
    assert data_equivalence(tuple(outcomes[0]), tuple(outcomes[1]), exact=True)


def test_every_info_has_the_same_keys_and_types(spec):
    env = gym.make(spec[0], **spec[1])
    first = env.reset(seed=0)[1]
    assert set(first) == {
        *("station", "drive_time_s", "queue_time_s", "charge_time_s", "energy_j", "power_w"),
        *("redirected", "action_mask", "regret_s"),
        *(("hour", "arrival_hour") if "demand" in env.spec.kwargs else ()),
        *(("overhead_time_s",) if "stop_overhead_s" in env.spec.kwargs else ()),
        *(("failed", "stranded") if "Outages" in spec[0] else ()),
        *(("hour", "arrival_hour", "vehicle") if "Fleet" in spec[0] else ()),
    }
    for info in drive(env, Static(env), 1)[0]:
        assert all(type(info[key]) is type(value) for key, value in first.items())
        assert info["action_mask"].dtype == np.int8
        assert info["action_mask"].any()
    assert env.unwrapped.action_masks().dtype == bool


SMALL = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}


@pytest.mark.slow
@pytest.mark.parametrize("env_id", env_ids())
def test_the_ordinary_lines_work_on_every_id(env_id, tmp_path):
    env = gym.make(env_id, **quick_options(env_id))
    with warnings.catch_warnings(action="error"):
        env_checker.check_env(env)
    dqn = {"buffer_size": 100, "learning_starts": 8}
    for algorithm, settings in ((sb3.PPO, SMALL), (sb3.DQN, dqn), (sb3_contrib.MaskablePPO, SMALL)):
        model = algorithm("MultiInputPolicy", env, **settings).learn(32)
        model.save(tmp_path / "model")
        observation = env.reset(seed=0)[0]
        pair = (model, algorithm.load(tmp_path / "model"))
        assert len({int(m.predict(observation, deterministic=True)[0]) for m in pair}) == 1
