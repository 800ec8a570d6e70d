"""Doubts on whether rows are steps in turn, or alternatives for one step."""

from collections.abc import Collection
from itertools import pairwise

from mistar.io.cells.headers import meaning_of
from mistar.io.cells.tables import Table
from mistar.io.notices import listing
from mistar.io.shops.operation_table import OperationTable
from mistar.io.staff.columns import STAFF_ROLES

_VALIDITY = ("valid_from", "valid_to")
_NO_STEPS = ("unmodelled", *STAFF_ROLES)


def doubt_order(steps: OperationTable) -> None:
    """Whether machines are alternatives, or steps in turn."""
    table, layout = steps.table, steps.layout
    if layout.stages or steps.are_alternatives:
        return
    is_single = all(len(own) == 1 for own in steps.routes.values())
    is_unnumbered = not steps.is_numbered
    if len(layout.wide) > 1 and is_single:
        table.guess(
            "each job is one operation, on any one of the machines in its row; "
            "if it visits them in turn, give --format stages",
            layout.wide[0],
            "machine_time",
        )
    elif len(layout.pairs) > 1 and is_single and is_unnumbered:
        table.ask(
            "a job may visit the machines of its row in turn, or need one of them; give "
            f"--format stages or {table.option('alternative', layout.pairs[0][0])}"
        )
    elif is_unnumbered and not is_single:
        _doubt_unknown_steps(steps)
        index = layout.centre if layout.machine is None else layout.machine
        if index is not None and not table.is_given(index) and _lists_choices(table, index):
            table.ask(
                "a job's rows may be steps in turn, or machines of which it needs one; give "
                f"{table.option(table.used[index], index)} for steps, "
                f"or {table.option('alternative', index)}",
                index,
            )
        elif index is None or not table.is_given(index):
            table.note("there is no operation column, so each row is its job's next operation")


def _doubt_unknown_steps(steps: OperationTable) -> None:
    """Numbers that never fall within a job, but sometimes stay, may mark alternatives."""
    table = steps.table
    for index in table.undecided():
        if table.roles[index] not in (None, "remark") or not all(
            map(str.isdecimal, table.cells(index))
        ):
            continue
        numbers = (
            [int(step.rows[0][1][index][:18]) for step in own] for own in steps.routes.values()
        )
        rises = {after - before for own in numbers for before, after in pairwise(own)}
        if min(rises) == 0 < max(rises):
            table.ask(
                f"no column numbers the steps; if {table.sampled(index)} does, give "
                f"{table.option('step', index)}, and else {table.option('ignore', index)}",
                index,
            )


def doubt_versions(steps: OperationTable, used: Collection[str]) -> None:
    table = steps.table
    for index in table.undecided():
        if "version" not in table.meanings[index].topics and table.roles[index] not in _VALIDITY:
            continue
        for owner in used:
            own = steps.routes[owner]
            values = {cells[index] for step in own for _, cells in step.rows}
            if len(values) > 1 and (
                table.roles[index] != "valid_from" or any(len(each.rows) > 1 for each in own)
            ):
                table.ask(
                    f"the rows of {owner!r} differ in {table.sampled(index)}, so some may "
                    "not hold; delete those, or give the column the role active and its words in a "
                    "mapping; "
                    f"{table.option('ignore', index)} takes all rows",
                    index,
                )
                break


def doubt_merged_rows(steps: OperationTable, used: Collection[str]) -> None:
    """Rows with one number make one step, which loses a step if they are really two."""
    table, layout = steps.table, steps.layout
    merged = [
        (owner, step)
        for owner in used
        for step in steps.routes[owner]
        if len(step.rows) > 1 and not steps.are_alternatives
    ]
    places = [each for each in (layout.machine, layout.centre) if each is not None]
    places += table.having("worker", "crew", "tool") if places else []
    others = [each for each in table.undecided() if table.roles[each] not in _NO_STEPS]
    others = [each for each in others if all(each != asked.column for asked in table.questions)]
    naming = [each for each in others if _names_steps(table, each)]
    for owner, step in merged:
        is_repeated = len({tuple(cells[at] for at in places) for _, cells in step.rows}) < len(
            step.rows
        )
        for index in others if is_repeated else naming:
            values = list(dict.fromkeys(cells[index] for _, cells in step.rows if cells[index]))
            if len(values) > 1:
                role = "job" if table.roles[index] in ("job", "product") else "operation"
                return table.ask(
                    f"the rows of {owner!r} step {step.label!r} would become one step, but "
                    f"differ in {table.title(index)}: {listing(values)}; "
                    f"{table.option(role, index)} keeps them apart, and "
                    f"{table.option('ignore', index)} makes them one",
                    index,
                    step.rows[1][0],
                )
        if is_repeated and places:
            text = f"{owner!r} step {step.label!r} has a row twice, which counts once"
            table.guess(text, places[0], table.used[places[0]])
    return None


def _lists_choices(table: Table, index: int) -> bool:
    """Whether anything says that the rows are alternatives."""
    topics = meaning_of(table.name).topics | table.meanings[index].topics
    return table.has("rate") or bool(topics & {"eligible", "rate"})


def _names_steps(table: Table, index: int) -> bool:
    role, _, _, _, topics = table.meanings[index]
    return role in ("operation", "job", "product") or topics == {"name"}
