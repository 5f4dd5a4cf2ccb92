"""One call of the user's sampler, whose reads outlive the wait for them."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from ..driver.compiling import Compilation
from ..interop.receipts import Receipt
from ..kernels.arrays import Bits
from ..samples.decoding import Answers
from ..samples.sample import Samples
from ..support import foreign

_LAST_WORD = 1.0  # the seconds after Ctrl-C in which a sampler may still return what it has
_WRONG_THREAD = re.compile("main thread|same thread|event loop in thread")
_ACTIVITY = "the call of the sampler"


class Call:
    """A call of the sampler that was still running when `solve` stopped.

    Attributes:
        id: What the provider calls the job, or None if it has not said.
    """

    def __init__(
        self, compilation: Compilation, run: Callable[[Receipt], Bits], previous: "Call | None"
    ) -> None:
        """`run` gives the reads, and notes in its argument the job's id as soon as there is one.

        The `previous` job of the same sampler knows whether that must be called on the caller's thread.
        """
        self._needs_callers_thread: bool = previous is not None and previous._needs_callers_thread
        self._run = run
        self._receipt = Receipt()
        self._compilation = compilation
        self._is_awaited = True  # until its reads are handed over, or it is called off
        self._call = foreign.Call(lambda: run(self._receipt))

    def __repr__(self) -> str:
        return f"<Job {self.id or 'with no id'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A thread cannot be stored, so a stored solution has no pending job."""
        return type(None), ()

    def samples(self) -> Samples:
        """Wait for the job, and return its reads as `lsrc.decode` does."""
        compilation = self._compilation
        reads = self._call.result(_ACTIVITY)
        return Answers(compilation.source, reads, compilation.module, compilation.hard).samples(None)

    @property
    def id(self) -> str | None:
        return self._receipt.id

    @property
    def _is_pending(self) -> bool:
        return self._is_awaited and not self._call.has_failed

    def _reads(self) -> Iterator[Bits]:
        """Run it on a thread of its own, so that it can be left, unless the sampler objects to that.

        One that uses signals, SQLite or an event loop does so with an error that is known by its words.
        """
        if not self._needs_callers_thread:
            try:
                yield from self._reads_from_thread()
                return
            except Exception as error:
                if self.id is not None or not _WRONG_THREAD.search(str(error)):
                    raise
        self._needs_callers_thread = True
        self._is_awaited = False
        yield self._run(self._receipt)

    def _reads_from_thread(self) -> Iterator[Bits]:
        """Ctrl-C is handed on to the sampler, unless that only waits for a submitted job."""
        try:
            self._call.start()
            reads = self._call.result(_ACTIVITY)
        except KeyboardInterrupt:
            if self.id is None:
                self._is_awaited = False
                self._call.interrupt()
            if self._call.ends_within(_LAST_WORD) and not self._call.has_failed:
                self._is_awaited = False
                yield self._call.result(_ACTIVITY)
            raise
        self._is_awaited = False
        yield reads
