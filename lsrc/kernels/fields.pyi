from .arrays import Floats, Indices, Offsets

def split(data: bytes) -> tuple[Offsets, Offsets, Offsets, Offsets]:
    """Where each line that is not blank starts, the offsets of its fields, and their starts and stops."""

def words(text: str, starts: Offsets, stops: Offsets) -> tuple[Indices, list[str]]:
    """Which word each field is, and the distinct words in order of first use."""

def naturals(data: bytes, starts: Offsets, stops: Offsets) -> Offsets:
    """The value of each field of up to 18 digits, and -1 for any other."""

def floats(data: bytes, starts: Offsets, stops: Offsets) -> Floats:
    """The value of each decimal number that float64 can hold, and NaN for any other field."""

def ratios(data: bytes, starts: Offsets, stops: Offsets) -> tuple[Offsets, Offsets]:
    """Each decimal of up to 18 digits and places, in lowest terms. Other fields get the denominator 0."""
