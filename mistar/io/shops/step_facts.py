"""What a step's rows say besides its work: its family, whether it may pause, and its times."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says
from mistar.io.shops.job_facts import is_blank, only_text
from mistar.io.shops.operation_table import Step
from mistar.io.shops.parts import having
from mistar.io.shops.times import Times
from mistar.problem.errors import InputError
from mistar.problem.model import Model
from mistar.problem.times import Exact


class _Facts(NamedTuple):
    family: str
    unpausable: bool


def read_step_facts(
    table: Table,
    routes: Mapping[str, list[Step]],
    products: Mapping[str, str],
) -> dict[str, Any]:
    """The arguments of an Instance, for jobs that follow the routes of their products."""
    family, pausable = table.column("family"), table.column("pausable", "unpausable")
    if family is None and pausable is None:
        return {}
    forbidding = "no" if pausable is None or table.used[pausable] == "pausable" else "yes"

    def facts_of(step: Step, what: str) -> _Facts:
        columns = {"families": family, "answers on pausing": pausable}
        name, pauses = (
            "" if index is None else only_text(table, step.rows, index, f"{what} has two {plural}")
            for plural, index in columns.items()
        )
        with table.at(step.rows[0][0]):
            if pauses and says(pauses, "yes") == says(pauses, "no"):
                raise InputError(f"whether {what} may pause is {pauses!r}; write yes or no")
        return _Facts(name, bool(pauses) and says(pauses, forbidding))

    facts = {
        product: {
            step.name: facts_of(step, f"operation {step.name!r} of {product!r}")
            for step in routes[product]
        }
        for product in dict.fromkeys(products.values())
    }
    steps = {
        (job, name): each
        for job, product in products.items()
        for name, each in facts[product].items()
    }
    families: dict[Any, str] = {key: each.family for key, each in steps.items() if each.family}
    for job, product in products.items():
        if len(named := {each.family for each in facts[product].values()} - {""}) == 1:
            families[job] = named.pop()
    return {
        "families": families,
        "unpausable": [key for key, each in steps.items() if each.unpausable],
    }


class StepTimeColumns:
    """The columns that give a step one time, such as its wait. It claims them when it is made."""

    def __init__(self, table: Table) -> None:
        claimed = ((part, table.column(part.STEP_TIME[0])) for part in having("STEP_TIME"))
        self._table, self._columns = (
            table,
            [(part, index) for part, index in claimed if index is not None],
        )

    def calls(
        self, routes: Mapping[str, list[Step]], products: Mapping[str, str], times: Times
    ) -> Iterator[Callable[[Model], None]]:
        for part, index in self._columns:
            ordered = {product: routes[product] for product in products.values()}
            role, sort = part.STEP_TIME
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
