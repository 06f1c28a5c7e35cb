"""Make the suite's shipped results anew: python scripts/make_baselines.py [AGENT ...]

Every run is seeded by its world. With no names, it makes those of all agents that ship, which
takes some hours for the deep ones. It carries on from the runs in results/baselines.
"""

import sys
from pathlib import Path

from ev_charging_env import Results, compare
from ev_charging_env.experiments.suite import shipped
from ev_charging_env.experiments.suite.phases import regret_by_phase_s
from ev_charging_env.experiments.suite.tasks import TASKS, TRIPS, WORLDS


def run(agent: str, task: str) -> Results:
    out = Path("results") / "baselines" / agent / task
    return compare(
        task, [agent], trips=TRIPS, worlds=WORLDS, out=out, rerun_changed=True, progress=True
    )


def ship(agent: str, by_task: dict[str, Results]) -> None:
    regrets_s = {}
    for task, results in by_task.items():
        found_s = regret_by_phase_s(results, agent)
        if found_s is None:
            sys.exit(f"{agent} did not finish {task}.")
        regrets_s[task] = found_s
    settings = {task: results.manifest["settings"] for task, results in by_task.items()}
    shipped.write(agent, settings, regrets_s)


if __name__ == "__main__":
    for name in sys.argv[1:] or shipped.Shipped().agents:
        ship(name, {task: run(name, task) for task in TASKS})
