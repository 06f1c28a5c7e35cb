"""Wrappers between the env and `Candidates` take effect."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FilterObservation, FlattenObservation, TransformObservation
from helpers import make

from ev_charging_env import Candidates, InputError


def changing(env, **changes):
    def change(observation):
        return observation | {key: np.full_like(observation[key], v) for key, v in changes.items()}

    return TransformObservation(env, change, env.observation_space)


def columns_after_a_trip(env):
    env = Candidates(env)
    env.reset(seed=0)
    while not env.step(0)[2]:
        pass
    return dict(zip(env.features, env.reset()[0].reshape(16, -1).T, strict=True))


@pytest.mark.parametrize("flatten", [lambda env: env, FlattenObservation])
def test_changed_feedback_is_what_the_history_holds(flatten):
    seen = columns_after_a_trip(flatten(changing(make(), queue_hours=2.5, power_share=0.25)))
    assert (seen["mean_queue"][0], seen["mean_power_share"][0]) == (2.5, 0.25)


def test_a_wrapper_that_loses_nothing_changes_nothing():
    plain = columns_after_a_trip(make(demand="holiday"))
    flat = columns_after_a_trip(FlattenObservation(make(demand="holiday")))
    assert all(np.array_equal(plain[name], flat[name]) for name in plain)


def test_a_changed_clock_and_heading_take_effect():
    seen = columns_after_a_trip(changing(make("ToyFleet"), hour=12, heading=3))
    assert seen["hour"] == pytest.approx((12 + seen["drive"]) / 6)
    assert seen["heading"] == pytest.approx(np.log(4) / 2)


def test_a_hidden_key_is_refused_only_if_it_is_needed():
    env = FilterObservation(make(), ["station"])
    with pytest.raises(InputError, match="queue_hours"):
        columns_after_a_trip(env)
    Candidates(env, history=False).reset(seed=0)


@pytest.mark.parametrize("by", ["info", "method"])
def test_a_station_that_a_wrapper_masks_is_not_offered(by):
    plain = Candidates(make())
    plain.reset(seed=0)
    closed, second = plain.candidate_actions()[:2]

    class Closing(gym.Wrapper):
        def reset(self, **settings):
            observation, info = self.env.reset(**settings)
            info["action_mask"][closed] *= by != "info"
            return observation, info

    if by == "method":
        Closing.action_masks = lambda self: (
            self.unwrapped.action_masks() & (np.arange(20) != closed)
        )
    env = Candidates(Closing(make()))
    env.reset(seed=0)
    assert closed not in env.candidate_actions()
    assert env.step(0)[-1]["station"] == second
