"""Write a module as text, or to a file that appears whole or not at all."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import PurePath
from typing import BinaryIO, Protocol, runtime_checkable

from ..ir import LEVELS, Module, expect_module
from ..support.errors import LsrcError, UsageError, warn
from ..support.threads import in_order
from . import registry, text
from .ir_text.printer import Piece, encode, print_module, to_text

_WORTH_THREADS = 10_000  # variables
_NOT_MODULES = (".png", ".svg", ".csv", *text.PACKED)
_OTHER_FORMATS = ".mps .qs .coo .qplib .wbo .smt2 .bqm .cqm .qpy .quil .npy .npz .mtx .pkl .pdf .yaml .xml"


@runtime_checkable
class Compiled(Protocol):
    """A module whose added variables can be explained, such as a `Compilation`'s."""

    @property
    def module(self) -> Module: ...

    def _notes(self) -> Mapping[int, str]: ...


def format_for(path: str | os.PathLike[str]) -> str:
    """The format that a file's extension asks for."""
    suffix = PurePath(path).suffix.lower()
    named = None if suffix in _NOT_MODULES else registry.by_extension(suffix)
    if suffix in _OTHER_FORMATS.split() and not (named and named.writer):
        warn(f"lsrc has no writer for {suffix}, so {os.fspath(path)} holds its own IR")
        return "ir"
    if suffix in _NOT_MODULES or (named and not named.writer):
        raise UsageError(
            f"lsrc does not write modules as {suffix}; choose another extension, or give the format"
        )
    return named.name if named else "ir"


def check_format(format: str, level: str) -> None:
    """Raise an error unless the format can be written, and holds a module of that level."""
    found = registry.by_name(format, "writer")
    wanted = found.level
    if not wanted or issubclass(LEVELS[level], LEVELS[wanted]) or level in found.other_levels:
        return
    flag = "qaoa" if wanted == "circuit" else wanted
    raise UsageError(f"the format {format} holds a {wanted} module, not a {level} one; use --emit={flag}")


def pieces(module: Module, format: str) -> Iterable[Piece]:
    check_format(format, expect_module(module).level)
    module.check()
    return registry.by_name(format, "writer").write(module)


def _pieces_of(given: Module | Compiled, format: str, annotate: bool) -> tuple[Module, Iterable[Piece]]:
    if not annotate:
        module = expect_module(given)
        return module, pieces(module, format)
    if not isinstance(given, Compiled):
        raise UsageError("to annotate, give the compilation itself and not its module")
    if format != "ir":
        raise UsageError(f"only lsrc's IR can be annotated, not the format {format}")
    return given.module, print_module(given.module, given._notes())


def dumps(module: Module | Compiled, format: str = "ir", *, annotate: bool = False) -> str:
    """The module as the text that `write` would put into a file of that `format`."""
    _, parts = _pieces_of(module, format, annotate)
    return to_text(parts)


def write(
    module: Module | Compiled,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    threads: int | None = None,
    annotate: bool = False,
) -> None:
    """Write a module. A file appears whole or not at all.

    Args:
        module: At a level that the format holds; nothing is compiled here.
        path: A file, or "-" for standard output.
        format: Such as "ir", "json", "cnf", "lp", "qbsolv", "qasm2" or "qasm3". By default the extension's.
        threads: How many to use; by default all. The bytes do not depend on it.
        annotate: Say in comments of the IR what each added variable is for. This takes a `Compilation` in
            place of the module.
    """
    module, parts = _pieces_of(module, format or format_for(path), annotate)
    is_large = len(module.variables) > _WORTH_THREADS
    with replacing(path) as stream:
        stream.writelines(in_order(encode, parts, threads, worthwhile=is_large))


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
        target = "standard output" if name == "-" else name
        raise LsrcError(f"cannot write {target}: {error.strerror}") from None


def _through_draft(target: str) -> Iterator[BinaryIO]:
    """Yield a draft beside the target, and rename it over the target afterwards, with the target's mode."""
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
