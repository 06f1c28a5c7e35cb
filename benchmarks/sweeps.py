"""How sweeps scale: python benchmarks/sweeps.py"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from common import in_new_process, seconds, table

from ev_charging_env import compare


def rows() -> Iterator[list[str]]:
    compare(trips=2, worlds=1, jobs=1)

    def sweep_s(**settings: Any) -> float:
        return seconds(lambda: compare(worlds=30, **settings))

    one_s, two_s = sweep_s(jobs=1), sweep_s(jobs=2)
    yield ["120 runs on Sweden1, one process and two", f"{one_s:.1f} s, {two_s:.1f} s"]
    yield ["…the gain", f"{one_s / two_s:.2f}"]
    for runs in (100, 1000):
        with tempfile.TemporaryDirectory() as out:
            settings = f"'Toy', 'greedy,static', worlds={runs // 2}, jobs=2, out={out!r}"
            mb = in_new_process(f"import ev_charging_env as e; e.compare({settings})")[-1]
        yield [f"The coordinator's peak memory over {runs:,} runs of 1,000 trips", f"{mb:.0f} MB"]
    for command in ("compare", "reproduce"):
        with tempfile.TemporaryDirectory() as out:
            call = [sys.executable, "-m", "ev_charging_env.cli", command, "--out", out]
            time_s = seconds(partial(subprocess.run, call, capture_output=True, check=True))
        yield [f"`ev-charging {command}`", f"{time_s:.0f} s"]


if __name__ == "__main__":
    table(["Sweep", "Measured"], rows())
