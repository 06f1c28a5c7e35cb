"""Learning in many short calls is learning in one long one. What a user replaces takes effect."""

import numpy as np
import pytest
from helpers import JOURNEYS, drive, make, routes

from ev_charging_agents import DQN, PPO, Greedy, MaskablePPO, MetaPPO, QLearning, ThompsonSampling
from ev_charging_env import History, InputError, Posterior, Prior

DEEP = [pytest.param(kind, marks=pytest.mark.slow) for kind in (PPO, MaskablePPO, DQN)]


def started(kind):
    env = make()
    env.reset(seed=0)
    return kind(env, seed=1)


def learned(agent):
    if hasattr(agent, "model"):
        return np.concatenate([p.detach().numpy().ravel() for p in agent.model.policy.parameters()])
    return routes(drive(agent.env, agent, 5, seed=None))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "phase", "phases"), [("drive", 4, 25), ("learn", 7, 60)])
@pytest.mark.parametrize("kind", [ThompsonSampling, QLearning, *DEEP])
def test_short_phases_learn_what_one_long_call_does(kind, method, phase, phases):
    whole = started(kind)
    getattr(whole, method)(phase * phases)
    parted = started(kind)
    for _ in range(phases):
        getattr(parted, method)(phase)
    expected = learned(whole)
    np.testing.assert_equal(learned(parted), expected)
    with pytest.raises(AssertionError):
        np.testing.assert_equal(learned(started(kind)), expected)


@pytest.mark.parametrize("kind", [ThompsonSampling, QLearning, *DEEP])
def test_learn_starts_a_new_trip_if_the_env_was_driven_in_between(kind):
    agent = started(kind).learn(2)
    inner = agent.env.unwrapped
    while not inner.step(inner.best_action()[0])[2]:
        pass
    calls = inner.n_calls
    agent.learn(1)
    assert inner.n_calls == calls + 2


def test_meta_ppo_goes_where_the_observation_says():
    def route(home_journey):
        home = make(journeys=JOURNEYS)
        home.reset(seed=0, options={"journey": home_journey})
        agent = MetaPPO(home)
        away = make(journeys=JOURNEYS)
        observation, _ = away.reset(seed=0, options={"journey": 1})
        stations = []
        while observation["station"] != observation["destination"] and len(stations) < 30:
            observation, *_ = away.step(int(agent.predict(observation)[0]))
            stations.append(observation["station"])
        return stations

    assert route(0) == route(1)
    assert route(0)[-1] == 3


def test_a_posterior_and_a_history_that_replace_the_first_ones_learn():
    agent = started(Greedy)
    rated_w = agent.env.unwrapped.network.power_w
    agent.posterior = Posterior(Prior(queue_shape=5), rated_w)
    agent.history = History(rated_w)
    stops = [station for route in routes(drive(agent.env, agent, 6)) for station in route[:-1]]
    visits = np.bincount(stops, minlength=20)
    assert agent.history.visits.tolist() == visits.tolist()
    assert agent.posterior.queue_shape.tolist() == (5 + visits).tolist()


def test_the_final_policy_heeds_a_stop_that_is_fed_by_hand():
    agent = started(Greedy)
    observation, _ = agent.env.reset()
    first = agent.exploit(observation)
    agent.posterior.observe(first, queue_s=1e6, power_share=0.9)
    assert agent.exploit(observation) != first


def test_a_setting_that_comes_too_late_is_refused():
    agent = started(Greedy)
    agent.floor_is_bound = True
    with pytest.raises(InputError, match="floor_is_bound"):
        agent.drive(1)


def test_load_carries_on_unless_it_is_given_a_seed(tmp_path):
    agent = started(ThompsonSampling).learn(20)
    agent.rng.random()
    agent.save(tmp_path / "agent.npz")

    def next_draws(**options):
        loaded = ThompsonSampling.load(tmp_path / "agent.npz", make(), **options)
        return loaded.rng.random(), loaded.posterior.sample()[0][0]

    assert next_draws()[0] == agent.rng.random()
    assert next_draws(seed=7) == next_draws(seed=7)
    assert np.all(np.not_equal(next_draws(seed=7), next_draws(seed=8)))
