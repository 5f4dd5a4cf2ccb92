"""MPS, free and fixed, with a quadratic objective and quadratic constraints."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from ..errors import LsrcError
from ..ir import Constraint, Constraints, Module, Terms
from ..ir.programmes import INFINITE, Programme, as_bound
from ..ir.text.sums import coefficient, fraction
from ..source import Source
from . import headers

_LINE = re.compile(r"^(?![*$])(?=.*\S).+", re.MULTILINE)
_REMARK = re.compile(r"(\s[-+.0-9][-+.0-9eEdD]*)\s+\$(?!\S).*")  # after a number
_PULP_SENSE = re.compile(r"\s*\*SENSE:Max", re.IGNORECASE)  # which PuLP states nowhere else
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_REFUSED = {"SOS": "SOS sets", "SETS": "SOS sets", "INDICATORS": "indicator constraints", "CSECTION": "cones"}
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
_SECTIONS = (
    "NAME",
    "OBJSENSE",
    "OBJNAME",
    *_ROWS,
    "COLUMNS",
    "RHS",
    "RANGES",
    "BOUNDS",
    *_QUADRATIC,
    "ENDATA",
)
_RELATIONS = {"L": "<=", "G": ">=", "E": "="}


class _Row(NamedTuple):
    kind: str
    place: int
    terms: list[tuple[tuple[int, ...], Fraction | int]]


def read(source: Source, maximise: bool) -> Module:
    """Names with blanks need the fixed columns, which are tried if the free form fails."""
    try:
        programme = _Reader(source, fixed=False).programme()
    except LsrcError as error:
        try:
            programme = _Reader(source, fixed=True).programme()
        except LsrcError:
            raise error from None
    programme.maximise |= maximise
    return programme.module()


class _Reader:
    def __init__(self, source: Source, fixed: bool) -> None:
        self._source, self._fixed = source, fixed
        self._at = 0  # of the line at hand
        self._rows: dict[str, _Row] = {}
        self._columns: dict[str, int] = {}
        self._places: list[int] = []
        self._given: dict[str, dict[str, Any]] = {"RHS": {}, "RANGES": {}}
        self._objective, self._sets = "", dict[str, str]()
        self._marked = False
        self._programme = Programme(place=lambda v: source.place(self._places[v]))
        self._programme.maximise = bool(_PULP_SENSE.match(source.text))
        self._entries: set[tuple[str, str]] = set()
        self._number = lru_cache(4096)(self._read_number)

    def _error(self, message: str) -> LsrcError:
        return self._source.error(self._at, message, 200)

    def programme(self) -> Programme:
        section, argument = "", ""
        for line in _LINE.finditer(self._source.text):
            has_remark = "$" in line[0] and section in ("COLUMNS", "RHS", "RANGES") and "$" not in self._rows
            text = _REMARK.sub(r"\1", line[0]) if has_remark else line[0]
            words = text.split()
            self._at, word = line.end() - len(line[0].lstrip()), words[0].upper()
            if not text[0].isspace() and word in _REFUSED:
                raise self._error(f"lsrc cannot hold {_REFUSED[word]}")
            if (
                word in _SECTIONS
                and (not text[0].isspace() or len(words) == 1)
                and (section != word or word in _QUADRATIC or word in _ROWS[1:])
            ):
                section, argument = word, text.strip()[len(word) :].strip()
                if argument and section in ("NAME", "OBJSENSE", "OBJNAME"):
                    self._entry(section, "", [argument])
            else:
                self._entry(section, argument, self._fields(text) if self._fixed else words)
        if section != "ENDATA":
            raise self._error("the file ends without ENDATA, so it seems to be cut short")
        return self._finished()

    def _fields(self, text: str) -> list[str]:
        fields = [field for start, stop in _FIELDS if (field := text[start:stop].strip())]
        if "".join(text[: _FIELDS[-1][1] + 1].split()) != "".join("".join(fields).split()):
            raise self._error("this line does not keep to the fixed columns")
        return fields

    def _entry(self, section: str, argument: str, fields: list[str]) -> None:
        match section, fields:
            case "NAME", [name]:
                self._programme.name = name
            case "OBJSENSE", [sense] if re.fullmatch("M(IN|AX)(IMI[SZ]E)?", sense.upper()):
                self._programme.maximise = sense.upper().startswith("MAX")
            case "OBJNAME", [name]:
                self._objective = name
            case _, [kind, name] if section in _ROWS and kind.upper() in ("N", *_RELATIONS):
                if name in self._rows:
                    raise self._error(f"the row {name!r} is declared twice")
                self._rows[name] = _Row(kind.upper(), self._at, [])
                self._objective = self._objective or name * (kind.upper() == "N")
            case "COLUMNS", [_, marker, kind] if marker.upper() == "'MARKER'":
                if kind.upper() not in ("'INTORG'", "'INTEND'"):
                    raise self._error(f"lsrc cannot hold the marker {kind}")
                self._marked = kind.upper() == "'INTORG'"
            case "COLUMNS", [name, *pairs] if len(pairs) in (2, 4):
                self._column(name, pairs)
            case "RHS" | "RANGES", _ if 2 <= len(fields) <= 5:
                self._sides(section, fields)
            case "BOUNDS", [kind, *others] if 1 <= len(others) <= 3:
                self._bound(kind.upper(), others)
            case _, [first, second, number] if section in _QUADRATIC:
                # The objective is half of xQx, and QUADOBJ gives only one triangle of Q.
                is_whole = section == "QCMATRIX" or (section in ("QUADOBJ", "QSECTION") and first != second)
                value = Fraction(self._number(number), 1 if is_whole else 2)
                self._row(argument or self._objective).terms.append(
                    ((self._known(first), self._known(second)), value)
                )
            case _:
                raise self._error(
                    f"this line does not fit the section {section}" if section else "expected NAME or ROWS"
                )

    def _read_number(self, text: str) -> Any:
        text = text.upper().replace("D", "E")
        if text.lstrip("+-") in ("INF", "INFINITY"):
            return -INFINITE if text[0] == "-" else INFINITE
        if not headers.NUMBER.fullmatch(text) or "N" in text:
            raise self._error(f"expected a number, but found {text[:40]!r}")
        number = fraction(self._source, self._at, text)
        return number.numerator if number.denominator == 1 else number

    def _row(self, name: str) -> _Row:
        if name not in self._rows:
            raise self._error(f"the row {name!r} is not among the ROWS")
        return self._rows[name]

    def _known(self, name: str) -> int:
        if name not in self._columns:
            raise self._error(f"the column {name!r} is not among the COLUMNS")
        return self._columns[name]

    def _column(self, name: str, pairs: list[str]) -> None:
        if name not in self._columns:
            self._columns[name] = len(self._places)
            self._places.append(self._at)
        self._programme.integral.update([self._columns[name]] * self._marked)
        for row, number in zip(pairs[::2], pairs[1::2], strict=True):
            if (name, row) in self._entries:
                raise self._error(f"the entry of {name!r} in the row {row!r} is given twice")
            self._entries.add((name, row))
            self._row(row).terms.append(((self._columns[name],), self._number(number)))

    def _check_set(self, section: str, names: list[str]) -> None:
        if names and self._sets.setdefault(section, names[0]) != names[0]:
            raise self._error(f"this is a second set of {section}, and lsrc would not know which to take")

    def _sides(self, section: str, fields: list[str]) -> None:
        self._check_set(section, fields[: len(fields) % 2])
        pairs = fields[len(fields) % 2 :]
        for name, number in zip(pairs[::2], pairs[1::2], strict=True):
            self._row(name)
            if self._given[section].setdefault(name, self._number(number)) != self._number(number):
                raise self._error(f"the row {name!r} is given twice in {section}")

    def _bound(self, kind: str, fields: list[str]) -> None:
        value: Any = 0
        if kind in ("UP", "LO", "FX", "LI", "UI", "SC", "SI") or len(fields) == 3:
            value = as_bound(self._number(fields.pop()))
        if not fields:
            raise self._error("expected a column and its bound")
        self._check_set("BOUNDS", fields[:-1])
        v, programme = self._known(fields[-1]), self._programme
        if kind in ("SC", "SI"):
            raise self._error(f"the variable {fields[-1]!r} is semi-continuous, which lsrc cannot hold")
        below = -math.inf if value < 0 and v not in programme.lows else None
        ends = {
            "UP": (below, value),
            "UI": (below, value),
            "LO": (value, None),
            "LI": (value, None),
            "BV": (0, 1),
        }
        ends |= {
            "FX": (value, value),
            "FR": (-math.inf, math.inf),
            "MI": (-math.inf, None),
            "PL": (None, math.inf),
        }
        if kind not in ends:
            raise self._error(f"{kind!r} is no kind of bound")
        for table, end, tighter in zip(
            (programme.lows, programme.highs), ends[kind], (max, min), strict=True
        ):
            if end is not None and tighter(end, table.get(v, end)) != end:
                raise self._error(
                    f"this undoes an earlier bound of {fields[-1]!r}, and solvers differ on that"
                )
            table.update({} if end is None else {v: end})
        programme.integral.update([v] * (kind in ("LI", "UI", "BV")))
        self._places[v] = self._at

    def _limits(self, name: str, row: _Row) -> Iterator[tuple[str, Fraction | int]]:
        side, width = self._given["RHS"].get(name, 0), self._given["RANGES"].get(name)
        if width is None or (row.kind == "E" and not width):
            if abs(side) < INFINITE or row.kind != "GL"[side > 0]:
                yield _RELATIONS[row.kind], side
        else:
            low = side - abs(width) if row.kind == "L" or (row.kind == "E" and width < 0) else side
            yield from ((">=", low), ("<=", low + abs(width)))

    def _finished(self) -> Programme:
        programme = self._programme
        programme.labels = list(self._columns)
        # An integer for which no bound is given is a bit.
        programme.highs |= dict.fromkeys(
            programme.integral - programme.lows.keys() - programme.highs.keys(), 1
        )
        if self._objective:
            row = self._row(self._objective)
            terms = [*row.terms, ((), -self._given["RHS"].get(self._objective, 0))]
            numbers = [coefficient(self._source, row.place, number) for _, number in terms]
            programme.objective = Terms.of([literals for literals, _ in terms], numbers)
        rules = [
            (Constraint.rational([*row.terms, ((), -limit)], relation), row.place)
            for name, row in self._rows.items()
            for relation, limit in (self._limits(name, row) if row.kind != "N" else ())
        ]
        programme.constraints = Constraints.of(
            (rule for rule, _ in rules), self._source, [at for _, at in rules]
        )
        return programme
