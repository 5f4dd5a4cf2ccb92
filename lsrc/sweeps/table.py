"""The CSV of a sweep. A row is one line, so an interrupted write spoils only the last, which is dropped.

The fixed columns come first. A column for each counter of a pass follows, from the first row that has it.
"""

import csv
import io
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from typing import Any, Self

from ..formats.reading import read_source
from ..formats.writing import replacing
from ..support.errors import LsrcError
from ..support.precision import spell

VERSION = 1
_KEY = ("file", "digest", "pipeline", "settings")
_OUTCOME = ("run", "status", "message")
_OF_THE_PROBLEM = ("inputs", "used_inputs", "clauses", "k", "input_terms", "input_density")
_OF_THE_FORMULA = ("sat_variables", "positive_literals", "negative_literals")
_OF_THE_POLYNOMIAL = (
    "variables",
    "used_variables",
    "terms",
    "degree",
    "couplings",
    "density",
    "max_coefficient",
    "ising_terms",
)
_OF_THE_CIRCUIT = ("one_qubit_gates", "cx", "depth")
_OF_THE_RUN = ("seconds", "schedule", "feasible", "cost")
COLUMNS = (
    "version",
    *_KEY,
    *_OUTCOME,
    *_OF_THE_PROBLEM,
    *_OF_THE_FORMULA,
    *_OF_THE_POLYNOMIAL,
    *_OF_THE_CIRCUIT,
    *_OF_THE_RUN,
)
_HEADER = (",".join(COLUMNS) + "\n").encode()
_FORMULA_STARTS = ("=", "+", "-", "@", " ", "'")

Row = dict[str, str]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in value)
    return "" if value is None else spell(value)


def _cell(value: object) -> str:
    """A leading apostrophe keeps a spreadsheet from taking text for a formula."""
    text = _text(value)
    return f"'{text}" if isinstance(value, str) and text.startswith(_FORMULA_STARTS) else text


def counter_column(pass_name: str, counter: str) -> str:
    """As the table reads it back. No fixed column has a dot."""
    return _text(f"{pass_name}.{counter}").strip()


def _is_sweeps_header(header: list[str]) -> bool:
    counters = header[len(COLUMNS) :]
    are_distinct = len(set(counters)) == len(counters)
    return tuple(header[: len(COLUMNS)]) == COLUMNS and are_distinct and all("." in each for each in counters)


def _line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()


def _stored_cell(text: str) -> str:
    """A cell that was read back, as it was written. Only its spelling tells a negative number from text."""
    return text if re.fullmatch(r"-[0-9.e+-]+", text) else _cell(text)


def _parse(text: str, name: str) -> tuple[list[str], list[Row]]:
    first_line = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=first_line.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter)
    header: list[str] = []
    rows = []
    try:
        for cells in reader:
            cells = [cell.strip().removeprefix("'") for cell in cells]
            if delimiter == ";":  # such spreadsheets also write decimal commas
                cells = [re.sub(r"^(-?\d+),(\d+(?:[eE][-+]?\d+)?)$", r"\1.\2", cell) for cell in cells]
            if not any(cells):
                continue
            if not header:
                header = cells
            elif len(cells) != len(header):
                raise csv.Error(f"the row has {len(cells)} cells, and the header {len(header)}")
            else:
                rows.append(dict(zip(header, cells, strict=True)))
    except csv.Error as error:
        raise LsrcError(f"{name}:{reader.line_num}: {error}") from None
    return header, rows


def read_table(path: str) -> tuple[list[str], list[Row]]:
    """The header and the rows, also of a table that a spreadsheet has saved."""
    source = read_source(path)
    return _parse(source.text, source.name)


@lru_cache(maxsize=1 << 12)
def _real_path(folder: str, path: str) -> str:
    return os.path.realpath(os.path.join(folder, path))


def identity(path: str) -> str:
    """The same for every spelling of a path."""
    return _real_path(os.getcwd(), path)


class Table:
    """A sweep's file, open for adding rows that it does not have."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._columns = list(COLUMNS)
        self._lines: dict[int, tuple[Row, str]] = {}  # the rows that stand, each with its text
        self._count = 0  # of the rows so far, which include replaced failures
        self._failures: dict[tuple[str, ...], int] = {}  # for a job's key, the number of its row
        self._runs: defaultdict[tuple[str, ...], set[str]] = defaultdict(set)  # and its finished runs

    def __enter__(self) -> Self:
        self._stream = self._opened()
        try:
            self._resume()
        except BaseException:
            self._stream.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        """The file is written anew if it holds failures that later rows have replaced."""
        with self._stream:
            if len(self._lines) < self._count:
                self._rewrite([])

    @property
    def rows(self) -> list[Row]:
        return [row for row, _ in self._lines.values()]

    def _opened(self) -> io.FileIO:
        """The file, locked against other sweeps."""
        try:
            stream = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise LsrcError(f"cannot write {self.path}: {error.strerror}") from None
        with ExitStack() as on_failure:
            on_failure.enter_context(stream)
            if not os.path.isfile(self.path):
                raise LsrcError(f"a sweep needs a regular file to resume from, unlike {self.path}")
            stream.seek(0)
            try:
                if hasattr(os, "lockf"):
                    os.lockf(stream.fileno(), os.F_TLOCK, 0)
            except (BlockingIOError, PermissionError):
                raise LsrcError(f"another sweep is writing {self.path}") from None
            on_failure.pop_all()
        return stream

    def _resume(self) -> None:
        data = self._stream.read()
        complete_lines = data[: data.rfind(b"\n") + 1]
        is_start_of_header = _HEADER.startswith(data) or data.startswith(_HEADER.rstrip() + b",")
        if is_start_of_header and not complete_lines:
            self._stream.truncate(0)
            self._append(_HEADER)
            return
        header: list[str] = []
        if data.startswith(_HEADER.rstrip()):
            header, rows = _parse(complete_lines.decode(errors="replace"), self.path)
        if not _is_sweeps_header(header):
            raise LsrcError(
                f"{self.path} exists and is not a sweep's table as lsrc wrote it; choose another file"
            )
        self._columns = header
        for row in rows:
            self._remember(row, _line(map(_stored_cell, row.values())))
        self._stream.truncate(len(complete_lines))

    def _rewrite(self, new_columns: list[str]) -> None:
        """Replace the whole file at once by the rows that stand, with empty cells in the new columns."""
        padding = "," * len(new_columns)
        lines = [_line(map(_cell, self._columns + new_columns))]
        lines += [line + padding for _, line in self._lines.values()]
        with replacing(self.path) as stream:
            stream.write("".join(f"{line}\n" for line in lines).encode())
            if os.name == "nt":  # where an open file cannot be replaced
                self._stream.close()
        self._columns += new_columns
        for number, (row, line) in self._lines.items():
            self._lines[number] = row | dict.fromkeys(new_columns, ""), line + padding

    def _widen(self, new_columns: list[str]) -> None:
        self._rewrite(new_columns)
        with self._stream:  # which is of the file that is gone
            self._stream = self._opened()

    def _remember(self, row: Row, line: str) -> None:
        """A row replaces an earlier failure of its job, also one that could not read the file."""
        key = self._key(row)
        for earlier in (key, self._key({**row, "digest": ""})):
            if earlier in self._failures:
                del self._lines[self._failures.pop(earlier)]
        if row["status"] == "ok":
            self._runs[key].add(row["run"])
        else:
            self._failures[key] = self._count
        self._lines[self._count] = row, line
        self._count += 1

    @staticmethod
    def _key(row: Mapping[str, object]) -> tuple[str, ...]:
        path, *rest = (_text(row[column]).strip() for column in _KEY)
        return identity(path), *rest

    def is_complete(self, key: Mapping[str, str], runs: int) -> bool:
        """Whether the job has its one row, or a row for each run."""
        found = self._runs[self._key(key)]
        return "" in found or (runs > 0 and found >= set(map(str, range(runs))))

    def add(self, rows: Sequence[Mapping[str, object]]) -> None:
        given_columns = dict.fromkeys(column for row in rows for column in row)
        if new_columns := [column for column in given_columns if column not in self._columns]:
            self._widen(new_columns)
        lines = []
        for row in rows:
            row = {**row, "version": VERSION}
            if _text(row.get("run")) not in self._runs[self._key(row)]:
                lines.append(_line(_cell(row.get(column)) for column in self._columns))
                self._remember({column: _text(row.get(column)) for column in self._columns}, lines[-1])
        self._append("".join(f"{line}\n" for line in lines).encode())

    def _append(self, data: bytes) -> None:
        size = self._stream.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._stream.write(data) :]
        except OSError as error:
            self._stream.truncate(size)
            raise LsrcError(f"cannot write {self.path}: {error.strerror}") from None
