"""Penalty weights by name, and their text in a pipeline: `stop:120,load[2]:0.5@0.25`."""

import math
import re
from collections.abc import Mapping
from typing import Self
from urllib.parse import quote, unquote

from ..support.precision import spell

_ENTRY = re.compile(r"([^:]+):([^:,]+)(?:,|$)")


class Weight(float):
    """A weight that was found for a bound which is moved inwards, by `margin` times a typical coefficient."""

    margin: float

    def __new__(cls, weight: float, margin: float = 0.0) -> Self:
        self = super().__new__(cls, weight)
        self.margin = margin
        return self


def read(text: str) -> float:
    numbers = [float(each) for each in text.split("@", 1)]
    if not all(map(math.isfinite, numbers)) or min(numbers[1:], default=0) < 0:
        raise ValueError(text)
    return Weight(*numbers) if any(numbers[1:]) else numbers[0]


def write(weight: float) -> str:
    return spell(float(weight)) + (f"@{spell(weight.margin)}" if isinstance(weight, Weight) else "")


def parse(text: str) -> dict[str, float]:
    if _ENTRY.sub("", text):
        raise ValueError(text)
    return {unquote(name, errors="surrogatepass"): read(weight) for name, weight in _ENTRY.findall(text)}


def show(weights: Mapping[str, float]) -> str:
    """What a pipeline or a shell would misread in a name is escaped, as in a URL."""
    names = (re.sub(r"%2C(?=\w)", ",", quote(name, "[]()*", errors="surrogatepass")) for name in weights)
    names = (f"%2C{name[1:]}" if name[:1] == "," else name for name in names)
    return ",".join(map("{}:{}".format, names, map(write, weights.values())))
