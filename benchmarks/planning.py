"""The speed of `plan`, and how exact it is: python benchmarks/planning.py [PART]

The lists are generated: sites by the atlas's roads in Germany and around it.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
from common import ROOT, main, seconds, table
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ev_charging_env import Scenario, TripPlan, plan_trip
from ev_charging_env.atlas.files import world_roads
from ev_charging_env.network.curves import work_from_empty_j
from ev_charging_env.network.router import Router
from ev_charging_env.network.stops import StopGraph

ENDS = "Kiel", "Innsbruck"
MAKE = "import gymnasium, ev_charging_env; gymnasium.make('EVCharging-Sweden1-v0')"
RULES = {"start_charge": 0.9, "arrival_charge": 0.1, "reserve": 0.1, "stop_overhead_s": 300}


def write_list(path: Path, count: int) -> None:
    roads = world_roads()
    lat, lon = roads.lat[roads.one], roads.lon[roads.one]
    weights = roads.length_m * ((lat > 46) & (lat < 55) & (lon > 5) & (lon < 16))
    rng = np.random.RandomState(0)
    road = rng.choice(weights.size, count, p=weights / weights.sum())
    along = rng.rand(count)
    columns = {
        name: ends[roads.one[road]] * along + ends[roads.other[road]] * (1 - along)
        for name, ends in (("lat", roads.lat), ("lon", roads.lon))
    }
    sites = pd.DataFrame(columns) + rng.normal(0, 0.005, (count, 2))
    sites["power_kw"] = rng.choice([22, 50, 150, 300], count, p=[0.6, 0.15, 0.15, 0.1])
    sites.round(5).to_csv(path, index=False)


def timed(*arguments: str) -> tuple[float, float]:
    """Return a command's seconds, and its peak megabytes."""
    start_s = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start_s, usage.ru_maxrss / 1024


def command_rows(folder: Path) -> Iterator[list[str]]:
    for count in (20_000, 200_000):
        write_list(folder / "list.csv", count)
        plan = "-m", "ev_charging_env.cli", "plan", *ENDS, "--stations", str(folder / "list.csv")
        plan_s, megabytes = min(timed(*plan) for _ in range(2))
        make_s, _ = min(timed("-c", MAKE) for _ in range(2))
        yield [f"{count:,}", f"{plan_s:.1f}", f"{plan_s / make_s:.1f}", f"{megabytes:.0f}"]


def command() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header = ["Sites", "plan, s", "Over Python with gym.make", "Peak MB"]
        table(header, command_rows(Path(folder)))


def explicit_graph(graph: StopGraph) -> coo_array:
    """Write out each leg from each level to each level."""
    network = graph.network
    rules = graph.rules
    curve = rules.curve
    assert curve is not None
    tails, heads, times_s = [], [], []
    arrives = network.head == rules.destination
    kinds = curve.kinds[network.head]
    grid_j = np.linspace(0, rules.levels_j[-1], 4001)
    work_j = [
        [work_from_empty_j(curve.pieces, k, j) for j in grid_j] for k in range(kinds.max() + 1)
    ]
    for held, level in itertools.product(range(graph.n_levels), repeat=2):
        left_j = rules.levels_j[held] - network.energy_j
        fits = (left_j >= rules.reserve_j) & (left_j <= rules.levels_j[level])
        fits &= ~arrives | (level == graph.n_levels - 1)
        done_j = np.choose(kinds, [np.interp(left_j, grid_j, row) for row in work_j])
        stop_s = (curve.level_work_j[kinds, level] - done_j) / network.power_w[network.head]
        tails.append(network.tail[fits] * graph.n_levels + held)
        heads.append(network.head[fits] * graph.n_levels + level)
        times_s.append((network.time_s + np.where(arrives, 0, stop_s + rules.overhead_s))[fits])
    entries = np.concatenate(times_s), (np.concatenate(tails), np.concatenate(heads))
    return coo_array(entries, shape=(graph.n_stops,) * 2)


def search_row(scenario: Scenario) -> list[str]:
    env = gym.make("EVCharging-Custom-v0", scenario=scenario, charge_levels=20, **RULES)
    task = env.get_wrapper_attr("task")
    start = task.start_of(task.journeys[0])
    matrix = explicit_graph(task.graphs.to(scenario.destination)).tocsr()

    def ours() -> float:
        graph = StopGraph(task.graphs, scenario.destination)  # with its heuristic
        router = Router(graph, task.graphs.least_costs)
        router.route(start, graph.goal)
        return router.last_route_s()

    goal = task.graphs.to(scenario.destination).goal
    assert abs(ours() - dijkstra(matrix, indices=start.stop)[goal]) < 0.1
    graph = task.graphs.to(scenario.destination)
    ready = [Router(graph, task.graphs.least_costs) for _ in range(8)]
    search_s = seconds(lambda: ready.pop().route(start, goal), repeats=5)
    ours_s = seconds(ours, repeats=5)
    theirs_s = seconds(lambda: dijkstra(matrix, indices=start.stop), repeats=5)
    return [f"{matrix.nnz:,}", f"{theirs_s / search_s:.1f}", f"{theirs_s / ours_s:.1f}"]


def search() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_list(Path(folder) / "list.csv", 20_000)
        scenario = plan_trip(*ENDS, stations=Path(folder) / "list.csv").scenario
    table(
        ["Edges", "Times as fast as SciPy", "…with the heuristic's making"], [search_row(scenario)]
    )


def frvcpy_s(plan: TripPlan) -> float:
    """Return frvcpy's least time along a plan's stops, with any amounts of charge."""
    from frvcpy.solver import Solver

    # Its battery is the part above the reserve, which here is the arrival charge too.
    vehicle = plan.scenario.vehicle
    shares = np.linspace(0.1, 1, 91)
    curves = []
    for number, leg in enumerate(plan.legs[:-1], start=1):
        taken_w = np.interp((shares[1:] + shares[:-1]) / 2, *np.transpose(vehicle.charging_curve))
        taken_w = np.minimum(taken_w, plan.scenario.network.power_w[leg.station])
        bends = np.flatnonzero(np.r_[True, np.diff(taken_w) != 0, True])
        hours = np.r_[0, np.cumsum(0.01 * vehicle.battery_j / taken_w)] / 3600
        charge = np.arange(91.0)
        curves.append(
            {"cs_type": number, "time": list(hours[bends]), "charge": list(charge[bends])}
        )

    def matrix(by_leg: list[float]) -> list[list[float]]:
        along = np.cumsum([0, *by_leg])
        along = np.r_[along, along[1:]]
        return list(np.abs(along[:, None] - along).tolist())

    n_ends = len(plan.legs) + 1
    curves.append(curves[-1] | {"cs_type": n_ends - 1})  # It wants a charger at the end too.
    instance = {
        "time_matrix": matrix([leg.drive_time_s / 3600 for leg in plan.legs]),
        "energy_matrix": matrix([100 * leg.energy_j / vehicle.battery_j for leg in plan.legs]),
        "max_q": 90.0,
        "t_max": 1000,
        "breakpoints_by_type": curves,
        "css": [{"node_id": n_ends + n, "cs_type": n + 1} for n in range(len(curves))],
    }
    hours, _ = Solver(instance, list(range(n_ends)), 80.0).solve()
    return float(3600 * hours + 300 * len(plan.stops))


def continuous() -> None:
    """It needs `pip install frvcpy`."""
    pairs = [("Los Angeles", "San Francisco"), ("Chicago", "New York"), ("Los Angeles", "Denver")]
    rows = []
    for ends, vehicle in itertools.product(pairs, ("tesla-model-y", "vw-id4", "ford-mach-e")):
        plan = plan_trip(*ends, vehicle)
        rows.append([" to ".join(ends), vehicle, f"{(plan.time_s - frvcpy_s(plan)) / 60:.2f}"])
    table(["Trip", "Vehicle", "Minutes over frvcpy"], rows)


def trips() -> None:
    sys.path.insert(0, str(ROOT / "examples"))
    from custom_agent import LowerBound

    def trip_s(name: str) -> float:
        env = gym.make(f"EVCharging-{name}-v0")
        env.reset(seed=0)
        LowerBound(env).drive(300)  # That makes every destination's tables.
        return seconds(lambda: LowerBound(env).drive(1000))

    curve_s = trip_s("Sweden1Curve")
    rows = [[name, f"{trip_s(name) / curve_s:.2f}"] for name in ("USAny", "Sweden1Winter")]
    table(["LowerBound on", "Over Sweden1Curve"], rows)


if __name__ == "__main__":
    main(command, search, trips, continuous)
