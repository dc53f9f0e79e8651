"""One line of progress that is drawn again and again, on a terminal only."""

import os
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_CLEAR = "\r\x1b[K"
_QUIET_S, _REDRAW_S = 1.0, 0.25
_BAR_CELLS = 12


class Meter:
    """Shows `words` after the time so far, with a bar if there is a `limit_s`. Work that is short shows nothing."""

    def __init__(self, stream: TextIO, label: str = "") -> None:
        self._stream, self._label, self._lock = stream, label, threading.Lock()
        self.is_live = stream.isatty() and os.environ.get("TERM") != "dumb"
        self.restart("working", None)

    def restart(self, words: str, limit_s: float | None) -> None:
        self.words, self._limit_s, self._started = words, limit_s, time.monotonic()

    def say(self, line: str) -> None:
        """Print a line that stays."""
        self._write(f"{_CLEAR if self.is_live else ''}{line}\n")

    def line(self) -> str:
        spent_s = time.monotonic() - self._started
        if self._limit_s is None:
            return f"{self._label}{spent_s:.0f} s: {self.words}"
        full = min(_BAR_CELLS, int(_BAR_CELLS * spent_s / self._limit_s))
        return f"{self._label}[{'#' * full:-<{_BAR_CELLS}}] {spent_s:.0f}/{self._limit_s:g} s: {self.words}"

    @contextmanager
    def drawn(self) -> Iterator[None]:
        """Keep the line up to date, and take it away afterwards."""
        if not self.is_live:
            yield
            return
        done = threading.Event()

        def draw() -> None:
            pause_s = _QUIET_S
            while not done.wait(pause_s):
                # A line that wraps could not be cleared.
                self._write(_CLEAR + self.line()[: shutil.get_terminal_size().columns - 1])
                pause_s = _REDRAW_S

        drawer = threading.Thread(target=draw, daemon=True)
        drawer.start()
        try:
            yield
        finally:
            done.set()
            drawer.join()
            self._write(_CLEAR)

    def _write(self, text: str) -> None:
        with self._lock:
            self._stream.write(text)
            self._stream.flush()
