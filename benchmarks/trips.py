"""The speed and memory of trips and steps, warm, on one core: python benchmarks/trips.py [PART]"""

import functools
import statistics
import sys
import time
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import networkx as nx
import numpy as np
from common import in_new_process, seconds, table
from scipy import stats
from scipy.special import digamma, gammaln
from scipy.stats.sampling import TransformedDensityRejection

import ev_charging_agents as agents
from ev_charging_env import Agent, Bandit, Network, Scenario, Vehicle, load_scenario
from ev_charging_env.network.graph import Graph
from ev_charging_env.network.preprocess import build_network


class LowerBound(Bandit):
    """A user's bandit in plain NumPy, as in the manual."""

    def costs(self) -> Any:
        seen = self.history
        doubt_s = 1200 * np.sqrt(np.log(self.trip + 1) / np.maximum(seen.visits, 1))
        return seen.mean_queue_s - doubt_s, seen.mean_s_per_j


BANDITS = (
    agents.Greedy,
    agents.EpsilonGreedy,
    agents.ThompsonSampling,
    agents.BayesUCB,
    agents.Index,
    LowerBound,
)
SWEDEN = "EVCharging-Sweden1-v0"


def trip_s(agent_class: type[Agent], env_id: str, trips: int, world: int, **options: Any) -> float:
    """Time a whole run through the ordinary loop, the agent's construction included."""
    env = gym.make(env_id, world_seed=world, **options)
    agent_class(env).drive(2)
    env.reset(seed=world)
    return seconds(lambda: agent_class(env, seed=world).drive(trips)) / trips


def dijkstra_timer(scenario: Scenario) -> Any:
    graph = scenario.network.to_networkx()
    search = nx.single_source_dijkstra_path_length
    return lambda: seconds(lambda: search(graph, scenario.origin, weight="time_s"), repeats=3)


class PriorAlpha:
    def pdf(self, alpha: float) -> float:
        alpha = max(alpha, 1e-300)
        return float(
            np.exp(alpha * (13.5 - 3 * np.log(300)) - 3 * gammaln(alpha) + gammaln(3 * alpha))
        )

    def dpdf(self, alpha: float) -> float:
        alpha = max(alpha, 1e-300)
        slope = 13.5 - 3 * (np.log(300) + digamma(alpha) - digamma(3 * alpha))
        return float(self.pdf(alpha) * slope)


def plain_trip_s(scenario: Scenario) -> float:
    """Time Thompson sampling's plan with networkx, and SciPy draws for each station.

    It is flattered: it draws from the prior alone, with one sampler that is set up beforehand.
    """
    graph, rng = scenario.network.to_networkx(), np.random.default_rng(0)
    alphas = TransformedDensityRejection(
        PriorAlpha(), mode=3.376, domain=(0, 200), random_state=rng
    )

    def plan() -> None:
        for station in graph.nodes.values():
            station["queue_s"] = 1 / stats.gamma.rvs(2, scale=1 / 2400, random_state=rng)
            alpha = alphas.rvs()
            beta = stats.gamma.rvs(3 * alpha, scale=1 / 300, random_state=rng)
            station["w"] = max(station["power_w"] - 300 * alpha / beta, station["power_w"] / 2)
        for _, head, leg in graph.edges(data=True):
            station = graph.nodes[head]
            leg["weight"] = leg["time_s"] + station["queue_s"] + leg["energy_j"] / station["w"]
        nx.dijkstra_path(graph, scenario.origin, scenario.destination)

    return seconds(plan, repeats=3)


def ten_swedens() -> Scenario:
    """Chain ten copies of Sweden1, each trip's end joined to the next one's start."""
    one = load_scenario("Sweden1")
    network, shifts = one.network, np.arange(10) * one.network.n_stations
    ten = Network(
        **{name: np.tile(getattr(network, name), 10) for name in ("lat", "lon", "power_w")},
        tail=np.r_[np.add.outer(shifts, network.tail).ravel(), shifts[:-1] + one.destination],
        head=np.r_[np.add.outer(shifts, network.head).ravel(), shifts[1:] + one.origin],
        time_s=np.r_[np.tile(network.time_s, 10), np.full(9, 1000.0)],
        energy_j=np.r_[np.tile(network.energy_j, 10), np.full(9, 1e8)],
    )
    return Scenario(network=ten, origin=one.origin, destination=int(shifts[-1]) + one.destination)


def trip_rows() -> Iterator[list[str]]:
    sweden, times_s = load_scenario("Sweden1"), {}
    dijkstra_s = dijkstra_timer(sweden)
    for agent in BANDITS:
        # The yardstick is timed beside each run, so that a busy machine slows both.
        pairs = [(trip_s(agent, SWEDEN, 1000, world), dijkstra_s()) for world in range(5)]
        times_s[agent] = statistics.mean(trip for trip, _ in pairs)
        ratio = statistics.mean(yardstick for _, yardstick in pairs) / times_s[agent]
        yield [agent.__name__, f"{times_s[agent] * 1e3:.2f}", f"{ratio:.0f}"]
    partial_s = statistics.mean(
        trip_s(agents.ThompsonSampling, SWEDEN, 1000, world, charge_levels=8) for world in range(5)
    )
    for name, time_s in (("Thompson, 8 charge levels", partial_s), ("Plain", plain_trip_s(sweden))):
        yield [name, f"{time_s * 1e3:.2f}", f"{dijkstra_s() / time_s:.2g}"]


def long_rows() -> Iterator[list[str]]:
    large = ten_swedens()
    dijkstra_s = dijkstra_timer(large)
    for agent in BANDITS:
        time_s = trip_s(
            agent, "EVCharging-Custom-v0", 200, 0, scenario=large, max_episode_steps=999
        )
        yield [
            f"{agent.__name__}, ten Swedens",
            f"{time_s * 1e3:.2f}",
            f"{dijkstra_s() / time_s:.0f}",
        ]


def dense_figures() -> list[float]:
    """Build 20,000 stations on a square of 350,000 km², and drive from corner to corner."""
    side, rng = 600, np.random.default_rng(0)  # A grid of roads, with a motorway every 30 km.
    step_m, nodes = np.sqrt(350e9) / side, np.arange(side * side).reshape(side, side)
    ends = np.c_[
        np.r_[nodes[:, :-1].ravel(), nodes.T[:, :-1].ravel()],
        np.r_[nodes[:, 1:].ravel(), nodes.T[:, 1:].ravel()],
    ]
    fast = np.tile(np.repeat(np.arange(side) % 30 == 0, side - 1), 2)
    speed_m_s = np.tile(np.where(fast, 25, rng.uniform(14, 22, fast.size)), 2)
    north, east = np.divmod(nodes.ravel(), side)
    roads = Graph(
        lat=48 + north * step_m / 111_195,
        lon=6 + east * step_m / 70_400,
        tail=ends.T.ravel(),
        head=ends.T[::-1].ravel(),
        time_s=step_m / speed_m_s,
        energy_j=Vehicle().energy_j(step_m, speed_m_s),
    )
    places = np.sort(rng.choice(nodes.size, 20_000, replace=False))
    power_w = rng.choice([22e3, 50e3, 150e3, 350e3], places.size, p=[0.55, 0.25, 0.17, 0.03])
    build_network(roads, places[:2], power_w[:2], 2.5e8)
    start_s = time.perf_counter()
    network = build_network(roads, places, power_w, 2.5e8)
    scenario = Scenario(network=network, origin=0, destination=places.size - 1)
    build_s = time.perf_counter() - start_s
    runs = (trip_s(agent, "EVCharging-Custom-v0", 100, 0, scenario=scenario) for agent in BANDITS)
    return [network.n_legs, build_s, *runs]


def dense_rows() -> Iterator[list[str]]:
    legs, build_s, *trips_s, peak_mb = in_new_process("import trips; print(*trips.dense_figures())")
    yield [f"Finding {legs:,.0f} legs, s", f"{build_s:.0f}"]
    yield ["Peak memory, MB", f"{peak_mb:,.0f}"]
    for agent, time_s in zip(BANDITS, trips_s, strict=True):
        yield [f"A trip of {agent.__name__}, ms", f"{time_s * 1e3:.1f}"]


def steps_a_second(env_id: str = SWEDEN) -> float:
    """Replay a Thompson run's actions, resets included."""
    env, routes = gym.make(env_id), []
    agent = agents.ThompsonSampling(env)
    for trip in range(2000):
        observation, ended = env.reset(seed=None if trip else 0)[0], False
        routes.append(route := list[int]())
        while not ended:
            route.append(agent.act(observation))
            observation, _, ended, _, _ = env.step(route[-1])

    def replay() -> None:
        for route in routes:
            env.reset()
            for action in route:
                env.step(action)

    return sum(map(len, routes)) / seconds(replay, repeats=7)


def vector_steps_a_second(mode: str, allowed: bool, **options: Any) -> float:
    """Step 1,024 envs with random actions: allowed ones, or any (nearly all redirected)."""
    recorder, rng, actions = gym.make_vec(SWEDEN, 1024), np.random.default_rng(0), []
    recorder.reset(seed=0)
    for _ in range(30 if mode == "sync" else 200):
        masks = recorder.action_masks() if allowed else 1  # type: ignore[attr-defined]
        actions.append((rng.random((1024, 1700), np.float32) * masks).argmax(axis=1))
        recorder.step(actions[-1])
    envs = gym.make_vec(SWEDEN, 1024, vectorization_mode=mode, **options)

    def replay() -> float:
        envs.reset(seed=0)
        return seconds(lambda: [envs.step(batch)[1] for batch in actions])

    return 1024 * len(actions) / statistics.median(replay() for _ in range(3))


def vector_rows() -> Iterator[list[str]]:
    native = functools.partial(vector_steps_a_second, "vector_entry_point")
    for allowed, kind in ((True, "Allowed actions"), (False, "Redirected actions")):
        sync = vector_steps_a_second("sync", allowed)
        cases = {kind: native(allowed)}
        if allowed:
            cases["…with masks in info"] = native(allowed, masks=True)
            cases["…with a world each"] = native(allowed, world_seed=range(1024))
        for name, rate in cases.items():
            yield [name, f"{rate:,.0f}", f"{sync:,.0f}", f"{rate / sync:.0f}"]


def other_rows() -> Iterator[list[str]]:
    yield ["env.step, a second", f"{steps_a_second():,.0f}"]
    start = f"import gymnasium, ev_charging_env; env = gymnasium.make({SWEDEN!r})"
    yield ["Python, import and gym.make, s", f"{seconds(lambda: in_new_process(start), 5):.2f}"]
    for trips in (1000, 20_000):
        run = f"{start}; import ev_charging_agents as a; a.ThompsonSampling(env).drive({trips})"
        yield [f"Peak memory of {trips:,} trips, MB", f"{in_new_process(run)[-1]:.0f}"]


PARTS = {
    "trips": (["Trip", "ms", "Trips in one networkx Dijkstra"], trip_rows),
    "long": (["Trip", "ms", "Trips in one networkx Dijkstra"], long_rows),
    "dense": (["20,000 stations on 350,000 km²", "Measured"], dense_rows),
    "steps": (["Single env", "Measured"], other_rows),
    "vector": (["1,024 envs", "Native, steps a second", "SyncVectorEnv", "Ratio"], vector_rows),
}

if __name__ == "__main__":
    for header, rows in map(PARTS.__getitem__, sys.argv[1:] or PARTS):
        table(header, rows())
