"""Where jobs run: on local processes, or on a Dask cluster. Rows come back as jobs finish."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any

from ..errors import LsrcError
from ..threads import thread_count
from .jobs import Job, perform

Rows = list[dict[str, Any]]
_CONNECT_SECONDS = 10
_QUEUED_ON_CLUSTER = 256


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _until_broken(jobs: Iterator[Job], workers: int) -> Generator[Rows, None, list[Job]]:
    """Run jobs until none is left or a process dies. Returns those that were under way."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, initializer=_serve_parent)
    running: dict[Future[Rows], Job] = {}
    unsent: list[Job] = []
    try:
        while True:
            unsent = list(islice(jobs, workers - len(running)))
            while unsent:
                running[pool.submit(perform, unsent[0])] = unsent[0]
                del unsent[0]
            if not running:
                return []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    except BrokenProcessPool:
        return [*running.values(), *unsent]
    finally:
        for child in set(multiprocessing.active_children()) - others if running else ():
            child.kill()
        pool.shutdown(cancel_futures=True)


def on_processes(jobs: Iterator[Job], workers: int | None) -> Iterator[Rows]:
    while suspects := (yield from _until_broken(jobs, thread_count(workers))):
        for job in suspects:  # alone, so that only the job that kills its process fails
            if (yield from _until_broken(iter([job]), 1)):
                yield job.failure("its process died, perhaps for lack of memory")


def on_cluster(jobs: Iterator[Job], address: str) -> Iterator[Rows]:
    """Dask runs a job again if its worker leaves, and gives up on one that keeps killing workers."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise LsrcError("--scheduler needs Dask; install lsrc with the extra 'cluster'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LsrcError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        queue = as_completed(loop=client.loop)
        running: dict[Any, Job] = {}
        while True:
            for job in islice(jobs, _QUEUED_ON_CLUSTER - len(running)):
                future = client.submit(perform, job, pure=False)
                running[future] = job
                queue.add(future)
            if not running:
                return
            future = next(queue)
            job = running.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                yield job.failure("it killed every worker that ran it, perhaps for lack of memory")
            except Exception as error:
                raise LsrcError(
                    f"the cluster at {address} failed; run the sweep again to resume: {error!r}"
                ) from None
