"""A line of progress on a terminal, drawn by tqdm, that counts seconds."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_QUIET_S = 1.0
_REDRAW_S = 0.25


class Meter:
    """Shows the time so far and a `status`, with a bar if the work has a time limit. Short work shows nothing."""

    def __init__(self, stream: TextIO, label: str = "") -> None:
        self._stream = stream
        self._label = label
        self.on_terminal = stream.isatty() and os.environ.get("TERM") != "dumb"
        self.restart("working", None)

    def restart(self, status: str, limit_s: float | None) -> None:
        self.status = status
        self._limit_s = limit_s
        self._started_s = time.monotonic()

    def say(self, line: str) -> None:
        """Print a line that stays."""
        if self.on_terminal:
            from tqdm import tqdm

            tqdm.write(line, file=self._stream)
        else:
            print(line, file=self._stream, flush=True)

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Keep the line up to date during the block, and take it away afterwards."""
        if not self.on_terminal:
            yield
            return
        from tqdm import tqdm

        tqdm.set_lock(threading.RLock())  # Its default lock is a semaphore, which a job's quick exit would leak.
        done = threading.Event()

        def redraw() -> None:
            if done.wait(_QUIET_S):
                return
            with tqdm(file=self._stream, leave=False, dynamic_ncols=True, bar_format=self._label) as bar:
                while not done.is_set():
                    spent_s = time.monotonic() - self._started_s
                    clock = "[{bar:12}] {n:.0f}/{total:g} s" if self._limit_s else "{n:.0f} s"
                    bar.bar_format = f"{self._label}{clock}: {{desc}}"
                    bar.total = self._limit_s
                    bar.n = min(spent_s, self._limit_s or spent_s)
                    bar.set_description_str(self.status)
                    done.wait(_REDRAW_S)

        thread = threading.Thread(target=redraw, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
