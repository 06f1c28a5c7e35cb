"""Make the suite's shipped results anew: python scripts/make_baselines.py VERSION [AGENT ...]

Every run is seeded by its world. With no names, it makes those of all agents that ship, which
takes about an hour. It carries on from the runs in results/baselines.
"""

import argparse
import sys
from pathlib import Path

from ev_charging_env import run_suite
from ev_charging_env.experiments.suite import shipped


def ship(version: int, agents: list[str]) -> None:
    """They run together, as they then share the work on each map."""
    out = Path("results") / "baselines" / f"v{version}"
    suite = run_suite(agents, version=version, out=out, rerun_changed=True, progress=True)
    if suite.failures:
        sys.exit(str(suite.failures[0]))
    for agent in agents:
        by_task = {task: held[agent] for task, held in suite.regrets_s.items() if agent in held}
        shipped.write(version, agent, by_task)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", type=int)
    parser.add_argument("agents", nargs="*")
    given = parser.parse_args()
    ship(given.version, given.agents or list(shipped.shipped_agents(given.version)))
