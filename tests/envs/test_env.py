"""The single environment: its arguments, seeds and refusals."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import drive, make

from ev_charging_agents import Oracle
from ev_charging_env import InputError, load_scenario


def test_the_world_outlives_reset_until_another_is_asked_for():
    env, other = make(world_seed=4), make(world_seed=5)
    queues_s = env.unwrapped.world.mean_queue_s.copy()
    env.reset(seed=9)
    assert np.array_equal(env.unwrapped.world.mean_queue_s, queues_s)
    env.reset(options={"world_seed": 5})
    other.reset(seed=9)
    assert not np.array_equal(env.unwrapped.world.mean_queue_s, queues_s)
    assert data_equivalence(env.step(0), other.step(0), exact=True)


def test_the_ends_may_be_coordinates():
    env = make("Sweden1", origin=(55.6, 13.0), destination=load_scenario("Sweden1").origin)
    assert env.unwrapped.scenario.title == "Malmö to Gothenburg"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origin": 3, "destination": 3}, "same station"),
        ({"origin": 20}, "from 0 to 19, not 20"),
        ({"origin": (18.07, 59.33)}, "swapped"),
        ({"destination": (float("nan"), 1)}, "latitude of the destination"),
        ({"battery_j": -1}, "battery_j"),
        ({"world_seed": -1}, "world_seed"),
        ({"charge_levels": 0}, "charge_levels"),
        ({"charge_levels": [0.5, 1.5]}, "at most 1"),
        ({"drift": 2}, "drift"),
        ({"on_masked": "ignore"}, "redirect, raise"),
        ({"batery_j": 1}, "Did you mean 'battery_j'"),
        ({"scenario": None}, "needs scenario="),
        ({"scenario": "missing.npz"}, "no scenario file at missing.npz"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        make(**options)


def test_the_probes_of_torchrl_and_minari_get_the_answers_that_they_expect():
    with pytest.raises(TypeError, match="unexpected keyword argument 'from_pixels'"):
        make(from_pixels=False)
    assert data_equivalence(make().reset(options={"minari_autoseed": False}), make().reset())


def test_bad_steps_are_refused_and_change_nothing():
    env = make(on_masked="raise")
    drive(env, Oracle(env), 1)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    mask = env.reset()[1]["action_mask"]
    for action in (-1, 20, 1.0, None, "1"):
        with pytest.raises(InputError, match="outside the space"):
            env.step(action)
    with pytest.raises(InputError, match="masked at station"):
        env.step(mask.argmin())
    assert np.array_equal(env.unwrapped.action_masks(), mask)


@pytest.mark.slow
def test_making_an_env_imports_no_plotting_and_needs_no_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    code = f"""
import os, sys, tempfile
os.environ["EV_CHARGING_CACHE"] = {str(tmp_path / "file" / "cache")!r}
def refuse(*args, **kwargs):
    raise PermissionError  # How Numba finds that a folder is read-only.
tempfile.TemporaryFile = refuse
import gymnasium as gym
env = gym.make("ev_charging_env:EVCharging-Toy-v0")
env.reset()
assert env.step(0)[1] < 0
assert not {{"matplotlib", "pandas", "torch", "ev_charging_agents"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
