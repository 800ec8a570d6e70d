"""Giving tables and columns what the options, a mapping and the known systems say of them."""

from collections import Counter
from pathlib import Path

from mistar.io.cells.systems import apply_system
from mistar.io.cells.tables import BY_MAPPING, BY_OPTION, Table
from mistar.io.cells.vocabulary import folded
from mistar.io.ledger.entries import LEFT_OUT
from mistar.io.ledger.mapping import AUTO, MappedTable, Mapping, undated
from mistar.io.notices import listing, nearest, notice, quoted
from mistar.io.options import KIND, Answer, ReadOptions
from mistar.problem.errors import InputError


def apply_answers(
    path: Path, tables: list[Table], options: ReadOptions, mapping: Mapping | None
) -> list[str]:
    """Returns the questions that belong to no table."""
    _label(tables)
    pairs, gone = _matched(tables, mapping) if mapping else ({}, [])
    mapped_headers = {folded(name) for each in pairs.values() for name in each.columns}
    for answer in sorted(options.answers, key=lambda each: each.table is not None):
        if not _apply(path, tables, answer) and folded(answer.header) not in mapped_headers:
            chosen = named(path, tables, answer.table, "--column") if answer.table else tables
            headers = [name for table in chosen for name in table.header if name]
            lack = f"{answer.table!r} has no such" if answer.table else "no table has that"
            raise InputError(
                f"{path}: --column names {answer.header!r}, "
                f"but {lack} header{nearest(answer.header, headers)}"
            )
    for name in options.ignored:
        for table in () if name in gone else named(path, tables, name, "--ignore"):
            _give_kind(table, "unused")
    for table in tables:
        if table in pairs:
            _apply_mapped(table, pairs[table])
        elif mapping and mapping.tables and table.kind != "plan" and not table.is_kind_given:
            table.note(f"the table is not in {mapping.path.name}, so its columns are guessed")
        kind = table.kind
        apply_system(table)
        table.kind = kind or table.kind
        if mapping and table in pairs and table.kind not in LEFT_OUT:
            _report_changes(table, pairs[table], mapping.path.name)
    return [_gone_table(mapping, name) for name in gone if mapping and name not in options.ignored]


def named(path: Path, tables: list[Table], name: str, option: str) -> list[Table]:
    """The tables of this label, or sheet, or file."""
    for names in (lambda each: [each.label], lambda each: [each.name, each.path.name, each.path]):
        if found := [each for each in tables if folded(name) in map(folded, map(str, names(each)))]:
            return found
    labels = [each.label for each in tables]
    raise InputError(
        f"{path}: {option} names {name!r}, which is no table or sheet{nearest(name, labels)}; "
        + (f"there are {listing(labels, 30)}" if labels else "this shop has no tables")
    )


def _label(tables: list[Table]) -> None:
    counts = Counter(folded(table.name) for table in tables)
    for table in tables:
        table.is_alone = len(tables) == 1
        if counts[folded(table.name)] > 1:
            table.label = "/".join(filter(None, [table.path.name, table.sheet.name]))
    counts = Counter(table.label for table in tables)
    for table in tables:
        if counts[table.label] > 1:
            table.label = f"{table.path.resolve().parent.name}/{table.label}"


def _give_kind(table: Table, kind: str) -> None:
    table.kind, table.is_kind_given = kind, True
    if kind == "unused":
        table.questions.clear()


def _apply(path: Path, tables: list[Table], answer: Answer) -> bool:
    chosen = named(path, tables, answer.table, "--column") if answer.table else tables
    if answer.role == KIND:
        for table in chosen:
            _give_kind(table, answer.header)
        return True
    found = [(table, index) for table in chosen for index in _columns(table, answer.header)]
    if not found and answer.header.isdecimal() and len(answer.header) < 9:
        # Among several tables, a number picks only a column without a header.
        index = int(answer.header) - 1
        wide = [table for table in chosen if 0 <= index < len(table.header)]
        found = [(table, index) for table in wide if len(chosen) == 1 or not table.header[index]]
    for table, index in found:
        table.give(index, answer.role, BY_OPTION, answer.unit)
    return bool(found)


def _columns(table: Table, header: str) -> list[int]:
    return [index for index, name in enumerate(table.header) if folded(name) == folded(header)]


def _mapped_columns(table: Table, key: str) -> list[int]:
    is_number = key.startswith("#") and key[1:].isdecimal() and len(key) < 9
    by_number = [int(key[1:]) - 1] if is_number and 0 < int(key[1:]) <= len(table.header) else []
    return _columns(table, key) or by_number


def _matched(tables: list[Table], mapping: Mapping) -> tuple[dict[Table, MappedTable], list[str]]:
    """Each table's entry, also under another name, and the names of those that are missed."""

    def shares_headers(table: Table, name: str) -> bool:
        columns = mapping.tables[name].columns
        shared = sum(bool(_mapped_columns(table, key)) for key in columns)
        return 4 * shared > 3 * max(len(columns), len(list(filter(None, table.header))))

    pairs, left = dict[Table, MappedTable](), list(mapping.tables)
    for fits in (
        lambda table, name: folded(name) in (folded(table.label), folded(table.path.name)),
        lambda table, name: undated(name) == undated(table.label) != "",
        lambda table, name: len(tables) == len(mapping.tables) == 1 or shares_headers(table, name),
    ):
        for name in list(left):
            free = (each for each in tables if each not in pairs and each.kind != "plan")
            if table := next((each for each in free if fits(each, name)), None):
                pairs[table] = mapping.tables[name]
                left.remove(name)
    for name in [each for each in left if mapping.tables[each].kind == AUTO]:
        notice(f"{mapping.path}: the table {name!r} is gone")
    return pairs, [each for each in left if mapping.tables[each].kind not in (AUTO, *LEFT_OUT)]


def _apply_mapped(table: Table, entry: MappedTable) -> None:
    table.is_mapped = True
    if entry.kind != AUTO and not table.is_kind_given:
        _give_kind(table, entry.kind)
    for key, column in entry.columns.items():
        for index in _mapped_columns(table, key):
            table.seen.add(index)
            table.translate(index, column.words)
            if column.role != AUTO and not table.is_given(index):
                table.give(index, column.role, BY_MAPPING, column.unit)
            elif column.unit and not table.meanings[index].unit:
                table.meanings[index] = table.meanings[index]._replace(unit=column.unit)


def _report_changes(table: Table, entry: MappedTable, source: str) -> None:
    new = [index for index in table.unclaimed() if index not in table.seen]
    if new and entry.columns:
        table.note(f"these columns are not in {source}: {', '.join(map(table.title, new))}")
    answered = {folded(each.header) for each in table.options.answers}
    for key, column in entry.columns.items():
        if _mapped_columns(table, key) or folded(key) in answered:
            continue
        gone = f"the column {key!r} of {source} is gone"
        is_replaced = any(table.roles[index] == column.role for index in new)
        if column.role in (AUTO, "ignore", "unmodelled", "machine_time") or is_replaced:
            table.note(gone)
        else:
            others = [index for index in new if table.could_hold(index, column.role)]
            renamed = "".join(
                f"if it is now {table.sampled(each)}, give {table.option(column.role, each)}; "
                for each in others[:3]
            )
            without = quoted(f"{table.label}.ignore={key}")
            table.ask(
                f"{gone}, and was the {column.role}; {renamed}--column {without} does without"
            )


def _gone_table(mapping: Mapping, name: str) -> str:
    return (
        f"{mapping.path}: its table {name!r} of {mapping.tables[name].kind} is gone; "
        f"--ignore {quoted(name)} does without"
    )
