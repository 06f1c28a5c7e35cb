"""Handing runs to this process, to local workers, or to any executor."""

import os
import uuid
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any

import cloudpickle
import loky

from ..results.records import Failure, Run
from ..support.errors import InputError
from . import worker
from .run import Job, Sweep

Outcomes = Generator[tuple[Job, Run | Failure], None, None]
_WORKER_ENV = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS")}
_WORKER_ENV["LOKY_MAX_MEMORY_LEAK_SIZE"] = "4e9"  # By default, importing torch counts as a leak.
_MOST_IN_FLIGHT = 512


def pack(sweep: Sweep) -> tuple[str, bytes]:
    return uuid.uuid4().hex, cloudpickle.dumps(sweep)


def _lost(sweep: Sweep, job: Job, error: BaseException) -> Failure:
    reason = f"Its worker died, or could not run it. {type(error).__name__}: {error}"
    return Failure(sweep.entrants[job.entrant].label, job.world, None, reason)


def run_on(
    executor: Executor,
    sweep: Sweep,
    key: str,
    payload: bytes,
    waiting: deque[Job],
    most_in_flight: int = _MOST_IN_FLIGHT,
) -> Outcomes:
    """Yield outcomes as they finish. If the executor breaks, unfinished jobs stay in `waiting`."""
    flying: dict[Future[Any], Job] = {}
    # The payload goes only where it is missed: one copy at a time for each worker that asks.
    deliveries: dict[str, Future[Any]] = {}
    window = most_in_flight

    def submit(*extra: bytes) -> Future[Any]:
        future = executor.submit(worker.work, key, waiting[0], *extra)
        flying[future] = waiting.popleft()
        return future

    try:
        while waiting or flying:
            while waiting and len(flying) < window:
                submit()
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                job = flying.pop(future)
                outcome = _lost(sweep, job, error) if error else future.result()
                if not isinstance(outcome, worker.Missing):
                    window = min(2 * window, most_in_flight)
                    yield job, outcome
                    continue
                waiting.appendleft(job)
                if deliveries.get(outcome.worker) not in flying:
                    deliveries[outcome.worker] = submit(payload)
                window = max(len(flying), 1)
    finally:
        for future, job in flying.items():
            future.cancel()
            waiting.appendleft(job)


def run_on_executor(executor: Executor, sweep: Sweep, jobs: list[Job]) -> Outcomes:
    try:
        yield from run_on(executor, sweep, *pack(sweep), deque(jobs))
    except BrokenExecutor as error:
        raise InputError(
            f"The executor broke ({error}). Call compare again with a new one to carry on."
        ) from error


def run_locally(sweep: Sweep, jobs: list[Job], processes: int) -> Outcomes:
    if processes == 1:
        yield from ((job, sweep.run(job)) for job in jobs)
        return
    key, payload = pack(sweep)

    def in_new_pool(waiting: deque[Job], size: int) -> Outcomes:
        arguments = (key, payload, os.getpid())
        pool = loky.ProcessPoolExecutor(
            size, initializer=worker.start_local, initargs=arguments, env=_WORKER_ENV
        )
        try:
            yield from run_on(pool, sweep, key, payload, waiting, 2 * size)
        finally:
            pool.shutdown(kill_workers=True)

    waiting = deque(jobs)
    while waiting:
        try:
            yield from in_new_pool(waiting, min(processes, len(waiting)))
        except BrokenExecutor:
            # Any run in flight may have killed the worker. Each gets one more try, alone.
            for job in [waiting.popleft() for _ in range(min(2 * processes, len(waiting)))]:
                try:
                    yield from in_new_pool(deque([job]), 1)
                except BrokenExecutor as error:
                    yield job, _lost(sweep, job, error)
