"""Your own agent, on the scoreboard. Run this file, or:

ev-charging compare --env Toy --agents thompson,examples/custom_agent.py:MeanSoFar
"""

from collections import defaultdict
from statistics import fmean
from typing import Any

import gymnasium as gym
import networkx as nx

from ev_charging_env import Agent, compare


class MeanSoFar(Agent):
    """Expects of each station what it has seen there, and the best of those that it has not."""

    def __init__(self, env: gym.Env[Any, Any], seed: int = 0) -> None:
        super().__init__(env, seed)
        self.graph = env.get_wrapper_attr("network").to_networkx()
        self.destination = env.get_wrapper_attr("destination")
        self.queues_s: dict[int, list[float]] = defaultdict(lambda: [0.0])
        self.slowdowns: dict[int, list[float]] = defaultdict(lambda: [1.0])

    def leg_s(self, tail: int, head: int, leg: dict[str, float]) -> float:
        if head == self.destination:
            return leg["time_s"]
        rated_s: float = leg["energy_j"] / self.graph.nodes[head]["power_w"]
        return leg["time_s"] + fmean(self.queues_s[head]) + rated_s * fmean(self.slowdowns[head])

    def act(self, observation: Any) -> int:
        here = int(observation["station"])
        return int(nx.dijkstra_path(self.graph, here, self.destination, self.leg_s)[1])

    def update(
        self,
        observation: Any,
        action: int,
        reward: float,
        next_observation: Any,
        terminated: bool,
        truncated: bool,
    ) -> None:
        if power_share := next_observation["power_share"].item():
            station = next_observation["station"]
            self.queues_s[station].append(3600 * next_observation["queue_hours"].item())
            self.slowdowns[station].append(1 / power_share)


if __name__ == "__main__":
    print(compare("Toy", [MeanSoFar, "thompson", "static"], trips=200))
