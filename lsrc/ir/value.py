"""The base of the IR's values: frozen dataclasses whose fields may be read-only arrays."""

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from ..support.errors import LsrcError


def require(holds: object, message: str) -> None:
    """A structural check."""
    if not holds:
        raise LsrcError(message)


@dataclass(frozen=True, eq=False)
class Value:
    """Compares by content, and turns the fields named in `_dtypes` into flat read-only arrays."""

    _dtypes: ClassVar[dict[str, DTypeLike]] = {}

    def __post_init__(self) -> None:
        for name, dtype in self._dtypes.items():
            given = np.asarray(getattr(self, name))
            array = np.ascontiguousarray(given, dtype).ravel()  # a view, so the given one stays writeable
            became_integers = given.dtype != array.dtype and array.dtype.kind == "i"
            if became_integers and (array != given.ravel()).any():
                raise LsrcError(f"{name} must be integers that fit {array.dtype}")
            array.setflags(write=False)
            object.__setattr__(self, name, array)

    def _content(self) -> list[object]:
        """What equal values have in common."""
        return [getattr(self, field.name) for field in fields(self) if field.compare]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(self) is not type(other):
            return NotImplemented
        return all(map(_are_equal, self._content(), other._content()))


def _are_equal(ours: object, theirs: object) -> bool:
    if isinstance(ours, np.ndarray):
        return np.array_equal(ours, np.asarray(theirs))
    return ours == theirs
