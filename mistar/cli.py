"""The `mistar` command."""

import functools
import gc
import inspect as signatures
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import mistar
from mistar.io.atomic import make_folder, require_writable, write_bytes
from mistar.io.console import reporting_errors, show
from mistar.io.notices import listing
from mistar.io.options import FORMATS, ReadOptions
from mistar.io.reading import Reading, read_shop
from mistar.io.schedules.reading import open_plan
from mistar.io.schedules.summary import cost_in_words, lateness_in_words
from mistar.models.plugins import search_working_folder
from mistar.problem.errors import InputError
from mistar.problem.generators import EXTRAS, KINDS
from mistar.problem.objective import MAKESPAN, OBJECTIVES
from mistar.solvers.budget import Budget
from mistar.solvers.methods import METHODS
from mistar.solvers.result import EXTENSIONS, require_output
from mistar.solvers.watching import stopping_on_interrupt

app = typer.Typer(
    help="Flexible job-shop scheduling.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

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


def _read(file: Path, options: ReadOptions, plan: Path | None) -> Reading:
    """A shop keeps the start and the zone of the plan that it is checked or replanned with."""
    if plan is not None:
        bare = ReadOptions(encoding=options.encoding, decimal=options.decimal, dates=options.dates)
        with suppress(InputError):  # reading the plan for the shop will say what is wrong
            opened = open_plan(plan, bare)
            options = replace(
                options, earlier_start=opened.origin, earlier_timezone=opened.timezone
            )
    return read_shop(file, options)


def _rows(
    plan: Path, shop: mistar.Instance, options: ReadOptions
) -> list[mistar.ScheduledOperation]:
    return mistar.read_schedule(
        plan, shop, encoding=options.encoding, decimal=options.decimal, dates=options.dates
    )


@app.command()
@with_reading_options
def solve(
    reading_options: ReadOptions,
    file: ShopFile,
    out: Annotated[
        list[Path] | None, Option(help=f"Write {', '.join(EXTENSIONS)}. Repeatable.")
    ] = None,
    time_limit: Annotated[float | None, Option(help="Seconds. [default: 10]")] = None,
    method: Annotated[str, Option(help=f"{', '.join(METHODS)}.")] = "auto",
    objective: Objective = None,
    previous: Annotated[Path | None, Option(help="Replan from this schedule. Needs --now.")] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="A number or a date. What started before it stays.")
    ] = None,
    iterations: Annotated[
        int | None, Option(help="A repeatable budget. Alone: no time limit.")
    ] = None,
    init: Annotated[
        str | None,
        Option(
            help="A constructor, a schedule file, or none (cpsat). [default: greedy or dispatch]"
        ),
    ] = None,
    samples: Annotated[int, Option(help="Runs of the constructor; the best is kept.")] = 100,
    starts: Annotated[int, Option(help="Search from so many of the best samples.")] = 1,
    parallel: Annotated[int, Option(help="Moves or rebuilds drawn per step.")] = 50,
    rule: Annotated[str | None, Option(help="For auto and tabu: hand, learned or mixed.")] = None,
    checkpoint: Annotated[str | None, Option(help="Weights: a file, or a shipped name.")] = None,
    init_checkpoint: Annotated[str | None, Option(help="Weights of a learned --init.")] = None,
    seed: Seed = 0,
    threads: Annotated[int | None, Option(help="[default: all cores]")] = None,
    device: Annotated[str, Option(help="Where networks run: auto, cpu, cuda, ...")] = "auto",
    environment_device: Annotated[
        str | None, Option(help="Where moves are priced. [default: --device]")
    ] = None,
    trust: Annotated[
        list[str] | None,
        Option(metavar="MODULE", help="A module that the weights may import. Repeatable."),
    ] = None,
    learned: Annotated[
        Path | None, Option(metavar="FILE", help="The weights that `mistar learn` wrote.")
    ] = None,
) -> None:
    """Find a good schedule, check it, and write it."""
    with reporting_errors() as show_notices:
        for path in out or []:
            require_output(path)
        reading = _read(
            file,
            reading_options,
            previous or (Path(init) if init and init not in METHODS else None),
        )
        for path in out or []:
            if path.exists() and any(map(path.samefile, reading.files)):
                raise InputError(f"{path}: is an input of this run, and would be overwritten")
        shop = reading.instance.aiming_at(objective)
        show_notices()
        if trust:
            search_working_folder()
        result = mistar.solve(
            shop,
            method,
            time_limit=time_limit,
            iterations=iterations,
            parallel=parallel,
            init=init,
            starts=starts,
            samples=samples,
            checkpoint=checkpoint,
            init_checkpoint=init_checkpoint,
            rule=rule,
            previous=previous,
            now=now,
            seed=seed,
            threads=threads,
            device=device,
            environment_device=environment_device,
            display=True,
            trust=trust or (),
            learned=learned,
        )
        with stopping_on_interrupt(Budget()):  # a second Ctrl-C must not cost the files
            for path in out or []:
                result.save(path)
        first, *others = str(result).split("\n")
        wide = [f"machines: {listing(shop.machine_names, 30)}"] * reading.is_wide
        show([first, *wide, *others, *(f"wrote {path}" for path in out or [])])


@app.command()
@with_reading_options
def learn(
    reading_options: ReadOptions,
    shops: Annotated[
        list[Path],
        Argument(metavar="SHOP...", help="Past exports, oldest first, or a folder of them."),
    ],
    out: Annotated[Path, Option(metavar="FILE.safetensors", help="Where the weights go.")],
    time_limit: Annotated[float | None, Option(help="Seconds. [default: 300]")] = None,
    objective: Objective = None,
    iterations: Annotated[
        int | None, Option(help="A repeatable budget. Alone: no time limit.")
    ] = None,
    seed: Seed = 0,
    threads: Annotated[int | None, Option(help="[default: all cores]")] = None,
) -> None:
    """Learn a plant from its past order books, for `solve --learned`."""
    from mistar.io.shop_sets import read_in_order
    from mistar.training.plant.api import books_of, learned_from, options_of, write
    from mistar.training.plant.learning import require_weight_output

    with reporting_errors() as show_notices:
        options = options_of(time_limit, objective, iterations, seed, threads)
        require_weight_output(out)
        books = books_of(read_in_order(shops, reading_options), options)
        show_notices()
        learning = learned_from(books, options, display=True)
        is_written = write(learning, out)
        show([str(learning), *[f"wrote {out}"] * is_written])


@app.command()
@with_reading_options
def check(
    reading_options: ReadOptions,
    file: ShopFile,
    schedule: Annotated[Path, Argument(help="The schedule: JSON, CSV, xlsx or the HTML report.")],
    objective: Objective = None,
) -> None:
    """Check a schedule against a shop: name every violation, or give its cost."""
    with reporting_errors():
        shop = _read(file, reading_options, schedule).instance.aiming_at(objective)
        rows = _rows(schedule, shop, reading_options)
        if violations := mistar.check(shop, rows):
            show(
                [
                    f"infeasible: {len(violations)} violation{'s' * (len(violations) > 1)}",
                    *(f"  {each}" for each in violations),
                ]
            )
        else:
            plan = mistar.Schedule.from_rows(shop, rows)
            costs = dict.fromkeys(map(cost_in_words, (plan.aiming_at(MAKESPAN), plan)))
            show(
                [
                    f"feasible: {len(rows):,} operations, {', '.join(costs)}",
                    *lateness_in_words(plan),
                ]
            )
    raise typer.Exit(1 if violations else 0)


@app.command()
@with_reading_options
def inspect(
    reading_options: ReadOptions,
    file: ShopFile,
    save: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Write it as a mapping, to edit and keep.")
    ] = None,
) -> None:
    """Show how a shop is understood, without solving it."""
    from mistar.io.shops.inspection import inspect_and_save

    with reporting_errors():
        inspect_and_save(file, reading_options, save)


@app.command()
def template(file: Annotated[Path, Argument(metavar="FILE.xlsx")]) -> None:
    """Write a filled-in workbook to start from. It solves as it is."""
    from mistar.io.shops.template import template_bytes

    with reporting_errors():
        if file.suffix.lower() != ".xlsx":
            raise InputError(f"{file}: the template is a workbook, so its name must end in .xlsx")
        require_writable(file)
        if file.exists():
            raise InputError(f"{file}: exists already; choose another name, or delete it first")
        write_bytes(file, template_bytes())
        show([f"wrote {file}"])


@app.command()
def generate(
    distribution: Annotated[str, Argument(help=f"{', '.join(KINDS)}.")],
    out: Annotated[Path, Option(help="The folder to write to.")],
    jobs: int = 10,
    machines: int = 5,
    count: Annotated[int, Option(min=1)] = 1,
    seed: Seed = 0,
    extra: Annotated[list[str] | None, Option(help=f"Add {', '.join(EXTRAS)}. Repeatable.")] = None,
) -> None:
    """Write random shops: FJSP text, or JSON if they have extras."""
    with reporting_errors():
        for index in range(count):
            shop = mistar.generate(distribution, jobs, machines, (seed, index), extra or ())
            make_folder(out)
            number = str(index + 1).zfill(max(3, len(str(count))))
            mistar.write(shop, out / f"{number}.{'json' if extra or shop.constraints else 'fjs'}")
        print(f"wrote {count} shop{'s' * (count > 1)} to {out}")


@app.command()
def download(
    sets: Annotated[
        list[str] | None, Argument(metavar="[SET]...", help="Default: the paper's 16.")
    ] = None,
) -> None:
    """Fetch benchmark sets into the user's cache."""
    from mistar.evaluation.download import download_sets

    with reporting_errors():
        print(f"the sets are in {download_sets(sets or [])}")


@app.command()
def prepare() -> None:
    """Compile everything now, on all cores, so that no later run waits for it."""
    from mistar.solvers import preparing

    with reporting_errors():
        from mistar.kernels.caching import cache_folder

        print(f"compiling {len(preparing.TASKS)} parts, unless they are in the cache", flush=True)
        for count, task in enumerate(preparing.prepare(), start=1):
            print(f"{count}/{len(preparing.TASKS)} {task}", flush=True)
        show([f"all is compiled, and kept in {cache_folder()}"])


# These parse their own arguments, and import torch only when they run.
_PASSING_ON: dict[str, Any] = {
    "context_settings": {"allow_extra_args": True, "ignore_unknown_options": True},
    "add_help_option": False,
}


@app.command(**_PASSING_ON)
def train(context: typer.Context) -> None:
    """Train a network: mistar train fit --config sd2_10x5"""
    with reporting_errors():
        from mistar.training.command import main as run

    run(context.args, "mistar train")


@app.command("test", **_PASSING_ON)
def compare(context: typer.Context) -> None:
    """Compare methods on sets of instances."""
    from mistar.evaluation.command import main as run

    run(context.args, "mistar test")


def main() -> None:
    gc.set_threshold(100_000)  # Loading and reading make many objects, and almost no garbage.
    try:
        app()
    finally:
        # Collecting numba's many objects on the way out would add a sixth of a second.
        gc.freeze()
