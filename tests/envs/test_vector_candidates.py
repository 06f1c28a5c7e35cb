"""Fast training: `VectorCandidates` and `sb3_vec_env`, against the single wrappers."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from helpers import EVERYTHING, assert_same, make

from ev_charging_env import Candidates, InputError, NewWorldEvery, VectorCandidates, sb3_vec_env

TOY, WORLDS = "EVCharging-Toy-v0", [0, 1, 1, 2]


@pytest.mark.slow
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("every", [None, 3])
@pytest.mark.parametrize(
    ("options", "wrapping"),
    [
        ({}, {}),
        ({"charge_at_destination": True, "max_episode_steps": 2}, {"size": 3, "shaping": True}),
        ({"drift": 0.2}, {"history": False}),
        (EVERYTHING, {"shaping": True}),
        ({"drift": 0.2}, {"layout": "full", "size": 3}),
        (EVERYTHING | {"outages": {"down_share": 0.3}}, {"layout": "full"}),
    ],
)
def test_trajectories_equal_those_of_candidates(mode, every, options, wrapping):
    def moving(env):
        return NewWorldEvery(env, every) if every else env

    native = gym.make_vec(TOY, 4, world_seed=WORLDS, autoreset_mode=mode, **options)
    fast, rng = VectorCandidates(moving(native), **wrapping), np.random.RandomState(0)
    singles = [Candidates(moving(make(world_seed=w, **options)), **wrapping) for w in WORLDS]
    plain = SyncVectorEnv([lambda env=env: env for env in singles], autoreset_mode=mode)
    assert (fast.observation_space, fast.action_space) == (
        plain.observation_space,
        plain.action_space,
    )
    worlds = set()
    for reset in ({"seed": 5}, {}, {"options": {"world_seed": 9}}, {"seed": [1, None, 3, None]}):
        assert_same(fast.reset(**reset), plain.reset(**reset))
        for _ in range(50):
            outcome = plain.step(actions := rng.randint(fast.size, size=4))
            assert_same(fast.step(actions), outcome)
            if mode is AutoresetMode.DISABLED and (ended := outcome[2] | outcome[3]).any():
                assert_same(*(envs.reset(options={"reset_mask": ended}) for envs in (fast, plain)))
            for name in ("action_masks", "candidate_actions", "world_seed"):
                assert np.array_equal(fast.call(name), plain.call(name))
            worlds.update(fast.call("world_seed"))
    assert len(worlds) > 20 if every else worlds == {0, 1, 2, 9}


@pytest.mark.slow
def test_a_full_table_of_slots_starts_again():
    envs = VectorCandidates(gym.make_vec("EVCharging-Finland-v0", 2), size=4096)
    plain = SyncVectorEnv([lambda: Candidates(make("Finland"), 4096)] * 2)
    rng, reached = np.random.RandomState(0), set()
    assert_same(envs.reset(seed=0), plain.reset(seed=0))
    for _ in range(300):
        outcome = plain.step(actions := rng.randint(4096, size=2))
        assert_same(envs.step(actions), outcome)
        reached.update(outcome[4]["station"])
    assert len(reached) > envs._table.capacity


def test_what_cannot_be_wrapped_or_driven_is_refused():
    for wrong in (make(), gym.make_vec(TOY, 2, vectorization_mode="sync")):
        with pytest.raises(InputError, match=r"gym\.make_vec builds by default"):
            VectorCandidates(wrong)
    with pytest.raises(InputError, match="needs a vector env"):
        sb3_vec_env(make())
    envs = VectorCandidates(gym.make_vec(TOY, 2), 4)
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])
    envs.reset()
    with pytest.raises(InputError, match="from 0 to 3"):
        envs.step([0, 4])
