"""This checkout over the last release, in one run: python benchmarks/release.py [PART]

It needs the git history. Each side runs in a process of its own, and they take turns.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import ROOT, checkout_of, main, seconds, table

RELEASE = "bebaba9"
ROUNDS = 9
FIRST_TRIP = (
    "import gymnasium, ev_charging_agents; "
    "ev_charging_agents.ThompsonSampling(gymnasium.make('EVCharging-Sweden1-v0')).drive(1)"
)


def environment(folder: Path, **variables: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(folder)} | variables


class Side:
    """A process that times the workloads with the code in one folder."""

    def __init__(self, folder: Path) -> None:
        command = [sys.executable, str(Path(__file__).with_name("workloads.py")), str(folder)]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment(folder),
        )

    def ask(self, line: str) -> str:
        assert self._process.stdin and self._process.stdout
        print(line, file=self._process.stdin, flush=True)
        return self._process.stdout.readline().strip()

    def close(self) -> None:
        self._process.communicate()


def warm_rows(old: Side, new: Side) -> Iterator[list[str]]:
    for name in new.ask("names").split(";"):
        pairs = [(float(old.ask(name)), float(new.ask(name))) for _ in range(ROUNDS)]
        old_s, new_s = (statistics.median(times_s) for times_s in zip(*pairs, strict=True))
        ratio = statistics.median(after / before for before, after in pairs)
        yield [name, f"{old_s * 1e6:.3g}", f"{new_s * 1e6:.3g}", f"{ratio:.2f}"]


def warm() -> None:
    with checkout_of(os.environ.get("AGAINST", RELEASE)) as release:
        old = Side(release)
        new = Side(ROOT)
        table(["µs", "Release", "Now", "Ratio"], warm_rows(old, new))
        old.close()
        new.close()


def cold_row(name: str, folder: Path) -> list[str]:
    with tempfile.TemporaryDirectory() as cache:
        variables = environment(folder, EV_CHARGING_CACHE=cache)

        def start() -> None:
            subprocess.run([sys.executable, "-c", FIRST_TRIP], env=variables, cwd=cache, check=True)

        first_s = seconds(start)
        later_s = seconds(start, repeats=5)
    return [name, f"{first_s:.1f}", f"{later_s:.2f}", f"{first_s / later_s:.1f}"]


def cold() -> None:
    with checkout_of(RELEASE) as release:
        rows = (cold_row(*side) for side in (("Release", release), ("Now", ROOT)))
        table(["Python, gym.make and a trip, s", "Empty cache", "Later", "Ratio"], rows)


if __name__ == "__main__":
    main(warm, cold)
