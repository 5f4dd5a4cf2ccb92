"""dimod's binary files, which dimod loads once their sizes have been checked."""

import io
import json
import re
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np

from ..interop.constrained import from_constrained
from ..interop.dimod import from_dimod
from ..ir import Module
from ..support.errors import LsrcError
from ..support.source import Source
from .text import check_size


def read_bqm(source: Source) -> Module:
    return from_dimod(_loaded(source, "BQM", _quadratic), None)


def read_cqm(source: Source) -> Module:
    model, labels = _loaded(source, "CQM", _constrained)
    return from_constrained(model, None, labels)


def _loaded(source: Source, kind: str, load: Callable[[io.BytesIO, Any, str], Any]) -> Any:
    if not source.text.startswith(f"DIMOD{kind}"):
        raise LsrcError(f"{source.name} is not a {kind} file, as it does not start with 'DIMOD{kind}'")
    try:
        from dimod.serialization.fileview import read_header
    except ImportError:
        raise LsrcError(f"reading {source.name} needs dimod; install lsrc with the extra 'dimod'") from None
    try:
        stream = io.BytesIO(source.text.encode("latin-1"))
        return load(stream, read_header(stream, f"DIMOD{kind}".encode()).data, source.name)
    except (LsrcError, MemoryError):
        raise
    except Exception as error:  # dimod has no error of its own for a bad file
        cause = str(error)[:200] or type(error).__name__
        raise LsrcError(f"{source.name} is damaged, cut short or too new for this dimod: {cause}") from None


def _quadratic(stream: io.BytesIO, header: Any, _: str) -> Any:
    """dimod trusts the indices, and the file has no checksum. But it lists each coupling from both ends."""
    import dimod

    (count, pairs), bias = header["shape"], np.dtype(header["dtype"])
    single, double = (np.dtype([("index", header[key]), ("bias", bias)]) for key in ("ntype", "itype"))
    data, start = stream.getvalue(), stream.tell() + bias.itemsize
    middle = start + count * single.itemsize
    if min(count, pairs) < 0 or middle + 2 * pairs * double.itemsize > len(data):
        raise ValueError(f"it has no room for {count} variables and {pairs} couplings")
    firsts, ends = np.frombuffer(data, single, count, start), np.frombuffer(data, double, 2 * pairs, middle)
    degrees: Any = np.diff(firsts["index"].astype(np.int64), append=2 * pairs)
    if (degrees < 0).any() or degrees.sum() != len(ends):
        raise ValueError("its lists of couplings overlap")
    owners, order = np.repeat(np.arange(count), degrees), np.argsort(ends["index"], kind="stable")
    if not (
        np.array_equal(ends["index"][order], owners)
        and np.array_equal(owners[order], ends["index"])
        and np.array_equal(ends["bias"][order], ends["bias"], equal_nan=True)
    ):
        raise ValueError("the two copies of a coupling differ")
    return dimod.BinaryQuadraticModel.from_file(data)


def _constrained(stream: io.BytesIO, _: Any, name: str) -> tuple[Any, list[Any]]:
    """And the labels of the constraints in the file's order, which dimod does not keep."""
    import dimod

    with zipfile.ZipFile(stream) as archive:
        check_size(sum(each.file_size for each in archive.infolist()), name)
        if part := archive.testzip():
            raise ValueError(f"the checksum of {part!r} is wrong")
        found = (re.fullmatch("constraints/([^/]+)/lhs", each) for each in archive.namelist())
        labels = [dimod.variables.deserialize_variable(json.loads(each[1])) for each in found if each]
    model = dimod.ConstrainedQuadraticModel.from_file(stream.getvalue())
    if len(labels) != len(model.constraints):
        raise ValueError("a constraint is listed twice")
    return model, labels
