"""Threads whose kernels stop when nobody waits for them. Ctrl-C itself reaches only the main thread."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from concurrent.futures import Executor

# One for each block of `workers` that this thread works for, directly or through other workers.
_ends = ContextVar[tuple[threading.Event, ...]]("ends", default=())


@contextmanager
def workers(count: int | None) -> Iterator["Executor"]:
    """Work that is unfinished when the block ends is interrupted, and not waited for."""
    from concurrent.futures import ThreadPoolExecutor

    end = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=_ends.set, initargs=((*_ends.get(), end),))
    try:
        yield pool
    finally:
        end.set()
        pool.shutdown(wait=False, cancel_futures=True)


def poll() -> None:
    """Kernels call this as they work. Being Python, it also lets signal handlers and other threads run."""
    for end in _ends.get():
        if end.is_set():
            raise KeyboardInterrupt
