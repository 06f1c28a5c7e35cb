"""From an osmnx graph to gym.make. The roads and chargers here are made up, to need no download.

For real roads, use `graph = osmnx.graph_from_place("Gotland, Sweden", network_type="drive",
simplify=False)`.
"""

import tempfile
from pathlib import Path

import gymnasium as gym
import osmnx

from ev_charging_agents import ThompsonSampling
from ev_charging_env import Vehicle, build_scenario, keep_osmnx_tags

keep_osmnx_tags()  # Those for ferries, barriers and access, which osmnx would drop.
graph = osmnx.graph_from_xml(Path(__file__).with_name("island.osm"), simplify=False)
scenario = build_scenario(
    graph,
    Path(__file__).with_name("island_chargers.csv"),
    origin=(57.0, 18.2),
    destination=(57.9, 18.8),
    vehicle=Vehicle(battery_j=45 * 3.6e6),
    name="Island",
)

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "island.npz"
    scenario.save(path)
    env = gym.make("EVCharging-Custom-v0", scenario=path, render_mode="ansi")
ThompsonSampling(env).drive(50)
print(env.render())
