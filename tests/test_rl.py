"""The wrappers, the ordinary stable-baselines3 lines, and the RL baselines."""

import functools
import warnings

import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib
import stable_baselines3 as sb3
from gymnasium.utils.env_checker import check_env
from helpers import best_time_s, drive, make, routes, totals
from sb3_contrib.common.maskable.evaluation import evaluate_policy as evaluate_masked
from stable_baselines3.common import env_checker
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

import ev_charging_agents as agents
from ev_charging_env import Agent, Candidates, InputError, NewWorldEvery, compare, trained
from ev_charging_env.envs.registration import env_ids

SMALL = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0}


@pytest.mark.parametrize("env_id", env_ids())
def test_the_ordinary_lines_work_on_every_id(env_id, tmp_path):
    env = gym.make(env_id, **({"scenario": "Toy"} if "Custom" in env_id else {}))
    with warnings.catch_warnings(action="error"):
        env_checker.check_env(env)
    dqn = {"buffer_size": 100, "learning_starts": 8}
    for algorithm, settings in ((sb3.PPO, SMALL), (sb3.DQN, dqn), (sb3_contrib.MaskablePPO, SMALL)):
        model = algorithm("MultiInputPolicy", env, **settings).learn(32)
        model.save(tmp_path / "model")
        observation = env.reset(seed=0)[0]
        pair = (model, algorithm.load(tmp_path / "model"))
        assert len({int(m.predict(observation, deterministic=True)[0]) for m in pair}) == 1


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


@pytest.mark.parametrize("name", ["q-learning", "ppo", "maskable-ppo", "dqn"])
def test_each_baseline_ends_within_five_percent_of_the_best_trip(name):
    # The first world in which the prior's route is not good enough.
    for world in range(100):
        env = make(world_seed=world)
        if totals(drive(env, agents.Static(env), 1), "regret_s")[0] > 0.08 * best_time_s(env):
            break
    results = compare("Toy", [name], trips=10, train_trips=3000, worlds=[world], jobs=1)
    assert results.summary["final_regret_mean_s"].item() < 0.05 * best_time_s(env)


def test_a_deep_baseline_repeats_exactly_and_its_model_can_be_saved(tmp_path):
    first, second = (compare("Toy", ["dqn"], trips=80, worlds=1, jobs=1).trips for _ in range(2))
    assert first.equals(second)
    agent = agents.MaskablePPO(make()).learn(300)
    agent.model.save(tmp_path / "model")
    observation = agent.env.reset()[0]
    loaded = sb3_contrib.MaskablePPO.load(tmp_path / "model")
    masks = agent.env.action_masks()
    assert loaded.predict(observation, deterministic=True, action_masks=masks)[0] == agent.exploit(
        observation
    )


class OwnLoop(Agent):
    """Follows `static`, but in a loop of its own that reseeds and never stops."""

    def act(self, observation):
        raise NotImplementedError

    def drive(self, trips):
        while True:
            drive(self.env, agents.Static(self.env), 1, seed=123)


def test_a_learner_with_its_own_loop_is_scored_exactly_like_any_other():
    trips = compare("Toy", [OwnLoop, "static"], trips=25, worlds=2, jobs=1).trips
    own, plain = (part.drop(columns="agent").to_numpy() for _, part in trips.groupby("agent"))
    assert np.array_equal(own, plain)


def test_a_users_trained_model_goes_onto_the_board():
    raw = sb3.PPO("MultiInputPolicy", make(), **SMALL).learn(16)
    masked = sb3_contrib.MaskablePPO("MultiInputPolicy", make(), **SMALL).learn(16)
    wrapped = sb3_contrib.MaskablePPO("MlpPolicy", Candidates(make()), **SMALL).learn(16)
    entries = {"raw": raw, "masked": masked, "wrapped": trained(wrapped, Candidates)}
    summary = compare("Toy", entries, trips=3, worlds=1, jobs=2).summary
    assert summary["redirected_share"].gt(0).tolist() == [True, False, False]


def test_a_trained_bandit_goes_onto_the_board():
    agent = agents.ThompsonSampling(make()).learn(3000)
    trips = compare("Toy", [trained(agent)], trips=3, worlds=1, jobs=1).trips
    assert trips["regret_s"].max() < 0.01 * best_time_s(make())


def test_bandits_learn_and_predict_like_models():
    agent = agents.ThompsonSampling(make()).learn(1000).learn(1000)
    envs = make_vec_env(lambda: make(on_masked="raise"), n_envs=3, seed=0)
    best_h = best_time_s(make()) / 3600
    assert -evaluate_policy(agent, envs, n_eval_episodes=300)[0] == pytest.approx(best_h, rel=0.03)
    sampled = evaluate_masked(agent, Monitor(make()), 300, deterministic=False)[0]
    assert -sampled == pytest.approx(best_h, rel=0.05)
    with pytest.raises(InputError, match="without Candidates"):
        agents.Greedy(Candidates(make()))


def test_a_misspelt_setting_is_named():
    with pytest.raises(InputError, match=r"Unknown PPO setting 'n_step'\. Did you mean 'n_steps'"):
        agents.PPO(make(), n_step=64)
