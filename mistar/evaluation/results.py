"""The CSV of results: one row per run, rewritten whole as runs finish, and read back to resume."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from mistar.io.atomic import locked, require_writable, write_bytes
from mistar.io.cells.source import Source
from mistar.io.schedules.writing import guarded, unguarded
from mistar.io.versions import FORMAT_VERSIONS, require_known_version
from mistar.problem.errors import InputError, located

_FIRST_COLUMNS = [
    *("set", "instance", "method", "iterations", "seed", "makespan", "reference", "seconds"),
    *("label", "time_limit", "iterations_done", "lower_bound", "load_bound"),
    *("ortools_1800s", "best_known", "trace", "settings", "format_version"),
]
# Tables without these hold makespans.
COLUMNS = [*_FIRST_COLUMNS, "objective", "cost", "cost_bound", "fingerprint", "trace_iterations"]
Row = dict[str, str]


class ResultFile:
    """Rows of other experiments in the same file are kept, also of those that run meanwhile.

    Without a path, nothing is stored.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.rows: list[Row] = []
        self._seen = b""
        if path is not None:
            require_writable(path)
            self._reload(path)

    def _reload(self, path: Path) -> None:
        if path.exists() and path.stat().st_size and path.read_bytes() != self._seen:
            with located(path):
                self.rows = _parse(Source(path).text)

    def add(self, rows: Iterable[dict[str, object]]) -> None:
        stamped = ({**row, "format_version": FORMAT_VERSIONS["results"]} for row in rows)
        new = [
            {key: "" if row.get(key) is None else str(row[key]) for key in COLUMNS}
            for row in stamped
        ]
        if self.path is None:
            self.rows += new
            return
        with locked(self.path):
            self._reload(self.path)
            done = set(map(key_of, self.rows))  # another process may have made the same runs
            self.rows += [row for row in new if key_of(row) not in done]
            text = io.StringIO()
            writer = csv.DictWriter(text, list(dict.fromkeys([*COLUMNS, *self.rows[0]])))
            writer.writeheader()
            writer.writerows({key: guarded(cell) for key, cell in row.items()} for row in self.rows)
            self._seen = text.getvalue().encode()
            write_bytes(self.path, self._seen)


def key_of(row: Row) -> tuple[str, ...]:
    """What makes a run. The shop's fingerprint is last, and empty in tables that lack it."""
    columns = ("set", "instance", "label", "seed", "settings", "fingerprint")
    return tuple(row.get(column, "") for column in columns)


def _parse(text: str) -> list[Row]:
    reader = csv.DictReader(io.StringIO(text))
    rows = []
    try:
        if not set(_FIRST_COLUMNS) <= set(reader.fieldnames or ()):
            raise InputError("exists, and is not a table of results; choose another --out")
        for row in reader:
            with located(f"line {reader.line_num}"):
                if None in row or None in row.values():
                    raise InputError("the row does not match the header")
                require_known_version("results", row["format_version"])
                implied = {
                    "objective": "makespan",
                    "cost": row["makespan"],
                    "cost_bound": row["lower_bound"],
                }
                row |= {key: value for key, value in implied.items() if key not in row}
                for key in (
                    "makespan",
                    "cost",
                    "cost_bound",
                    "seconds",
                    "lower_bound",
                    "load_bound",
                ):
                    float(row[key] or "nan")
            rows.append({key: unguarded(cell) for key, cell in row.items()})
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    return rows
