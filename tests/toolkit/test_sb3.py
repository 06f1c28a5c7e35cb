"""`sb3_vec_env`, side by side with stable-baselines3's own `DummyVecEnv`."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from helpers import assert_same, make
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from ev_charging_env import Candidates, NewWorldEvery, VectorCandidates, sb3_vec_env

TOY = "EVCharging-Toy-v0"
WORLDS = [0, 1, 1, 2]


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
