"""The page's SQLite file. `schema.sql` is its format."""

import gzip
import hashlib
import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from mistar.app.errors import NoRoom, Unknown
from mistar.io.versions import FORMAT_VERSIONS, require_known_version
from mistar.problem.errors import InputError, located

FILE_NAME = "mistar.sqlite"
Row = dict[str, Any]
_JSON = {"files", "answers", "reading", "redo", "edits", "options", "source", "summary"}
_NO_ROOM = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")
_USED = """
SELECT json_extract(value, '$[1]') FROM uploads, json_each(uploads.files)
UNION SELECT shop FROM runs UNION SELECT plan FROM runs UNION SELECT chart FROM runs
UNION SELECT weights FROM learnings
"""


def _row(cursor: sqlite3.Cursor, cells: tuple) -> Row:
    names = (each[0] for each in cursor.description)
    return {
        name: json.loads(cell) if name in _JSON and cell is not None else cell
        for name, cell in zip(names, cells, strict=True)
    }


def _cells(values: Row) -> list[Any]:
    return [json.dumps(own) if name in _JSON else own for name, own in values.items()]


class Store:
    """Names of tables and columns come from our code alone, and values are always bound."""

    def __init__(self, folder: Path) -> None:
        self._lock = threading.RLock()
        with located(path := folder / FILE_NAME):
            try:
                self._file = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
                self._open()
            except sqlite3.Error as error:
                raise InputError(f"cannot be opened as the page's store: {error}") from None

    def _open(self) -> None:
        self._file.row_factory = _row
        self._file.execute("PRAGMA foreign_keys = ON")
        if version := self.query("PRAGMA user_version")[0]["user_version"]:
            require_known_version("store", version)
        elif self.query("SELECT name FROM sqlite_master"):
            raise InputError("is another program's database")
        else:
            schema = (files("mistar.app") / "schema.sql").read_text(encoding="utf-8")
            stamp = f"PRAGMA user_version = {FORMAT_VERSIONS['store']}"
            self._file.executescript(f"BEGIN; {schema} {stamp}; COMMIT;")

    def close(self) -> None:
        with self._lock:
            self._file.close()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All or nothing. Other threads wait, so it also serves to read one state."""
        with self._lock:
            if self._file.in_transaction:
                yield
                return
            try:
                self._file.execute("BEGIN")
                yield
                self._file.execute("COMMIT")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorname.startswith(_NO_ROOM):
                    raise NoRoom(error) from None
                raise
            finally:
                if self._file.in_transaction:
                    self._file.execute("ROLLBACK")

    def query(self, statement: str, *values: Any) -> list[Row]:
        with self._lock:
            return self._file.execute(statement, values).fetchall()

    def get(self, table: str, id: int) -> Row:
        is_possible = 0 <= id < 2**63
        if not (found := is_possible and self.query(f"SELECT * FROM {table} WHERE id = ?", id)):
            raise Unknown(f"There is no {table[:-1]} {id}.")
        return found[0]

    def of_plant(self, table: str, plant: int, columns: str = "*") -> list[Row]:
        return self.query(f"SELECT {columns} FROM {table} WHERE plant = ? ORDER BY id", plant)

    def latest(self, table: str, plant: int) -> Row | None:
        found = self.query(f"SELECT * FROM {table} WHERE plant = ? ORDER BY id DESC LIMIT 1", plant)
        return found[0] if found else None

    def add(self, table: str, **values: Any) -> int:
        statement = (
            f"INSERT INTO {table} ({','.join(values)}) VALUES ({','.join('?' * len(values))})"
        )
        with self.writing():
            return self._file.execute(statement, _cells(values)).lastrowid or 0

    def set(self, table: str, id: int, **values: Any) -> None:
        columns = ", ".join(f"{name} = ?" for name in values)
        with self.writing():
            self.query(f"UPDATE {table} SET {columns} WHERE id = ?", *_cells(values), id)

    def remove(self, table: str, id: int) -> None:
        with self.writing():
            self.query(f"DELETE FROM {table} WHERE id = ?", id)
            self.query(
                f"DELETE FROM contents WHERE hash IN (SELECT hash FROM contents EXCEPT "
                f"SELECT * FROM ({_USED}))"
            )

    def keep(self, gzipped: bytes) -> str:
        """Equal contents are kept once."""
        key = hashlib.sha256(gzipped).hexdigest()
        with self.writing():
            self.query("INSERT OR IGNORE INTO contents VALUES (?, ?)", key, gzipped)
        return key

    def content(self, key: str) -> bytes:
        """Gzipped, as workers and browsers take it."""
        return self.query("SELECT gzipped FROM contents WHERE hash = ?", key)[0]["gzipped"]


def packed(content: bytes) -> bytes:
    return gzip.compress(content, compresslevel=2, mtime=0)
