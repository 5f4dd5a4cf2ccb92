"""Threads whose kernels stop when nobody waits for them. Ctrl-C itself reaches only the main thread."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Whether it is over, for each block that this thread works for, directly or through other workers.
_ends = ContextVar[tuple[Callable[[], bool], ...]]("ends", default=())


@contextmanager
def workers(count: int | None) -> Iterator["Executor"]:
    """Work that is unfinished when the block ends is interrupted, and not waited for."""
    from concurrent.futures import ThreadPoolExecutor

    end = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=_ends.set, initargs=((*_ends.get(), end.is_set),))
    try:
        yield pool
    finally:
        end.set()
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def until(is_over: Callable[[], bool]) -> Iterator[None]:
    """Kernels in the block stop once it is over, as they do for Ctrl-C."""
    token = _ends.set((*_ends.get(), is_over))
    try:
        yield
    finally:
        _ends.reset(token)


def poll() -> None:
    """Kernels call this as they work. Being Python, it also lets signal handlers and other threads run."""
    for is_over in _ends.get():
        if is_over():
            raise KeyboardInterrupt
