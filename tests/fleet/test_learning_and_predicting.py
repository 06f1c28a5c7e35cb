"""Every leg reaches its learner, `predict` disturbs nothing, and all know the 200-leg rule."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import JOURNEYS, cli, drive, make, routes

import ev_charging_agents as agents
from ev_charging_env import (
    Candidates,
    InputError,
    Network,
    Planner,
    Scenario,
    compare,
    load_scenario,
)
from ev_charging_env.trips import task

BUSY = {"vehicles": 25, "window_h": 1, "journeys": JOURNEYS}
NAMES = [
    "ThompsonSampling",
    "EpsilonGreedy",
    "GPThompson",
    "Adaptive",
    "MetaPPO",
    "Booking",
    "Random",
]


def predicted_day(agent, env, seed, deterministic=True):
    observation, _ = env.reset(seed=seed)
    total = 0.0
    ended = False
    while not ended:
        action, _ = agent.predict(observation, deterministic=deterministic)
        observation, reward, ended, _, _ = env.step(int(action))
        total += reward
    return total


@pytest.mark.parametrize("deterministic", [True, False])
@pytest.mark.parametrize("name", NAMES)
def test_predicting_in_the_middle_of_a_day_changes_no_later_choice(name, deterministic):
    def trained(is_evaluated):
        agent = getattr(agents, name)(make("ToyFleet", **BUSY))
        agent.env.reset(seed=0)
        for seed in range(3):
            agent.learn(70)
            if is_evaluated:
                predicted_day(agent, make("ToyFleet", **BUSY), seed, deterministic)
        return agent.learn(70).env.unwrapped.stops()

    assert trained(is_evaluated=True).equals(trained(is_evaluated=False))


def test_booking_serves_a_vector_of_fleets_as_it_does_each_alone():
    agent = agents.Booking(make("ToyFleet", **BUSY)).learn(150)
    alone = [predicted_day(agent, make("ToyFleet", **BUSY), seed) for seed in range(3)]
    envs = gym.make_vec("EVCharging-ToyFleet-v0", 3, **BUSY)
    observations, _ = envs.reset(seed=0)
    totals = np.zeros(3)
    is_live = np.ones(3, bool)
    while is_live.any():
        actions, _ = agent.predict(observations, deterministic=True)
        observations, rewards, ended, _, _ = envs.step(actions)
        totals += rewards * is_live
        is_live &= ~ended
    assert totals == pytest.approx(alone)


def test_booking_warns_of_single_observations_from_several_envs():
    agent = agents.Booking(make("ToyFleet"))
    late, early = (make("ToyFleet", departure_hour=hour) for hour in (7.5, 7))
    for env in (early, late):
        agent.predict(env.reset(seed=0)[0])
    with pytest.warns(RuntimeWarning, match="one batch"):
        agent.predict(early.step(1)[0])


def chain(times_s):
    size = len(times_s) + 1
    network = Network(
        lat=[59] * size,
        lon=15 + np.arange(size) / 100,
        power_w=[1.5e5] * size,
        tail=np.arange(size - 1),
        head=np.arange(1, size),
        time_s=times_s,
        energy_j=np.sign(times_s) * 2e8,
    )
    return Scenario(network=network, origin=0, destination=size - 1)


CLONES = {
    "itself": lambda agent: agent,
    "shallow": copy.copy,
    "deep": copy.deepcopy,
    "pickled": lambda agent: pickle.loads(pickle.dumps(agent)),
}


@pytest.mark.parametrize("is_own_env", [True, False])
@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize("kind", [agents.ThompsonSampling, agents.Booking])
def test_every_leg_reaches_the_agent_that_drove_it(kind, clone, is_own_env):
    options = {"scenario": chain([3600, 0, 3600, 3600]), "vehicles": 10, "demand": "none"}
    original = kind(make("ToyFleet", **options))
    original.learn(4)  # A day that is cut short leaves nothing behind.
    agent = CLONES[clone](original)
    drive(agent.env if is_own_env else make("ToyFleet", **options), agent, 2)
    assert agent.history.visits.tolist() == [0, 20, 20, 20, 0]
    assert (agent.trip, original.trip) == (21, 21 if agent is original else 1)


def test_the_env_reports_each_leg_of_a_day_once():
    env = make("ToyFleet", **BUSY).unwrapped
    env.reset(seed=0)
    assert env.completed_legs() == []
    rng = np.random.default_rng(0)
    legs = []
    hours = []
    ended = False
    while not ended:
        _, reward, ended, _, _ = env.step(int(rng.integers(20)))
        hours.append(-reward)
        legs += [completed.leg for completed in env.completed_legs()]
    assert len(legs) == len(hours)
    assert sum(leg.time_s for leg in legs) / 3600 == pytest.approx(sum(hours))
    assert sum(leg.arrived for leg in legs) == 25


def wandered():
    """Return a fleet of one that has driven 200 legs, far from its destination."""
    env = make("Sweden1Fleet", vehicles=1, on_masked="raise")
    observation, info = env.reset(seed=0)
    for _ in range(200):
        observation, *_, info = env.step(int(info["action_mask"].argmax()))
    assert info["action_mask"].sum() == 1
    return env, observation, info["action_mask"].argmax()


@pytest.mark.parametrize("name", [*NAMES, "Selfish", "Static"])
def test_an_agent_picks_the_one_action_that_is_left(name):
    env, observation, allowed = wandered()
    agent = getattr(agents, name)(env)
    assert agent.exploit(observation) == agent.predict(observation)[0] == allowed
    ended = False
    while not ended:
        observation, _, ended, _, _ = env.step(agent.act(observation))


def test_the_planner_and_the_candidates_offer_only_that_action():
    env, observation, allowed = wandered()
    planner = Planner(env)
    assert planner.route(9000, 0)[0] == planner.route(0, 0, observation, via=900)[0] == allowed
    assert np.flatnonzero(planner.allowed()).tolist() == [allowed]
    offered = Candidates(env)
    assert offered.action_masks().sum() == 1
    assert set(offered.candidate_actions()) == set(offered.offer(observation)[1]) == {allowed}


def test_shaping_telescopes_over_a_trip_that_is_led_home():
    env = Candidates(make("Sweden1Fleet", vehicles=1, on_masked="raise"), 64, shaping=True)
    observation, info = env.reset(seed=0)
    shaping_h = []
    ended = False
    while not ended:
        to_go = observation.reshape(64, -1)[:, env.features.index("time_to_go")]
        observation, reward, ended, _, info = env.step(np.argmax(to_go * info["action_mask"]))
        leg_s = info["drive_time_s"] + info["queue_time_s"] + info["charge_time_s"]
        shaping_h.append(reward + leg_s / 3600)
    assert len(shaping_h) > 200
    assert sum(shaping_h) == pytest.approx(env.trip_hours)


def test_too_many_destinations_are_refused_before_any_graph_is_built(monkeypatch):
    monkeypatch.setattr(task, "stop_graphs", None)
    with pytest.raises(InputError, match="at most 20,000,000"):
        make("Sweden1Fleet", charge_levels=64, journeys=[(5, end) for end in range(6, 200)])


@pytest.mark.parametrize(
    "way", [{"env": "ToyFleet"}, {"env_options": {"vehicles": 6, "window_h": 1 / 6}}]
)
def test_compare_takes_a_fleet_on_a_users_scenario_under_its_name(way):
    scenario = Scenario(name="Mine", network=load_scenario("Toy").network, origin=3, destination=19)
    results = compare(agents=["static"], scenario=scenario, trips=1, worlds=1, jobs=1, **way)
    env = make("ToyFleet", scenario=scenario)
    (day,) = drive(env, agents.Static(env), 1)
    assert results.env == "Mine"
    assert results.runs["regret_s"].item() == pytest.approx(sum(step["regret_s"] for step in day))
    assert len(routes([day])[0]) == results.trips["steps"].item()


@pytest.mark.slow
def test_animate_takes_a_users_scenario(tmp_path):
    chain([3600] * 3).save(tmp_path / "mine.npz")
    words = ["--env", "ToyFleet", "--scenario", "mine.npz", "--frames", 2, "--day", 1]
    done = cli("animate", *words, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
