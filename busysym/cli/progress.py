"""A line on the terminal that shows that long work is under way."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Self, TypeVar

T = TypeVar("T")


class Progress:
    """Writes to stderr, if that is a terminal, once the work has taken `delay` seconds."""

    def __init__(self, delay: float = 1.0) -> None:
        self._delay = delay
        self._status = "working"
        self._shown = 0
        self._lock = threading.Lock()
        self._stopped = threading.Event()

    def __enter__(self) -> Self:
        if sys.stderr and sys.stderr.isatty():
            threading.Thread(target=self._tick, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def count(self, items: Iterable[T], total: int, noun: str) -> Iterator[T]:
        """`items`, showing which of the `total` is in hand."""
        for number, item in enumerate(items, 1):
            self._status = f"{noun} {number} of {total}"
            yield item
        self._status = "writing"

    def say(self, message: str) -> None:
        """Leave a message on stderr, terminal or not."""
        with self._lock:
            self._draw("")
            print(f"busysym: {message}", file=sys.stderr)

    def stop(self) -> None:
        """Clear the line for good."""
        with self._lock:
            self._stopped.set()
            self._draw("")

    def _tick(self) -> None:
        start, pause = time.monotonic(), self._delay
        while not self._stopped.wait(pause):
            with self._lock:
                if not self._stopped.is_set():
                    self._draw(f"busysym: {self._status}, {time.monotonic() - start:.0f} s")
            pause = 0.25

    def _draw(self, line: str) -> None:
        if line or self._shown:
            sys.stderr.write(f"\r{' ' * self._shown}\r{line}")
            sys.stderr.flush()
        self._shown = len(line)
