"""Keeping a second writer out of a directory, for as long as this process lives.

SQLite's locks work everywhere. But on POSIX a process loses them when it closes any handle of the
file, as copying the directory does. So they are backed by locks that belong to one handle.
"""

import contextlib
import os
import sqlite3
import struct
import sys
from pathlib import Path

if sys.platform != "win32":
    import fcntl

# Where SQLite's readers lock a database, and its index of the write-ahead log: (start, length).
_READERS_BYTES = {"": (0x40000002, 510), "-shm": (128, 1)}
_HANDLES: set[int] = set()


class InUse(Exception):
    pass


class WriterLock:
    def __init__(self, database: Path) -> None:
        self._database, self._guards = database, list[int]()
        self._folder = _lock_folder(database.parent)
        with contextlib.ExitStack() as on_error:
            on_error.callback(_close, self._folder)
            self._file = sqlite3.connect(
                database.with_suffix(".lock"), timeout=0, check_same_thread=False
            )
            on_error.callback(self._file.close)
            try:
                self._file.execute("PRAGMA journal_mode = OFF")
                self._file.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                raise (
                    InUse() if error.sqlite_errorcode == sqlite3.SQLITE_BUSY else error
                ) from None
            on_error.pop_all()

    def guard_log(self) -> None:
        """Keep a viewer from taking itself for the last user, and deleting the write-ahead log."""
        for suffix, place in _READERS_BYTES.items() if sys.platform == "linux" else ():
            with contextlib.suppress(OSError):
                self._guards.append(_open(f"{self._database}{suffix}"))
                _lock_bytes(self._guards[-1], fcntl.F_RDLCK, *place)

    def release_log(self) -> None:
        for handle in self._guards:
            with contextlib.suppress(OSError):
                _lock_bytes(handle, fcntl.F_UNLCK, 0, 0)

    def close(self) -> None:
        """Call this after the database is closed, which these handles would rob of its locks."""
        self._file.close()
        for handle in (*self._guards, self._folder):
            _close(handle)
        self._guards, self._folder = [], None


def _lock_folder(folder: Path) -> int | None:
    if sys.platform == "win32":
        return None
    handle = _open(folder)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        _close(handle)
        raise InUse from None
    except OSError:  # some network file systems cannot lock a folder
        pass
    return handle


def _lock_bytes(handle: int, kind: int, start: int, length: int) -> None:
    fcntl.fcntl(handle, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", kind, 0, start, length, 0))


def _open(path: Path | str) -> int:
    _HANDLES.add(handle := os.open(path, os.O_RDONLY))
    return handle


def _close(handle: int | None) -> None:
    if handle in _HANDLES:
        _HANDLES.remove(handle)
        os.close(handle)


def _leave_to_the_parent() -> None:
    """A forked child shares these locks, and would hold them after the run was killed."""
    for handle in list(_HANDLES):
        _close(handle)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_to_the_parent)
