"""What a table says about whole jobs: release, due date, weight or priority, and quantity."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mistar.io.cells.numbers import is_number
from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded, meanings, says
from mistar.io.notices import listing
from mistar.io.shops.times import Times, claim_moment
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, plain


def is_blank(cell: str) -> bool:
    return not cell.strip("-–") or says(cell, "none") or cell == "NaT"


class JobFacts:
    """These columns may stand with the orders, or be repeated on each row of a job's operations."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._release, self.due = (
            claim_moment(table, "release", "release"),
            claim_moment(table, "due", "due"),
        )

    def read(
        self,
        rows: Mapping[str, Sequence[Row]],
        times: Times,
        arguments: dict[str, Any],
        *,
        due_dates: bool,
    ) -> None:
        """`rows` has each job's rows, by step. `due_dates` says if the shop has any."""
        table = self.table
        if (index := self._release) is not None:
            read = times.moment(table, index)

            def release(cells: list[str], job: str) -> Exact:
                time = read(cells, f"the release time of job {job!r}")
                if time < 0 and times.clock is None:
                    raise InputError(f"the release time of job {job!r} is negative ({plain(time)})")
                return time

            releases = self._collect(rows, index, release, "release times", times.when)
            self._merge(
                arguments, "releases", {job: max(time, 0) for job, time in releases.items()}
            )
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
            if known.get(job) and known[job] != value and key != "due":
                raise self.table.error(f"job {job!r} has other {key} in another table")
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
        for job, own in rows.items():
            for number, cells in own:
                if is_blank(cells[index]):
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
        if (index := table.column("weight", "priority")) is None:
            return {}
        numbers, cells = (
            table.numbers([index]),
            {cell for cell in table.cells(index) if not is_blank(cell)},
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
                table.note(
                    f"the column {table.title(index)} is taken for a rank, "
                    f"the smallest most urgent, which gives weights from {len(levels)} down to 1; "
                    f"if it holds weights, give {table.option('weight', index)}"
                )
        return self._collect(rows, index, lambda row, _: weights[row[index]], "priorities", str)


def only_text(table: Table, rows: Sequence[Row], index: int, complaint: str) -> str:
    """The one text that some rows have in a column, or a blank."""
    found = ""
    for number, cells in rows:
        if found and cells[index] not in ("", found):
            raise table.error(f"{complaint}: {found!r} and {cells[index]!r}", number)
        found = found or cells[index]
    return found
