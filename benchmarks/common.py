"""What the benchmarks share: timing, memory and Markdown tables."""

import contextlib
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAPER_IDS = ("Sweden1", "Sweden2", "Norway", "Finland")
RESULTS = Path("results") / "benchmarks"
#: Takes the seed of a world, and returns seconds.
Timer = Callable[[int], float]


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the median time of some work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def paired_ratio(top: Timer, bottom: Timer, pairs: int = 5) -> str:
    """Return the median ratio of two times that are taken side by side, in world after world."""
    return f"{statistics.median(top(world) / bottom(world) for world in range(pairs)):.2f}"


def peak_mb() -> float:
    """Return this process's peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():  # Unlike getrusage, this does not count the parent's memory.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_new_process(code: str) -> list[float]:
    """Run code beside the benchmarks. Return the numbers that it prints, then its peak memory."""
    code = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n{code}\n"
    code += "import common; print(common.peak_mb())"
    done = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, check=True)
    return [float(word) for word in done.stdout.split()]


@contextlib.contextmanager
def checkout_of(commit: str) -> Iterator[Path]:
    """Yield a folder from which both packages can be imported as they were at a commit."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        command = ["git", "archive", commit, "ev_charging_env", "agents"]
        archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        (folder / "agents").rename(folder / "ev_charging_agents")
        yield folder


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def main(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
