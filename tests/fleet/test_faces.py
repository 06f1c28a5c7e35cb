"""The dispatcher and the two PettingZoo forms."""

import collections
import pickle
import runpy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import JOURNEYS, ROOT, make
from pettingzoo import test as checkers

from ev_charging_env import Candidates, InputError, NewWorldEvery, fleet_v0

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


@pytest.mark.parametrize("wrap", WRAPPERS, ids=["plain", "candidates"])
def test_writing_into_an_observation_or_an_info_changes_no_later_one(wrap):
    def spoil(value):
        for part in value.values() if isinstance(value, dict) else ():
            spoil(part)
        if isinstance(value, np.ndarray):
            value[...] = 9

    clean, spoilt = (wrap(fleet_v0.parallel_env(name="ToyFleet")) for _ in range(2))
    clean.reset(seed=0)
    outcome = spoilt.reset(seed=0)
    for _ in range(5):
        spoil(dict(enumerate(outcome)))
        outcome = spoilt.step(dict.fromkeys(spoilt.agents, 1))
        assert data_equivalence(outcome, clean.step(dict.fromkeys(clean.agents, 1)), exact=True)

    env = wrap(fleet_v0.env(name="ToyFleet"))
    env.reset(seed=0)
    before = pickle.loads(pickle.dumps(env.observe("vehicle_3")))
    spoil(env.observe("vehicle_3"))
    assert data_equivalence(env.observe("vehicle_3"), before, exact=True)


def test_heading_counts_only_the_other_vehicles():
    env = fleet_v0.parallel_env("ToyFleet", vehicles=3)
    observations, _ = env.reset(seed=0)
    action = observations["vehicle_0"]["action_mask"].argmax()
    for n_others, agent in enumerate(env.possible_agents[:2]):
        observations, *_ = env.step({agent: action})
        assert observations[agent]["observation"]["heading"].sum() == n_others


def test_calls_before_reset_are_refused():
    env = fleet_v0.env(name="ToyFleet", render_mode="ansi")
    for call in (env.agent_iter, env.last, env.state, env.render, lambda: env.observe("vehicle_0")):
        with pytest.raises(gym.error.ResetNeeded):
            call()
    for name in ("agents", "num_agents", "rewards", "agent_selection"):
        assert not hasattr(env, name)
    env.reset(seed=0)
    with pytest.raises(InputError, match="in each turn"):
        list(env.agent_iter(5))


@pytest.mark.parametrize("wrap", WRAPPERS, ids=["plain", "candidates"])
@pytest.mark.parametrize("n_truncated", [1, 6])
def test_truncated_vehicles_take_a_closing_step_and_the_others_drive_on(n_truncated, wrap):
    env = wrap(fleet_v0.env(name="ToyFleet"))
    env.reset(seed=0)
    endings = []
    for turn, _ in enumerate(env.agent_iter()):
        _, _, terminated, truncated, info = env.last()
        if terminated or truncated:
            endings.append(truncated)
            env.step(None)
        else:
            env.step(choose(info["action_mask"], turn))
        if turn == 3:
            env.truncations |= dict.fromkeys(env.agents[-n_truncated:], True)
    assert (len(endings), sum(endings)) == (6, n_truncated)


@pytest.mark.parametrize("face", [fleet_v0.env, fleet_v0.parallel_env])
def test_a_list_render_mode_collects_the_frames(face):
    env = Candidates(face(name="ToyFleet", render_mode="ansi_list"))
    env.reset(seed=0)
    env.step(0 if face is fleet_v0.env else {"vehicle_0": 0})
    assert (env.render_mode, len(env.render())) == ("ansi_list", 2)


def test_new_world_every_moves_a_pettingzoo_fleet():
    env = NewWorldEvery(fleet_v0.parallel_env(name="ToyFleet"), 1)
    dispatcher = NewWorldEvery(make("ToyFleet"), 1)
    for each in (env, dispatcher):
        each.reset(seed=4)
    assert env.dispatcher.unwrapped.world_seed == dispatcher.unwrapped.world_seed >= 2**32


def test_the_dispatchers_rewards_are_all_paid_on_the_vehicles_own_steps():
    _, total, _ = dispatchers_day(make("ToyFleet"))
    env = fleet_v0.env(name="ToyFleet", rewards="dispatcher", mask_in_info=False)
    env.reset(seed=3)
    paid = []
    for agent in env.agent_iter():
        observation, _, terminated, _, info = env.last()
        assert "action_mask" not in info
        if terminated:
            break
        env.step(choose(observation["action_mask"], len(paid) + 1))
        paid.append(env.rewards[agent])
        assert sum(env.rewards.values()) == paid[-1]
    assert sum(paid) == pytest.approx(total)


@pytest.mark.slow
def test_the_supersuit_examples_copies_play_days_of_their_own():
    envs = runpy.run_path(str(ROOT / "examples/fleet_shared_policy.py"))["make_envs"]("ToyFleet", 3)
    first_vehicles = envs.reset()[::6]
    assert len(np.unique(first_vehicles, axis=0)) == 3
