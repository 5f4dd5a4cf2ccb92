"""Samples as lines of text: bare bits or spins, or a table as spreadsheets, pandas and NumPy save it."""

import csv
import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from ..support.errors import LimitError, LsrcError
from ..support.source import Source

_NOT_BARE = re.compile(r"[^-+01 \n]")
_NOT_BIT = re.compile(r"[^-+01 \t]")
_LINE = re.compile(r"^[ \t]*+\S.*", re.MULTILINE)
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*+"|[^#])*+')
_QUOTED = re.compile(r'"[^"]*+"')
_DECLARED_SEPARATOR = re.compile(r'\s*+"?sep=([,;\t|])"?[,;\t]*+\n')
# A spreadsheet's error, such as #N/A or #DIV/0!, or any such word in another language in a row of numbers.
_ERROR_VALUE = re.compile(
    r"#(?:N/A|NV|N/[BD]|[¡¿]?[A-Z][A-Z/0]*+[!?])(?=\s*+(?:[,;]|$)|\s++[-+0-9#])"
    r'|#(?:[^\W\d]|#)[^\s,;]*+(?=[ ]*+[,;\t][-+.0-9"\s,;]*+$)'
)
_BITS = re.compile(r"[-+01 \t]+")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_DECIMAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_TRUTHS = {"true": 1, "false": 0}

# The headings of columns that are no variables, unless the problem has a variable of that name.
_COUNTS = {"num_occurrences", "count", "counts", "shots"}
_WHOLE_SAMPLES = {"sample", "samples", "bitstring", "bitstrings", "bits", "state", "outcome", "assignment"}
_REMARKS = {"", "energy", "cost", "feasible", "is_feasible", "chain_break_fraction"}
_MOST_REPEATS = 10**6


class _Row(NamedTuple):
    start: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read(source: Source, names: Collection[str]) -> list[str] | list[dict[str, float]]:
    """A string of bits or spins for each sample; or its values by name, under a header that names them."""
    if not _NOT_BARE.search(source.text):
        return [line.strip() for line in source.text.split("\n") if line.strip()]
    rows = _rows(source)
    if rows and _is_header(rows[0].cells, names):
        return _under_header(source, rows[0], rows[1:], names)
    margin = min((_first_filled(row) for row in rows), default=0)  # the empty columns before the table
    return [" ".join(_bits(source, row, column) for column in range(margin, len(row.cells))) for row in rows]


def _first_filled(row: _Row) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell)


def _rows(source: Source) -> list[_Row]:
    """The rows that are not empty, without comments and without empty cells at their ends."""
    declared = _DECLARED_SEPARATOR.match(source.text)
    rows = []
    for line in _LINE.finditer(source.text, declared.end() if declared else 0):
        text = _without_comment(source, line).rstrip(",; \t")
        if '"' in _QUOTED.sub("", text):
            raise source.error(line.start() + text.rindex('"'), "this quotation mark is not closed", 1)
        separator = declared[1] if declared else _separator(text)
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise source.error(line.start(), f"this row cannot be split into cells: {error}") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(_Row(line.start(), cells))
    return rows


def _without_comment(source: Source, line: re.Match[str]) -> str:
    before = _BEFORE_COMMENT.match(line[0])
    text = before[0] if before else ""
    comment = line[0][len(text) :]
    starts_cell = text.endswith((",", ";")) and len(comment.split()) == 1
    if starts_cell or _ERROR_VALUE.match(comment):
        cell = re.split(r"[\s,;]", comment)[0]
        message = f"{cell[:40]!r} is a spreadsheet's error, not a value; mend the row or remove it"
        raise source.error(line.start() + len(text), message, len(cell))
    return text


def _separator(text: str) -> str:
    """Beside semicolons or tabs, a comma may be a decimal mark. So commas come after those."""
    bare = _QUOTED.sub("x", text).strip(" ")
    if ";" in bare:
        return ";"
    if "\t" in bare.strip() and not re.search(r",\s|\s,", bare):
        return "\t"
    return next((mark for mark in ",;\t" if mark in bare.strip()), " ")


def _number(cell: str) -> float | None:
    if _INTEGER.fullmatch(cell):
        return int(cell)
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", cell):
        return None  # The comma may mark decimals or thousands.
    decimal = cell.replace(",", ".")
    if _DECIMAL.fullmatch(decimal):
        return float(decimal)
    return _TRUTHS.get(cell.lower())


def _misfit(source: Source, row: _Row, column: int, wanted: str, stray: int | None = None) -> LsrcError:
    """The error for a bad cell. It points at the row, or at the cell's character of the index `stray`."""
    cell = row.cell(column)
    found = f"holds {cell[:40]!r}" if cell else "is empty"
    message = f"expected {wanted}, but column {column + 1} {found}"
    start = source.text.find(cell, row.start)
    if stray is not None and start >= 0:
        return source.error(start + stray, message, 1)
    return source.error(row.start, message, 200)


def _bits(source: Source, row: _Row, column: int) -> str:
    cell = row.cell(column)
    if _BITS.fullmatch(cell):
        return cell
    value = _number(cell)
    if value is None or value not in (-1, 0, 1):
        stray = _NOT_BIT.search(cell)
        raise _misfit(source, row, column, "bits (0 1) or spins (+1 -1)", stray.start() if stray else None)
    if value and cell.startswith("+"):
        return "+1"  # the sign marks the row as spins
    return str(int(value))


def _is_header(cells: list[str], names: Collection[str]) -> bool:
    """A row with a value in it is no header, so that a slip in the first sample is not passed over."""
    headings = [cell for cell in cells if cell in names or cell.lower() not in _COUNTS | _REMARKS]
    numbers = [str(number) for number in range(len(headings) + 1)]
    if headings in (numbers[:-1], numbers[1:]):  # as pandas numbers its columns
        return "2" in headings or any(cell and cell not in headings for cell in cells)
    if all(cell in names for cell in headings):
        return not all(_BITS.fullmatch(cell) for cell in headings)
    if _are_numbered_labels(headings, cells):
        return True
    if any(_BITS.fullmatch(cell) or _number(cell) is not None for cell in headings):
        return False
    return len(headings) > 1 or headings[0].lower() in _WHOLE_SAMPLES


def _are_numbered_labels(headings: list[str], cells: list[str]) -> bool:
    """As an annealer's qubits are. They stand beside a heading such as "energy", or few of them are bits."""
    if not all(cell.isascii() and cell.isdigit() for cell in headings) or len(set(headings)) < len(headings):
        return False
    has_other_heading = any(cell and cell not in headings for cell in cells)
    not_bits = [cell for cell in headings if not _BITS.fullmatch(cell)]
    return has_other_heading or len(not_bits) > max(len(headings) / 2, 1)


def _under_header(
    source: Source, header: _Row, rows: list[_Row], names: Collection[str]
) -> list[str] | list[dict[str, float]]:
    """The samples of a table: strings if one column holds them whole, and else values by heading."""
    heading, uses = Counter(cell for cell in header.cells if cell).most_common(1)[0]
    if uses > 1:
        raise source.error(header.start, f"two columns have the heading {heading[:40]!r}", 200)
    others = {column: cell.lower() for column, cell in enumerate(header.cells) if cell not in names}
    columns = [column for column in range(len(header.cells)) if others.get(column) not in _COUNTS | _REMARKS]
    for row in rows:
        if len(row.cells) > len(header.cells):
            message = f"this row has {len(row.cells)} cells, but the header has {len(header.cells)}"
            raise source.error(row.start, message, 200)
    count_column = next((column for column, heading in others.items() if heading in _COUNTS), None)
    if count_column is not None:
        rows = _repeated(source, rows, count_column)
    if len(columns) == 1 and others.get(columns[0]) in _WHOLE_SAMPLES:
        return [_bits(source, row, columns[0]) for row in rows]
    # Another column may be a variable that compiling has added, but not if it holds no number.
    columns = [column for column in columns if column not in others or _has_number(rows, column)]
    return [{header.cells[column]: _value(source, row, column) for column in columns} for row in rows]


def _has_number(rows: list[_Row], column: int) -> bool:
    return any(_number(row.cell(column)) is not None for row in rows)


def _value(source: Source, row: _Row, column: int) -> float:
    value = _number(row.cell(column))
    if value is None:
        raise _misfit(source, row, column, "a number")
    return value


def _repeated(source: Source, rows: list[_Row], column: int) -> list[_Row]:
    """Each row as often as that column says."""
    repeated: list[_Row] = []
    for row in rows:
        count = _value(source, row, column)
        if count < 0 or count % 1:
            raise _misfit(source, row, column, "a count")
        if len(repeated) + count > len(rows) + _MOST_REPEATS:
            message = f"the counts add up to more than {_MOST_REPEATS}; give the samples as JSON"
            raise source.error(row.start, message, 200, LimitError)
        repeated += [row] * int(count)
    return repeated
