"""The ledger as the page shows it, and the answers that the page collects."""

import re
import shlex
from pathlib import Path
from typing import Any

import tomlkit

from mistar.app.sources import Export
from mistar.app.tasks.exports import opened, without_folders
from mistar.app.workers import Line
from mistar.io.cells.catalogue import KINDS, ROLES
from mistar.io.cells.dates import is_date
from mistar.io.cells.numbers import is_number
from mistar.io.cells.vocabulary import folded
from mistar.io.ledger.entries import LEFT_OUT, ColumnEntry, TableEntry
from mistar.io.ledger.saving import mapping_text
from mistar.io.options import KIND, ReadOptions
from mistar.io.schedules.summary import shop_in_words
from mistar.io.shops.writing import clock_facts
from mistar.problem.clock import SECONDS
from mistar.problem.constraints.progress import Reports
from mistar.problem.errors import InputError

_OPTION = re.compile(
    r"""--(column|ignore|unit|dates|decimal|format|sheet|encoding) """
    r"""("[^"]*"|(?:'[^']*'|"'")+|[\w=.:/-]*\w)"""
)


def ledger_of(_: Line, export: Export) -> dict[str, Any]:
    """Files of which nothing is understood are refused."""
    reading, ledger, notices, _folder = opened(export)
    if not reading and not any(map(_is_promising, ledger.tables)):
        raise InputError(
            "\n".join(re.split("; or do|; if the", each)[0] for each in ledger.questions)
            + "; so this is in no format that mistar knows"
        )
    shop, used = reading and reading.instance, ledger.options
    workers = shop and shop.workers
    return {
        "questions": [_remark(without_folders(each)) for each in ledger.questions],
        "notices": list(map(_remark, notices)),
        "tables": [_table(each) for each in ledger.tables if not each.is_derived],
        "options": {key: str(own) for key in _SHOWN if (own := getattr(used, key))},
        "summary": shop and shop_in_words(shop).partition(f"{shop.name}: ")[2],
        "clock": clock_facts(shop) if shop else {},
        "machines": shop.machine_names if shop else [],
        "workers": workers.sizes if workers else {},
        "products": sorted(set(reading.products.values())) if reading else [],
        "has_progress": bool(shop and Reports in shop.parts),
    }


_SHOWN = (
    "unit",
    "start",
    "timezone",
    "dates",
    "decimal",
    "encoding",
    "format",
    "sheet",
    "instance",
)


def _is_promising(table: TableEntry) -> bool:
    """Unlike prose, which also splits into columns."""
    has_numbers = any(each.samples and all(map(is_number, each.samples)) for each in table.columns)
    is_known = sum(each.role is not None for each in table.columns) > 1
    return is_known or (has_numbers and len(table.columns) > 2)


def _table(table: TableEntry) -> dict[str, Any]:
    def column(entry: ColumnEntry) -> dict[str, Any]:
        name = entry.header if entry.has_own_header else str(entry.number)
        samples = [
            re.sub(r"( 00:00)?:00$", "", each) if is_date(each) else each for each in entry.samples
        ]
        return {**vars(entry), "name": name, "samples": samples, "is_time": _takes_unit(entry)}

    shown = {key: getattr(table, key) for key in ("label", "kind", "certainty", "num_rows")}
    return shown | {"is_used": table.kind not in LEFT_OUT, "columns": [*map(column, table.columns)]}


def _takes_unit(entry: ColumnEntry) -> bool:
    is_time = entry.role in ROLES and ROLES[entry.role].holds in ("length", "moment")
    return is_time and any(map(is_number, entry.samples))


def _remark(text: str) -> dict[str, Any]:
    """The options that a message offers become choices, and their titles take their place."""
    choices: dict[str, dict[str, Any]] = {}

    def offered(match: re.Match) -> str:
        option, [value] = match[1], shlex.split(match[2])
        if not (title := _title(option, value)):
            return match[0]
        is_listed = option in ("column", "ignore")
        choices[title] = {option: [value]} if is_listed else {"options": {option: value}}
        return f"“{title}”"

    if "--unit seconds, " in text:
        choices |= {f"Times are in {unit}": {"options": {"unit": unit}} for unit in SECONDS}
        text = text.replace("--unit seconds, ", "the unit: seconds, ")
    text = _OPTION.sub(offered, text)
    text = re.sub(r"--column \S*HEADER\S*", "the lists below", text)
    text = re.sub(r"--(\w+)(?: DATE| FILE)?", r"the setting “\1”", text)
    return {
        "text": text,
        "choices": [{"title": key, "answer": own} for key, own in choices.items()],
    }


def _title(option: str, value: str) -> str | None:
    if option == "ignore":
        return f"Do without {value}"
    try:
        given = ReadOptions(**{option: value})  # type: ignore[arg-type]
    except InputError:
        return None
    if option != "column":
        is_word = value in ("and", "or", "takes", "needs", "sets")
        return None if is_word else f"{option.capitalize()}: {value}"
    [(table, role, unit, header)] = given.answers
    if header == "HEADER":
        return None
    if role == KIND:
        return f"{table} holds {header.replace('_', ' ')}"
    if role == "ignore":
        return f"Ignore {header}"
    return f"{header} is the {role.replace('_', ' ')}" + f", in {unit}" * bool(unit)


def answered(line: Line, export: Export, answer: dict[str, Any]) -> tuple[dict, dict]:
    """The answers with one more, and the ledger that they give."""
    answers = {} if answer.get("forget") else dict(export.answers)
    if words := answer.get("words"):
        answers = {"mapping": _with_words(mapping_of(line, export), **words)}
    if options := answers.get("options", {}) | answer.get("options", {}):
        answers["options"] = {key: own for key, own in options.items() if own}
        if "mapping" in answers:  # or a setting that is taken back would stay in force
            document = tomlkit.parse(answers["mapping"])
            for key in options.keys() & document.keys():
                del document[key]
            answers["mapping"] = document.as_string().strip() or "# none"
    for text in answer.get("column", ()):
        [new] = ReadOptions(column=text).answers
        kept = [each for each in answers.get("column", ()) if _subject(each) != _subject(text)]
        answers["column"] = [each for each in kept if not _is_ousted(each, text)] + [text]
        if new.role == KIND:
            answers["ignore"] = [each for each in answers.get("ignore", ()) if each != new.table]
    if names := answer.get("ignore"):
        answers["ignore"] = list(dict.fromkeys([*answers.get("ignore", ()), *names]))
    return answers, ledger_of(line, export._replace(answers=answers))


def _subject(text: str) -> object:
    [answer] = ReadOptions(column=text).answers
    return answer.table, KIND if answer.role == KIND else folded(answer.header)


def _is_ousted(old: str, new: str) -> bool:
    """An answer for all tables would compete with one for the column's own."""
    [before], [after] = (ReadOptions(column=each).answers for each in (old, new))
    return before.table is None and folded(before.header) == folded(after.header)


def _with_words(mapping: str, table: str, column: str, meanings: dict[str, str]) -> str:
    document = tomlkit.parse(mapping).unwrap()
    columns = document.get("tables", {}).get(table, {}).get("columns", {})
    if (key := column if column in columns else f"#{column}") not in columns:
        raise InputError(f"the table {table!r} has no column {column!r}")
    entry = {"role": columns[key]} if isinstance(columns[key], str) else columns[key]
    columns[key] = entry | {"words": {word: own for word, own in meanings.items() if own}}
    return tomlkit.dumps(document)


def mapping_of(_: Line, export: Export) -> str:
    """All answers and all that was understood, as `mistar inspect --save` writes it."""
    text = mapping_text(opened(export).ledger, Path())
    return without_folders(re.sub(r"(?m)^table = .*\n", "", text))


def answers_to_keep(line: Line, export: Export) -> dict[str, Any]:
    """For the next export. One with open questions has nothing to teach."""
    if opened(export).reading is None and "mapping" in export.answers:
        return {"mapping": export.answers["mapping"], "options": export.answers.get("options", {})}
    return {"mapping": mapping_of(line, export)}


def catalogue() -> dict[str, dict[str, str]]:
    return {
        title: {name: entry.means for name, entry in entries.items()}
        for title, entries in (("roles", ROLES), ("kinds", KINDS))
    }
