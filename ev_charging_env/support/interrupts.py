"""Holding Ctrl-C back while a library works that would turn it into another error, or lose it."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType


@contextlib.contextmanager
def interrupts_held() -> Iterator[Callable[[], None]]:
    """Deliver a Ctrl-C when the block ends, or earlier, when the yielded function is called."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield lambda: None  # No Python code of ours can be interrupted here.
        return
    held: list[FrameType | None] = []

    def deliver() -> None:
        if held:
            frame = held[0]
            held.clear()
            handler(signal.SIGINT, frame)

    try:
        signal.signal(signal.SIGINT, lambda _, frame: held.append(frame))
        yield deliver
    finally:
        signal.signal(signal.SIGINT, handler)
        deliver()
