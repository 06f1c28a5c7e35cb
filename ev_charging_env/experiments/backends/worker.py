"""What runs in a worker process. A sweep arrives once; each task only names it."""

import os
import signal
import socket
import threading
import time
from importlib.metadata import version
from typing import NamedTuple

import cloudpickle

from ...results.records import Failure, Run
from ...support.errors import InputError
from ..run import Job, Sweep

_MOST_SWEEPS = 4
_sweeps: dict[str, Sweep] = {}


class Missing(NamedTuple):
    """The answer of a worker that does not hold the sweep yet."""

    worker: str


def receive(key: str, payload: bytes) -> None:
    if key not in _sweeps:
        sweep: Sweep = cloudpickle.loads(payload)
        here = version("ev-charging-env")
        if sweep.release != here:
            raise InputError(f"A worker has ev-charging-env {here}, not {sweep.release}.")
        _sweeps[key] = sweep
    for old in list(_sweeps)[:-_MOST_SWEEPS]:
        release(old)


def release(key: str) -> None:
    _sweeps.pop(key, None)


def work(key: str, job: Job, payload: bytes | None = None) -> Run | Failure | Missing:
    if payload is not None:
        receive(key, payload)
    sweep = _sweeps.get(key)
    if sweep is None:
        return Missing(f"{socket.gethostname()} {os.getpid()}")
    return sweep.run(job)


def start_local(key: str, payload: bytes, coordinator: int) -> None:
    """Set up a worker that leaves Ctrl-C to the coordinator, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == coordinator:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    receive(key, payload)
