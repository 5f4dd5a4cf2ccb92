"""Find what installed packages add to lsrc."""

from collections.abc import Callable
from typing import Any

from .errors import warn


def load_entry_points(group: str, kind: str, take: Callable[[Any], object]) -> None:
    """Import each entry point and hand it over. The scan is slow, so callers put it off while they can."""
    from importlib.metadata import entry_points

    for point in sorted(entry_points(group=group), key=lambda each: each.name):
        try:
            take(point.load())
        except Exception as error:
            warn(f"the installed {kind} '{point.name}' ({point.value}) failed to load: {error!r}")
