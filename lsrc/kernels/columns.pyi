from typing import Any

def read(text: str, data: bytes, at: int, pattern: Any) -> tuple[Any, int] | None:
    """The columns of the JSON value at `at`, and its end; or None if it is not plainly of the pattern.

    `data` is the text in ASCII, with a `?` for any other character. The patterns and their columns are:

    - `int`, `float`, `bool` and `str`: an array or a list of all the values in that place. A float is finite,
      and no integer that float64 might round.
    - `[item]`: the offsets of the lists, and the columns of their items.
    - `(first, second, …)`: a list of the columns of each field.
    - `{key: value, …}`: for each key, which objects have it, and the columns of its values. An object has one
      of the keys at least, but may be null as an item, and left out as a field.
    """
