"""A shop from its tables, which may add to one that a text or JSON file gave."""

from pathlib import Path
from typing import Any

from mistar.io.cells.headers import ASKED
from mistar.io.cells.tables import Table
from mistar.io.constraints.calendars import HolidayTable, ShiftTable, calendars
from mistar.io.constraints.downtime import DowntimeTable
from mistar.io.constraints.setups import SetupTable, match_families
from mistar.io.notices import nearest, notice
from mistar.io.options import ReadOptions
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.kinds import choose_operations, kind_of
from mistar.io.shops.machines import Machines
from mistar.io.shops.times import Times
from mistar.problem.errors import InputError, located

_READ = (
    "operations",
    "routings",
    "orders",
    "products",
    "machines",
    "setups",
    "downtime",
    "shifts",
    "holidays",
)


class ShopTables:
    """Fills `arguments` for an Instance. Afterwards `tables` tell what each was taken for."""

    def __init__(
        self, path: Path, tables: list[Table], arguments: dict[str, Any], options: ReadOptions
    ) -> None:
        self.tables, self.arguments = tables, arguments
        _apply_numbered_columns(path, tables, options)
        for table in tables:
            table.kind = kind_of(table) if table.kind == "unused" else table.kind
        with located(path):
            operations = None if "jobs" in arguments else choose_operations(tables, options.sheet)
            if operations is None and "jobs" not in arguments:
                raise InputError("holds no table of operations")
        for table in tables:
            table.kind = "unused" if table.kind in ("operations", "possible") else table.kind
        if operations:
            operations.kind = "operations"
            tables += [operations] * (operations not in tables)
        for table in self._of("operations", "orders", "machines"):
            table.drop_totals()
        _add_further_orders(self._of("orders"), options)
        orders = sorted(self._of("orders"), key=lambda table: not table.has("job"))
        if len(orders) > 1 and orders[1].has("job") == orders[0].has("job"):
            raise InputError(
                f"{path}: the tables {orders[0].name!r} and {orders[1].name!r} both hold orders; "
                "keep one, or give further orders with --table"
            )
        for table in orders[1:]:
            table.kind = "products" if table.has("family") else "unused"

        # All claim their columns before any is read, because together they settle the unit.
        jobs = Jobs(operations, next(iter(orders), None), arguments.get("jobs"))
        setups, downtime = (
            list(map(SetupTable, self._of("setups"))),
            list(map(DowntimeTable, self._of("downtime"))),
        )
        shifts = list(map(ShiftTable, self._of("shifts")))
        for table in self._of("holidays") if not shifts else ():
            table.kind = "unused"
            table.note("holidays drop shifts, and there is no table of shifts")
        holidays = list(map(HolidayTable, self._of("holidays")))
        with located(path):
            times = Times(self._of(*_READ), options, arguments.get("unit"), arguments.get("origin"))
        machines = Machines(map(str, arguments.get("machines") or ()))
        for table in self._of("machines"):
            machines.read(table, jobs.work.names() if jobs.work else set(machines.names))
        jobs.read(times, machines, arguments)
        for table in self._of("products"):
            self._read_families(table, jobs.products)
        arguments["setups"] = [
            *arguments.get("setups", ()),
            *(rule for each in setups for rule in each.rules(times, machines)),
        ]
        arguments["downtime"] = [
            *arguments.get("downtime", ()),
            *(row for each in downtime for row in each.windows(times, machines)),
        ]
        if shifts:
            arguments["calendars"] = {
                **arguments.get("calendars", {}),
                **calendars(shifts, holidays, times, machines),
            }
        arguments |= {
            "machines": list(machines.names),
            "unit": times.unit,
            "origin": times.clock and times.clock.origin,
        }
        self.date_order, self.is_wide = times.dates.order, jobs.is_wide
        if remark := match_families(arguments, jobs.products):
            notice(f"{path}: {remark}")
        self._note_unused()

    def _of(self, *kinds: str) -> list[Table]:
        return [table for table in self.tables if table.kind in kinds]

    def _read_families(self, table: Table, products: dict[str, str]) -> None:
        """A list of products may give each its family."""
        if not table.has("family"):
            table.kind = "unused"
            return
        ordered, family = set(products.values()), table.required("family")
        key = table.claim(
            max(table.having("product"), key=lambda index: len(ordered & set(table.cells(index)))),
            "product",
        )
        known = {cells[key]: cells[family] for _, cells in table.rows if cells[family]}
        given = {job: known[product] for job, product in products.items() if product in known}
        self.arguments["families"] = {**given, **self.arguments.get("families", {})}

    def _note_unused(self) -> None:
        for table in self.tables:
            what = "the file" if table.sheet.name is None else f"the sheet {table.sheet.name!r}"
            if table.kind in _READ:
                table.note_unused()
            elif table.kind == "unmodelled":
                notice(f"{table.path}: {what} is not modelled, and the plan may break it")
            elif table.kind != "joined":
                notice(
                    f"{table.path}: {what} is not used"
                    + ", because it is a plan" * (table.kind == "plan")
                )


def _add_further_orders(orders: list[Table], options: ReadOptions) -> None:
    """Only from --table: in a folder, a second list may well be an old copy."""
    named = [table for table in orders if table.has("job")]
    for table in named[1:]:
        if table.path in map(Path, options.tables):
            known = set(named[0].cells(named[0].having("job")[0]))
            for number, cells in table.rows:
                if (name := cells[table.having("job")[0]]) in known:
                    raise table.error(f"order {name!r} is in {named[0].name!r} already", number)
            named[0].extend(table)


def _apply_numbered_columns(path: Path, tables: list[Table], options: ReadOptions) -> None:
    """Refuse a --column that fits nothing. With one table, a number may pick any column."""
    for key, role in options.roles_by_header.items():
        if any(key in table.asked for table in tables):
            continue
        if len(tables) == 1 and key.isdecimal() and 1 <= int(key[:9]) <= len(tables[0].header):
            tables[0].assign(int(key) - 1, role, ASKED)
        else:
            headers = [name for table in tables for name in table.header if name]
            raise InputError(
                f"{path}: --column names {key!r}, "
                f"but no table has that header{nearest(key, headers)}"
            )
