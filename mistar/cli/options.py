"""The arguments and options that several commands share."""

import functools
import inspect as signatures
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mistar
from mistar.io.console import reporting_errors
from mistar.io.options import FORMATS, ReadOptions
from mistar.io.reading import Reading, read_shop
from mistar.io.schedules.reading import open_plan
from mistar.problem.errors import InputError
from mistar.problem.objective import OBJECTIVES

ShopFile = Annotated[
    Path,
    Argument(
        metavar="FILE_OR_FOLDER", help="The shop: xlsx, CSV, JSON, text, or a folder of tables."
    ),
]
Seed = Annotated[int, Option(help="The seed of all random choices.")]
Objective = Annotated[
    str | None, Option(help=f"{', '.join(OBJECTIVES)}. [default: tardiness if there are due dates]")
]
Now = Annotated[
    str | None, Option(metavar="TIME", help="A number or a date. What has begun by then stays.")
]
_READING_OPTIONS = {
    "table": Annotated[list[Path] | None, Option(help="A file with more tables. Repeatable.")],
    "column": Annotated[
        list[str] | None,
        Option(metavar="[TABLE.]ROLE[:UNIT]=HEADER", help="Say what a column is. Repeatable."),
    ],
    "ignore": Annotated[
        list[str] | None, Option(metavar="TABLE", help="Set a table aside. Repeatable.")
    ],
    "mapping": Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="Saved answers. [default: mistar.toml beside the input]"),
    ],
    "strict": Annotated[bool | None, Option("--strict", help="Refuse what would be guessed.")],
    "timezone": Annotated[
        str | None, Option(metavar="ZONE", help="Heed summer time, as in Europe/Berlin.")
    ],
    "unit": Annotated[str | None, Option(help="seconds, minutes, hours or days.")],
    "start": Annotated[
        str | None,
        Option(metavar="DATE", help="When the plan begins. [default: the earliest release]"),
    ],
    "dates": Annotated[
        str | None, Option(help="day-first, month-first or year-first, where 03/04 is ambiguous.")
    ],
    "setups": Annotated[Path | None, Option(help="A table of machine, from, to, duration.")],
    "downtime": Annotated[Path | None, Option(help="A table of machine, start, end.")],
    "format": Annotated[
        str | None, Option(help=f"Where the content is ambiguous: {', '.join(FORMATS)}.")
    ],
    "sheet": Annotated[str | None, Option(help="The sheet of operations, if there are several.")],
    "encoding": Annotated[str | None, Option(help="The text encoding, such as cp1250 or gbk.")],
    "decimal": Annotated[str | None, Option(help="point or comma, where 1,250 is ambiguous.")],
    "instance": Annotated[
        str | None, Option(metavar="NAME_OR_NUMBER", help="Which one of a file of several.")
    ],
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all reading options, and hand them to it as its first argument."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        with reporting_errors():
            options = ReadOptions(**{name: arguments.pop(name) for name in _READING_OPTIONS})
        command(options, **arguments)

    _, *own = signatures.signature(command).parameters.values()
    added = [
        signatures.Parameter(name, signatures.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _READING_OPTIONS.items()
    ]
    run.__signature__ = signatures.Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
    return run


def read_for(
    file: Path, options: ReadOptions, plan: Path | None, now: str | None = None
) -> Reading:
    """A shop keeps the start and the zone of the plan that it is checked or replanned with."""
    if plan is not None:
        bare = ReadOptions(encoding=options.encoding, decimal=options.decimal, dates=options.dates)
        with suppress(InputError):  # reading the plan for the shop will say what is wrong
            opened = open_plan(plan, bare)
            options = replace(
                options, earlier_start=opened.origin, earlier_timezone=opened.timezone
            )
    return read_shop(file, replace(options, now=now))


def plan_rows(
    plan: Path, shop: mistar.Instance, options: ReadOptions
) -> list[mistar.ScheduledOperation]:
    return mistar.read_schedule(
        plan, shop, encoding=options.encoding, decimal=options.decimal, dates=options.dates
    )
