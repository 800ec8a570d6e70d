"""What a step's rows say besides its work: its family, its wait, and whether it may pause."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mistar.io.cells.tables import Table
from mistar.io.cells.vocabulary import says
from mistar.io.shops.job_facts import is_blank, only_text
from mistar.io.shops.operation_table import Step
from mistar.io.shops.times import Times
from mistar.problem.errors import InputError
from mistar.problem.times import Exact


class _Facts(NamedTuple):
    family: str
    wait: Exact
    unpausable: bool


def read_step_facts(
    table: Table,
    wait: int | None,
    routes: Mapping[str, list[Step]],
    products: Mapping[str, str],
    times: Times,
) -> dict[str, Any]:
    """The arguments of an Instance, for jobs that follow the routes of their products."""
    family, pausable = table.column("family"), table.column("pausable", "unpausable")
    if family is None and pausable is None and wait is None:
        return {}
    read_wait = None if wait is None else times.length(table, wait)
    forbidding = "no" if pausable is None or table.used[pausable] == "pausable" else "yes"

    def facts_of(step: Step, what: str) -> _Facts:
        columns = {"families": family, "waits": wait, "answers on pausing": pausable}
        name, time, pauses = (
            "" if index is None else only_text(table, step.rows, index, f"{what} has two {plural}")
            for plural, index in columns.items()
        )
        number, cells = step.rows[0]
        with table.at(number):
            if pauses and says(pauses, "yes") == says(pauses, "no"):
                raise InputError(f"whether {what} may pause is {pauses!r}; write yes or no")
            waited = (
                read_wait(time, cells, f"the wait after {what}")
                if read_wait and not is_blank(time)
                else 0
            )
        return _Facts(name, waited, bool(pauses) and says(pauses, forbidding))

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
        "waits": {key: each.wait for key, each in steps.items() if each.wait},
        "unpausable": [key for key, each in steps.items() if each.unpausable],
    }
