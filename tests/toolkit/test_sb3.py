"""`sb3_vec_env`, side by side with stable-baselines3's own `DummyVecEnv`."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from helpers import EVERYTHING, assert_same, make
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from ev_charging_env import Candidates, InputError, NewWorldEvery, VectorCandidates, sb3_vec_env

TOY = "EVCharging-Toy-v0"
WORLDS = [0, 1, 1, 2]


@pytest.mark.slow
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


@pytest.mark.slow
def test_maskable_ppo_trains_across_worlds():
    envs = NewWorldEvery(VectorCandidates(gym.make_vec(TOY, 8), shaping=True), 5)
    model = MaskablePPO("MlpPolicy", VecNormalize(sb3_vec_env(envs)), n_steps=64, seed=0).learn(512)
    assert len(model.ep_info_buffer) > 50
    assert len(set(envs.call("world_seed"))) == 8
    chosen = np.take_along_axis(
        model.rollout_buffer.action_masks, model.rollout_buffer.actions.astype(int), axis=-1
    )
    assert chosen.all() and not model.rollout_buffer.action_masks.all()


class Levelled(gym.Wrapper):
    level = 0
    resets = 0

    def reset(self, **arguments):
        self.resets += 1
        return super().reset(**arguments)


def questions(envs, has_single_envs):
    """Yield the answers to what callbacks and curricula ask of a `VecEnv`."""
    envs.seed(3)
    envs.set_options([{"journey": 1}, {"world_seed": 5}, {}])
    yield dict(envs.reset())
    yield (
        envs.get_attr("world_seed"),
        envs.get_attr("hour", [2]),
        envs.get_attr("charging_curve", 0),
    )
    yield [scenario.title for scenario in envs.get_attr("scenario")]
    yield envs.env_method("best_action", indices=[2, 0])
    yield [callable(method) for method in envs.get_attr("action_masks")]
    yield envs.has_attr("action_masks"), envs.has_attr("reset"), envs.has_attr("nonsense")
    for action in range(0, 60, 3):
        observations, rewards, dones, _ = envs.step(np.array([action, 57, 9]))
        yield dict(observations), rewards, dones
    yield envs.env_method("reset", indices=[1])[0][1]["station"]
    if has_single_envs:
        envs.set_attr("level", 2, indices=[1])
        yield envs.get_attr("level"), envs.get_attr("resets"), envs.env_is_wrapped(Levelled)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync", "async"])
def test_every_kind_of_vector_env_answers_as_a_dummy_vec_env(mode):
    singles = mode != "vector_entry_point"
    wrappers = [Levelled] if singles else []
    ours = sb3_vec_env(gym.make_vec(TOY, 3, mode, wrappers=wrappers, **EVERYTHING))
    theirs = DummyVecEnv([lambda: Levelled(make(**EVERYTHING))] * 3)
    for found, expected in zip(questions(ours, singles), questions(theirs, singles), strict=True):
        assert_same(found, expected)
    ours.close()


def test_the_native_env_refuses_what_it_cannot_honour():
    with pytest.raises(InputError, match="no single envs to set 'level'"):
        sb3_vec_env(gym.make_vec(TOY, 2)).set_attr("level", 2)
    scaled = gym.wrappers.vector.NormalizeObservation(VectorCandidates(gym.make_vec(TOY, 2)))
    with pytest.raises(InputError, match="VecNormalize"):
        sb3_vec_env(scaled)
