"""What a table says about whole jobs: release, due date, weight or priority, and quantity."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from mistar.io.cells.dates import is_no_date
from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded, meanings, says
from mistar.io.constraints.materials import set_step_time
from mistar.io.notices import listing
from mistar.io.shops.operation_table import Step
from mistar.io.shops.time_columns import claim_moment
from mistar.io.shops.times import Times
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, plain


def is_blank(cell: str) -> bool:
    return not cell.strip("-–") or says(cell, "none") or cell == "NaT" or is_no_date(cell)


class JobFacts:
    """These columns may stand with the orders, or be repeated on each row of a job's operations."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._release, self.due = (
            claim_moment(table, "release", "release"),
            claim_moment(table, "due", "due"),
        )
        self._weight = table.column("weight", "priority")

    def read(
        self,
        rows: Mapping[str, Sequence[Row]],
        times: Times,
        arguments: dict[str, Any],
        *,
        due_dates: bool,
        steps: Mapping[str, list[Step]] | None = None,
    ) -> None:
        """`rows` has each job's rows, by step. `due_dates` says if the shop has any.

        In the table of operations, the `steps` may differ in their releases.
        """
        table = self.table
        if (index := self._release) is not None:
            read = times.moment(table, index)

            def release(cells: list[str], job: str) -> Exact:
                time = read(cells, f"the release time of job {job!r}")
                if time < 0 and times.clock is None:
                    raise InputError(f"the release time of job {job!r} is negative ({plain(time)})")
                return time

            if table.kind == "order_facts":  # such as the arrivals of a job's materials
                rows = {job: _latest(table, own, index, release, job) for job, own in rows.items()}
            collect = partial(
                self._collect, index=index, read=release, plural="release times", show=times.when
            )
            known, shared = arguments.setdefault("releases", {}), dict(rows)
            for job, own in (steps or {}).items():
                if _differ(own, index):
                    shared[job] = own[0].rows
                    arguments["calls"] += [
                        partial(set_step_time, key=(job, step.name), time=max(time, 0))
                        for step in own[1:]
                        for time in collect({job: step.rows}).values()
                    ]
            for job, time in collect(shared).items():
                known[job] = max(time, known.get(job, 0))
        if (index := self.due) is not None:
            read_due = times.moment(table, index, end_of_day=True)
            due = self._collect(
                rows,
                index,
                lambda cells, job: read_due(cells, f"the due date of job {job!r}"),
                None,
                str,
            )
            self._merge(arguments, "due", due)
            if not times.is_dated(table, index):
                _doubt_due_unit(table, index, due, arguments["jobs"], times.unit)
        try:
            self._merge(arguments, "weights", self._weights(rows))
        except InputError:
            if due_dates:
                raise
            # Then they hardly matter, so whatever the column holds is no reason to refuse the shop.
            table.used = {
                index: purpose
                for index, purpose in table.used.items()
                if purpose not in ("weight", "priority")
            }

    def _merge(self, arguments: dict[str, Any], key: str, values: dict[str, Exact]) -> None:
        known = arguments.setdefault(key, {})
        for job, value in values.items():
            is_equal = known.get(job) in (None, value) or (key == "weights" and known[job] == 1)
            if not is_equal and (key != "due" or self.table.kind == "order_facts"):
                column = self.table.option("ignore", self.due if key == "due" else self._weight)
                what = "due date" if key == "due" else "weight"
                raise self.table.error(
                    f"job {job!r} has another {what} in another table; {column} sets this one aside"
                )
            if known.get(job) not in (None, value) and key == "due":
                self.table.note("its due dates replace those that the operations give")
            known[job] = value

    def _collect(
        self,
        rows: Mapping[str, Sequence[Row]],
        index: int,
        read: Callable[[list[str], str], Any],
        plural: str | None,
        show: Callable[[Any], object],
    ) -> dict[str, Any]:
        """One value per job. Without a `plural` to complain with, the last row's counts."""
        values: dict[str, Any] = {}
        differing: dict[str, None] = {}
        blanks = {"", *filter(is_blank, self.table.distinct(index))}
        for job, own in rows.items():
            for number, cells in own:
                if cells[index] in blanks:
                    continue
                try:
                    value = read(cells, job)
                except InputError as error:
                    raise self.table.error(str(error), number) from None
                if values.setdefault(job, value) != value:
                    if plural:
                        raise self.table.error(
                            f"job {job!r} has two {plural}: {show(values[job])} and {show(value)}",
                            number,
                        )
                    values[job], differing[job] = value, None
        if differing:
            self.table.note(
                f"the steps of {listing(differing)} differ in their due dates; "
                "that of the last step counts"
            )
        return values

    def _weights(self, rows: Mapping[str, Sequence[Row]]) -> dict[str, Exact]:
        table = self.table
        if (index := self._weight) is None:
            return {}
        numbers, cells = (
            table.numbers([index]),
            {cell for cell in table.distinct(index) if not is_blank(cell)},
        )
        words = {cell: meanings("priorities").get(folded(cell)) for cell in cells}
        if table.used[index] == "weight" and not all(words.values()):
            return self._collect(
                rows,
                index,
                lambda row, job: numbers.time(row[index], f"the weight of job {job!r}"),
                "weights",
                plain,
            )
        if all(words.values()):
            weights = {cell: int(str(weight)) for cell, weight in words.items()}
        else:
            letters = all(len(cell) == 1 and cell.isalpha() for cell in cells)
            for number, row in table.rows:
                if row[index] in cells and not (
                    letters
                    or is_number(row[index])
                    or (words[row[index]] and not any(map(is_number, cells)))
                ):
                    raise table.error(
                        f"the priority {row[index]!r} is neither a number nor low, normal, "
                        f"high or urgent; {table.option('ignore', index)} leaves it out",
                        number,
                    )
            ranks: dict[str, Any] = {
                cell: cell.upper() if letters else numbers.read(cell, "a priority")
                for cell in cells
            }
            levels = {
                rank: level
                for level, rank in enumerate(sorted(set(ranks.values()), reverse=True), start=1)
            }
            weights = {cell: levels[rank] for cell, rank in ranks.items()}
            if len(levels) > 1:
                table.guess(
                    f"the column {table.title(index)} is taken for a rank, "
                    f"the smallest most urgent, which gives weights from {len(levels)} down to 1; "
                    f"if it holds weights, give {table.option('weight', index)}",
                    index,
                    "priority",
                )
        return self._collect(rows, index, lambda row, _: weights[row[index]], "priorities", str)


def _differ(steps: list[Step], index: int) -> bool:
    """One date that stands on a job's first row or step, or on all, is the job's."""
    rows = [row for step in steps for row in step.rows]
    if len(dates := {cells[index] for _, cells in rows} - {""}) != 1:
        return len(dates) > 1
    return not (min(rows)[1][index] or steps[0].rows[0][1][index])


def _doubt_due_unit(
    table: Table, index: int, due: dict[str, Exact], jobs: Any, unit: str | None
) -> None:
    """Due dates that nearly no job could meet even alone are probably days."""
    if unit in (None, "days") or table.meanings[index].unit or table.is_given(index):
        return
    if table.options.unit or not isinstance(jobs, dict) or min(due.values(), default=0) <= 0:
        return
    hopeless = sum(
        time < sum(min(dict(options).values()) for options in jobs[job].values())
        for job, time in due.items()
    )
    if hopeless > 0.6 * len(due):
        table.ask(
            f"the column {table.sampled(index)} names no unit, and in {unit} hardly any job could "
            f"be on time; give {table.option('due:days', index)} or "
            f"{table.option(f'due:{unit}', index)}",
            index,
        )


def _latest(
    table: Table, rows: Sequence[Row], index: int, read: Callable[[list[str], str], Exact], job: str
) -> list[Row]:
    def time(row: Row) -> Exact:
        with table.at(row[0]):
            return read(row[1], job)

    given = [row for row in rows if not is_blank(row[1][index])]
    return [max(given, key=time)] if given else list(rows)


def only_text(table: Table, rows: Sequence[Row], index: int, complaint: str) -> str:
    """The one text that some rows have in a column, or a blank."""
    found = ""
    for number, cells in rows:
        if found and cells[index] not in ("", found):
            raise table.error(f"{complaint}: {found!r} and {cells[index]!r}", number)
        found = found or cells[index]
    return found
