"""Small scenarios, plain twins of the fast code, and ways to drive."""

import itertools
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import gymnasium as gym
import networkx as nx
import numpy as np
from scipy import integrate

from ev_charging_env import Draws, Network, Scenario, StationModel, Vehicle, World, compare

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "ev_charging_env.cli"]
BANDITS = ["greedy", "epsilon-greedy", "thompson", "bayes-ucb", "index"]
JOURNEYS = [(0, 19), (19, 3), (7, 19), (12, 0)]  # on Toy
EVERYTHING = {
    "charge_levels": 3,
    "charging_curve": "typical",
    "demand": "holiday",
    "journeys": JOURNEYS,
}


def cli(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def make(name="Toy", **options):
    return gym.make(f"EVCharging-{name}-v0", **options)


def random_scenario(seed, size=9):
    """Random legs, with dead ends and free ones, around a chain that reaches the last station."""
    rng = np.random.RandomState(seed)
    pairs = [(a, b) for a, b in itertools.permutations(range(size + 1), 2) if rng.rand() < 0.3]
    pairs = [(a, b) for a, b in pairs if a < size] + [(a, a + 1) for a in range(size - 1)]
    tail, head = np.array(pairs).T
    network = Network(
        lat=59 + rng.rand(size + 1),
        lon=15 + rng.rand(size + 1),
        power_w=rng.choice([22e3, 50e3, 150e3, 350e3], size + 1),
        tail=tail,
        head=head,
        time_s=rng.uniform(1, 600, tail.size) * abs(tail - head) ** 2,
        energy_j=rng.choice([0, 6.25e7, 2.5e8, *rng.uniform(0, 2.5e8, 9)], tail.size),
    )
    return Scenario(network=network, origin=0, destination=size - 1, vehicle=Vehicle())


def plain_work_j(env, station, left_j, target_j):
    """Return the rated power times a charge's nominal time, by quadrature."""
    (shares, watts), battery_j = np.array(env.charging_curve).T, env.scenario.vehicle.battery_j
    rated_w = env.network.power_w[station]

    def slowdown(held_j):
        return max(rated_w / np.interp(held_j / battery_j, shares, watts), 1)

    return integrate.quad(slowdown, left_j, target_j, points=shares * battery_j, limit=200)[0]


def plain_stop_graph(env, queue_s=None, s_per_j=None):
    """Build every edge between stops, weighted by the world's expected time by default."""
    env = env.unwrapped
    queue_s = env.world.mean_queue_s if queue_s is None else queue_s
    s_per_j = env.world.mean_s_per_j if s_per_j is None else s_per_j
    battery_j = env.scenario.vehicle.battery_j
    levels = [share * battery_j for share in env.charge_levels]
    k = len(levels)
    graph = nx.DiGraph()
    start = "start"
    if env.start_charge in env.charge_levels:
        start = env.origin * k + env.charge_levels.index(env.start_charge)
    for tail, head, leg in env.network.to_networkx().edges(data=True):
        charges = {tail * k + level: held for level, held in enumerate(levels)}
        if tail == env.origin:
            charges[start] = env.start_charge * battery_j
        arrives = head == env.destination
        least = (env.arrival_charge if arrives else env.reserve) * battery_j * (1 - 1e-13)
        for (node, held), (j, target) in itertools.product(charges.items(), enumerate(levels)):
            left = held - leg["energy_j"]
            if tail == env.destination or left < least or target < left or (arrives and j < k - 1):
                continue
            work_j = plain_work_j(env, head, left, target) if env.charging_curve else target - left
            wait = queue_s[head] + env.stop_overhead_s + work_j * s_per_j[head]
            if arrives and not env.charge_at_destination:
                wait = 0
            graph.add_edge(node, head * k + j, weight=leg["time_s"] + wait)
    return graph, start, env.destination * k + k - 1


def best_time_s(env):
    return nx.dijkstra_path_length(*plain_stop_graph(env))


def drive(env, agent, trips, seed=0):
    """Return each trip's infos, with the action and the reward added."""
    log = []
    for trip in range(trips):
        observation, ended = env.reset(seed=None if trip else seed)[0], False
        log.append([])
        while not ended:
            action = agent.act(observation)
            following, reward, terminated, truncated, info = env.step(action)
            agent.update(observation, action, reward, following, terminated, truncated)
            log[-1].append(info | {"action": action, "reward": reward})
            observation, ended = following, terminated or truncated
    return log


def totals(log, key):
    return np.array([sum(info[key] for info in trip) for trip in log])


def routes(log):
    return [[info["action"] for info in trip] for trip in log]


def assert_same(found, expected):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected:
            assert_same(found[key], expected[key])
    elif expected is None:
        assert found is None
    elif np.isscalar(expected):
        assert found == expected
    elif isinstance(expected, tuple | list) or expected.dtype == object:
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)
        assert found.dtype == expected.dtype


def three_ways(queues_s):
    """From 0 to 4 by 1, 2 or 3, each way 200 s longer than the last, with these mean queues."""

    class Fixed(World, StationModel):
        mean_queue_s, mean_s_per_j = np.array([1, *queues_s, 1]), np.full(5, 1 / 3.4e5)

        def stop(self, station, seed):
            return self.mean_queue_s[station] * (0.9 + 0.2 * Draws(seed).uniform()), 3.4e5

        def draw_world(self, network, seed):
            return self

    network = Network(
        lat=59 + np.arange(5) / 10,
        lon=[15] * 5,
        power_w=[3.5e5] * 5,
        tail=[0, 0, 0, 1, 2, 3],
        head=[1, 2, 3, 4, 4, 4],
        time_s=[1000, 1200, 1400, 1000, 1000, 1000],
        energy_j=[1e7] * 6,
    )
    scenario = Scenario(network=network, origin=0, destination=4)
    return make("Custom", scenario=scenario, station_model=Fixed())


def run_python(code, folder, **variables):
    """Run a script in a folder, with more environment variables. Return what it printed."""
    (folder / "script.py").write_text(textwrap.dedent(code), encoding="utf-8")
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    command = [sys.executable, "-W", "error::RuntimeWarning", "script.py"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-2000:]
    return done.stdout.decode(variables.get("PYTHONIOENCODING", "utf-8"))


def regret_in_a_plain_loop(build, world=0, trips=20, **options):
    """Return one agent's regret on Toy, with the seeds that `compare` uses."""
    env = make(world_seed=world, **options)
    env.reset(seed=world)
    agent = build(env, seed=world)
    return totals(drive(agent.env, agent, trips, seed=None), "regret_s").sum()


def regrets_in_compare(agents, trips=20, worlds=1, **settings):
    results = compare("Toy", agents, trips=trips, worlds=worlds, jobs=1, **settings)
    return results.runs["regret_s"].tolist()


def quick_options(env_id):
    """What Custom needs. In the US, each destination's table takes a while, so two must do."""
    if "USAny" in env_id:
        return {"journeys": gym.spec(env_id).kwargs["journeys"][:2]}
    return {"scenario": "Toy"} if "Custom" in env_id else {}
