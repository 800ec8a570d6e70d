"""The readers of workers and tools in all of a shop's tables."""

from contextlib import nullcontext
from functools import partial
from typing import Any

from mistar.io.cells.catalogue import PLACES
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import folded
from mistar.io.daily.tables import Asking
from mistar.io.notices import listing
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.parts import Parts
from mistar.io.staff.columns import PEOPLE
from mistar.io.staff.lists import ToolTable, WorkerTable
from mistar.io.staff.staffing import Staffing
from mistar.io.staff.steps import StepColumns
from mistar.problem.errors import located
from mistar.problem.model import Model
from mistar.problem.statement import Key


class StaffTables:
    """`places` are the names that the operations give machines and work centres."""

    def __init__(
        self,
        tables: list[Table],
        jobs: Jobs,
        places: set[str],
        asking: Asking,
        *,
        has_workers: bool,
    ) -> None:
        self._jobs, self._asking = jobs, asking
        self._steps = next(
            (each for each in tables if each.kind in ("operations", "routings")), None
        )
        machines = [each for each in tables if each.kind == "machines"]
        lists = [each for each in tables if each.kind == "workers"]
        lists += [each for each in machines if each.has(*PEOPLE)]
        self._columns = StepColumns(None, has_list=False)
        with asking(self._steps) if self._steps else nullcontext():
            self._columns = StepColumns(self._steps, has_list=bool(lists) or has_workers)
        grouped = (
            cell for each in machines for at in each.having(*PLACES) for cell in each.distinct(at)
        )
        wanted = {*map(folded, (*places, *grouped)), *self._columns.skills()}
        self._workers: list[WorkerTable] = []
        self._tools: list[ToolTable] = []
        for table in lists:
            with asking(table):
                self._workers.append(WorkerTable(table, wanted))
        for table in (each for each in tables if each.kind == "tools"):
            with asking(table):
                self._tools.append(ToolTable(table))
        # Those with most columns of names come first: the others may use any of them.
        self._workers.sort(
            key=lambda each: (each.table.kind != "workers", -len(each.table.having(*PEOPLE)))
        )
        self._calls: list[Any] = []

    def read(self, shop: Parts) -> None:
        """Before the tables of hours, which may name any of these people."""
        is_whole = self._steps is None  # Then the shop's own calls add its people.
        self._place = len(shop.arguments.get("calls", ())) * is_whole
        roster, readers = shop.roster, list[WorkerTable | ToolTable]([*self._workers, *self._tools])
        for reader in readers:
            with self._asking(reader.table):
                reader.read(roster)
        if any(each.table.questions for each in readers):
            return
        has_columns = self._steps and {*PEOPLE, "tool", "workers_needed"} & {
            *self._steps.used.values()
        }
        if not (self._workers or has_columns or self._tools):
            return
        is_open = not any(each.lists_skills for each in self._workers)
        staffing = Staffing(self._columns, self._jobs, shop.machines, roster, is_open=is_open)
        table, needed = self._steps or readers[0].table, set[str]()
        with self._asking(table):
            for job, steps in self._jobs.steps.items():
                for step in steps:
                    place = table.place(step.rows[0][0]) if step.rows else str(table.path)
                    with located(place):
                        if facts := staffing.of(job, step):
                            self._calls.append(partial(_change, place, (job, step.name), facts))
                            needed |= facts.keys()
            for text in staffing.remarks:
                table.note(text)
            if self._workers and (unused := staffing.unused_skills()):
                self._workers[0].table.note(f"no step asks for the skills {listing(unused)}")
            for own, key, noun in (
                (self._workers, "durations", "worker"),
                (self._tools, "tools", "tool"),
            ):
                if own and key not in needed and not shop.arguments.get(f"{noun}s"):
                    own[0].table.note(f"no step needs any {noun} of it, so it has no effect")

    def add_calls(self, shop: Parts) -> None:
        """Once their hours are read. They go first, since others name these people."""
        arguments, roster, clock = shop.arguments, shop.roster, shop.times.clock
        counts = {name: each.count for name, each in roster.people.items() if each.count != 0}
        hours = shop.people_hours.seat_calendars(clock, counts) if clock else {}
        sizes = {name: len(hours.get(name, ())) or count or 1 for name, count in counts.items()}
        tools = {name: count for name, count in roster.tools.items() if count}
        calls = arguments.setdefault("calls", [])
        added = [partial(_set_counts, workers=sizes, tools=tools)] * bool(sizes or tools)
        added += [
            partial(Model.set_worker_calendar, workers=name, seats=[seat], **calendar)
            for name, own in hours.items()
            for seat, calendar in enumerate(own, start=1)
        ]
        calls[self._place : self._place] = [*added, *self._calls]


def _set_counts(model: Model, workers: dict[str, int], tools: dict[str, int]) -> None:
    for known, counts, add in (
        (model.stated.workers, workers, model.add_worker),
        (model.stated.tools, tools, model.add_tool),
    ):
        for name, count in counts.items():
            known.pop(name, None)
            add(name, count=count)


def _change(place: str, key: Key, facts: dict[str, Any], model: Model) -> None:
    with located(place):
        model.change_operation(key, **facts)
