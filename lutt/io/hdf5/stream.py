"""Writing HDF5 so that a full disk is an ordinary error."""

from __future__ import annotations

import io
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lutt.io.files import replacing
from lutt.io.text import PathLike


@contextmanager
def new_hdf5(path: PathLike, check: Callable[[Path], None] | None = None) -> Iterator[Any]:
    """An `h5py.File` for `replacing` the path. If a write failed, its error is raised once HDF5 has closed."""
    import h5py

    with _signals_postponed(), replacing(path, check) as stream:
        raw = _Unfailing(stream.fileno())
        try:
            with h5py.File(raw, "w") as file:
                yield file
        except Exception:
            if raw.error is None:
                raise
        if raw.error:
            raise raw.error


@contextmanager
def _signals_postponed() -> Iterator[None]:
    """Ctrl-C would otherwise be raised inside a write, and fail it."""
    main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if main and callable(signal.getsignal(number))]
    received: list[int] = []
    handlers = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


class _Unfailing(io.RawIOBase):
    """Keeps a failed write from HDF5, which cannot close a file after one, and holds the error for later."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._position, self._size = descriptor, 0, 0
        self.error: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = os.pread(self._descriptor, len(buffer), self._position).ljust(len(buffer), b"\0")
        memoryview(buffer).cast("B")[:] = data
        self._position += len(data)
        return len(data)

    def write(self, buffer: Any) -> int:
        data, done = memoryview(buffer).cast("B"), 0
        try:
            while self.error is None and done < len(data):
                done += os.pwrite(self._descriptor, data[done:], self._position + done)
        except OSError as error:
            self.error = error
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            os.ftruncate(self._descriptor, self._size)
        except OSError as error:
            self.error = self.error or error
        return self._size
