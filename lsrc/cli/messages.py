"""Lines on standard error. They quote files, which may hold anything."""

import sys
from contextlib import nullcontext


def say(message: str) -> None:
    """Print it with escapes for all that a terminal would act on. Only an indented excerpt starts a line."""
    for_terminal = (
        "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in message.split("\n  ")
    )
    bars = getattr(sys.modules.get("tqdm"), "tqdm", None)  # loaded once a status line is drawn
    with bars.external_write_mode(sys.stderr) if bars else nullcontext():
        print(*for_terminal, sep="\n  ", file=sys.stderr)


def note(message: str) -> None:
    say(f"lsrc: note: {message}")
