"""How an MPS file is laid out: its sections, its remarks, and the fixed columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..ir.rows import offsets_of
from ..support.errors import LsrcError
from .lines import Lines

REFUSED = {
    "SETS": "the section SETS; sets of type 1 may stand under SOS",
    "CSECTION": "cones",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
}
QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
HEADINGS = ("NAME", "OBJSENSE", "OBJNAME")
_LOGIC = ("SOS", "INDICATORS")
_SECTIONS = (*HEADINGS, *ROWS, "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC, *_LOGIC, "ENDATA")
_REMARKED = re.compile(r"[-+.0-9][-+.0-9eEdD]*")  # a `$` after such a number starts a remark
_STARTS, _STOPS = np.array([(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)]).T


class Section(NamedTuple):
    name: str
    argument: str
    start: int  # its first line, after the heading
    stop: int


def sections_of(lines: Lines) -> Iterator[Section]:
    """The first has no name. A word that names the section at hand may be a set's name, and no heading."""
    is_flush = lines.places() == lines.margins
    maybe = np.flatnonzero(is_flush | (lines.sizes == 1))
    codes, words = lines[maybe].words(0)
    words = [word.upper() for word in words]
    is_known = np.array([word in _SECTIONS or word in REFUSED for word in words], bool)[codes]
    name, argument, start = "", "", 0
    for i, code in zip(maybe[is_known].tolist(), codes[is_known].tolist(), strict=True):
        word = words[code]
        if is_flush[i] if word in REFUSED else word != name or word in QUADRATIC or word in ROWS[1:]:
            yield Section(name, argument, start, i)
            name, argument, start = word, lines.line(i).strip()[len(word) :].strip(), i + 1
    yield Section(name, argument, start, len(lines))


def without_remarks(lines: Lines) -> Lines:
    if b"$" not in lines.data:
        return lines
    (fields, owners), sizes = lines.every_field(), lines.sizes.copy()
    starts, stops = lines.starts[fields], lines.stops[fields]
    for k in np.flatnonzero(lines.have("$", starts) & (stops - starts == 1))[::-1].tolist():
        i = owners[k]
        is_inside = fields[k] > lines.firsts[i] and starts[k - 1] > lines.margins[i]
        if is_inside and _REMARKED.fullmatch(lines.text, starts[k - 1], stops[k - 1]):
            sizes[i] = fields[k] - lines.firsts[i]
    return replace(lines, sizes=sizes)


def in_fixed_columns(lines: Lines) -> Lines:
    """The words within one field are joined. What stands after the last field is dropped."""
    words, owners = lines.every_field()
    kept = lines.starts[words] - lines.margins[owners] <= _STOPS[-1]
    starts, stops, owners = lines.starts[words[kept]], lines.stops[words[kept]], owners[kept]
    fields = np.searchsorted(_STARTS, starts - lines.margins[owners], "right") - 1
    is_first = np.diff(owners * len(_STARTS) + fields, prepend=-1) > 0
    sizes = np.bincount(owners[is_first], minlength=len(lines))
    if (fields < 0).any() or (stops - lines.margins[owners] > _STOPS[fields]).any() or not sizes.all():
        raise LsrcError("a line does not keep to the fixed columns")
    starts, stops = starts[is_first], stops[np.roll(is_first, -1)]
    return replace(lines, starts=starts, stops=stops, firsts=offsets_of(sizes)[:-1], sizes=sizes)
