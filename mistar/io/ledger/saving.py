"""The ledger as a mapping file, with comments for whoever edits it."""

import os
import textwrap
from pathlib import Path
from typing import Any

import tomlkit

from mistar.io.cells.catalogue import KINDS, ROLES
from mistar.io.console import printable
from mistar.io.ledger.entries import ASIDE, GIVEN, GUESS, IN_QUESTION, SURE, ColumnEntry, Ledger
from mistar.io.ledger.mapping import AUTO, OPTION_TYPES, PATH_OPTIONS
from mistar.io.versions import FORMAT_VERSIONS

_INTRODUCTION = """\
How mistar reads this export. Check it, above all where it says GUESS or QUESTION: what stands
here counts as given. "auto" leaves a table or a column to mistar. A column may have a unit, and
say what the words in its cells mean:
  "Run" = { role = "piece_time", unit = "hours" }
  "State" = { role = "open", words = { Running = "yes", PM = "no" } }
The reading options are keys at the top, such as unit = "minutes" or timezone = "Europe/Berlin"."""


def mapping_text(ledger: Ledger, target: Path) -> str:
    lines = [f"# {each}" for each in _INTRODUCTION.split("\n")]
    lines += _pairs(format_version=FORMAT_VERSIONS["mapping"], made_for=ledger.path.resolve().name)
    for key in OPTION_TYPES:
        if (value := getattr(ledger.options, key)) and key != "ignore":  # a kind says that
            lines += _pairs(**{key: _relative(value, target) if key in PATH_OPTIONS else value})
    for table in ledger.tables:
        if table.is_derived or table.kind == "plan":
            continue
        kind = table.kind if table.certainty in (GIVEN, SURE) else AUTO
        name = tomlkit.key(table.label).as_string()
        lines += ["", f"[tables.{name}]"]
        for question in table.questions:
            lines += _wrapped(f"QUESTION {question.removeprefix(f'{table.path}: ')}")
        lines.append(f'kind = "{kind}"  # a row is {KINDS[table.kind].means}')
        if kind != "unused":
            lines += [f"[tables.{name}.columns]", *map(_column_line, table.columns)]
    for title, entries in (("roles", ROLES), ("kinds of table, by what a row is", KINDS)):
        lines += ["", f"# The {title}:"]
        lines += [f"#   {name:14} {entry.means}" for name, entry in entries.items()]
    return "\n".join(lines) + "\n"


def _pairs(**values: Any) -> list[str]:
    return tomlkit.dumps(values).splitlines()


def _wrapped(text: str) -> list[str]:
    return [f"# {each}" for each in textwrap.wrap(printable(text), 98, break_on_hyphens=False)]


def _relative(paths: Any, target: Path) -> Any:
    if isinstance(paths, list):
        return [_relative(each, target) for each in paths]
    return Path(os.path.relpath(paths, target.parent)).as_posix()


def _column_line(column: ColumnEntry) -> str:
    """What is merely set aside stays "auto", so that other values tomorrow get their question."""
    is_taken = column.certainty in (SURE, GUESS) and column.role in ROLES
    role = column.given_role or (column.role if is_taken else AUTO)
    value: Any = role
    is_time = role in ROLES and ROLES[role].holds in ("length", "moment")
    if (column.unit and is_time) or column.words:
        value = tomlkit.inline_table()
        details = {"role": role, "unit": is_time and column.unit, "words": column.words}
        value.update({key: each for key, each in details.items() if each})
    [line] = _pairs(**{column.header if column.has_own_header else f"#{column.number}": value})
    marks = {GUESS: "GUESS", IN_QUESTION: "QUESTION", ASIDE: column.role or ASIDE}
    mark = marks.get(column.certainty) or (column.role if role == AUTO else None)
    samples = ", ".join(each[:24] for each in column.samples)
    return f"{line}  # {printable(': '.join(filter(None, [mark, samples])))}".rstrip(" #")
