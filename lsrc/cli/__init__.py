"""The `lsrc` command. Each subcommand is a module with `arguments(parser)` and `main(options)`."""

import argparse
import gc
import importlib
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from types import ModuleType
from typing import NoReturn

from ..support.errors import LsrcError, LsrcWarning, PassError, UsageError, suggestion
from ..support.memory import keep_freed_memory
from ..support.version import __version__
from .messages import say

COMMANDS = {
    "solve": "compile a problem, solve it, and print the answer",
    "decode": "turn samples from a machine into answers",
    "explain": "say what each constraint becomes, and whether the result fits a device",
    "passes": "list the passes and their options",
    "draw": "draw a problem's graph, or a small circuit",
    "generate": "make a random problem",
    "sweep": "run many files through many pipelines, into a table",
    "plot": "plot that table",
}
_EXAMPLES = """\
examples:
  lsrc f.cnf -o f.qasm                        a QAOA circuit
  lsrc f.cnf -O4 --device=grid:4x5 -o f.qasm  a tuned circuit, on a device
  lsrc m.lp -Obest -o m.qubo                  a QUBO for an annealer
  lsrc solve m.lp                             the answer, by name
  lsrc decode m.lp bits.txt --compiled=m.qubo your samples, as answers
"""
_YOUNG_OBJECTS = 100_000  # so that no collection interrupts the start-up
# For a closed stream. Input and output are opened the wrong way round, so they fail as any unusable one does.
_STAND_INS = {"stdin": (os.O_WRONLY, "r"), "stdout": (os.O_RDONLY, "w"), "stderr": (os.O_WRONLY, "w")}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help")

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        options, unknown = self.parse_known_intermixed_args(_with_angles_attached(words))
        if unknown:
            hint = self._hint(unknown[0], options) or f"; see {self.prog} --help"
            raise UsageError(f"unexpected argument '{unknown[0]}'{hint}")
        return options

    def _hint(self, unknown: str, options: argparse.Namespace) -> str:
        """What the user may have meant: a command where the file is expected, or else another flag."""
        if self.prog == "lsrc" and not os.path.exists(options.file):
            if options.file == "compile":
                return "; compiling needs no command word"
            if hint := suggestion(options.file, COMMANDS):
                return hint
        flag = unknown.partition("=")[0]
        if flag.startswith("--"):
            return suggestion(flag, re.findall(r"--[\w-]+", self.format_help()))
        return ""


def _with_angles_attached(words: Sequence[str]) -> list[str]:
    """Argparse would take a list of angles that starts with a minus for a flag, unless it follows a `=`."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in ("--gammas", "--betas"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def command(name: str) -> tuple[ModuleType, _Parser]:
    """The module and the parser of a subcommand, or of "compile", which has no word of its own."""
    module = importlib.import_module(f"{__name__}.{name}")
    prog = "lsrc" if name == "compile" else f"lsrc {name}"
    parser = _Parser(
        prog,
        description=module.__doc__,
        allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.arguments(parser)
    if name == "compile":
        parser.add_argument("--version", action="version", version=f"lsrc {__version__}")
        parser.description = f"{module.__doc__}\n\n{_EXAMPLES}\nother commands, each with its own --help:\n"
        parser.description += "\n".join(f"  lsrc {word:10}{purpose}" for word, purpose in COMMANDS.items())
    operands = (action.metavar for action in parser._actions if not action.option_strings)
    parser.usage = f"{prog} {' '.join(str(each or 'KIND') for each in operands)} [options]"
    return module, parser


def main(words: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    name = "compile"
    if words and words[0] in COMMANDS:
        name, *words = words
    module, parser = command(name)
    if name == "compile" and not words:
        parser.print_help(sys.stderr)
        return 2
    shown: set[str] = set()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"lsrc: warning: {message}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", LsrcWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            return module.main(parser.parse(words)) or 0
    except SystemExit as exit:
        return exit.code if isinstance(exit.code, int) else 1
    except LsrcError as error:
        _report(error)
        return 2 if isinstance(error, UsageError) else 1
    except MemoryError:
        _report(LsrcError("out of memory"))
        return 1
    except ModuleNotFoundError as error:
        _report(LsrcError(f"this needs the package {error.name}; the README lists the extras that bring it"))
        return 1


def _report(error: LsrcError) -> None:
    """Print the error. A pass that crashed also gets its traceback, without the manager's frames."""
    if isinstance(error, PassError) and error.__cause__:
        import traceback

        frames = error.__cause__.__traceback__
        while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("lsrc.manager"):
            frames = frames.tb_next
        traceback.print_exception(type(error.__cause__), error.__cause__, frames)
    say(f"{error.place or 'lsrc'}: error: {error.message}")
    if error.place and error.place.excerpt:
        print(error.place.excerpt, file=sys.stderr)


def run() -> NoReturn:
    """The entry point, which also ends cleanly on Ctrl-C, a termination signal or a closed pipe."""
    signal.signal(signal.SIGTERM, _interrupt)
    sys.unraisablehook = _interrupt_again
    gc.set_threshold(_YOUNG_OBJECTS)
    keep_freed_memory()
    for name, (flags, mode) in _STAND_INS.items():
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, flags), mode))
    try:
        status = main(sys.argv[1:])
    except KeyboardInterrupt as interrupt:
        print("lsrc: interrupted", file=sys.stderr)
        signal_number = interrupt.args[0] if interrupt.args else signal.SIGINT
        status = 128 + signal_number
    except BrokenPipeError:
        status = 141  # 128 + SIGPIPE, which not every system defines
    if status == 0:
        gc.freeze()  # spares the collections at exit
        sys.exit(0)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)  # wait neither for threads at work nor for output that cannot be written


def _interrupt(number: int, _: object) -> None:
    raise KeyboardInterrupt(number)


def _interrupt_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an interrupt that lands in a finaliser, as in an import. So it comes again, after that."""
    if not isinstance(lost.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(lost)
        return
    import threading

    timer = threading.Timer(0.05, signal.raise_signal, lost.exc_value.args or [signal.SIGINT])
    timer.daemon = True
    timer.start()
