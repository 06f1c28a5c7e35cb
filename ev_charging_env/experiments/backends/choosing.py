"""Where a comparison's runs are made: here, in local processes, or on an executor or a cluster."""

import contextlib
import functools
import multiprocessing
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor

import loky

from ...support.errors import InputError, check_count
from ..run import Job, Sweep
from . import worker
from .dispatch import Outcomes, PackedSweep, run_on

Backend = Callable[[Sweep, list[Job]], Outcomes]
_WORKER_ENV = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9",  # By default, importing torch counts as a leak.
}


def _in_this_process(sweep: Sweep, jobs: list[Job]) -> Outcomes:
    for job in jobs:
        yield job, sweep.run(job)


def _in_new_pool(packed: PackedSweep, waiting: deque[Job], size: int) -> Outcomes:
    arguments = (packed.key, packed.payload, os.getpid())
    pool = loky.ProcessPoolExecutor(
        size, initializer=worker.start_local, initargs=arguments, env=_WORKER_ENV
    )
    try:
        yield from run_on(pool, packed, waiting, most_in_flight=2 * size)
    finally:
        pool.shutdown(kill_workers=True)


def _in_local_processes(processes: int, sweep: Sweep, jobs: list[Job]) -> Outcomes:
    packed = PackedSweep(sweep)
    waiting = deque(jobs)
    while waiting:
        with contextlib.suppress(BrokenExecutor):
            yield from _in_new_pool(packed, waiting, min(processes, len(waiting)))

        # If jobs are left, any that was in flight may have killed a worker. Each tries again alone.
        for _ in range(min(2 * processes, len(waiting))):
            job = waiting.popleft()
            try:
                yield from _in_new_pool(packed, deque([job]), 1)
            except BrokenExecutor as error:
                yield job, packed.lost(job, error)


def _on_executor(executor: Executor, sweep: Sweep, jobs: list[Job]) -> Outcomes:
    try:
        yield from run_on(executor, PackedSweep(sweep), deque(jobs))
    except BrokenExecutor as error:
        raise InputError(
            f"The executor broke ({error}). Call compare again with a new one to carry on."
        ) from error


def _on_cluster(address: str, sweep: Sweep, jobs: list[Job]) -> Outcomes:
    if jobs:
        from .cluster import run_on_cluster

        yield from run_on_cluster(address, sweep, jobs)


def choose_backend(jobs: int | None, scheduler: str | None, executor: Executor | None) -> Backend:
    chosen = [choice for choice in (jobs, scheduler, executor) if choice is not None]
    if len(chosen) > 1:
        raise InputError("Give only one of jobs, scheduler and executor.")
    if scheduler is not None:
        return functools.partial(_on_cluster, scheduler)
    if executor is not None:
        return functools.partial(_on_executor, executor)
    processes = loky.cpu_count() if jobs is None else check_count("jobs", jobs, 1)
    in_anothers_pool = multiprocessing.current_process().daemon  # It may start no processes.
    if processes == 1 or in_anothers_pool:
        return _in_this_process
    return functools.partial(_in_local_processes, processes)
