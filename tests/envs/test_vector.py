"""The native vector env, against Gymnasium's SyncVectorEnv over single envs."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from helpers import EVERYTHING, JOURNEYS, assert_same, make

from ev_charging_env import InputError

TOY = "EVCharging-Toy-v0"


@pytest.mark.slow
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("worlds", [[3] * 4, [0, 1, 1, 2]])
@pytest.mark.parametrize(
    "options",
    [
        *({}, {"charge_levels": 3}, {"charge_at_destination": True}, {"drift": 0.2}),
        *({"demand": "holiday"}, {"journeys": JOURNEYS, "drift": 0.2}, EVERYTHING),
    ],
)
def test_trajectories_equal_those_of_single_envs(mode, worlds, options):
    options = options | {"max_episode_steps": 7}
    native = gym.make_vec(TOY, 4, world_seed=worlds, masks=True, autoreset_mode=mode, **options)
    singles = [lambda seed=seed: make(world_seed=seed, **options) for seed in worlds]
    plain, rng = SyncVectorEnv(singles, autoreset_mode=mode), np.random.RandomState(0)
    assert native.observation_space == plain.observation_space
    ends = np.zeros(2)
    for reset in ({"seed": 5}, {}, {"options": {"world_seed": 9}}, {"seed": [1, None, 3, None]}):
        assert_same(native.reset(**reset), plain.reset(**reset))
        for _ in range(40):
            actions = rng.randint(native.single_action_space.n, size=4)
            homeward = native.destination * len(native.task.charge_shares)
            actions = np.where(rng.rand(4) < 0.6, homeward, actions)
            outcome = plain.step(actions)
            assert_same(native.step(actions), outcome)
            ends += outcome[2].sum(), outcome[3].sum()
            if mode is AutoresetMode.DISABLED and (ended := outcome[2] | outcome[3]).any():
                both = (envs.reset(options={"reset_mask": ended}) for envs in (native, plain))
                assert_same(*both)
    assert ends.all()
    assert native.get_attr("world_seed") == plain.get_attr("world_seed")
    assert np.array_equal(native.call("action_masks"), plain.call("action_masks"))


@pytest.mark.parametrize(("limit", "steps"), [(None, 50), (-1, None), (3, 3)])
def test_the_step_limit_means_what_it_does_in_gym_make(limit, steps):
    envs = gym.make_vec(TOY, 2, max_episode_steps=limit, disable_env_checker=True)
    envs.reset(seed=0)
    cut = [envs.step(np.full(2, envs.origin))[3].all() for _ in range(60)]
    assert (cut.index(True) + 1 if any(cut) else None) == steps


@pytest.mark.parametrize("mask", [[True], [False, False], [1, 0], True])
def test_a_bad_reset_mask_is_refused(mask):
    with pytest.raises(InputError, match="reset_mask must be 2 booleans"):
        gym.make_vec(TOY, 2).reset(options={"reset_mask": np.array(mask)})


def test_masks_come_on_request_and_vector_wrappers_work():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(TOY, 64))
    assert "action_mask" not in envs.reset(seed=0)[1]
    assert envs.unwrapped.action_masks().shape == (64, 20)
    infos = [envs.step(np.full(64, envs.unwrapped.destination))[4] for _ in range(6)]
    assert any("episode" in info for info in infos)


@pytest.mark.parametrize("actions", [[0, 20], [0, -1], [0.0, 1.0], [0]])
def test_bad_actions_are_refused(actions):
    envs = gym.make_vec(TOY, 2)
    envs.reset()
    with pytest.raises(InputError, match="2 whole numbers from 0 to 19"):
        envs.step(actions)
