"""The suite and its agents: python benchmarks/suite.py [PART ...]"""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import RESULTS, ROOT, main, seconds, table
from scipy.stats import gmean

from ev_charging_agents import Adaptive, GeneralPPO
from ev_charging_agents.queue_beliefs import QueueBeliefs
from ev_charging_env import SuiteResults, build_scenario, compare, generate_scenario, run_suite
from ev_charging_env.drawing.canvas import Figure
from ev_charging_env.drawing.maps import draw_credits, draw_edges, draw_land, draw_stations
from ev_charging_env.drawing.palette import ROUTE
from ev_charging_env.results.intervals import paired_ratio
from ev_charging_env.results.scoreboard import estimate

IMAGES = ROOT / "docs" / "images"
FRESH_WORLDS = range(2000, 2010)  # Tuning used worlds from 1000 up, and none of these.
FRESH_KEY = "confirmation"  # Nothing was trained, tuned or corrected on it. Keep it so.


def _print_lead(suite: SuiteResults) -> None:
    print(suite)
    others = [agent for agent in suite.scores["agent"] if agent != "adaptive"]
    for other in others[:3]:
        print(f"adaptive over {other}:", estimate(*suite.ratio("adaptive", other)))
    rows = []
    for task in suite.scope.tasks:
        rival = suite.rival("adaptive", task)
        rows.append([task, rival, estimate(*suite.ratio("adaptive", rival, task))])
    table(["Task", "Best other agent", "adaptive over it"], rows)


def scoreboard() -> None:
    suite = run_suite(version=1)
    _print_lead(suite)
    suite.plot().savefig(IMAGES / "suite.png", dpi=110)


def version0() -> None:
    suite = run_suite()
    _print_lead(suite)
    print("gp-thompson:", estimate(*suite.ratio("gp-thompson", task="Sweden1Regional")))


def maps() -> None:
    """Draw the first generated maps."""
    figure = Figure(figsize=(10, 7.2))
    figure.subplots_adjust(0.005, 0.03, 0.995, 0.965, wspace=0.03, hspace=0.16)
    for seed in range(12):
        scenario = generate_scenario(seed)
        axes = figure.add_subplot(3, 4, seed + 1)
        draw_land(axes, scenario.network.lat, scenario.network.lon)
        draw_edges(axes, scenario.roads, color="#b3a992")
        draw_stations(axes, scenario, scale=0.6)
        ends = [scenario.origin, scenario.destination]
        axes.scatter(scenario.network.lon[ends], scenario.network.lat[ends], 30, ROUTE, zorder=9)
        axes.set_title(f"{seed}: {scenario.title}", size=8)
    draw_credits(figure, scenario)
    figure.savefig(IMAGES / "generated.png", dpi=100)


def command() -> None:
    """Time the README's agent through each whole version, on two processes."""
    for version in ("1", "0"):
        with tempfile.TemporaryDirectory() as folder:
            words = [sys.executable, "-m", "ev_charging_env.cli", "suite", "--jobs", "2"]
            words += ["--suite-version", version, "--out", folder]
            words += ["--agents", f"{ROOT / 'examples' / 'custom_agent.py'}:LowerBound"]
            took_s = seconds(functools.partial(subprocess.run, words, check=True))
            print(f"Version {version}: {took_s:.0f} s")


def _totals_s(suite: SuiteResults, agent: str) -> Any:
    scope = suite.scope
    columns = [
        suite.regrets_s[task][agent].sum(axis=1) + scope.added_regret_s(task)
        for task in scope.scored_tasks
    ]
    return np.stack(columns, axis=1)


def _coverage(suite: SuiteResults, agent: str, draws: int) -> float:
    """Draw suites from the shipped worlds. In version 1, each task's are independent."""
    rng = np.random.RandomState(0)
    ours_s = _totals_s(suite, agent)
    theirs_s = _totals_s(suite, "thompson")
    n_worlds, n_tasks = ours_s.shape
    truth = gmean(ours_s.mean(axis=0) / theirs_s.mean(axis=0))
    n_held = 0
    for _ in range(draws):
        shape = n_worlds, n_tasks if suite.scope.key else 1
        drawn = rng.randint(n_worlds, size=shape), np.arange(n_tasks)
        score = paired_ratio(ours_s[drawn], theirs_s[drawn])
        n_held += score.low <= truth <= score.high
    return n_held / draws


def coverage() -> None:
    """See how often a score's interval holds the true score."""
    for version in (1, 0):
        suite = run_suite(version=version)
        agents = [agent for agent in suite.scores["agent"] if agent != "thompson"]
        rows = ([agent, f"{_coverage(suite, agent, draws=500):.0%}"] for agent in agents)
        table([f"Version {version}", "Coverage"], rows)


def alike() -> None:
    """See how far the tasks of each version rank the agents alike."""
    for version in (1, 0):
        suite = run_suite(version=version)
        ratios = suite.tasks.pivot_table(index="agent", columns="task", values="ratio")
        print(np.log(ratios[suite.scope.scored_tasks]).corr().round(2).to_string())


@contextlib.contextmanager
def _untrained_start() -> Iterator[Any]:
    """Yield general-ppo as it is before its training."""
    with tempfile.TemporaryDirectory() as folder:
        weights = Path(folder) / "start.json"
        script = ROOT / "scripts" / "train_general_ppo.py"
        words = [sys.executable, script, "--updates", "0", "0", "--out", weights]
        subprocess.run(words, check=True)
        yield functools.partial(GeneralPPO, weights=weights)


def training() -> None:
    """Score general-ppo's untrained start."""
    with _untrained_start() as start:
        suite = run_suite({"start": start}, version=1)
    rows = [
        [
            task or "Score",
            estimate(*suite.ratio("start", task=task)),
            estimate(*suite.ratio("general-ppo", task=task)),
            estimate(*suite.ratio("general-ppo", "start", task)),
        ]
        for task in (*suite.scope.scored_tasks, None)
    ]
    table(["Task", "The start", "general-ppo", "Trained over untrained"], rows)


def other_key() -> None:
    """Confirm version 1's leading agents, on maps and worlds that were used for nothing else."""
    agents = {name: name for name in ("adaptive", "contextual", "general-ppo")}
    with _untrained_start() as start:
        suite = run_suite(agents | {"start": start}, version=1, key=FRESH_KEY)
    print(suite)
    for agent, other in (("adaptive", "contextual"), ("general-ppo", "start")):
        print(f"{agent} over {other}:", estimate(*suite.ratio(agent, other)))


def fresh() -> None:
    """Confirm `adaptive` in worlds that nothing was tuned on, and time it beside `thompson`."""
    suite = run_suite(["adaptive", "contextual"], worlds=FRESH_WORLDS, out=RESULTS / "fresh")
    print(suite)
    print("adaptive over contextual:", estimate(*suite.ratio("adaptive", "contextual")))
    times_s = np.array(
        [
            results.runs.groupby("agent")["wall_time_s"].median()[["adaptive", "thompson"]]
            for results in suite.results.values()
        ]
    )
    ours_s, theirs_s = times_s.T
    print(f"Time over thompson's: {ours_s.sum() / theirs_s.sum():.1f}")
    print(f"At most, in one task: {max(ours_s / theirs_s):.1f}")


class _ToldPrior(QueueBeliefs):
    def _fit_prior(self) -> None:
        pass


class _NoNeighbours(QueueBeliefs):
    def _fit_neighbours(self, trip: int) -> None:
        pass


class _NoChange(QueueBeliefs):
    _likeliest = 0


def _with_beliefs(kind: type[QueueBeliefs]) -> type[Adaptive]:
    class Variant(Adaptive):
        def __init__(self, env: Any, seed: int = 0, *, horizon: int | None = None) -> None:
            super().__init__(env, seed, horizon=horizon)
            self.queues = kind(env.unwrapped.network, env.unwrapped.prior, least_hazard=0)

    return Variant


class _NoPlugs(Adaptive):
    def _finds_free_plugs(self) -> bool:
        return False


def parts() -> None:
    """Take out one part of `adaptive` at a time, in the tasks that it is meant for."""
    variants = {
        "Fitting the prior": (_with_beliefs(_ToldPrior), ["Sweden1Worse", "Sweden1Better"]),
        "The rate of change": (_with_beliefs(_NoChange), ["Sweden1Drift"]),
        "Neighbours": (_with_beliefs(_NoNeighbours), ["Sweden1Regional"]),
        "Queues from plugs": (_NoPlugs, ["Sweden1Busy"]),
    }

    def rows() -> Iterator[list[str]]:
        for part, (variant, tasks) in variants.items():
            suite = run_suite({"without": variant}, tasks=tasks, worlds=10)
            for task in tasks:
                yield [part, task, estimate(*suite.ratio("without", "adaptive", task))]

    table(["Without", "Task", "Regret over adaptive's"], rows())


def real() -> None:
    """Real Norwegian chargers, which it was not tuned on. Set EV_CHARGING_TEST_DATA."""
    data = Path(os.environ["EV_CHARGING_TEST_DATA"]) / "norway"
    oslo = (59.913, 10.746)
    trondheim = (63.430, 10.395)
    scenario = build_scenario(
        data / "roads.csv", data / "stations.csv", origin=oslo, destination=trondheim, quiet=True
    )
    print(compare(agents=["adaptive", "index", "thompson"], scenario=scenario, worlds=20))


if __name__ == "__main__":
    of_version_1 = (scoreboard, maps, command, coverage, alike, training, other_key)
    main(*of_version_1, version0, fresh, parts, real)
