"""`Candidates(layout="full")`: one shape everywhere, and what it makes of the stops."""

import copy
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import EVERYTHING, make, plain_stop_graph, quick_options, three_ways

from ev_charging_env import Candidates, InputError, Posterior, generate_scenario
from ev_charging_env.envs.registration import env_ids
from ev_charging_env.experiments.suite.version1 import VERSION_1

N_SLOTS = 64


def full(env, **options):
    return Candidates(env, layout="full", **options)


def column(env, observation, name):
    return observation.reshape(env.size, -1)[:, env.features.index(name)]


def drive_by(env, name, trips):
    """Always take the slot with the least of a feature. Return each trip's first observation."""
    firsts = []
    for _ in range(trips):
        observation, _ = env.reset()
        firsts.append(observation)
        ended = False
        while not ended:
            observation, _, ended, _, _ = env.step(column(env, observation, name).argmin())
    return firsts


@pytest.mark.slow
@pytest.mark.parametrize("env_id", env_ids())
def test_every_id_has_the_same_spaces_and_stays_within_them(env_id):
    env = full(gym.make(env_id, on_masked="raise", **quick_options(env_id)))
    toy = full(make())
    assert env.features == toy.features
    assert (env.observation_space, env.action_space.n) == (toy.observation_space, N_SLOTS)
    rng = np.random.RandomState(0)
    observation, _ = env.reset(seed=0)
    for _ in range(25):
        assert observation in env.observation_space
        assert np.array_equal(env.masks_of(observation), env.action_masks())
        observation, _, ended, _, _ = env.step(rng.randint(N_SLOTS))
        if ended:
            assert observation in env.observation_space
            observation, _ = env.reset()


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_passes_the_checker_and_is_made_again_from_its_spec():
    env = full(make(outages="typical", **EVERYTHING), size=5, history=False)
    check_env(env, skip_render_check=True)
    assert gym.make(env.spec).features == env.features
    assert "expected_loss" not in env.features
    with pytest.raises(InputError, match="Did you mean 'full'"):
        Candidates(make(), layout="ful")


def test_what_does_not_apply_is_zero_and_the_rest_is_as_in_the_compact_layout():
    for options in ({}, {"demand": "holiday", "outages": {"down_share": 0.4}}):
        wide = full(make(**options))
        compact = Candidates(make(**options), N_SLOTS)
        found, _ = wide.reset(seed=0)
        expected, _ = compact.reset(seed=0)
        assert np.array_equal(wide.candidate_actions(), compact.candidate_actions())
        for name in compact.features:
            assert np.array_equal(column(wide, found, name), column(compact, expected, name))
        for name in {"hour", "reported_down", "spare_charge", "heading"} - set(compact.features):
            assert not column(wide, found, name).any()
        assert column(wide, found, "has_clock").all() == bool(options)


def test_before_any_stop_the_expected_loss_is_that_under_the_prior_by_networkx():
    env = full(make(charge_levels=3, charging_curve="typical", stop_overhead_s=120))
    observation, _ = env.reset(seed=0)
    inner = env.unwrapped
    graph, start, goal = plain_stop_graph(
        env, *Posterior(inner.prior, inner.network.power_w).mean()
    )
    to_go_s = nx.single_source_dijkstra_path_length(graph.reverse(), goal)
    losses_s = [
        graph[start][stop]["weight"] + to_go_s[stop] - to_go_s[start]
        for stop in env.candidate_actions().tolist()
    ]
    expected = np.minimum(np.array(losses_s) / 3600, 4)
    np.testing.assert_allclose(column(env, observation, "expected_loss"), expected, atol=1e-5)


def test_hope_finds_the_quiet_station_and_a_seed_forgets_it():
    env = full(three_ways([3600, 3000, 60]))
    first, _ = env.reset(seed=0)
    *_, last = drive_by(env, "hopeful_loss", 30)
    env.reset()
    assert env.candidate_actions()[column(env, last, "expected_loss").argmin()] == 3
    assert column(env, last, "trips")[0] == pytest.approx(np.log(30) / 2)
    assert np.array_equal(env.reset(seed=0)[0], first)


@pytest.mark.parametrize(("drift", "is_seen"), [(0, False), (0.03, True)])
def test_change_tells_a_world_that_drifts(drift, is_seen):
    env = full(make(drift=drift))
    env.reset(seed=0)
    *_, last = drive_by(env, "recent_loss", 400)
    assert (column(env, last, "change")[0] > 2) == is_seen


def test_a_blend_of_the_losses_does_not_drive_to_and_fro():
    """In this world the estimates come to favour different ways, after some 125 trips."""
    with VERSION_1.setting("Explore", "public", {}, 25).maker.fresh(25) as made:
        env = full(made.env)
    observation, _ = env.reset(seed=made.seeds.noise)
    for _ in range(140):
        stations = []
        ended = False
        while not ended:
            names = ("expected_loss", "hopeful_loss", "recent_loss")
            blend = sum(column(env, observation, name) for name in names)
            observation, _, ended, _, info = env.step(blend.argmin())
            assert info["station"] not in stations
            stations.append(info["station"])
        observation, _ = env.reset()


def test_a_copy_carries_on_alike_and_apart():
    env = full(make(outages="typical", **EVERYTHING))
    env.reset(seed=0)
    drive_by(env, "hopeful_loss", 15)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = drive_by(env, "hopeful_loss", 15)
    for twin in twins:
        assert np.array_equal(drive_by(twin, "hopeful_loss", 15), expected)


def least_regret_s(env):
    """By networkx, on only the edges that the wrapper offers."""
    graph, start, goal = plain_stop_graph(env)
    n_levels = len(env.unwrapped.charge_levels)
    observation, _ = env.unwrapped.reset(seed=0)
    offered = nx.DiGraph()
    waiting = [start]
    while waiting:
        stop = waiting.pop()
        share = np.float32([env.unwrapped.charge_levels[stop % n_levels]])
        _, actions = env.offer(observation | {"station": stop // n_levels, "charge_share": share})
        waiting += [each for each in actions.tolist() if each not in offered and each != goal]
        offered.add_edges_from((stop, each, graph[stop][each]) for each in actions.tolist())
    best_s = nx.dijkstra_path_length(graph, start, goal)
    return nx.dijkstra_path_length(offered, start, goal) - best_s


@pytest.mark.slow
def test_it_offers_the_levels_that_the_compact_layout_hides():
    options = {"scenario": generate_scenario(0, stations=50), "charge_levels": 8}
    envs = [make("Custom", world_seed=world, **options) for world in range(8)]
    hidden_s = np.mean([least_regret_s(Candidates(env, 12)) for env in envs])
    assert np.mean([least_regret_s(full(env, size=12)) for env in envs]) < hidden_s / 2
