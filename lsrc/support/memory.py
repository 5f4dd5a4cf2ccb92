"""Refuse work that would not fit in the memory that this process may still take."""

import gc
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import LimitError

_ALWAYS_THERE = 64 << 20
_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available() -> float:
    """The bytes left below the machine's memory, a container's limit and `ulimit`, where they can be read."""
    if not hasattr(os, "sysconf"):
        return math.inf
    import resource

    page, mapped, resident = os.sysconf("SC_PAGE_SIZE"), 0, 0
    with suppress(OSError):
        mapped, resident = (page * int(word) for word in Path("/proc/self/statm").read_text().split()[:2])
    left = [page * os.sysconf("SC_PHYS_PAGES") - resident]
    for path in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            left.append(int(Path(path).read_text()) - resident)
    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return max(0, min(left + [cap - mapped for cap in caps if cap != resource.RLIM_INFINITY]))


def check_memory(size: float, work: str, advice: str = "") -> None:
    """Raise LimitError, naming the work and the way out, unless `size` bytes are there for it."""
    if size > _ALWAYS_THERE and size > (left := available()):
        raise LimitError(
            f"{work} would take about {size / 2**30:.3g} GiB of memory, "
            f"above the limit of the {left / 2**30:.3g} GiB left{'; ' * bool(advice)}{advice}"
        )


def keep_freed_memory() -> None:
    """Have glibc reuse large blocks, which the system would otherwise clear anew for every array."""
    import ctypes

    with suppress(AttributeError, OSError, TypeError):
        for setting, value in ((_M_MMAP_MAX, 0), (_M_TRIM_THRESHOLD, 2**31 - 1)):
            ctypes.CDLL(None).mallopt(setting, value)


@contextmanager
def paused_collection() -> Iterator[None]:
    """For making many small objects with no cycles, which Python would scan again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
