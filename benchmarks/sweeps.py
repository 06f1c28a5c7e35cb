"""How sweeps scale: python benchmarks/sweeps.py"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

from common import in_new_process, seconds, table

from ev_charging_env import compare


def _coordinator_mb(runs: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        settings = f"'Toy', 'greedy,static', worlds={runs // 2}, jobs=2, out={out!r}"
        *_, peak_mb = in_new_process(f"from ev_charging_env import compare; compare({settings})")
    return peak_mb


def _command_s(command: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        call = [sys.executable, "-m", "ev_charging_env.cli", command, "--out", out]
        return seconds(lambda: subprocess.run(call, capture_output=True, check=True))


def rows() -> Iterator[list[str]]:
    compare(trips=2, worlds=1, jobs=1)
    one_s = seconds(lambda: compare(worlds=30, jobs=1))
    two_s = seconds(lambda: compare(worlds=30, jobs=2))
    yield ["120 runs on Sweden1, one process and two", f"{one_s:.1f} s, {two_s:.1f} s"]
    yield ["…the gain", f"{one_s / two_s:.2f}"]
    for runs in (100, 1000):
        name = f"The coordinator's peak memory over {runs:,} runs of 1,000 trips"
        yield [name, f"{_coordinator_mb(runs):.0f} MB"]
    for command in ("compare", "reproduce"):
        yield [f"`ev-charging {command}`", f"{_command_s(command):.0f} s"]


if __name__ == "__main__":
    table(["Sweep", "Measured"], rows())
