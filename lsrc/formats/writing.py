"""Write a module as text, or to a file that appears whole or not at all."""

import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import PurePath
from typing import BinaryIO, NamedTuple

from ..errors import LsrcError, UsageError
from ..ir import Module, expect_module
from ..ir.printer import Piece, encode, to_text
from ..threads import in_order


class Format(NamedTuple):
    writer: str  # module:function, imported when it is used
    extensions: tuple[str, ...] = ()
    level: str | None = None  # the only one that it can hold


FORMATS = {
    "ir": Format("..ir.printer:print_module"),
    "json": Format(".json:write", (".json",)),
    "dimacs": Format(".dimacs:write", (".cnf", ".dimacs"), "sat"),
    "wcnf": Format(".dimacs:write_weighted", (".wcnf",), "sat"),
    "qbsolv": Format(".qbsolv:write", (".qubo",), "qubo"),
    "qasm2": Format(".qasm:write_2", (".qasm", ".qasm2"), "circuit"),
    "qasm3": Format(".qasm:write_3", (".qasm3",), "circuit"),
    "cirq": Format(".cirq:write", (".cirq",), "circuit"),
}
_NOT_WRITTEN = (".opb", ".png", ".svg", ".csv", ".gz", ".bz2", ".xz")


def format_for(path: str | os.PathLike[str]) -> str:
    """The format that a file's extension asks for."""
    suffix = PurePath(path).suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise UsageError(
            f"lsrc does not write modules as {suffix}; choose another extension, or give the format"
        )
    return next((name for name, each in FORMATS.items() if suffix in each.extensions), "ir")


def check_format(format: str, level: str) -> None:
    if format not in FORMATS:
        raise UsageError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    if (wanted := FORMATS[format].level) not in (None, level):
        flag = "qaoa" if wanted == "circuit" else wanted
        raise UsageError(f"the format {format} holds a {wanted} module, not a {level} one; use --emit={flag}")


def pieces(module: Module, format: str) -> Iterable[Piece]:
    check_format(format, expect_module(module).level)
    module.check()
    home, function = FORMATS[format].writer.split(":")
    writer: Callable[[Module], Iterable[Piece]] = getattr(import_module(home, __package__), function)
    return writer(module)


def dumps(module: Module, format: str = "ir") -> str:
    """The module as text."""
    return to_text(pieces(module, format))


def write(
    module: Module, path: str | os.PathLike[str], format: str | None = None, *, threads: int | None = None
) -> None:
    """Write the module to a file, or to standard output for "-". The format defaults to the extension's."""
    parts = pieces(module, format or format_for(path))
    with replacing(path) as stream:
        stream.writelines(in_order(encode, parts, threads, worthwhile=len(module.variables) > 10_000))


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content replaces the file only if the block ends well."""
    name = os.fspath(path)
    try:
        if name == "-":
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif name.endswith(os.sep) or (os.path.exists(name) and not os.path.isfile(name)):  # such as a pipe
            with open(name, "wb") as stream:
                yield stream
        else:
            yield from _through_draft(os.path.realpath(name))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise LsrcError(
            f"cannot write {'standard output' if name == '-' else name}: {error.strerror}"
        ) from None


def _through_draft(target: str) -> Iterator[BinaryIO]:
    draft = os.path.join(os.path.dirname(target), f".lsrc-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            yield stream
        with suppress(FileNotFoundError):
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
