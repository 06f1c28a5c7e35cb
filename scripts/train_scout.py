"""Fit scout's weights by CMA-ES: python scripts/train_scout.py [--out FILE]

All candidates of a generation drive the same worlds with the same noise. Each generation has new
worlds, with seeds from 1,000,000 up, on the paper's four trips.
"""

import argparse
import itertools
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cma
import numpy as np
from scout_runs import regrets_s

from ev_charging_agents.learned import FOLDER, write_weights
from ev_charging_agents.scout import N_WEIGHTS
from ev_charging_env.support.arrays import Floats

NAMES = ("Sweden1", "Sweden2", "Norway", "Finland")
WORLDS = {100: 2, 1000: 14, 5000: 1}  # in a generation, on each trip, by the length of the run
FIRST_WORLD, UNLUCKY_EVERY, POPULATION = 1_000_000, 8, 20


def _drive(job: tuple[Floats, str, int, int]) -> Floats:
    return regrets_s(*job, unlucky=job[2] % UNLUCKY_EVERY == 0)


def train(generations: int, seed: int, jobs: int) -> Floats:
    rng, worlds = np.random.default_rng(seed), itertools.count(FIRST_WORLD * (seed + 1))
    options = {"popsize": POPULATION, "verbose": -9, "CMA_diagonal": True, "seed": np.nan}
    options["randn"] = lambda *shape: rng.standard_normal(shape)
    search, means = cma.CMAEvolutionStrategy(np.zeros(N_WEIGHTS), 0.25, options), []
    kinds = [(name, trips) for name in NAMES for trips, n in WORLDS.items() for _ in range(n)]
    usual: dict[tuple[str, int], list[float]] = {kind: [] for kind in kinds}
    with ProcessPoolExecutor(jobs) as pool:
        for generation in range(generations):
            # Candidates come in mirrored pairs, so that a world's luck pulls the mean no way.
            steps = np.array(search.ask(POPULATION // 2)) - search.mean
            population = search.mean + np.r_[steps, -steps]
            todo = [(population, name, next(worlds), trips) for name, trips in kinds]
            runs = list(pool.map(_drive, todo))
            for kind, run in zip(kinds, runs, strict=True):
                usual[kind].append(run.mean())
            losses = np.mean([r / np.mean(usual[k]) for k, r in zip(kinds, runs, strict=True)], 0)
            search.tell(list(population), losses.tolist())
            means.append(search.mean.copy())
            print(f"{generation + 1}: {np.array2string(search.mean, 999, 2, True)}", flush=True)
    return np.mean(means[-max(generations // 3, 1) :], axis=0)  # Each one alone is noisy.


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=FOLDER / "scout.json")
    for option, default in {"generations": 45, "seed": 0, "jobs": 2}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    given, start_s = parser.parse_args(), time.perf_counter()
    weights = train(given.generations, given.seed, given.jobs)
    write_weights(
        given.out, "scout", {"weights": weights}, generations=given.generations, seed=given.seed
    )
    print(f"Wrote {given.out} after {(time.perf_counter() - start_s) / 60:.1f} minutes.")
