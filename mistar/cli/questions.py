"""The commands that answer a planner's questions about a plan."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mistar
from mistar.advice.plans import Answer
from mistar.cli.options import Now, ShopFile, read_for, with_reading_options
from mistar.io.console import reporting_errors, show
from mistar.io.options import ReadOptions

Plan = Annotated[Path, Argument(help="A plan: JSON, CSV, xlsx or the HTML report.")]
AsJson = Annotated[bool, Option("--json", help="Answer in JSON.")]


def _tell(answer: Answer, as_json: bool) -> None:
    show([answer.json() if as_json else str(answer)])


@with_reading_options
def compare(
    reading_options: ReadOptions,
    file: ShopFile,
    old_plan: Plan,
    new_plan: Plan,
    json: AsJson = False,
) -> None:
    """Show which orders end later or sooner in a new plan, and what it changes."""
    with reporting_errors():
        shop = read_for(file, reading_options, new_plan).instance
        _tell(mistar.compare(shop, old_plan, new_plan), json)


@with_reading_options
def explain(
    reading_options: ReadOptions,
    file: ShopFile,
    plan: Plan,
    order: Annotated[str, Argument(help="Its name.")],
    json: AsJson = False,
) -> None:
    """Show where an order's time goes, and what would help."""
    with reporting_errors():
        _tell(mistar.explain(read_for(file, reading_options, plan).instance, plan, order), json)


@with_reading_options
def promise(
    reading_options: ReadOptions,
    file: ShopFile,
    plan: Plan,
    enquiry: Annotated[Path, Argument(help="A table of new orders.")],
    now: Now = None,
    json: AsJson = False,
) -> None:
    """Give the dates by which new orders could be made, safely and in a rush."""
    with reporting_errors():
        shop = read_for(file, reading_options, plan, now).instance
        _tell(mistar.promise(shop, plan, enquiry, now), json)
