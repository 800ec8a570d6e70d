"""What a step's rows say besides its work: whether it may pause, and its times."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from mistar.io.calendars.hours import require_words
from mistar.io.cells.catalogue import ROLES
from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import flag_of
from mistar.io.shops.job_facts import is_blank, only_text
from mistar.io.shops.operation_table import Step
from mistar.io.shops.parts import having
from mistar.io.shops.times import Times
from mistar.problem.model import Model
from mistar.problem.statement import Key
from mistar.problem.times import Exact


class PauseColumn:
    def __init__(self, table: Table) -> None:
        self._table, self._index = table, table.column("pausable", "unpausable")
        if self._index is not None:
            require_words(table, self._index, flag_of)

    def unpausable(self, steps: Mapping[str, list[Step]]) -> list[Key]:
        if (index := self._index) is None:
            return []
        table, complaint = self._table, "a step has two answers on pausing"
        return [
            (job, step.name)
            for job, own in steps.items()
            for step in own
            if flag_of(only_text(table, step.rows, index, complaint))
            is (table.used[index] != "pausable")
        ]


class StepTimeColumns:
    """The columns that give a step one time, such as its wait. It claims them when it is made."""

    def __init__(self, table: Table) -> None:
        claimed = ((part, table.column(part.STEP_TIME)) for part in having("STEP_TIME"))
        self._table, self._columns = (
            table,
            [(part, index) for part, index in claimed if index is not None],
        )

    def calls(
        self, routes: Mapping[str, list[Step]], products: Mapping[str, str], times: Times
    ) -> Iterator[Callable[[Model], None]]:
        for part, index in self._columns:
            ordered = {product: routes[product] for product in products.values()}
            role, sort = part.STEP_TIME.replace("_", " "), ROLES[part.STEP_TIME].holds
            found = self._read(index, role, sort, ordered, times)
            for job, product in products.items():
                for name, time in found[product].items():
                    yield partial(part.set_step_time, key=(job, name), time=time)

    def _read(
        self, index: int, role: str, sort: str, routes: Mapping[str, list[Step]], times: Times
    ) -> dict[str, dict[str, Exact]]:
        table, found = self._table, dict[str, dict[str, Exact]]()
        length = times.length(table, index) if sort == "length" else None
        moment = times.moment(table, index) if sort == "moment" else None
        for product, steps in routes.items():
            found[product] = {}
            for step in steps:
                what = f"operation {step.name!r} of {product!r}"
                text = only_text(table, step.rows, index, f"{what} has two {role}s")
                number, cells = next(row for row in step.rows if not text or row[1][index] == text)
                with table.at(number):
                    if length and not is_blank(text):
                        found[product][step.name] = length(text, cells, f"the {role} after {what}")
                    elif moment and not is_blank(text):
                        found[product][step.name] = max(moment(cells, f"the {role} of {what}"), 0)
        return found
