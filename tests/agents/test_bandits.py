"""Each bandit against a plain twin."""

import copy
import functools

import networkx as nx
import numpy as np
import pytest
from helpers import (
    BANDITS,
    drive,
    make,
    plain_stop_graph,
    random_scenario,
    routes,
)
from scipy import optimize, special, stats

import ev_charging_agents as agents
from ev_charging_env import Network, Scenario, compare
from ev_charging_env.experiments.specs.naming import registered_agents
from ev_charging_env.stations.beliefs.gittins import index_share, index_table
from ev_charging_env.stations.power import slowdown


def build(name, env, **options):
    return registered_agents()[name].load()(env, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*BANDITS, "q-learning"])
def test_every_learner_learns_the_toy(name):
    trips = compare("Toy", [name, "static"], trips=500, worlds=12, jobs=1).trips
    late_s = trips[trips["trip"] > 400].groupby("agent")["regret_s"].mean()
    # The greedy two settle on a route or keep taking detours, and Q-learning is still exploring.
    slow = name in ("greedy", "epsilon-greedy", "q-learning")
    assert late_s[name] < (0.8 if slow else 0.5) * late_s["static"]


@pytest.mark.slow
def test_thompson_and_bayes_ucb_flatten_out_and_greedy_does_not():
    trips = compare("Finland", "greedy,thompson,bayes-ucb", worlds=6, jobs=1).trips
    quarters = trips.groupby(["agent", (trips["trip"] - 1) // 250])["regret_s"].sum().unstack()
    late = quarters[3] / quarters[0]
    assert max(late["thompson"], late["bayes-ucb"]) < 0.35 < 0.6 < late["greedy"]


@functools.cache
def plain_mode(log_pi, gamma, xi):
    def slope(alpha):
        return log_pi - xi * (np.log(gamma) + special.digamma(alpha) - special.digamma(xi * alpha))

    return optimize.brentq(slope, 1e-3, 1e6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["greedy", "bayes-ucb", "thompson"])
@pytest.mark.parametrize("levels", [None, 3])
def test_a_bandit_takes_the_route_of_the_papers_algorithm(name, levels):
    env = make("Custom", scenario=random_scenario(7, size=16), charge_levels=levels)
    agent, rated_w = build(name, env), env.unwrapped.network.power_w
    a, b, log_pi, gamma, xi = np.tile([[2], [2400], [13.5], [300], [3]], len(rated_w))
    seen = set()
    for t in range(1, 60):
        posterior = copy.deepcopy(agent.posterior)
        posterior.start_plan(t)
        trip = drive(env, agent, 1, seed=t)[0]
        alpha = np.vectorize(plain_mode)(log_pi, gamma, xi)
        rate, beta = (a - 1) / b, (xi * alpha - 1) / gamma
        if name == "bayes-ucb":
            rate = stats.gamma.ppf(1 - 1 / (t + 1), a) / b
            beta = stats.gamma.ppf(1 - 1 / (t + 1), xi * alpha) / gamma
        costs = 1 / rate, np.vectorize(slowdown)(alpha, beta, rated_w) / rated_w
        if name == "thompson":  # Draw every station, where the agent draws only some.
            costs = tuple(posterior.sample())
        graph, start, goal = plain_stop_graph(env, *costs)
        route = routes([trip])[0]
        taken_s = nx.path_weight(graph, [start, *route], "weight")
        assert taken_s == pytest.approx(nx.dijkstra_path_length(graph, start, goal), rel=1e-6)
        seen.add(tuple(route))
        for info in trip[:-1]:
            i = info["station"]
            a[i], b[i] = a[i] + 1, b[i] + info["queue_time_s"]
            if info["power_w"]:
                deficit = (rated_w[i] - info["power_w"]) / 300
                log_pi[i], gamma[i], xi[i] = (
                    log_pi[i] + np.log(deficit),
                    gamma[i] + deficit,
                    xi[i] + 1,
                )
    assert len(seen) > 1


def test_epsilon_greedy_explores_uniformly_at_the_stated_rate_and_only_where_it_can():
    # 0 to 1 directly, or by 2, 3 or 4. Station 5 is a dead end, and 6 lies behind the destination.
    legs = [(0, 1), (0, 2), (0, 3), (0, 4), (2, 1), (3, 1), (4, 1), (0, 5), (1, 6), (6, 1)]
    tail, head = np.array(legs).T
    network = Network(
        lat=range(7),
        lon=range(7),
        power_w=[5e4] * 7,
        tail=tail,
        head=head,
        time_s=[1] * 10,
        energy_j=[1] * 10,
    )
    env = make(
        "Custom", scenario=Scenario(network=network, origin=0, destination=1), on_masked="raise"
    )
    firsts = [
        r[0] for seed in range(100) for r in routes(drive(env, agents.EpsilonGreedy(env, seed), 50))
    ]
    each = 100 * np.sum(np.arange(1, 51) ** -0.5) / 3
    assert (
        stats.chisquare(np.bincount(firsts)[1:], [5000 - 3 * each, each, each, each]).pvalue > 1e-3
    )


def test_a_bandit_plans_again_when_it_is_taken_off_its_route():
    env = make("Sweden1", on_masked="raise")
    agent = agents.ThompsonSampling(env)
    observation, info = env.reset(seed=0)
    planned = agent.act(observation)
    detour = next(stop for stop in np.flatnonzero(info["action_mask"]) if stop != planned)
    observation, arrived = env.step(detour)[0], False
    while not arrived:
        observation, _, arrived, truncated, _ = env.step(agent.act(observation))
        assert not truncated


@pytest.mark.slow
@pytest.mark.parametrize(("visits", "horizon"), [(0, 8), (3, 8), (1, 32)])
def test_at_the_gittins_index_the_best_stopping_rule_breaks_even(visits, horizon):
    """Solve the stopping problem again, by quadrature over the next wait."""
    share = index_share(index_table(2.0), 2.0, float(visits), np.log2(horizon))
    discount, means = 1 - 1 / horizon, np.geomspace(0.02, 200, 1200)
    chances = (np.arange(400) + 0.5) / 400
    value = np.minimum(means - 1, 0) * horizon
    for shape in range(200, 1 + visits, -1):
        waits = stats.lomax.ppf(chances, shape)[:, None] * means * (shape - 1)
        ahead = np.interp((means * (shape - 1) + waits) / shape, means, value).mean(axis=0)
        going_on = means - 1 + discount * ahead
        value = np.minimum(going_on, 0)
    assert share == pytest.approx(1 / np.interp(0, going_on, means), rel=0.005)


@pytest.mark.slow
def test_index_beats_thompson():
    summary = compare("Finland", "thompson,index", trips=400, worlds=12, jobs=1).summary
    assert summary["ratio_high"].iloc[1] < 1
