"""Calls into other libraries, which do not poll as kernels do. They run elsewhere while the caller waits.

The caller stops waiting at Ctrl-C, and raises `Overdue` a few seconds after the deadline. A thread suits
Python code and whatever releases the interpreter's lock. Native code that keeps the lock needs a process.
"""

import ctypes
import math
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import Generic, TypeVar

from ..kernels.workers import OutOfTime, poll, until
from .errors import LimitError

T = TypeVar("T")

GRACE = 3.0
"""The seconds that a call still gets once the deadline has passed, so that a quick one is never cut off."""
_TICK = 0.05  # seconds between two looks at the clock


@dataclass
class _Deadline:
    moment: float
    overtime: float = 0.0
    """The seconds after the moment that `count_overtime` has been told of."""


_deadline = ContextVar[_Deadline | None]("deadline", default=None)

# The child's program. Ctrl-C is left to the parent, and what a library prints stays out of the answer.
# It gives no answer if it cannot load the work.
_CHILD = """
import os, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
answer = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
try:
    work = pickle.load(sys.stdin.buffer)
except Exception:
    os._exit(0)
try:
    outcome = work(), None
except Exception as error:
    outcome = None, error
pickle.dump(outcome, answer)
answer.close()
os._exit(0)
"""


class Overdue(BaseException):
    """The deadline passed during a call into another library.

    Like Ctrl-C it is no Exception, so that it is not taken for the failure of a pass or of one encoding.
    """


@contextmanager
def deadline(moment: float) -> Iterator[None]:
    """Calls in the block are given up soon after this moment of `time.monotonic`.

    An `Overdue` that nothing in the block handles becomes a LimitError.
    """
    token = _deadline.set(_Deadline(moment))
    try:
        yield
    except Overdue as overdue:
        raise LimitError(f"{overdue}, so there is no answer") from None
    finally:
        _deadline.reset(token)


def is_late() -> bool:
    limit = _deadline.get()
    return limit is not None and time.monotonic() > limit.moment


def count_overtime(activity: str, seconds: float) -> None:
    """Note a wait that has just ended, of work that makes many calls. They all share one grace."""
    limit = _deadline.get()
    if limit is None or not is_late():
        return
    limit.overtime += min(seconds, time.monotonic() - limit.moment)
    if limit.overtime > GRACE:
        raise Overdue(f"the time limit passed during {activity}")


@contextmanager
def cut_off(activity: str) -> Iterator[None]:
    """lsrc's own kernels in the block are given up as a call into another library would be."""
    limit = _deadline.get()
    last_moment = math.inf if limit is None else max(limit.moment, time.monotonic()) + GRACE
    try:
        with until(lambda: time.monotonic() > last_moment):
            yield
    except OutOfTime:
        if time.monotonic() <= last_moment:  # an outer block has ended it
            raise
        raise Overdue(f"the time limit passed during {activity}") from None


def _wait(activity: str, ends_within: Callable[[float], bool]) -> None:
    last_moment = math.inf
    while not ends_within(_TICK):
        now = time.monotonic()
        if now > last_moment:
            raise Overdue(f"the time limit passed during {activity}")
        if is_late():
            last_moment = min(last_moment, now + GRACE)


class Call(Generic[T]):
    """Work on a thread of its own, which goes on if nobody waits for it."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._future = futures.Future[T]()
        self._thread = threading.Thread(target=copy_context().run, args=(self._run, work), daemon=True)

    def start(self) -> None:
        self._thread.start()

    def _run(self, work: Callable[[], T]) -> None:
        with suppress(KeyboardInterrupt):  # `interrupt` may come when the work is already over
            try:
                result = work()
            except BaseException as error:
                self._future.set_exception(error)
            else:
                self._future.set_result(result)

    def ends_within(self, seconds: float) -> bool:
        return bool(futures.wait([self._future], seconds).done)

    @property
    def has_failed(self) -> bool:
        return self._future.done() and self._future.exception() is not None

    def result(self, activity: str) -> T:
        """Wait for it. The `activity` names the work in the message of `Overdue`."""
        _wait(activity, self.ends_within)
        return self._future.result()

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt in the work, as soon as it runs Python code."""
        if self._thread.ident is not None and not self._future.done():
            thread = ctypes.c_ulong(self._thread.ident)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(KeyboardInterrupt))


def on_thread(activity: str, work: Callable[[], T]) -> T:
    """The result of the work, which is interrupted if the caller stops waiting."""
    call = Call(work)
    try:
        call.start()
        return call.result(activity)
    finally:
        call.interrupt()


def in_process(activity: str, work: Callable[[], T]) -> T:
    """The result of the work. Its process is killed if the caller stops waiting.

    Work that cannot be carried to a process, such as objects of a script's own classes, runs on a thread.
    """
    try:
        pickled_work = pickle.dumps(work)
    except (pickle.PicklingError, AttributeError, TypeError):
        return on_thread(activity, work)
    answer = _answer_of_child(activity, pickled_work)
    if not answer:
        return on_thread(activity, work)
    result: T
    result, error = pickle.loads(answer)
    if error is not None:
        raise error
    return result


def _answer_of_child(activity: str, pickled_work: bytes) -> bytes:
    """It is empty if no process can be started, or if that cannot load the work."""
    with TemporaryFile() as request, TemporaryFile() as answer:
        pickle.dump(sys.path, request)
        request.write(pickled_work)
        request.seek(0)
        command = [sys.executable, "-P", "-c", _CHILD]
        try:
            child = subprocess.Popen(command, stdin=request, stdout=answer, stderr=subprocess.DEVNULL)
        except OSError:
            return b""

        def ends_within(seconds: float) -> bool:
            poll()
            with suppress(subprocess.TimeoutExpired):
                child.wait(seconds)
            return child.returncode is not None

        try:
            _wait(activity, ends_within)
        finally:
            child.kill()
            child.wait()
        if child.returncode:
            raise ChildProcessError(
                f"{activity} died with status {child.returncode}, perhaps for lack of memory"
            )
        answer.seek(0)
        return answer.read()
