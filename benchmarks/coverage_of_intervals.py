"""How often the 95% intervals hold the truth: python benchmarks/coverage_of_intervals.py

Real runs in many worlds are the population, and each trial draws a few worlds from it.
"""

import math

import numpy as np
from common import table
from scores import regrets_s, run

from ev_charging_env.results import intervals
from ev_charging_env.support.arrays import Floats

SIZES = (5, 10, 20, 40)
TRIALS = 1000


def _cell(estimates: list[intervals.Estimate], truth: float) -> str:
    given = [estimate for estimate in estimates if not math.isnan(estimate.low)]
    covered = np.mean([estimate.low <= truth <= estimate.high for estimate in given])
    if len(given) == len(estimates):
        return f"{covered:.0%}"
    return f"{covered:.0%} of the {len(given) / len(estimates):.0%} given"


def _row(top_s: Floats, bottom_s: Floats | None = None) -> list[str]:
    rng = np.random.default_rng(0)
    cells = []
    for size in SIZES:
        samples = rng.integers(len(top_s), size=(TRIALS, size))
        if bottom_s is None:
            estimates = [intervals.mean(top_s[worlds]) for worlds in samples]
            truth = top_s.mean()
        else:
            estimates = [intervals.paired_ratio(top_s[w], bottom_s[w]) for w in samples]
            truth = top_s.mean() / bottom_s.mean()
        cells.append(_cell(estimates, truth))
    return cells


if __name__ == "__main__":
    agents = ["thompson", "index", "greedy"]
    rows = []
    for name in ("Sweden1", "Finland"):
        results = run(f"{name} coverage", agents, worlds=range(2000, 2300))
        thompson_s = regrets_s(results, "thompson")
        for agent in agents:
            rows.append([f"{name}: {agent}", *_row(regrets_s(results, agent))])
        for agent in ("index", "greedy"):
            cells = _row(regrets_s(results, agent), thompson_s)
            rows.append([f"{name}: {agent} / thompson", *cells])
    table(["Coverage", *(f"{size} worlds" for size in SIZES)], rows)
