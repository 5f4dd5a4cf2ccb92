"""A figure that is saved whole, and with the same bytes each time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import PurePath
from typing import Any

from ..formats.writing import replacing
from ..support.errors import UsageError

RED, GREY, BLUE = "#c9252d", "#6b6b6b", "#1f5f9e"
CENTRED = {"ha": "center", "va": "center"}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "lsrc",
    "font.size": 9,
}


def format_of(path: str | PathLike[str]) -> str:
    suffix = PurePath(path).suffix.lower()
    if suffix not in (".svg", ".png", ".pdf"):
        raise UsageError(f"a picture's name must end in .svg, .png or .pdf, unlike {path}")
    return suffix[1:]


def label(text: str, longest: int = 40) -> str:
    """A user's text, made printable and short."""
    text = "".join(c if c.isprintable() else "?" for c in text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


@contextmanager
def picture(path: str | PathLike[str]) -> Iterator[Any]:
    format = format_of(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(layout="constrained")
        yield figure
        with replacing(path) as stream:
            figure.savefig(stream, format=format, dpi=110, metadata=_UNDATED.get(format))


def plain_ticks(*logarithmic_axes: Any) -> None:
    """Matplotlib labels such axes in TeX notation, which is off so that users' names stay text."""
    from matplotlib.ticker import FuncFormatter, LogFormatter

    for axis in logarithmic_axes:
        axis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{value:.0f}" if abs(value) >= 1 else f"{value:g}")
        )
        axis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
