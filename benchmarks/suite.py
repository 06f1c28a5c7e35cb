"""The suite and its agents: python benchmarks/suite.py [PART ...]"""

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

from ev_charging_agents import Adaptive
from ev_charging_agents.queue_beliefs import QueueBeliefs
from ev_charging_env import build_scenario, compare, run_suite
from ev_charging_env.experiments.suite.tasks import TASKS
from ev_charging_env.results.intervals import paired_ratio
from ev_charging_env.results.scoreboard import estimate

FRESH_WORLDS = range(2000, 2010)  # Tuning used worlds from 1000 up, and none of these.


def scoreboard() -> None:
    suite = run_suite()
    print(suite)
    suite.plot().savefig(ROOT / "docs" / "images" / "suite.png", dpi=110)
    second = suite.scores["agent"][1]
    print(f"adaptive over {second}:", estimate(*suite.ratio("adaptive", second)))
    rows = []
    for task in TASKS:
        rival = suite.rival("adaptive", task)
        rows.append([task, rival, estimate(*suite.ratio("adaptive", rival, task))])
    table(["Task", "Best other agent", "adaptive over it"], rows)
    print("gp-thompson:", estimate(*suite.ratio("gp-thompson", task="Sweden1Regional")))


def command() -> None:
    """Time the README's agent through the whole suite, on two processes."""
    with tempfile.TemporaryDirectory() as folder:
        words = [
            sys.executable,
            "-m",
            "ev_charging_env.cli",
            "suite",
            "--jobs",
            "2",
            "--out",
            folder,
        ]
        words += ["--agents", f"{ROOT / 'examples' / 'custom_agent.py'}:LowerBound"]
        print(f"{seconds(lambda: subprocess.run(words, check=True)):.0f} s")


def coverage() -> None:
    """Draw 20 worlds at a time from the shipped ones, whole, and see if the interval holds."""
    regrets_s = run_suite().regrets_s
    rng = np.random.RandomState(0)

    def totals_s(agent: str) -> Any:
        return np.stack([by_agent[agent].sum(axis=1) for by_agent in regrets_s.values()], axis=1)

    def rows() -> Iterator[list[str]]:
        theirs_s = totals_s("thompson")
        for agent in ("adaptive", "index", "greedy"):
            ours_s = totals_s(agent)
            truth = gmean(ours_s.mean(axis=0) / theirs_s.mean(axis=0))
            scores = [paired_ratio(ours_s[w], theirs_s[w]) for w in rng.randint(20, size=(500, 20))]
            yield [agent, f"{np.mean([each.low <= truth <= each.high for each in scores]):.0%}"]

    table(["Agent", "Coverage"], rows())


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
    main(scoreboard, command, coverage, fresh, parts, real)
