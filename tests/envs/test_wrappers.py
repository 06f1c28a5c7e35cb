"""Our wrappers, and other libraries'."""

import functools

import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib
from gymnasium.utils.env_checker import check_env
from helpers import drive, make, routes, totals
from sb3_contrib.common.maskable.evaluation import evaluate_policy as evaluate_masked
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

import ev_charging_agents as agents
from ev_charging_env import Candidates, NewWorldEvery

SMALL = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}


@pytest.mark.slow
@pytest.mark.parametrize("vector", [DummyVecEnv, SubprocVecEnv])
def test_masks_reach_the_learner_through_wrappers_and_processes(vector):
    envs = make_vec_env(
        "ev_charging_env:EVCharging-Toy-v0",
        n_envs=2,
        seed=0,
        env_kwargs={"on_masked": "raise"},  # An unmasked learner would fail at once.
        wrapper_class=functools.partial(NewWorldEvery, trips=2),
        vec_env_cls=vector,
        vec_env_kwargs={"start_method": "spawn"} if vector is SubprocVecEnv else None,
    )
    envs = VecNormalize(envs, norm_obs_keys=["queue_hours", "drive_hours"])
    model = sb3_contrib.MaskablePPO("MultiInputPolicy", envs, **SMALL).learn(128)
    assert evaluate_masked(model, envs, n_eval_episodes=2)[0] < 0
    assert len(set(envs.get_attr("world_seed"))) == 2
    envs.close()


@pytest.mark.slow
def test_videos_and_episode_statistics_are_recorded(tmp_path):
    env = gym.wrappers.RecordVideo(make(render_mode="rgb_array"), tmp_path / "videos")
    env = gym.wrappers.RecordEpisodeStatistics(env)
    log = drive(env, agents.Oracle(env), 1)
    env.close()
    assert log[0][-1]["episode"]["r"] == pytest.approx(totals(log, "reward")[0])
    assert next((tmp_path / "videos").glob("*.mp4")).stat().st_size > 10_000


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("name", ["Toy", "Sweden1Partial"])
def test_wrapped_envs_pass_the_checker(name):
    check_env(Candidates(NewWorldEvery(make(name), 50), shaping=True), skip_render_check=True)
    check_env(NewWorldEvery(Candidates(make(name), history=False), 50), skip_render_check=True)


@pytest.mark.parametrize("name", ["Toy", "Sweden1", "Sweden1Partial"])
def test_candidates_are_public_allowed_and_led_by_the_static_route(name):
    plain = make(name)
    static = routes(drive(plain, agents.Static(plain), 1))[0]
    envs = [Candidates(make(name, world_seed=w, on_masked="raise"), history=False) for w in (0, 1)]
    rng = np.random.RandomState(0)
    for trip in range(5):
        (first, info), (second, _) = (env.reset() for env in envs)
        taken, ended = [], False
        while not ended:
            assert np.array_equal(first, second)
            masks, actions = envs[0].action_masks(), envs[0].candidate_actions()
            assert (
                masks.tolist() == info["action_mask"].tolist() == envs[0].masks_of(first).tolist()
            )
            assert masks.sum() == len(set(actions))
            taken.append(actions[slot := rng.randint(16) if trip else 0])
            (first, _, ended, cut, info), (second, *_) = (env.step(slot) for env in envs)
            assert not cut
        assert trip or taken == static or "Partial" in name  # where routes tie


def test_shaping_adds_the_same_to_every_trip_and_history_is_what_was_seen():
    env, rng, queues_h = Candidates(make(), shaping=True), np.random.RandomState(0), {}
    for trip in range(20):
        observation, ended, bonus = env.reset(seed=None if trip else 0)[0], False, 0
        while not ended:
            slot = rng.randint(16)
            seen = dict(zip(env.features, observation.reshape(16, -1)[slot], strict=True))
            observation, reward, ended, _, info = env.step(slot)
            waits = queues_h.setdefault(info["station"], [])
            assert seen["mean_queue"] == pytest.approx(min(np.mean(waits or [2 / 3]), 4))
            waits += [] if ended else [info["queue_time_s"] / 3600]
            bonus += (
                reward + sum(info[f"{part}_time_s"] for part in ("drive", "queue", "charge")) / 3600
            )
        assert bonus == pytest.approx(env.trip_hours)
    assert (
        not env.reset(options={"world_seed": 1})[0]
        .reshape(16, -1)[:, env.features.index("visits")]
        .any()
    )


def test_a_new_world_comes_every_n_trips():
    env, seeds = NewWorldEvery(make(), trips=3), []
    for trip in range(9):
        env.reset(seed=None if trip else 0)
        env.step(0)
        seeds.append(env.unwrapped.world_seed)
    assert [seeds.count(seed) for seed in seeds[::3]] == [3, 3, 3]
    env.reset(seed=0)
    assert env.unwrapped.world_seed == seeds[0]
