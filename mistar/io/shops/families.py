"""What changeovers go by: the column whose values they name, or else jobs or products."""

from collections.abc import Collection, Mapping
from typing import Any

from mistar.io.cells.sheets import Row
from mistar.io.cells.tables import BY_NOBODY, Table
from mistar.io.notices import listing, nearest
from mistar.io.shops.job_facts import only_text
from mistar.io.shops.operation_table import Step

Column = tuple[Table, int]


class Families:
    """`named` are the families in the tables of setups."""

    def __init__(self, tables: list[Table], named: set[str], products: Mapping[str, str]) -> None:
        """`tables` are those of the steps and of the orders."""
        self._named = named
        columns = [(table, index) for table in tables for index in table.having("family")]
        ranks = [table.authority.get(index, BY_NOBODY) for table, index in columns]
        columns = [each for each, rank in zip(columns, ranks, strict=True) if rank == min(ranks)]
        fitting = sorted(filter(self._fit, columns), key=self._fit, reverse=True)
        if named and not fitting and min(ranks, default=BY_NOBODY) == BY_NOBODY:
            fitting = self._by_values(tables, products)
        for table in tables:
            own = [index for owner, index in fitting if owner is table]
            for index in own[1:]:
                if self._fit((table, index)) == self._fit((table, own[0])):
                    _require_equal(table, own[0], index)
        # Of one table only the best counts, since an operation has one family.
        self._columns = dict(reversed(fitting or columns))
        for table, index in self._columns.items():
            table.claim(index, table.used.get(index, "family"))

    def _fit(self, column: Column) -> int:
        return len(self._named & column[0].distinct(column[1]).keys())

    def _by_values(self, tables: list[Table], products: Mapping[str, str]) -> list[Column]:
        others = [
            (table, index)
            for table in tables
            for index in (*table.undecided(), *table.having("operation"))
            if table.roles[index] in (None, "remark", "product", "operation")
        ]
        usual = max(len(self._named & set(each)) for each in (products, products.values()))
        best = max(others, key=self._fit, default=None)
        if not best or self._fit(best) < max(usual, 1):
            return []
        table, index = best
        if self._fit(best) > usual:
            text = f"the changeovers name the values of {table.title(index)}, so it is the family"
            if index not in table.used:
                table.guess(text, index, "family")
            return [best]
        if index not in table.used and table.roles[index] != "product":
            table.ask(
                f"the changeovers may name the jobs, or the values of {table.sampled(index)}; "
                f"give {table.option('family', index)} or {table.option('ignore', index)}",
                index,
            )
        return []

    def read(
        self,
        steps: Mapping[str, list[Step]],
        of_steps: Table | None,
        orders: Mapping[str, list[Row]],
    ) -> dict[Any, str]:
        """A step's own family beats its order's, unless the changeovers name only that."""
        families: dict[Any, str] = {}
        for table, index in self._columns.items():
            for job, rows in orders.items() if table is not of_steps else ():
                if name := only_text(table, rows, index, f"job {job!r} has two families"):
                    families[job] = name
        if of_steps not in self._columns:
            return families
        for job, own in steps.items():
            names = {}
            for step in own:
                complaint = f"operation {step.name!r} of {job!r} has two families"
                name = only_text(of_steps, step.rows, self._columns[of_steps], complaint)
                if name and (name in self._named or families.get(job) not in self._named):
                    names[job, step.name] = name
            if len(set(names.values())) == 1:
                families.setdefault(job, next(iter(names.values())))
            families |= names
        return families


def _require_equal(table: Table, first: int, second: int) -> None:
    if list(table.cells(first)) != list(table.cells(second)):
        table.ask(
            f"the changeovers name the values of {table.sampled(first)} and of "
            f"{table.sampled(second)}; choose with {table.option('family', first)} or "
            f"{table.option('family', second)}",
            first,
        )


def match_families(
    arguments: dict[str, Any], products: Mapping[str, str], tables: Collection[Table]
) -> str | None:
    """Ask where families and setups miss each other, or return a remark if they do in part."""
    families = arguments.get("families") or {}
    named = {family for _, *pair, _ in arguments.get("setups", []) for family in pair}
    if named and not named & set(families.values()):
        by_job = len(named & set(products)) >= len(named & set(products.values()))
        usual = {job: job if by_job else product for job, product in products.items()}
        families = arguments["families"] = usual if named & set(usual.values()) else families
    if not named:
        is_idle = families and not (
            arguments.get("setup_matrices") or arguments.get("ovens") or tables
        )
        return "the families are not used, because there is no table of setups" if is_idle else None
    present = set(families.values())
    if len(named & present) < 2 and (present - named or not present) and len(products) > 1:
        for table in tables:
            there = f"the families {listing(sorted(present))}" if present else "no families"
            table.ask(
                f"its changeovers match no two operations: they name {listing(sorted(named))}, and "
                f"the operations have {there}{nearest(min(named), present - named)}; "
                f"mend the names, or do without it: {table.ignoring}"
            )
    if present and (unknown := named - present):
        return (
            f"no operation has the family {listing(sorted(unknown))} of the "
            f"setups{nearest(min(unknown), present - named)}"
        )
    return None
