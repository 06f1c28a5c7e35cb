"""Trained models on the scoreboard, against loops written by hand."""

import functools

import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib
import stable_baselines3 as sb3
from helpers import best_time_s, make
from sb3_contrib.common.maskable.evaluation import evaluate_policy as evaluate_masked
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import ev_charging_agents as agents
from ev_charging_env import Agent, Candidates, InputError, NewWorldEvery, compare, trained

SMALL = {"n_steps": 64, "batch_size": 64, "n_epochs": 1, "seed": 0}


def by_hand(env, choose):
    env.reset(seed=0)
    regret_s = 0
    for _ in range(8):
        observation, ended, first = env.reset()[0], False, True
        while not ended:
            observation, _, ended, cut, info = env.step(int(choose(observation, first)))
            regret_s, first = regret_s + info["regret_s"], False
            assert not cut
    return pytest.approx(regret_s)


def score(agent, name="Toy"):
    return compare(name, [agent], trips=8, worlds=1, jobs=1).runs["regret_s"].item()


@pytest.mark.slow
def test_a_recurrent_model_gets_its_state_and_the_start_of_each_trip():
    model = sb3_contrib.RecurrentPPO("MlpLstmPolicy", Candidates(make()), **SMALL)
    model.policy.lstm_actor.weight_hh_l0.data *= 30  # so that its memory matters
    state = None

    def choose(observation, first):
        nonlocal state
        action, state = model.predict(observation, state, np.array([first]), deterministic=True)
        return action

    found = score(trained(model, Candidates))
    assert found == by_hand(Candidates(make()), choose)
    assert found != by_hand(
        Candidates(make()), lambda o, _: model.predict(o, deterministic=True)[0]
    )


@pytest.mark.slow
def test_vec_normalize_is_applied_once_and_frozen(tmp_path):
    envs = VecNormalize(DummyVecEnv([lambda: Candidates(make())]))
    model = sb3.PPO("MlpPolicy", envs, **SMALL).learn(64)
    expected = by_hand(
        Candidates(make()), lambda o, _: model.predict(envs.normalize_obs(o), deterministic=True)[0]
    )
    assert score(trained(model, Candidates)) == expected
    assert score(trained(model, Candidates, vec_normalize=False)) != expected
    model.save(tmp_path / "model"), envs.save(tmp_path / "scales")
    loaded = sb3.PPO.load(tmp_path / "model")
    assert score(trained(loaded, Candidates, vec_normalize=tmp_path / "scales")) == expected
    with pytest.warns(UserWarning, match="statistics are not loaded"):
        trained(loaded, Candidates)

    def scaling_wrapper(env):
        return gym.wrappers.TransformObservation(Candidates(env), envs.normalize_obs, None)

    with pytest.warns(UserWarning, match="scaling already"):
        assert score(trained(model, scaling_wrapper)) == expected


def test_a_wrong_wrapper_gets_one_message_that_names_the_right_one(tmp_path):
    model = sb3.PPO("MlpPolicy", Candidates(make(), size=8, history=False), **SMALL)
    for entry in (model, trained(model, Candidates)):
        with pytest.raises(InputError, match=r"partial\(Candidates, size=8, history=False\)"):
            compare("Toy", [entry], out=tmp_path / "out")
    with pytest.raises(InputError, match="no wrapper"):
        score(trained(sb3.PPO("MultiInputPolicy", make(), **SMALL), Candidates))
    assert not (tmp_path / "out").exists()


def test_a_wrapper_cannot_move_the_scored_world():
    model = sb3.PPO("MlpPolicy", Candidates(make()), **SMALL)
    moving = trained(model, lambda env: NewWorldEvery(Candidates(env), 2))
    assert score(moving) == score(trained(model, Candidates))


class Eastward(Agent):
    def __init__(self, env, seed=0):
        super().__init__(env, seed)
        self.masks = env.unwrapped.action_masks

    def act(self, observation):
        return max(np.flatnonzero(self.masks()), key=self.env.unwrapped.network.lon.item)


@pytest.mark.slow
@pytest.mark.parametrize("bare", [False, True])
def test_an_instance_is_scored_in_the_scoring_env(bare):
    def home():
        return make(world_seed=5).unwrapped if bare else make(world_seed=5)

    fresh = Eastward(make())
    assert score(trained(Eastward(home()))) == by_hand(fresh.env, lambda o, _: fresh.act(o))
    learner = agents.QLearning(home()).learn(300)
    expected = by_hand(Candidates(make(), history=False), lambda o, _: learner.exploit(o))
    assert score(trained(learner)) == expected
    assert score(trained(learner, functools.partial(Candidates, history=False))) == expected
    with pytest.raises(InputError, match="other stations"):
        score(trained(learner), "Finland")


@pytest.mark.slow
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


def test_normalize_observation_keeps_the_statistics_of_training():
    def normalized(env):
        return gym.wrappers.NormalizeObservation(Candidates(env))

    training_env = normalized(make())
    model = sb3.PPO("MlpPolicy", training_env, n_steps=64, n_epochs=1, seed=0).learn(128)
    mean = training_env.obs_rms.mean.copy()
    deviation = np.sqrt(training_env.obs_rms.var + 1e-8)

    agent = trained(model, normalized)(make())
    plain = Candidates(make())
    for seed in range(3):
        expected = (plain.reset(seed=seed)[0] - mean) / deviation
        np.testing.assert_allclose(agent.env.reset(seed=seed)[0], expected, rtol=1e-4, atol=1e-4)
    with pytest.raises(InputError, match="NormalizeObservation"):
        trained(model, Candidates)(make())
