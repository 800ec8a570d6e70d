"""Progress from a table of its own, or from columns of the operations or the orders."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from mistar.io.cells.catalogue import PLACES
from mistar.io.cells.sheets import Typed
from mistar.io.cells.tables import BY_OPTION, Table
from mistar.io.cells.vocabulary import tokens
from mistar.io.daily.cells import filled, moments_in, one_machine
from mistar.io.daily.keys import Subject, Subjects
from mistar.io.daily.statuses import CONFIRMED, LOCKED, RELEASED, status_of
from mistar.io.notices import listing, nearest
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.parts import Parts
from mistar.io.shops.time_columns import claim_moment, claim_units
from mistar.io.staff.columns import PEOPLE
from mistar.io.staff.roster import names_in
from mistar.problem.constraints.progress import AS_PLANNED, CANCELLED, DONE, RUNNING, WAITING
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, plain

_MOST_SURPLUS = 1.2
_FURTHEST_FIRST = CANCELLED, DONE, RUNNING, AS_PLANNED, WAITING


@dataclass
class Report:
    status: str
    machine: str | None = None
    start: Exact | None = None
    end: Exact | None = None
    left: Exact | dict[str, Exact] | None = None
    share_left: Fraction | None = None
    place: str = ""
    workers: tuple[str, ...] = ()


Reports = dict[tuple[str, str | None], Report]  # by job and step, or None for the whole order


class ProgressColumns:
    """Those of one table. It claims them when it is made."""

    def __init__(self, table: Table, jobs: Jobs) -> None:
        self.table, self._jobs, self._subjects = table, jobs, Subjects(table, jobs)
        is_own = table.kind == "progress"
        self._status, self._order_status = table.column("status"), table.column("order_status")
        if is_own and self._status is None and not table.has("quantity_done", "quantity_left"):
            for index in table.having("quantity")[:1]:
                table.assign(index, "quantity_done")
                text = f"the column {table.title(index)} is taken for the pieces that are done"
                table.guess(text, index, "quantity_done")
        self._done, self._to_do = table.column("quantity_done"), table.column("quantity_left")
        self._share, self._left = table.column("share_done"), table.column("time_left")
        is_counting = is_own and not (self._done is None and self._to_do is None)
        self._quantity = table.column("quantity") if is_counting else None
        self._start, self._end = (
            claim_moment(table, role, role if table.has(role) or not is_own else role[7:])
            for role in ("actual_start", "actual_end")
        )
        self._machine = table.column("actual_machine", *PLACES[:3] * is_own)
        self._worker = table.column(*PEOPLE) if is_own else None
        if self._left is not None:
            claim_units(table)
        for column in (self._status, self._order_status):
            if column is not None:
                self._require_words(column)
        telling = {self._status, self._order_status, self._done, self._to_do, self._share}
        if is_own and telling | {self._left, self._start, self._end} == {None}:
            raise table.error(
                "a table of progress needs a status, a quantity done, a time left, or an "
                f"actual start or end: {table.explained()}"
            )

    def _require_words(self, index: int) -> None:
        table = self.table
        confirmed = [each for each in table.distinct(index) if status_of(each) == CONFIRMED]
        if confirmed and table.authority.get(index) == BY_OPTION:
            table.translate(index, dict.fromkeys(confirmed, DONE))
        elif confirmed and index == self._status and table.has("step", "operation"):
            table.ask(
                f"in the column {table.title(index)}, {confirmed[0]!r} may mean done, or locked in "
                f"its place; give {table.option('status', index)} for done, or "
                f"{table.option('locked', index)} for locked",
                index,
                table.row_of(index, confirmed[0]),
            )
        if unknown := [each for each in table.distinct(index) if status_of(each) is None]:
            table.ask(
                f"the column {table.title(index)} says {listing(unknown)}, where waiting, running, "
                "done or cancelled is expected; write that, or give its words in a mapping (mistar "
                "inspect --save mistar.toml), or set it aside with "
                + table.option("ignore", index),
                index,
                table.row_of(index, unknown[0]),
            )

    def reports(self, shop: Parts) -> Reports:
        subjects, found = list(self._subjects), Reports()
        numeric = [self._done, self._to_do, self._share, self._quantity]
        self._numbers = self.table.numbers(numeric)
        of_order, status = self._order_status, self._status
        if self._subjects.is_operations and self._repeats_order_status(subjects):
            of_order, status = status, None
        is_by_step = {status, self._left, self._start, self._end, *numeric} != {None}
        for subject in subjects:
            if of_order is not None and subject.step is not None:
                found[subject.job, None] = Report(self._word(subject, of_order) or WAITING)
            if is_by_step or subject.step is None:
                column = of_order if status is None and subject.step is None else status
                found[subject[:2]] = self._report(subject, self._word(subject, column), shop)
        return found

    def _repeats_order_status(self, subjects: list[Subject]) -> bool:
        """A flat export may give each step its order's status, and then all seem to run at once."""
        words: dict[str, list[str | None]] = {}
        for each in subjects if self._order_status is None else ():
            words.setdefault(each.job, []).append(self._word(each, self._status))
        are_alike = all(len(set(each)) == 1 for each in words.values())
        return are_alike and any(each[0] == RUNNING and each[1:] for each in words.values())

    def _word(self, subject: Subject, index: int | None) -> str | None:
        said = {status_of(cell) for _, _, cell in filled(subject.rows, index)}
        if said & {RELEASED, CONFIRMED, LOCKED}:
            is_of_order = subject.step is None or index != self._status
            said.add(AS_PLANNED if is_of_order else WAITING)
        return next((each for each in _FURTHEST_FIRST if each in said), None)

    def _amounts(self, subject: Subject, index: int | None, what: str) -> list[Exact]:
        found = []
        for number, _, cell in filled(subject.rows, index):
            with self.table.at(number):
                is_share = isinstance(cell, Typed) and cell.endswith("%")  # whose value is 0 to 1
                text = cell if isinstance(cell, Typed) else cell.rstrip("% ")
                found.append(self._numbers.time(text, f"{what} of {subject}") * 100**is_share)
        return found

    def _share_left(self, subject: Subject) -> Fraction | None:
        done = self._amounts(subject, self._done, "the quantity done")
        to_do = self._amounts(subject, self._to_do, "the quantity left")
        if not (done or to_do):
            shares = self._amounts(subject, self._share, "the percentage done")
            return max(1 - Fraction(max(shares)) / 100, Fraction(0)) if shares else None
        # The rows of one step in the operations are its machines, and repeat the number.
        count = max(done, default=0) if self._subjects.is_operations else sum(done)
        if done and not count:
            return Fraction(1)
        stated = self._amounts(subject, self._quantity, "the quantity")
        whole = self._jobs.pieces(subject.job, subject.step) or max(stated, default=0)
        if not (whole := whole or (count + to_do[-1] if done and to_do else 0)):
            column = self._done if done else self._to_do
            raise self.table.error(
                f"{subject} reports pieces, but its quantity is not known; add a column of "
                f"quantities, or set this one aside with {self.table.option('ignore', column)}",
                subject.rows[0][0],
            )
        if count > _MOST_SURPLUS * whole:
            self.table.note(
                f"{subject} reports {plain(count)} pieces of {plain(whole)}, and counts as done"
            )
        return min(max(Fraction(whole - count if done else to_do[-1]) / whole, 0), 1)  # type: ignore[return-value]

    def _report(self, subject: Subject, word: str | None, shop: Parts) -> Report:
        table, rows, share = self.table, subject.rows, self._share_left(subject)
        starts, ends = (
            moments_in(table, shop.times, rows, index, f"the actual {name} of {subject}")
            for index, name in ((self._start, "start"), (self._end, "end"))
        )
        if word == WAITING and self._start is not None and table.roles[self._start] == "start":
            starts = ends = []  # They are only planned.
        left = None
        for number, cells, cell in filled(rows, self._left):
            with table.at(number):
                read = shop.times.length(table, self._left or 0)
                left = read(cell, cells, f"the time left of {subject}")
        status = word or WAITING
        if status not in (CANCELLED, DONE):
            # In a table of progress, a row with nothing but its time left has begun.
            is_bare = word is None and table.kind == "progress"
            has_ended = ends and len(ends) >= len(starts) and word != RUNNING and not left
            if share == 0 or ((has_ended or (is_bare and left == 0)) and not has_share(share)):
                status = DONE
            elif starts or has_share(share) or (is_bare and left):
                status = RUNNING
        is_day_only = (
            not any(":" in cell for _, _, cell in filled(rows, self._end)) and shop.times.clock
        )
        report = Report(status, share_left=share, place=table.place(rows[-1][0]))
        if status in (RUNNING, DONE):
            report.machine, report.start = (
                self._machine_of(subject, shop),
                min(starts, default=None),
            )
            report.end = max(ends, default=None) if status == DONE else None
            if report.end is not None and report.start is not None and is_day_only:
                report.end = max(report.end, report.start)
            report.left = left if status == RUNNING else None
            for _, _, cell in list(filled(rows, self._worker))[-1:]:
                report.workers = tuple(self._workers_in(cell, shop, is_running=status == RUNNING))
        return report

    def _workers_in(self, cell: str, shop: Parts, *, is_running: bool) -> Iterator[str]:
        roster = shop.roster
        for name in names_in(cell, roster.known):
            if len(found := roster.named(name)) == 1 and roster.people[found[0]].count != 0:
                yield found[0]
            elif is_running and roster.people:
                self.table.note(
                    f"{name!r} is none of the shop's workers{nearest(name, roster.people)}, "
                    "so the running work counts as that of whoever was planned for it"
                )

    def _machine_of(self, subject: Subject, shop: Parts) -> str | None:
        table, machines, rows, column = self.table, shop.machines, subject.rows, self._machine
        if column is None and self._subjects.is_operations:
            # Of a step's alternatives, only one may carry the report.
            marks = self._status, self._done, self._left, self._start
            carrying = {number for index in marks for number, _, _ in filled(rows, index)}
            rows = [row for row in rows if row[0] in carrying]
            column = next((at for at, role in table.used.items() if role == "machine"), None)
            if len(rows) != 1 or column is None or not machines.knows(rows[0][1][column]):
                return None
        for _, _, name in list(filled(rows, column))[-1:]:
            try:
                return one_machine(machines, name)
            except InputError:
                alike = [at for at in machines.names if tokens(at) == tokens(name)]
                if len(alike) == 1:
                    return alike[0]
                shop.hours.add_newcomer(str(name))
                hint = nearest(name, machines.names)
                table.note(f"no routing names the machine {name!r}{hint}, which reports work")
                machines.names[str(name)] = None
                return str(name)
        return None


def has_share(share: Fraction | None) -> bool:
    return share is not None and 0 < share < 1
