"""A shop from tables: its operations, and the job, setup and downtime tables beside them."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unicodedata import normalize

from mistar.io.cells.headers import TIME_ROLES, role_of, sheet_kind, unit_of
from mistar.io.cells.numbers import NumberReader
from mistar.io.cells.tables import HeaderTest, Sheet, Table
from mistar.io.notices import listing, notice
from mistar.io.shops.operation_table import OperationTable, is_operations_header
from mistar.problem.errors import InputError, located
from mistar.problem.times import Exact, plain


def _has(*groups: str) -> HeaderTest:
    """A header with, for each group, one of the roles that the group lists."""
    return lambda cells: all({*map(role_of, cells)} & {*group.split()} for group in groups)


SIDE_HEADERS = {
    "setups": _has("from", "to", "duration setup"),
    "downtime": _has("machine machines", "start from", "end to duration"),
    "jobs": _has("job part", "release family due"),
}
SIDE_COLUMNS = {"setups": "machine, from, to, duration", "downtime": "machine, start, end"}
NO_HEADER = (
    "no header row was found; it needs job and operation columns, and either machine and "
    "duration columns or one column per machine"
)


class ShopTables:
    """Collects the arguments of an Instance from the tables of one or more files."""

    def __init__(self, arguments: dict[str, Any], decimal: str | None) -> None:
        self.arguments, self._decimal = arguments, decimal
        self._units: dict[str, str] = {}

    def read_sheets(self, path: Path, sheets: list[Sheet], chosen: str | None) -> None:
        """Read a workbook, or the single sheet of a CSV file."""
        tables = {
            sheet.name: sheet.table(is_operations_header)
            for sheet in sheets
            if not side_kind(sheet)
        }
        candidates = {name: table for name, table in tables.items() if table}
        # A list of jobs, or an earlier schedule, can pass for a table of operations at a glance.
        likely = {
            name: table
            for name, table in candidates.items()
            if {"operation", "step"} & set(table.roles) and "start" not in table.roles
        }
        if chosen is not None and chosen not in candidates:
            raise InputError(f"there is no sheet {chosen!r} with a table of operations")
        names = [chosen] if chosen is not None else list(likely or candidates)
        if not names:
            raise InputError(NO_HEADER)
        if len(names) > 1:
            raise InputError(
                f"the sheets {listing(names)} all hold operations; choose one with --sheet"
            )
        self._read_operations(path, candidates[names[0]])
        for sheet in sheets:
            if sheet.name == names[0]:
                continue
            if kind := side_kind(sheet):
                self.read_side_table(path, sheet, kind)
            elif sheet.name not in likely and (table := sheet.table(SIDE_HEADERS["jobs"])):
                self._read_jobs(table)
                self._finish(path, table)
            else:
                notice(f"{path}: the sheet {sheet.name!r} is not used")

    def read_side_table(self, path: Path, sheet: Sheet, kind: str) -> None:
        table = sheet.table(SIDE_HEADERS[kind])
        if table is None:
            place = sheet.place(sheet.rows[0][0])
            raise InputError(f"{place}: the {kind} table needs the columns {SIDE_COLUMNS[kind]}")
        read_row = self._setup_reader(table) if kind == "setups" else self._downtime_reader(table)
        for number, cells in table.rows:
            with located(table.place(number)):
                self.arguments.setdefault(kind, []).append(read_row(cells))
        self._finish(path, table)

    def _read_operations(self, path: Path, table: Table) -> None:
        operations = OperationTable(table, self._decimal, lambda text: notice(f"{path}: {text}"))
        self.arguments.update(jobs={}, machines=list(operations.machines), releases={}, families={})
        release, family = table.column("release"), table.column("family")
        predecessor, setup = table.column("predecessor"), table.column("setup")
        for job, steps in operations.jobs.items():
            self.arguments["jobs"][job] = {step.name: step.durations for step in steps}
            before: list[str] = []
            for step in steps:
                for number, cells in step.rows:
                    if release is None and family is None and predecessor is None and setup is None:
                        break
                    with located(table.place(number)):
                        self._job_cells(
                            job, (job, step.name), cells, release, family, operations.numbers
                        )
                        _refuse_unsupported(cells, predecessor, setup, before)
                before = [step.name, *(f"{job}{joint}{step.name}" for joint in "_-. ")]
            families = {self.arguments["families"].get((job, step.name)) for step in steps} - {None}
            if len(families) == 1:
                self.arguments["families"][job] = families.pop()
        for kind, names in (("jobs", operations.jobs), ("machines", operations.machines)):
            spellings = defaultdict(list)
            for name in names:
                spellings["".join(normalize("NFKC", name).casefold().split()).strip(".,;")].append(
                    name
                )
            for alike in (each for each in spellings.values() if len(each) > 1):
                notice(f"{path}: {listing(alike)} are taken as different {kind}")
        self._finish(path, table)

    def _read_jobs(self, table: Table) -> None:
        job, release, family = (
            table.required("job", "part"),
            table.column("release"),
            table.column("family"),
        )
        numbers = table.numbers([release], self._decimal)
        for number, cells in table.rows:
            with located(table.place(number)):
                if cells[job] not in self.arguments["jobs"]:
                    raise InputError(f"job {cells[job]!r} has no operations")
                self._job_cells(cells[job], cells[job], cells, release, family, numbers)

    def _job_cells(
        self,
        job: str,
        owner: object,
        cells: list[str],
        release: int | None,
        family: int | None,
        numbers: NumberReader,
    ) -> None:
        if release is not None and cells[release]:
            time = numbers.time(cells[release], f"the release time of job {job!r}")
            if (known := self.arguments["releases"].setdefault(job, time)) != time:
                raise InputError(
                    f"job {job!r} has two release times: {plain(known)} and {plain(time)}"
                )
        if family is not None and cells[family]:
            known = self.arguments["families"].setdefault(owner, cells[family])
            if known != cells[family]:
                raise InputError(
                    f"job {job!r} has two families here: {known!r} and {cells[family]!r}"
                )

    def _machine(self, name: str) -> str:
        machines = list(map(str, self.arguments["machines"]))
        if name not in machines:
            raise InputError(f"unknown machine {name!r}; the shop has {listing(machines)}")
        return name

    def _setup_reader(self, table: Table) -> Callable[[list[str]], tuple]:
        machine, source, target = (
            table.column("machine"),
            table.required("from"),
            table.required("to"),
        )
        duration = table.required("duration", "setup")
        numbers = table.numbers([duration], self._decimal)

        def read(cells: list[str]) -> tuple[str | None, str, str, Exact]:
            if not (cells[source] and cells[target]):
                raise InputError("a setup needs a family in both from and to")
            owner = (
                self._machine(cells[machine]) if machine is not None and cells[machine] else None
            )
            return (
                owner,
                cells[source],
                cells[target],
                numbers.time(cells[duration], "the setup time"),
            )

        return read

    def _downtime_reader(self, table: Table) -> Callable[[list[str]], tuple]:
        machine, start = table.required("machine", "machines"), table.required("start", "from")
        end = table.required("end", "to", "duration")
        numbers = table.numbers([start, end], self._decimal)

        def read(cells: list[str]) -> tuple[str, Exact, Exact]:
            begins, ends = (
                numbers.time(cells[start], "the start"),
                numbers.time(cells[end], "the end"),
            )
            ends += begins if table.roles[end] == "duration" else 0
            if ends <= begins:
                raise InputError(
                    f"the downtime ends at {plain(ends)}, not after its start at {plain(begins)}"
                )
            return self._machine(cells[machine]), begins, ends

        return read

    def _finish(self, path: Path, table: Table) -> None:
        """Check the table's units against the others', and say which columns were not used."""
        unused = table.unclaimed()
        for index, (name, role) in enumerate(zip(table.header, table.roles, strict=True)):
            if role in TIME_ROLES and index not in unused and (unit := unit_of(name)):
                self._units.setdefault(unit, name)
        if len(self._units) > 1:
            raise InputError(
                f"{table.place(table.header_number)}: the columns {listing(self._units.values())} "
                "are in different units; give all times in one"
            )
        where = f"{path}: " + (f"sheet {table.sheet.name!r}: " if table.sheet.name else "")
        for index in unused:
            name = repr(table.header[index]) if table.header[index] else f"number {index + 1}"
            reason = "; due dates are not optimised yet" if table.roles[index] == "due" else ""
            notice(f"{where}the column {name} is not used{reason}")

    def match_families(self, path: Path) -> None:
        """Say where families and setups miss each other. Setups may also name jobs."""
        families = self.arguments.get("families") or {}
        named = {family for _, *pair, _ in self.arguments.get("setups", []) for family in pair}
        if named and not families:
            jobs = self.arguments["jobs"]
            names = set(jobs if isinstance(jobs, dict) else map(str, range(1, len(jobs) + 1)))
            families = {job: job for job in names} if named & names else {}
            self.arguments["families"] = families
        if families and not named:
            notice(f"{path}: the families are not used, because there is no table of setups")
        elif families and (unknown := named - set(families.values())):
            notice(f"{path}: no operation has the family {listing(sorted(unknown))} of the setups")


def side_kind(sheet: Sheet) -> str | None:
    """Whether a sheet holds "setups" or "downtime", by its header or else by its name."""
    if sheet.table(_has("job part", "operation step")):
        return None
    if sheet.table(SIDE_HEADERS["setups"]) and sheet_kind(sheet.name or "") != "downtime":
        return "setups"
    if sheet.table(_has("job part operation")):
        return None
    if sheet.table(SIDE_HEADERS["downtime"]) and not sheet_kind(sheet.name or ""):
        # Hours per machine could just as well be its shifts.
        raise InputError(
            f"{sheet.place(sheet.rows[0][0])}: this looks like a table of downtime; "
            "name the sheet 'downtime', or give a CSV file with --downtime"
        )
    return sheet_kind(sheet.name or "")


def _refuse_unsupported(
    cells: list[str], predecessor: int | None, setup: int | None, before: list[str]
) -> None:
    if predecessor is not None and cells[predecessor] not in ("", "-", *(before or ["0"])):
        raise InputError(
            f"the predecessor {cells[predecessor]!r} is not the job's previous operation; "
            "precedences must be chains"
        )
    if setup is not None and cells[setup].strip("0.,-"):
        raise InputError(
            "a setup column is not supported; add a fixed setup to the duration, "
            "or give a family column and a table of setups"
        )
