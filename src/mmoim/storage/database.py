"""A versioned SQLite file with one writer, which survives being killed at any moment."""

import contextlib
import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from mmoim.storage.locks import InUse, WriterLock

_NEEDS_WRITING = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)


@dataclass(frozen=True)
class Format:
    kind: str
    application_id: int
    version: int
    tables: str
    migrations: Mapping[int, str] = field(default_factory=dict)
    """{version: the SQL that turns it into the next}. Only a writer migrates."""

    def path(self, directory: Path) -> Path:
        return directory / f"{self.kind}.sqlite"


def sqlite_uri(path: PurePath, mode: str) -> str:
    """SQLite takes a network share's server as part of the path, not as the URI's host."""
    place = path.as_uri().removeprefix("file://")
    return f"file://{'' if place.startswith('/') else '//'}{place}?mode={mode}"


def take_lock(directory: Path, form: Format) -> WriterLock:
    try:
        return WriterLock(form.path(directory))
    except InUse:
        raise ValueError(
            f"{directory} is in use by a live {form.kind}. "
            "Wait for it, stop it, or choose another directory"
        ) from None


class Database:
    """`KIND.sqlite` in a directory: the format's tables and `meta`, which maps keys to JSON."""

    def __init__(self, directory: Path, form: Format, *, write: bool) -> None:
        self.path, self._form = form.path(directory), form
        self._lock: WriterLock | None = None
        if directory.exists() and not directory.is_dir():
            raise ValueError(f"{directory} is a file, but a {form.kind} needs a directory")
        other = "run" if form.kind == "study" else "study"
        if write and (directory / f"{other}.sqlite").exists():
            raise ValueError(f"{directory} holds a {other}. Choose another directory")
        if not write and not self.path.is_file():
            raise ValueError(f"{directory} holds no {form.kind}: there is no {self.path.name}")
        with self._explained(), contextlib.ExitStack() as held:
            if write:
                directory.mkdir(parents=True, exist_ok=True)
                self._lock = held.enter_context(contextlib.closing(take_lock(directory, form)))
                self._connect(self.path, "rwc", held)
                self._prepare()
                self._lock.guard_log()
            else:
                self._connect_to_read(held)
            self._held = held.pop_all()

    def _connect(self, path: Path, mode: str, held: contextlib.ExitStack) -> None:
        uri = sqlite_uri(path.resolve(), mode)
        self._connection = sqlite3.connect(uri, uri=True, check_same_thread=False)
        held.callback(self._connection.close)
        self.is_new = self._check_format()

    def _connect_to_read(self, held: contextlib.ExitStack) -> None:
        """SQLite must write to undo a killed change, or to index a log. So it gets a copy."""
        try:
            self._connect(self.path, "ro", held)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in _NEEDS_WRITING:
                raise
            held.close()
            folder = Path(held.enter_context(tempfile.TemporaryDirectory()))
            for name in (f"{self.path.name}{suffix}" for suffix in ("", "-journal", "-wal")):
                with contextlib.suppress(FileNotFoundError):
                    shutil.copyfile(self.path.with_name(name), folder / name)
            self._connect(folder / self.path.name, "rw", held)

    def _check_format(self) -> bool:
        owner, version, n_tables = self._connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if n_tables and owner != self._form.application_id:
            raise ValueError(f"{self.path} is not an mmoim {self._form.kind}")
        if version > self._form.version:
            raise ValueError(
                f"{self.path} has format {version}, but this mmoim reads up to format "
                f"{self._form.version}. Upgrade mmoim"
            )
        self.version: int = version if n_tables else self._form.version
        return not n_tables

    def _prepare(self) -> None:
        self._connection.execute("PRAGMA journal_mode = WAL")
        self._connection.execute("PRAGMA synchronous = NORMAL")
        if self.is_new:
            self._connection.executescript(
                f"BEGIN; PRAGMA application_id = {self._form.application_id};"
                f"PRAGMA user_version = {self._form.version};"
                "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);"
                f"{self._form.tables}; COMMIT"
            )
            self.is_new = False
        while self.version < self._form.version:
            self._connection.executescript(
                f"BEGIN; {self._form.migrations[self.version]};"
                f"PRAGMA user_version = {self.version + 1}; COMMIT"
            )
            self.version += 1
        self.meta()  # the log's index exists only once something has been read

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            cure = "If the disk is full or read-only, mend that"
            if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
                cure = "Close the program that has it open"
            raise OSError(
                f"cannot use {self.path}: {error}. {cure} and "
                f"start the {self._form.kind} again; all that was recorded is kept"
            ) from error
        except sqlite3.DatabaseError as error:
            raise ValueError(f"{self.path} is damaged or is not a database: {error}") from error

    def read(self, query: str, *values: Any) -> list[Any]:
        with self._explained():
            return [] if self.is_new else self._connection.execute(query, values).fetchall()

    def write(self, statement: str, rows: Iterable[Sequence[Any]]) -> None:
        """Run a statement for each row, in one transaction."""
        with self._explained(), self._connection:
            self._connection.executemany(statement, rows)

    def shrink(self, statement: str) -> None:
        """Run a statement that frees space, and give the space back. A reader may prevent it."""
        with contextlib.suppress(sqlite3.Error):
            self._connection.execute("PRAGMA secure_delete = OFF")
            with self._connection:
                self._connection.execute(statement)
            self._connection.execute("VACUUM")

    def meta(self) -> dict[str, Any]:
        return {key: json.loads(value) for key, value in self.read("SELECT key, value FROM meta")}

    def set_meta(self, **values: Any) -> None:
        rows = [(key, json.dumps(value)) for key, value in values.items()]
        self.write("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)

    def close(self) -> None:
        if self._lock:
            self._lock.release_log()
            # One plain file opens anywhere, also read-only. A reader or a full disk may prevent it.
            with contextlib.suppress(sqlite3.Error):
                self._connection.execute("PRAGMA busy_timeout = 0")
                self._connection.execute("PRAGMA journal_mode = DELETE")
        self._held.close()
