"""Fast training: `VectorCandidates` and `sb3_vec_env`, against the single wrappers."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from helpers import EVERYTHING, assert_same, make
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from ev_charging_env import Candidates, InputError, NewWorldEvery, VectorCandidates, sb3_vec_env

TOY, WORLDS = "EVCharging-Toy-v0", [0, 1, 1, 2]


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("every", [None, 3])
@pytest.mark.parametrize(
    ("options", "wrapping"),
    [
        ({}, {}),
        ({"charge_at_destination": True, "max_episode_steps": 2}, {"size": 3, "shaping": True}),
        ({"drift": 0.2}, {"history": False}),
        (EVERYTHING, {"shaping": True}),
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


def test_a_full_table_of_slots_starts_again():
    envs = VectorCandidates(gym.make_vec("EVCharging-Finland-v0", 2), size=4096)
    plain = SyncVectorEnv([lambda: Candidates(make("Finland"), 4096)] * 2)
    rng, reached = np.random.RandomState(0), set()
    assert_same(envs.reset(seed=0), plain.reset(seed=0))
    for _ in range(300):
        outcome = plain.step(actions := rng.randint(4096, size=2))
        assert_same(envs.step(actions), outcome)
        reached.update(outcome[4]["station"])
    assert len(reached) > len(envs._table.stops)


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


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("offered", [True, False])
def test_sb3_gets_what_its_own_vec_env_would_give(mode, offered):
    options = {"max_episode_steps": 4 if offered else 9}
    envs = gym.make_vec(TOY, 4, world_seed=WORLDS, autoreset_mode=mode, masks=True, **options)
    ours = sb3_vec_env(VectorCandidates(envs) if offered else envs)
    singles = [make(world_seed=seed, **options) for seed in WORLDS]
    theirs = VecMonitor(DummyVecEnv([lambda e=e: Candidates(e) if offered else e for e in singles]))
    for both in (ours, theirs):
        both.seed(7)
        both.set_options([{}, {"world_seed": 4}, {}, {}])
    assert_same(ours.reset(), dict(theirs.reset()) if not offered else theirs.reset())
    rng, ends = np.random.RandomState(0), set()
    for _ in range(100):
        assert np.array_equal(get_action_masks(ours), get_action_masks(theirs))
        actions = rng.randint(ours.action_space.n, size=4) * (rng.rand(4) < 0.6)
        found, expected = ours.step(actions), theirs.step(actions)
        for info in (*found[3], *expected[3]):
            if info.get("episode", {}).pop("t", None) is not None:
                ends.add(info["TimeLimit.truncated"])
        assert_same(found, expected)
    assert ends == {True, False}
    assert ours.get_attr("world_seed", [1, 3]) == [4, 2]
    assert not ours.has_attr("nonsense")


def test_maskable_ppo_trains_across_worlds():
    envs = NewWorldEvery(VectorCandidates(gym.make_vec(TOY, 8), shaping=True), 5)
    model = MaskablePPO("MlpPolicy", VecNormalize(sb3_vec_env(envs)), n_steps=64, seed=0).learn(512)
    assert len(model.ep_info_buffer) > 50
    assert len(set(envs.call("world_seed"))) == 8
    chosen = np.take_along_axis(
        model.rollout_buffer.action_masks, model.rollout_buffer.actions.astype(int), axis=-1
    )
    assert chosen.all() and not model.rollout_buffer.action_masks.all()
