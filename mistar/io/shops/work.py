"""What a step takes on each machine: a fixed time, and a time per piece."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from mistar.io.calendars.hours import require_words
from mistar.io.cells.sheets import Typed
from mistar.io.cells.vocabulary import flag_of
from mistar.io.shops.job_facts import is_blank
from mistar.io.shops.layouts import CANNOT, split_lists
from mistar.io.shops.machines import Machines
from mistar.io.shops.operation_table import OperationTable, Step
from mistar.io.shops.quantities import slowness_in
from mistar.io.shops.time_columns import claim_units
from mistar.io.shops.times import Times
from mistar.problem.errors import InputError
from mistar.problem.times import Exact, exact, plain

_FINEST = 10_000  # parts of a unit that has no name


class Work(NamedTuple):
    fixed: Exact
    per_piece: Exact
    per_batch: Exact = 0
    slowness: Exact = 1
    setup: Exact = 0  # the part of the fixed time that sets the machine up


class WorkColumns:
    """Claims the columns first. `prepare` then gives it the plan's unit and machines."""

    def __init__(self, operations: OperationTable) -> None:
        self.table, self._layout = table, layout = operations.table, operations.layout
        is_long = not (layout.wide or layout.pairs)
        self._duration, self._piece_time, self._rate = (
            table.column(role) if is_long else None for role in ("duration", "piece_time", "rate")
        )
        if self._rate is not None and (self._duration is not None or self._piece_time is not None):
            others = [index for index in (self._duration, self._piece_time) if index is not None]
            if all(any(cells[index] for index in others) for _, cells in table.rows):
                del table.used[self._rate]  # it can only be the same fact again, or a cost
                self._rate = None
        self._setup, self._base = table.column("setup"), table.column("base_quantity")
        if (
            self._setup is not None
            and not any(re.search(r"\d", cell) for cell in table.cells(self._setup))
            and any(cell.strip("-") for cell in table.cells(self._setup))
        ):
            del table.used[self._setup]
            table.assign(self._setup, "family")  # names, so what changeovers refer to
            self._setup = None
        if self._base is not None:
            operations.fill_down(self._base)
        self._count = table.column("count") if is_long else None
        self._efficiency, self._whole_lot = table.column("efficiency"), table.column("whole_lot")
        if self._whole_lot is not None:
            require_words(table, self._whole_lot, flag_of)
        claim_units(table)
        self._count_merged_once()
        places = [
            index for index in (layout.machine, layout.centre, *layout.further) if index is not None
        ]
        self._lists = {index: split_lists(table, index) for index in places}
        self._given = [
            at for at in (self._duration, self._piece_time, self._rate) if at is not None
        ]
        self.needs_pace = is_long and not self._given  # from the table of machines
        self.per_batch: list[int] = []  # the columns whose time recurs for each batch
        self._rounded = self._setup_only = False  # whether each has had its notice

    def _count_merged_once(self) -> None:
        """A workbook repeats a merged cell as the same object."""
        table = self.table
        times = [at for at in (self._duration, self._piece_time, self._setup) if at is not None]
        for first, second in combinations(times, 2) if table.sheet.name else ():
            for number, cells in table.rows:
                if cells[first] is cells[second] and isinstance(cells[first], Typed):
                    merged = f"a cell is merged over {table.title(first)} and {table.title(second)}"
                    if self._piece_time in (first, second):
                        raise table.error(f"{merged}; give each its own time", number)
                    cells[second] = ""
                    table.note(f"{merged}, and counts once")

    @property
    def whole_times(self) -> list[int]:
        """The columns whose time does not grow with each piece."""
        return [each for each in (self._duration, self._setup) if each is not None]

    @property
    def counts_pieces(self) -> bool:
        return self.needs_pace or any(
            index is not None for index in (self._piece_time, self._rate, self._base)
        )

    @property
    def plain_duration(self) -> int | None:
        return self._duration

    def names(self) -> set[str]:
        """All that stands where machines do."""
        listed = {
            name for lists in self._lists.values() for names in lists.values() for name in names
        }
        paired = {cell for index, _ in self._layout.pairs for cell in self.table.cells(index)}
        return {*listed, *paired, *(self.table.header[index] for index in self._layout.wide)} - {""}

    def prepare(self, times: Times, machines: Machines) -> None:
        self._times, self._machines, table = times, machines, self.table
        columns = [
            self._duration,
            self._piece_time,
            self._setup,
            *self._layout.wide,
            *(index for _, index in self._layout.pairs),
        ]
        self._read = {index: times.length(table, index) for index in columns if index is not None}
        self._numbers = table.numbers([*columns, self._rate, self._base, self._count])
        self._finest = Fraction(times.factor("seconds") if times.unit else Fraction(1, _FINEST))
        self._is_plain = (
            self._given == [self._duration] and self._base is None and not self.per_batch
        )
        self._slowness = slowness_in(table, self._efficiency)
        for index in self._layout.wide:
            with table.at(table.header_number):
                machines.names |= dict.fromkeys(
                    machines.working(table.header[index], as_centre=False)
                )

    def of(self, step: Step, what: str) -> dict[str, Work]:
        """A step's work by machine."""
        works: dict[str, Work] = {}
        for number, cells in step.rows:
            try:
                options = list(self._options(step, cells, what))
                if not options:
                    raise InputError(f"{what} has no machine that can run it")
                if (self._layout.wide or self._layout.pairs) and works and works != dict(options):
                    raise InputError(
                        f"{what} already has a different row "
                        f"({self.table.sheet.place(step.rows[0][0])})"
                    )
                for machine, work in options:
                    if works.setdefault(machine, work) != work and not self._is_by_worker(step):
                        first, second = (plain(sum(each[:3])) for each in (works[machine], work))
                        raise InputError(
                            f"{what} has two durations on {machine!r}: {first} and {second}"
                        )
            except InputError as error:
                raise self.table.error(str(error), number) from None
        return works

    def _is_by_worker(self, step: Step) -> bool:
        """Whether rows for one machine name different people, who may then differ in their pace."""
        people = self.table.having("worker", "crew")[:1]
        places = [each for each in (self._layout.machine, self._layout.centre) if each is not None]
        keys = {tuple(cells[at] for at in (*people, *places)) for _, cells in step.rows}
        return bool(people) and len(keys) == len(step.rows)

    def _options(self, step: Step, cells: list[str], what: str) -> Iterator[tuple[str, Work]]:
        layout, entries = self._layout, []
        for index in [step.stage] if step.stage is not None and layout.wide else layout.wide:
            name = self.table.header[index]
            if not CANNOT.fullmatch(cells[index]) and (
                time := self._read[index](
                    cells[index], cells, f"the duration of {what} on {name!r}"
                )
            ):
                entries.append((name, Work(time, 0)))
        for machine, index in layout.pairs:
            if step.stage not in (None, machine):
                continue
            if not (CANNOT.fullmatch(cells[machine]) and CANNOT.fullmatch(cells[index])):
                if not cells[machine]:
                    raise InputError(f"{what} has no machine")
                entries.append(
                    (
                        cells[machine],
                        Work(
                            self._read[index](
                                cells[index], cells, f"the duration of {what} on {cells[machine]!r}"
                            ),
                            0,
                        ),
                    )
                )
        place = (
            layout.machine
            if layout.machine is not None and (cells[layout.machine] or layout.centre is None)
            else layout.centre
        )
        if place is not None:
            names = self._lists[place][cells[place]]
            for index in layout.further:
                names = [
                    *names,
                    *(each for each in self._lists[index][cells[index]] if not is_blank(each)),
                ]
            entries = self._listed(names, cells, what)
        for order, (name, work) in enumerate(entries):
            if self._setup is not None and (
                cell := self._part(cells[self._setup], order, len(entries), what)
            ).strip("-"):
                setup = self._read[self._setup](cell, cells, f"the setup time of {what}")
                work = self._with(work, self._setup, setup)
            if (
                self._count is not None
                and cells[self._count]
                and (place == layout.centre or layout.centre is None)
            ):
                self._machines.counted(
                    name, self._numbers.read(cells[self._count], f"the count of {name!r}")
                )
            as_centre = place is not None and (place == layout.centre or self._count is not None)
            for each in self._machines.working(name, as_centre=as_centre):
                yield each, self._on(each, work, cells)

    def _with(self, work: Work, index: int, time: Exact) -> Work:
        if index in self.per_batch:
            return work._replace(per_batch=work.per_batch + time)
        return work._replace(fixed=work.fixed + time, setup=work.setup + time)

    def _on(self, machine: str, work: Work, cells: list[str]) -> Work:
        """With what the table of machines says of one."""
        machines = self._machines
        if self.needs_pace:
            if machine not in machines.paces:
                raise InputError(f"machine {machine!r} has no rate in the table of machines")
            work = work._replace(per_piece=machines.paces[machine])
        if machine in machines.setups:
            setup = machines.setups[machine]
            work = work._replace(fixed=work.fixed + setup, setup=work.setup + setup)
        if self._efficiency is not None or machine in machines.slowness:
            work = work._replace(slowness=self._slowness(cells) * machines.slowness.get(machine, 1))
        return work

    def _listed(self, names: list[str], cells: list[str], what: str) -> list[tuple[str, Work]]:
        if not names or not all(names):
            raise InputError(f"{what} has no machine")
        filled = [index for index in self._given if cells[index].strip("-")]
        if not filled and (self._setup is None or not cells[self._setup]):
            filled = self._given[:1]  # reading it says what is wrong
        elif not filled and not self._setup_only and not self.needs_pace:
            self._setup_only = True
            self.table.note(f"{what} has no time but its setup, and takes only that; so may others")
        if self._is_plain and len(names) == 1 and filled and cells[filled[0]].isdecimal():
            cell, label = cells[filled[0]], f"the duration of {what} on {names[0]!r}"
            return [(names[0], Work(self._read[filled[0]](cell, cells, label), 0))]
        base = (
            1
            if self._base is None or not cells[self._base]
            else self._numbers.time(cells[self._base], f"the base quantity of {what}")
        )
        entries = []
        for order, name in enumerate(names):
            fixed = per_piece = per_batch = exact(0)
            for index in filled:
                cell, label = (
                    self._part(cells[index], order, len(names), what),
                    f"the duration of {what} on {name!r}",
                )
                meaning = self.table.meanings[index]
                if index == self._rate:
                    rate = self._numbers.time(cell, f"the rate of {what} on {name!r}")
                    if not rate and len(filled) == 1:
                        raise InputError(f"the rate of {what} on {name!r} is 0")
                    per_piece += (
                        Fraction(self._times.factor(meaning.unit) * meaning.per, rate)
                        if rate
                        else 0
                    )
                elif self._whole_lot is not None and flag_of(cells[self._whole_lot]):
                    fixed += self._read[index](cell, cells, label)
                elif index == self._piece_time or (
                    self._base is not None and self._piece_time is None
                ):
                    per_piece += Fraction(
                        self._read[index](cell, cells, label), meaning.per * (base or 1)
                    )
                elif index in self.per_batch:
                    per_batch = self._read[index](cell, cells, label)
                else:
                    fixed = self._read[index](cell, cells, label)
            entries.append((name, Work(fixed, exact(per_piece), per_batch)))
        return entries

    def _part(self, cell: str, order: int, count: int, what: str) -> str:
        """A cell holds one time for all of a row's machines, or one for each."""
        if ";" not in cell and "|" not in cell:
            return cell
        parts = re.split("[;|]", cell)
        if len(parts) != count:
            raise InputError(f"{what} lists {count} machines but {len(parts)} durations")
        return parts[order].strip()

    def duration(self, work: Work, quantity: Exact, batches: int) -> Exact:
        """The whole lot's. A time that no unit holds exactly is rounded up."""
        time = work.fixed + batches * work.per_batch if work.per_batch else work.fixed
        if not work.per_piece and work.slowness == 1:
            return time
        time, step = time + quantity * work.per_piece, self._finest
        time = exact(time if work.slowness == 1 else time * work.slowness)
        if 10**6 * time.numerator * step.denominator % (time.denominator * step.numerator) == 0:
            return time
        if not self._rounded:
            self._rounded = True
            self.table.note(
                f"some durations, such as {float(time):.6g}, "
                f"were rounded up to the {'second' if self._times.unit else 'fourth decimal'}"
            )
        return exact(math.ceil(time / step) * step)
