"""Every public way into compiled code takes any numbers: it answers sanely, or refuses by name.

The entries are `History`, `Posterior`, `Prior`, `Planner`, `Candidates.offer`, `best_action`,
`step` and `reset` of all envs, a world's `stop` and `stop_at`, `Draws`, `Network` and `load`.
"""

import contextlib
import os
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from helpers import EVERYTHING, make, random_scenario
from hypothesis import given
from hypothesis import strategies as st

from ev_charging_agents import Index
from ev_charging_env import (
    Candidates,
    Draws,
    History,
    InputError,
    Network,
    PaperModel,
    Planner,
    Posterior,
    Prior,
    Scenario,
)
from ev_charging_env.support.storage import read_archive, write_archive

RATED_W = [22e3, 50e3, 350e3]
WILD = st.one_of(
    st.floats(),
    st.integers(-(2**70), 2**70),
    st.sampled_from([-1, 20, 2**31, 2**63, 1e-300, 1e300, None, "3", True, [1, 2]]),
)


def mostly(sane):
    return st.one_of(sane, sane, WILD)


SHARE = mostly(st.floats(0, 1))
STATION = mostly(st.integers(0, 2))
STOPS = st.lists(st.tuples(STATION, mostly(st.floats(0, 1e6)), SHARE), max_size=6)
OBSERVATIONS = st.fixed_dictionaries(
    {
        "station": mostly(st.integers(0, 19)),
        "destination": mostly(st.integers(0, 19)),
        "charge_share": SHARE,
        "hour": mostly(st.floats(0, 24)),
    }
)


def unless_refused():
    return contextlib.suppress(InputError)


def assert_possible(costs, most_slowdown=2):
    queue_s, s_per_j = costs
    assert np.all(np.isfinite(queue_s) & (queue_s >= 0))
    slowdown = s_per_j * RATED_W
    assert np.all((slowdown > 1 - 1e-9) & (slowdown < most_slowdown + 1e-9)), slowdown


@given(STOPS, SHARE)
def test_history_counts_exactly_the_stops_that_it_took(stops, share):
    history = History(RATED_W)
    visits = np.zeros(3)
    for stop in stops:
        with unless_refused():
            history.observe(*stop)
            visits[int(stop[0])] += 1
    with unless_refused():
        history.forget(share)
        visits *= 1 - share
    np.testing.assert_allclose(history.visits, visits)
    assert np.isfinite([history.std_queue_s, history.mean_s_per_j, history.std_s_per_j]).all()


@given(STOPS, st.booleans(), SHARE, SHARE, mostly(st.floats(1, 1e9)), mostly(st.floats(0, 3)))
def test_a_posterior_gives_possible_costs(stops, floor_is_bound, share, level, horizon, optimism):
    posterior = Posterior(Prior(), RATED_W, floor_is_bound)
    for stop in stops:
        with unless_refused():
            posterior.observe(*stop)
    with unless_refused():
        posterior.forget(share)
    # Only a reading under half the rated power may make a station seem slower than that.
    most_slowdown = np.inf if "below_floor" in posterior.to_arrays() else 2
    assert most_slowdown == 2 or any(share < 0.5 for _, _, share in stops)
    for costs in (posterior.mean(), posterior.mode(), posterior.sample()):
        assert_possible(costs, most_slowdown)
    with unless_refused():
        assert_possible(posterior.quantile(level), most_slowdown)
    with unless_refused():
        assert np.isfinite(posterior.gittins(horizon, optimism)).all()


@given(st.one_of(WILD, st.lists(mostly(st.floats(1e3, 1e6)), max_size=3)), mostly(st.just(0)))
def test_rated_powers_and_seeds_are_checked(rated_w, seed):
    with unless_refused():
        assert np.isfinite(History(rated_w).mean_s_per_j).all()
    with unless_refused():
        assert np.isfinite(Posterior(Prior(), rated_w, seed=seed).sample()).all()


FAR_APART = st.floats(-35, 35).map(lambda exponent: 10**exponent)
PRIOR_VALUES = st.floats() | FAR_APART | FAR_APART.map(lambda size: 1 + size) | st.floats(-1e4, 1e4)


@given(st.dictionaries(st.sampled_from(list(vars(Prior()))), PRIOR_VALUES))
def test_any_prior_that_is_accepted_gives_worlds_and_costs(fields):
    with unless_refused():
        prior = Prior(**fields)
        world = PaperModel(prior).draw_world(make().unwrapped.network, seed=0)
        assert np.isfinite([world.mean_queue_s, world.mean_s_per_j]).all()
        assert np.isfinite(world.stop(0, seed=0)).all()
        posterior = Posterior(prior, RATED_W)
        for costs in (posterior.mean(), posterior.mode(), posterior.sample()):
            assert_possible(costs)


COSTS = st.one_of(
    WILD,
    st.lists(st.floats(), min_size=19, max_size=21),
    st.lists(st.floats(allow_nan=False), min_size=20, max_size=20),
    st.floats().map(lambda wait_s: np.where(np.eye(20, 24), wait_s, 60)),
)


@given(COSTS, COSTS, st.none() | STATION | OBSERVATIONS, st.none() | STATION)
def test_the_planner_gives_routes_that_can_be_driven(queue_s, s_per_j, start, via):
    env = make(**EVERYTHING)
    env.reset(seed=0)
    planner = Planner(env)
    with unless_refused():
        route = planner.route(queue_s, s_per_j, start, via=via)
        assert not route or planner.allowed(start)[route[0]]
    with unless_refused():
        assert np.all(planner.time_to_go(queue_s, s_per_j, start) >= 0)
    with unless_refused():
        assert np.all(planner.slack_s(queue_s, s_per_j) >= 0)
    with unless_refused():
        assert set(planner.on_the_way(start)) <= set(range(20))


@given(OBSERVATIONS)
def test_an_observation_is_checked_wherever_it_is_given(observation):
    env = Candidates(make(**EVERYTHING), size=4)
    env.reset(seed=0)
    with unless_refused():
        action, to_go_s = env.unwrapped.best_action(observation)
        assert Planner(env.unwrapped).allowed(observation)[action]
        assert 0 <= to_go_s < np.inf
    with unless_refused():
        features, _ = env.offer(observation)
        assert np.all((features >= 0) & (features <= 4))


@pytest.mark.parametrize("demand", [None, "weekday"])
def test_a_dead_end_has_no_best_action_and_no_candidates(demand):
    env = Candidates(make("Custom", scenario=random_scenario(0), demand=demand))
    dead_end = {"station": 9, "hour": 3.0}
    for ask in (env.unwrapped.best_action, env.offer):
        with pytest.raises(InputError, match="cannot be reached from station 9"):
            ask(dead_end)


@given(STATION, mostly(st.integers(0, 2**63 - 1)), mostly(st.floats(0, 24)), st.booleans())
def test_a_world_checks_a_stop_that_is_asked_for_by_hand(station, seed, hour, busy):
    env = make(demand="holiday" if busy else None).unwrapped
    with unless_refused():
        queue_s, power_w = env.world.stop_at(station, seed, hour)
        assert 0 <= queue_s < np.inf
        assert 0 < power_w <= env.network.power_w[int(station)]
        assert int(station) >= 0


@pytest.mark.slow
@given(WILD, WILD, WILD, WILD)
def test_steps_and_resets_take_only_what_exists(action, seed, world_seed, journey):
    single = make(**EVERYTHING).unwrapped
    vector = gym.make_vec("EVCharging-Toy-v0", 2, **EVERYTHING)
    for env, actions in ((single, action), (vector, [0, action])):
        env.reset(seed=0)
        for arguments in ({"seed": seed}, {"options": {"world_seed": world_seed}}):
            with unless_refused():
                env.reset(**arguments)
        with unless_refused():
            env.reset(options={"journey": journey})
        with unless_refused():
            observation, *_ = env.step(actions)
            assert env.observation_space.contains(observation)


@given(WILD)
def test_a_stream_of_draws_has_a_whole_number(number):
    with unless_refused():
        assert 0 < Draws(0).stream(number).uniform() < 1


@given(st.sampled_from(["lat", "power_w", "tail", "head", "time_s", "energy_j", "plugs"]), WILD)
def test_a_network_that_is_accepted_can_be_driven(name, value):
    arrays = {"lat": [59, 60], "lon": [15, 15], "power_w": [5e4, 5e4], "plugs": [2, 2]}
    arrays |= {"tail": [0], "head": [1], "time_s": [60], "energy_j": [1e6]}
    arrays[name][0] = value
    with unless_refused():
        scenario = Scenario(network=Network(**arrays), origin=0, destination=1)
        env = make("Custom", scenario=scenario, demand="weekday", charge_at_destination=True)
        env.reset(seed=0)
        _, reward, terminated, _, info = env.step(1)
        assert terminated
        assert -np.inf < reward <= 0
        assert info["regret_s"] == 0


@given(st.sampled_from(["table", "history"]), st.integers(0, 119), st.floats())
def test_a_saved_agent_with_any_number_in_it_drives_or_is_refused(
    tmp_path_factory, name, place, value
):
    path = tmp_path_factory.getbasetemp() / "damaged.npz"
    Index(make()).learn(30).save(path)
    header, arrays = read_archive(path, "agent", 1)
    arrays[name].flat[place] = value
    write_archive(path, "agent", 1, header, arrays)
    with unless_refused():
        agent = Index.load(path, make())
        agent.drive(2)
        assert np.isfinite(agent.posterior.sample()).all()


@pytest.mark.slow
@given(
    st.fixed_dictionaries(
        {
            "vehicles": mostly(st.integers(1, 5)),
            "window_h": mostly(st.floats(0, 24)),
            "departure_hour": mostly(st.floats(0, 24)),
        }
    ),
    st.lists(mostly(st.integers(0, 19)), max_size=60),
)
def test_a_fleet_takes_any_settings_and_actions(settings, actions):
    with unless_refused():
        env = make("ToyFleet", **settings).unwrapped
        env.reset(seed=0)
        for action in actions:
            with unless_refused():
                observation, reward, terminated, _, _ = env.step(action)
                assert env.observation_space.contains(observation)
                assert -np.inf < reward <= 0
                if terminated:
                    env.reset()


@pytest.mark.slow
def test_none_of_this_reads_past_the_end_of_an_array(tmp_path):
    """Compiled code checks no index, but plain Python does."""
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", __file__]
    command += ["-k", "planner or observation or dead_end or by_hand or history or fleet"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "HYPOTHESIS_EXAMPLES": "10"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
