"""A status line for work that takes more than a second."""

import threading
from typing import Self

_DELAY = 1.0
_REFRESH = 0.2


class StatusLine:
    """A thread draws the line, so it moves while a kernel runs, and quick work never imports tqdm."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._status = "reading"
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> Self:
        if self._shown:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join()

    def show(self, status: str) -> None:
        self._status = status

    def _draw(self) -> None:
        if self._closed.wait(_DELAY):
            return
        from tqdm import tqdm

        with tqdm(desc=self._status, bar_format="lsrc: {desc} [{elapsed}]", leave=False) as line:
            line.start_t -= _DELAY
            while not self._closed.wait(_REFRESH):
                line.set_description_str(self._status)
