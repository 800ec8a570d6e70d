"""Finding and reading a mapping file: the answers for an export, kept for the next one."""

import re
import tomllib
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from mistar.io.cells.catalogue import KINDS, ROLES
from mistar.io.cells.source import Source
from mistar.io.cells.vocabulary import folded
from mistar.io.notices import listing, nearest, notice, quoted
from mistar.io.options import ReadOptions, role_named
from mistar.io.versions import require_known_version
from mistar.problem.clock import require_unit
from mistar.problem.errors import InputError, located

USUAL_NAME, AUTO = "mistar.toml", "auto"
PATH_OPTIONS = ("table", "setups", "downtime")
OPTION_TYPES: dict[str, Any] = {
    **dict.fromkeys(("format", "sheet", "encoding", "decimal", "unit", "dates", "timezone"), str),
    **{"start": str | date, "instance": str | int, "strict": bool},
    **{"table": list, "setups": str, "downtime": str, "ignore": list},
}


class MappedColumn(NamedTuple):
    role: str
    unit: str | None
    words: dict[str, str]


class MappedTable(NamedTuple):
    kind: str
    columns: dict[str, MappedColumn]  # by header, or else by "#" and number


class Mapping(NamedTuple):
    path: Path
    made_for: str | None
    options: dict[str, Any]
    tables: dict[str, MappedTable]

    def under(self, options: ReadOptions) -> ReadOptions:
        """The options that were given beat its own."""
        own = {key: value for key, value in self.options.items() if not getattr(options, key)}
        further = {each.resolve(): each for each in self.options.get("table", ())}
        further |= {Path(each).resolve(): each for each in options.tables}
        own["table"] = list(further.values())
        own["ignore"] = [*self.options.get("ignore", ()), *options.ignored]
        columns = (pair for table in self.tables.values() for pair in table.columns.items())
        roles = {folded(name): each.role for name, each in columns if each.role != AUTO}
        with located(self.path):
            return replace(options, **own, mapping=self.path, mapped_roles=roles)


def find_mapping(path: Path, options: ReadOptions) -> Mapping | None:
    """That of --mapping, or the one in a folder, or one beside a file that it was made for."""
    if options.mapping is not None:
        return read_mapping(Path(options.mapping))
    if path.is_dir():
        found = [each for each in sorted(path.glob("*.toml")) if _is_mapping(each)]
        found = [each for each in found if each.name == USUAL_NAME] or found
        if len(found) > 1:
            choices = " or ".join(f"--mapping {quoted(str(each))}" for each in found)
            raise InputError(f"{path}: holds several mappings; choose one with {choices}")
    else:
        beside = (path.with_name(f"{path.stem}.toml"), path.with_name(USUAL_NAME))
        found = [each for each in beside if _is_mapping(each) and _suits(each, path)]
    for each in found[:1]:
        notice(f"{each}: its answers are used")
        return read_mapping(each)
    return None


def _is_mapping(path: Path) -> bool:
    try:
        content = path.read_bytes()
    except (OSError, ValueError):
        return False
    return path.name == USUAL_NAME or bool(re.search(rb"(?m)^(made_for|\[tables\.)", content))


def _suits(mapping: Path, file: Path) -> bool:
    """The name of tomorrow's export may hold another date."""
    made_for = read_mapping(mapping).made_for or ""
    if mapping.stem == file.stem or undated(made_for) == undated(file.name):
        return True
    option = f"--mapping {quoted(str(mapping))}"
    notice(f"{mapping}: was not made for {file.name}, and is not used; {option} would use it")
    return False


def undated(name: str) -> str:
    return re.sub(r"[\d\W_]", "", folded(name))


def read_mapping(path: Path) -> Mapping:
    with located(path):
        try:
            document = tomllib.loads(Source(path).text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"is no valid TOML: {error}") from None
        require_known_version("mapping", document.get("format_version", 1))
        _require(document, {**OPTION_TYPES, "format_version": int, "made_for": str, "tables": dict})
        options = {key: value for key, value in document.items() if key in OPTION_TYPES}
        for key in set(PATH_OPTIONS) & set(options):
            paths = options[key] if key == "table" else [options[key]]
            paths = [path.parent / str(each) for each in paths]
            options[key] = paths if key == "table" else paths[0]
        tables = {}
        for name, entry in document.get("tables", {}).items():
            with located(f"table {name!r}"):
                tables[name] = _table(entry)
    return Mapping(path, document.get("made_for"), options, tables)


def _table(entry: Any) -> MappedTable:
    _require(entry, {"kind": str, "columns": dict})
    columns = {}
    for header, column in entry.get("columns", {}).items():
        with located(f"column {header!r}"):
            column = {"role": column} if isinstance(column, str) else column
            _require(column, {"role": str, "unit": str, "words": dict})
            require_unit(column.get("unit"))
            words = {
                word: ("no", "yes")[meaning] if isinstance(meaning, bool) else str(meaning)
                for word, meaning in column.get("words", {}).items()
            }
            role = _one_of(role_named(column.get("role", AUTO)), ROLES, "role")
            columns[header] = MappedColumn(role, column.get("unit"), words)
    return MappedTable(_one_of(entry.get("kind", AUTO), KINDS, "kind"), columns)


def _one_of(value: str, known: dict[str, Any], what: str) -> str:
    if value != AUTO and value not in known:
        choices = ", ".join([AUTO, *known])
        raise InputError(f"unknown {what} {value!r}{nearest(value, known)}; choose from {choices}")
    return value


def _require(entry: Any, types: dict[str, Any]) -> None:
    if not isinstance(entry, dict):
        raise InputError(f"must have keys such as {listing(types)}, and not be {entry!r}")
    for key, value in entry.items():
        if key not in types:
            raise InputError(f"unknown key {key!r}{nearest(key, types)}")
        if not isinstance(value, types[key]):
            raise InputError(f"{key} cannot be {value!r}")
