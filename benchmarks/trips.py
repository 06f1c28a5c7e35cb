"""The speed and memory of trips and steps, warm, on one core: python benchmarks/trips.py [PART]"""

import statistics
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import networkx as nx
import numpy as np
import workloads
from common import in_new_process, main, seconds, table
from networks import TRUCK, dense_square, ten_swedens
from scipy import stats
from scipy.special import digamma, gammaln
from scipy.stats.sampling import TransformedDensityRejection

import ev_charging_agents as agents
from ev_charging_env import Agent, Bandit, Scenario, load_scenario
from ev_charging_env.network.preprocess import build_network
from ev_charging_env.support.arrays import Ints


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
CUSTOM = "EVCharging-Custom-v0"
_TRIP_HEADER = ["Trip", "ms", "Trips in one networkx Dijkstra"]
_NUM_ENVS = 1024


def trip_s(agent_class: type[Agent], env_id: str, trips: int, world: int, **options: Any) -> float:
    """Time a whole run through the ordinary loop, the agent's construction included."""
    env = gym.make(env_id, world_seed=world, **options)
    agent_class(env).drive(2)
    env.reset(seed=world)
    return seconds(lambda: agent_class(env, seed=world).drive(trips)) / trips


def dijkstra_timer(scenario: Scenario) -> Callable[[], float]:
    graph = scenario.network.to_networkx()
    search = nx.single_source_dijkstra_path_length
    return lambda: seconds(lambda: search(graph, scenario.origin, weight="time_s"), repeats=3)


class PriorAlpha:
    """The density of the power deficit's shape under the paper's prior, for SciPy."""

    def pdf(self, alpha: float) -> float:
        alpha = max(alpha, 1e-300)
        log_density = alpha * (13.5 - 3 * np.log(300)) - 3 * gammaln(alpha) + gammaln(3 * alpha)
        return float(np.exp(log_density))

    def dpdf(self, alpha: float) -> float:
        alpha = max(alpha, 1e-300)
        slope = 13.5 - 3 * (np.log(300) + digamma(alpha) - digamma(3 * alpha))
        return float(self.pdf(alpha) * slope)


def plain_trip_s(scenario: Scenario) -> float:
    """Time Thompson sampling's plan with networkx, and SciPy draws for each station.

    It is flattered: it draws from the prior alone, with one sampler that is set up beforehand.
    """
    graph = scenario.network.to_networkx()
    rng = np.random.default_rng(0)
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


def trips() -> None:
    sweden = load_scenario("Sweden1")
    dijkstra_s = dijkstra_timer(sweden)
    cases: list[tuple[str, type[Agent], dict[str, Any]]] = [(k.__name__, k, {}) for k in BANDITS]
    cases.append(("Thompson, 8 charge levels", agents.ThompsonSampling, {"charge_levels": 8}))
    rows = []
    for name, kind, options in cases:
        trips_s = []
        yardsticks_s = []  # They are timed beside each run, so that a busy machine slows both.
        for world in range(5):
            trips_s.append(trip_s(kind, SWEDEN, 1000, world, **options))
            yardsticks_s.append(dijkstra_s())
        mean_s = statistics.mean(trips_s)
        rows.append([name, f"{mean_s * 1e3:.2f}", f"{statistics.mean(yardsticks_s) / mean_s:.0f}"])
    plain_s = plain_trip_s(sweden)
    rows.append(["Plain", f"{plain_s * 1e3:.2f}", f"{dijkstra_s() / plain_s:.2g}"])
    table(_TRIP_HEADER, rows)


def long() -> None:
    large = ten_swedens()
    dijkstra_s = dijkstra_timer(large)
    rows = []
    for kind in BANDITS:
        time_s = trip_s(kind, CUSTOM, 200, world=0, scenario=large, max_episode_steps=999)
        name = f"{kind.__name__}, ten Swedens"
        rows.append([name, f"{time_s * 1e3:.2f}", f"{dijkstra_s() / time_s:.0f}"])
    table(_TRIP_HEADER, rows)


def print_dense_figures() -> None:
    """Find the legs of the dense square, and drive from corner to corner."""
    roads, places, power_w = dense_square()
    build_network(roads, places[:2], power_w[:2], TRUCK.battery_j)
    start_s = time.perf_counter()
    network = build_network(roads, places, power_w, TRUCK.battery_j)
    scenario = Scenario(network=network, origin=0, destination=places.size - 1)
    print(network.n_legs, time.perf_counter() - start_s)
    for kind in BANDITS:
        print(trip_s(kind, CUSTOM, 100, world=0, scenario=scenario))


def dense() -> None:
    legs, build_s, *trips_s, peak_mb = in_new_process("import trips; trips.print_dense_figures()")
    rows = [
        [f"Finding {legs:,.0f} legs, s", f"{build_s:.0f}"],
        ["Peak memory, MB", f"{peak_mb:,.0f}"],
    ]
    for kind, time_s in zip(BANDITS, trips_s, strict=True):
        rows.append([f"A trip of {kind.__name__}, ms", f"{time_s * 1e3:.1f}"])
    table(["20,000 stations on 350,000 km²", "Measured"], rows)


def steps() -> None:
    step_timer = workloads.steps()
    step_s = statistics.median(step_timer() for _ in range(7))
    start = f"import gymnasium, ev_charging_agents; env = gymnasium.make({SWEDEN!r})"
    start_s = seconds(lambda: in_new_process(start), repeats=5)
    rows = [
        ["env.step, a second", f"{1 / step_s:,.0f}"],
        ["Python, import and gym.make, s", f"{start_s:.2f}"],
    ]
    for count in (1000, 20_000):
        run = f"{start}; ev_charging_agents.ThompsonSampling(env).drive({count})"
        *_, peak_mb = in_new_process(run)
        rows.append([f"Peak memory of {count:,} trips, MB", f"{peak_mb:.0f}"])
    table(["Single env", "Measured"], rows)


def _random_actions(allowed: bool) -> list[Ints]:
    """Return allowed actions, or any. Nearly all of those are redirected."""
    envs: Any = gym.make_vec(SWEDEN, _NUM_ENVS)
    rng = np.random.default_rng(0)
    envs.reset(seed=0)
    actions = []
    for _ in range(200):
        masks = envs.action_masks()
        scores = rng.random(masks.shape, np.float32)
        if allowed:
            scores *= masks
        actions.append(scores.argmax(axis=1))
        envs.step(actions[-1])
    return actions


def _steps_a_second(actions: list[Ints], **options: Any) -> float:
    envs = gym.make_vec(SWEDEN, _NUM_ENVS, **options)

    def replay() -> None:
        for batch in actions:
            envs.step(batch)

    times_s = []
    for _ in range(3):
        envs.reset(seed=0)
        times_s.append(seconds(replay))
    return _NUM_ENVS * len(actions) / statistics.median(times_s)


def vector() -> None:
    rows = []
    for allowed, kind in ((True, "Allowed actions"), (False, "Redirected actions")):
        actions = _random_actions(allowed)
        sync = _steps_a_second(actions[:30], vectorization_mode="sync")
        rates = {kind: _steps_a_second(actions)}
        if allowed:
            rates["…with masks in info"] = _steps_a_second(actions, masks=True)
            rates["…with a world each"] = _steps_a_second(actions, world_seed=range(_NUM_ENVS))
        for name, rate in rates.items():
            rows.append([name, f"{rate:,.0f}", f"{sync:,.0f}", f"{rate / sync:.0f}"])
    table(["1,024 envs", "Native, steps a second", "SyncVectorEnv", "Ratio"], rows)


if __name__ == "__main__":
    main(trips, long, dense, steps, vector)
