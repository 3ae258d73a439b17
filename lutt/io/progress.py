"""The progress of a sweep on standard error: a bar on a terminal, and plain lines in a batch log."""

from __future__ import annotations

import sys
import time
from typing import Any

_LINE_SECONDS = 10.0


class Progress:
    def __init__(self, done: int, total: int) -> None:
        self._done = self._shown = done
        self._total, self._began, self._printed = total, time.monotonic(), -float("inf")
        self._bar: Any = None
        if done:
            print(f"lutt: resuming with {done} of {total} points done", file=sys.stderr, flush=True)
        if sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(initial=done, total=total, unit="point", leave=False)

    def advance(self, safe: bool) -> None:
        """Count a point. A line is printed only when it is `safe`, so that a log never promises more than is saved."""
        self._done = min(self._done + 1, self._total)
        if self._bar is not None:
            self._bar.update()
        elif safe and (
            time.monotonic() - self._printed > _LINE_SECONDS or self._done - self._shown >= self._total / 10
        ):
            self._line()

    def close(self, finished: bool) -> None:
        if self._bar is not None:
            self._bar.close()
        elif finished and self._shown < self._done:
            self._line()

    def _line(self) -> None:
        self._shown, self._printed = self._done, time.monotonic()
        elapsed = self._printed - self._began
        print(f"lutt: {self._done}/{self._total} points done, {elapsed:.0f} s", file=sys.stderr, flush=True)
