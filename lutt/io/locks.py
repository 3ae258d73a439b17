"""Keeping two jobs from writing one file."""

from __future__ import annotations

import contextlib
import fcntl
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from lutt.errors import InputError
from lutt.io.text import PathLike


@contextlib.contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Refuse a path that a running job holds. The kernel releases the lock, so a killed job blocks nothing.

    Where the folder cannot be written or the file system has no locks, this does nothing.
    """
    target = Path(os.path.realpath(path))
    lock = target.parent / f".{target.name}.lock"
    with contextlib.ExitStack() as stack:
        try:
            while not target.is_char_device() and not _acquire(lock, stack):
                pass
        except BlockingIOError:
            raise InputError(
                f"another job{_holder(lock)} is writing {path}. Wait for it to end, or choose another name."
            ) from None
        except OSError:
            _remove(lock)
        yield


def _acquire(lock: Path, stack: contextlib.ExitStack) -> bool:
    """False if the job before removed the file between its opening and its locking here."""
    descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    stack.callback(os.close, descriptor)
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    with contextlib.suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(descriptor), lock.stat()):
            # A forked child shares the descriptor, so closing it would not be enough.
            stack.callback(_remove, lock)
            with contextlib.suppress(OSError):
                os.ftruncate(descriptor, 0)
                os.write(descriptor, f" (process {os.getpid()} on {socket.gethostname()})".encode())
            return True
    return False


def _holder(lock: Path) -> str:
    try:
        return lock.read_text(errors="replace")[:100]
    except OSError:
        return ""


def _remove(lock: Path) -> None:
    """Only an empty lock or this job's own: another user's may be in use."""
    with contextlib.suppress(OSError):
        if _holder(lock) in ("", f" (process {os.getpid()} on {socket.gethostname()})"):
            lock.unlink()
