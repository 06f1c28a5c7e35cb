"""The dispatcher and the two PettingZoo forms."""

import collections
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import JOURNEYS, make
from pettingzoo import test as checkers

from ev_charging_env import Candidates, InputError, fleet_v0

OPTIONS = [{}, {"charge_levels": 3, "journeys": JOURNEYS, "demand": "holiday", "window_h": 0}]
WRAPPERS = [lambda env: env, Candidates]


def choose(mask, turn):
    allowed = np.flatnonzero(mask)
    return int(allowed[7 * turn % len(allowed)])


@pytest.mark.slow
@pytest.mark.parametrize("wrap", WRAPPERS, ids=["plain", "candidates"])
@pytest.mark.parametrize("options", OPTIONS, ids=len)
def test_pettingzoos_checkers_pass(options, wrap):
    def aec():
        return wrap(fleet_v0.env(name="ToyFleet", **options))

    def parallel():
        return wrap(fleet_v0.parallel_env(name="ToyFleet", **options))

    with warnings.catch_warnings(action="ignore"):  # They advise against every Dict and every 0.
        checkers.api_test(aec(), num_cycles=300)
        checkers.seed_test(aec)
        checkers.parallel_api_test(parallel(), num_cycles=300)
        checkers.parallel_seed_test(parallel)
        checkers.state_test(aec(), parallel())
    assert not aec().metadata["is_parallelizable"]


def dispatchers_day(env):
    observation, info = env.reset(seed=3)
    seen = []
    total = regret_s = 0
    ended = False
    while not ended:
        seen.append((f"vehicle_{info['vehicle']}", observation))
        observation, reward, ended, _, info = env.step(choose(info["action_mask"], len(seen)))
        total += reward
        regret_s += info["regret_s"]
    return seen, total, regret_s


def inner(observation):
    if isinstance(observation, np.ndarray):
        return observation
    parts = observation["observation"].items()
    return {key: value if value.ndim else int(value) for key, value in parts}


def aec_day(env):
    env.reset(seed=3)
    seen = []
    paid = collections.Counter()
    regret_s = 0
    for agent in env.agent_iter():
        observation, reward, terminated, _, info = env.last()
        assert env.state_space.contains(env.state())
        paid[agent] += reward
        regret_s += info["regret_s"]
        assert set(env.terminations.values()) == {terminated}
        if terminated:
            env.step(None)
            continue
        assert [other for other, amount in env.rewards.items() if amount] in ([], [agent])
        seen.append((agent, inner(observation)))
        env.step(choose(info["action_mask"], len(seen)))
    return seen, paid, regret_s


def parallel_day(env):
    observations, infos = env.reset(seed=3)
    seen = []
    paid = collections.Counter()
    regret_s = 0
    while env.agents:
        (agent,) = (agent for agent, info in infos.items() if info["deciding"])
        assert all(infos[other]["action_mask"].sum() == 1 for other in infos if other != agent)
        assert all(env.observation_space(a).contains(o) for a, o in observations.items())
        seen.append((agent, inner(observations[agent])))
        actions = dict.fromkeys(env.agents, 0) | {
            agent: choose(infos[agent]["action_mask"], len(seen))
        }
        env = pickle.loads(pickle.dumps(env)) if len(seen) == 9 else env
        observations, rewards, terminations, _, infos = env.step(actions)
        assert len(set(terminations.values())) == 1
        for other, reward in rewards.items():
            paid[other] += reward
            regret_s += infos[other]["regret_s"]
    return seen, paid, regret_s


@pytest.mark.parametrize("wrap", [*WRAPPERS, lambda env: Candidates(env, shaping=True)])
@pytest.mark.parametrize("options", OPTIONS, ids=len)
def test_a_whole_day_agrees_between_the_three_faces(options, wrap):
    seen, total, regret_s = dispatchers_day(wrap(make("ToyFleet", **options)))
    for face, day in ((fleet_v0.env, aec_day), (fleet_v0.parallel_env, parallel_day)):
        own_seen, paid, own_regret_s = day(wrap(face(name="ToyFleet", **options)))
        assert data_equivalence(own_seen, seen, exact=True)
        assert sum(paid.values()) == pytest.approx(total)
        assert own_regret_s == pytest.approx(regret_s)


def test_each_vehicle_is_paid_its_own_hours():
    env = fleet_v0.env(name="ToyFleet")
    _, paid, _ = aec_day(env)
    fleet = env.dispatcher.fleet
    hours = (fleet.states["clock_s"] - fleet.states["departure_s"]) / 3600
    assert [-paid[agent] for agent in env.possible_agents] == pytest.approx(hours)
    assert len(env.unwrapped.stops()) == len(fleet.log().legs) - 6


def test_a_space_is_the_same_object_at_every_call_and_each_agent_has_its_own():
    env = fleet_v0.parallel_env(name="ToyFleet")
    for space in (env.action_space, env.observation_space):
        assert space("vehicle_1") is space("vehicle_1")
        assert space("vehicle_1") is not space("vehicle_2")


def test_candidates_tell_who_else_is_heading_there():
    env = Candidates(make("ToyFleet"), size=4)
    env.reset(seed=0)
    station = env.candidate_actions()[1]
    env.step(1)
    rows = env.step(1)[0].reshape(4, -1)
    heading = rows[:, env.features.index("heading")]
    per_plug = rows[1, env.features.index("heading_per_plug")]
    assert heading == pytest.approx([0, np.log(3) / 2, 0, 0])
    assert per_plug == pytest.approx(1 / env.unwrapped.network.plugs[station])
    assert not rows[:, env.features.index("visits")].any()


def test_mistakes_are_named():
    with pytest.raises(InputError, match="one vehicle"):
        fleet_v0.env(name="Toy")
    with pytest.raises(InputError, match="max_episode_steps"):
        fleet_v0.env(name="ToyFleet", max_episode_steps=5)
    env = fleet_v0.parallel_env(name="ToyFleet")
    with pytest.raises(gym.error.ResetNeeded):
        env.step({})
    env.reset(seed=0)
    with pytest.raises(InputError, match="vehicle_0 is to decide"):
        env.step({"vehicle_1": 0})
    with pytest.raises(InputError, match="reset option"):
        env.reset(options={"wordl_seed": 1})
