"""Handing runs to an executor, and the sweep to each of its workers."""

import uuid
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import cached_property
from typing import Any

import cloudpickle

from ...results.records import Failure, Run
from ..run import Job, Sweep
from . import worker

Outcomes = Generator[tuple[Job, Run | Failure], None, None]


class PackedSweep:
    """A sweep as it is sent to workers, which then know it by its key."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self.key = uuid.uuid4().hex

    @cached_property
    def payload(self) -> bytes:
        return bytes(cloudpickle.dumps(self._sweep))

    def lost(self, job: Job, error: BaseException) -> Failure:
        reason = f"Its worker died, or could not run it. {type(error).__name__}: {error}"
        return Failure(self._sweep.specs[job.agent].label, job.world, None, reason)


def run_on(
    executor: Executor, packed: PackedSweep, waiting: deque[Job], most_in_flight: int = 512
) -> Outcomes:
    """Yield outcomes as they finish. If the executor breaks, unfinished jobs stay in `waiting`."""
    in_flight: dict[Future[Any], Job] = {}
    # The payload goes only where it is missed: one copy at a time for each worker that asks.
    deliveries: dict[str, Future[Any]] = {}
    window = most_in_flight

    def submit(payload: bytes | None) -> Future[Any]:
        future = executor.submit(worker.work, packed.key, waiting[0], payload)
        in_flight[future] = waiting.popleft()
        return future

    try:
        while waiting or in_flight:
            while waiting and len(in_flight) < window:
                submit(None)
            for future in wait(in_flight, return_when=FIRST_COMPLETED).done:
                error = future.exception()
                if isinstance(error, BrokenExecutor):
                    raise error
                job = in_flight.pop(future)
                outcome = packed.lost(job, error) if error else future.result()
                if isinstance(outcome, worker.Missing):
                    waiting.appendleft(job)
                    if deliveries.get(outcome.worker) not in in_flight:
                        deliveries[outcome.worker] = submit(packed.payload)
                    window = max(len(in_flight), 1)
                else:
                    window = min(2 * window, most_in_flight)
                    yield job, outcome
    finally:
        for future, job in in_flight.items():
            future.cancel()
            waiting.appendleft(job)
