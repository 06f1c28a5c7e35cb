"""Running a sweep on a Dask cluster."""

from collections import deque
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any

from ...support.errors import InputError, import_extra
from ..run import Job, Sweep
from .dispatch import Outcomes, PackedSweep, run_on
from .worker import receive, release

if TYPE_CHECKING:
    import distributed
else:
    distributed = import_extra("distributed", "cluster")

_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 300


class _Delivery(distributed.WorkerPlugin):
    """The scheduler hands this to each worker once, also to those that join later."""

    def __init__(self, key: str, payload: bytes) -> None:
        self.name = key
        self._payload = payload

    def setup(self, worker: Any) -> None:
        receive(self.name, self._payload)

    def teardown(self, worker: Any) -> None:
        release(self.name)


def run_on_cluster(address: str, sweep: Sweep, jobs: list[Job]) -> Outcomes:
    try:
        client: Any = distributed.Client(  # type: ignore[no-untyped-call]
            address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler'."
        ) from error
    packed = PackedSweep(sweep)
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
            client.register_plugin(_Delivery(packed.key, packed.payload))
        except Exception as error:
            raise InputError(
                f"The cluster at {address} cannot take the sweep ({error}). Install this version "
                f"of ev-charging-env on all its machines, and run 'dask worker {address}'."
            ) from error
        try:
            yield from run_on(client.get_executor(pure=False), packed, deque(jobs))
        except CancelledError as error:
            raise InputError(
                f"Lost the scheduler at {address}. Run the same command again to carry on."
            ) from error
        finally:
            if client.status == "running":
                client.unregister_worker_plugin(packed.key)
